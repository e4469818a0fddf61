/* Triangular solves with the packed lines of one front. Line p has side - p numbers: the inverse of
   its pivot, and then its scaled row. Four lines share each pass over x, and read ahead in four
   streams. */

enum { GROUP = 4 };

/* row[j] is then the entry of line p in column j. */
INLINE const double *row_of(const double *lines, ptrdiff_t side, ptrdiff_t p)
{
    return lines + p * side - p * (p + 1) / 2;
}

INLINE void forward_group(const double *lines, ptrdiff_t side, ptrdiff_t p, int count, double *x)
{
    const double *row[GROUP];
    double value[GROUP];
    UNROLLED for (int k = 0; k < count; k++) {
        row[k] = row_of(lines, side, p + k), value[k] = x[p + k];
        UNROLLED for (int m = 0; m < k; m++)
            value[k] = madd(-row[m][p + k], value[m], value[k]);
        x[p + k] = value[k] * row[k][p + k];
    }
    ptrdiff_t j = p + count;
    for (; j < side && (side - j) % LANES; j++) /* keeps the vectors where the last pass had them */
        UNROLLED for (int k = 0; k < count; k++)
            x[j] = madd(-row[k][j], value[k], x[j]);
    for (; j < side; j += LANES) {
        vec sum = load(x + j);
        UNROLLED for (int k = 0; k < count; k++)
            sum = vmsub(splat(value[k]), load(row[k] + j), sum);
        store(x + j, sum);
    }
}

static void forward_lines(const double *lines, ptrdiff_t width, ptrdiff_t side, double *x)
{
    ptrdiff_t p = 0;
    for (; p + GROUP <= width; p += GROUP)
        forward_group(lines, side, p, GROUP, x);
    for (; p < width; p++)
        forward_group(lines, side, p, 1, x);
}

INLINE void backward_group(const double *lines, ptrdiff_t side, ptrdiff_t p, int count, double *x)
{
    const double *row[GROUP];
    vec sums[GROUP];
    UNROLLED for (int k = 0; k < count; k++)
        row[k] = row_of(lines, side, p + k), sums[k] = splat(0.0);
    /* The latest entries of x are read one by one, since a vector would wait for their stores. */
    ptrdiff_t j = side;
    for (; j - LANES >= p + count + 1; j -= LANES)
        UNROLLED for (int k = 0; k < count; k++)
            sums[k] = vmadd(load(row[k] + j - LANES), load(x + j - LANES), sums[k]);
    UNROLLED for (int k = count - 1; k >= 0; k--) {
        double total = x[p + k] - sum_lanes(sums[k]);
        for (ptrdiff_t m = j - 1; m > p + k; m--)
            total = madd(-row[k][m], x[m], total);
        x[p + k] = total;
    }
}

static void backward_lines(const double *lines, ptrdiff_t width, ptrdiff_t side, double *x)
{
    ptrdiff_t p = width;
    for (; p >= GROUP; p -= GROUP)
        backward_group(lines, side, p - GROUP, GROUP, x);
    for (; p > 0; p--)
        backward_group(lines, side, p - 1, 1, x);
}
