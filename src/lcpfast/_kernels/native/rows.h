/* Single passes over the rows of a matrix: its facts, its product, and the residual's norm. */

/* `total` and `positive` are the row's sums of |m| and of max(m, 0), diagonal included. */
INLINE void note_row(lcp_facts *facts, double diagonal, double total, double positive)
{
    double inverse = diagonal > 0 ? 1 / diagonal : INFINITY;
    facts->min_diagonal = smaller(diagonal, facts->min_diagonal);
    facts->dominance = larger((total - fabs(diagonal)) * inverse, facts->dominance);
    facts->positivity = larger((positive - larger(diagonal, 0)) * inverse, facts->positivity);
}

static void scan_dense(const lcp_matrix *M, ptrdiff_t first, ptrdiff_t last, double *row_max,
                       double *diagonal, lcp_facts *facts)
{
    const ptrdiff_t n = M->n;
    for (ptrdiff_t i = first; i < last; i++) {
        const double *row = M->values + i * n;
        vec largest = splat(DBL_MIN), totals = splat(0.0), positives = splat(0.0);
        for (ptrdiff_t j = 0; j < n; j += LANES) {
            vec entries = load_upto(row + j, n - j);
            largest = vmax(vabs(entries), largest);
            totals += vabs(entries);
            positives += vmax(entries, splat(0.0));
            facts->nonzeros += LANES - count_lanes(equal_lanes(entries, splat(0.0)));
        }
        double total = sum_lanes(totals);
        if (!(total <= DBL_MAX) && !all_finite(row, n))
            facts->nonfinite = 1;
        row_max[i] = max_lanes(largest);
        diagonal[i] = row[i];
        note_row(facts, row[i], total, sum_lanes(positives));
        ptrdiff_t left = 0, right = n - 1;
        while (i - left > facts->below && row[left] == 0)
            left++;
        while (right - i > facts->above && row[right] == 0)
            right--;
        facts->below = i - left > facts->below ? i - left : facts->below;
        facts->above = right - i > facts->above ? right - i : facts->above;
    }
}

/* Trusts only indptr[n], which the caller has compared with the lengths of the arrays. The
   facts mean nothing if `unsorted` is set, as it is for duplicates too. */
static void scan_sparse(const lcp_matrix *M, ptrdiff_t first, ptrdiff_t last, double *row_max,
                        double *diagonal, lcp_facts *out)
{
    lcp_facts facts = *out;
    const int32_t *indices = M->indices, stored = M->indptr[M->n];
    const double *values = M->values;
    for (ptrdiff_t i = first; i < last; i++) {
        const ptrdiff_t start = M->indptr[i], end = M->indptr[i + 1];
        if (start < 0 || end < start || end > stored) {
            facts.corrupt = 1;
            break;
        }
        double largest = DBL_MIN, total = 0, positive = 0;
        ptrdiff_t own = -1;
        int32_t previous = -1;
        int disorder = 0;
        for (ptrdiff_t k = start; k < end; k++) {
            disorder |= indices[k] <= previous;
            previous = indices[k];
            own = previous == i ? k : own;
            largest = larger(fabs(values[k]), largest);
            total += fabs(values[k]);
            positive += 0.5 * (fabs(values[k]) + values[k]);
        }
        if (disorder || previous >= M->n) {
            facts.unsorted = 1;
            for (ptrdiff_t k = start; k < end; k++)
                facts.corrupt |= indices[k] < 0 || indices[k] >= M->n;
        }
        if (!(total <= DBL_MAX) && !all_finite(values + start, end - start))
            facts.nonfinite = 1;
        row_max[i] = largest;
        diagonal[i] = own < 0 ? 0 : values[own];
        note_row(&facts, diagonal[i], total, positive);
        if (end > start) {
            facts.below = i - indices[start] > facts.below ? i - indices[start] : facts.below;
            facts.above = previous - i > facts.above ? previous - i : facts.above;
            facts.nonzeros += end - start;
        }
    }
    *out = facts;
}

/* row_max is at least DBL_MIN, so that it can divide. */
static void scan_rows(const lcp_matrix *M, ptrdiff_t first, ptrdiff_t last, double *row_max,
                      double *diagonal, lcp_facts *facts)
{
    *facts = (lcp_facts){.min_diagonal = INFINITY};
    (M->indptr ? scan_sparse : scan_dense)(M, first, last, row_max, diagonal, facts);
}

/* out[i] = M[i] @ x for a dense M and i = rows[k], or first + k without a list. Four rows share
   each load of x; a short last group repeats its last row. */
INLINE void multiply_dense(const lcp_matrix *M, const int32_t *rows, ptrdiff_t first,
                           ptrdiff_t count, const double *x, double *out)
{
    const ptrdiff_t n = M->n;
    for (ptrdiff_t k = 0; k < count; k += 4) {
        ptrdiff_t row[4], j = 0;
        vec sums[4];
        UNROLLED for (int r = 0; r < 4; r++) {
            ptrdiff_t position = k + r < count ? k + r : count - 1;
            row[r] = rows ? rows[position] : first + position;
            sums[r] = splat(0.0);
        }
        for (; j + LANES <= n; j += LANES)
            UNROLLED for (int r = 0; r < 4; r++)
                sums[r] = vmadd(load(M->values + row[r] * n + j), load(x + j), sums[r]);
        if (j < n)
            UNROLLED for (int r = 0; r < 4; r++)
                sums[r] = vmadd(load_first(M->values + row[r] * n + j, n - j),
                                load_first(x + j, n - j), sums[r]);
        UNROLLED for (int r = 0; r < 4; r++)
            out[row[r]] = sum_lanes(sums[r]);
    }
}

static void multiply_chosen(const lcp_matrix *M, const int32_t *rows, ptrdiff_t count,
                            const double *x, double *out)
{
    multiply_dense(M, rows, 0, count, x, out);
}

static void multiply_rows(const lcp_matrix *M, ptrdiff_t first, ptrdiff_t last, const double *x,
                          double *out)
{
    if (!M->indptr) {
        multiply_dense(M, NULL, first, last - first, x, out);
        return;
    }
    const int32_t *indptr = M->indptr, *indices = M->indices;
    const double *values = M->values;
    for (ptrdiff_t i = first, k = indptr[first]; i < last; i++) {
        double sum = 0;
        for (const ptrdiff_t end = indptr[i + 1]; k < end; k++)
            sum = madd(values[k], x[indices[k]], sum);
        out[i] = sum;
    }
}

/* max |clip(w / row_max, x - upper, x - lower)|, or infinity if x or w is not finite. */
static double natural_norm(ptrdiff_t first, ptrdiff_t last, const double *x, const double *w,
                           const double *row_max, const lcp_box *box, double *largest_x)
{
    vec norm = splat(0.0), size = splat(0.0), poison = splat(0.0);
    for (ptrdiff_t i = first; i < last; i += LANES) {
        const ptrdiff_t left = last - i;
        vec xs = load_upto(x + i, left), ws = load_upto(w + i, left);
        vec lower = box->step ? load_upto(box->lower + i, left) : splat(*box->lower);
        vec upper = box->step ? load_upto(box->upper + i, left) : splat(*box->upper);
        vec scaled = ws / vmax(load_upto(row_max + i, left), splat(DBL_MIN));
        vec gap = vabs(vmin(vmax(scaled, xs - upper), xs - lower));
        if (left < LANES) { /* the padding, x = 0, may lie outside scalar bounds */
            double lanes[LANES];
            store(lanes, gap);
            gap = load_first(lanes, left);
        }
        norm = vmax(gap, norm);
        size = vmax(vabs(xs), size);
        poison += (xs - xs) + (ws - ws);
    }
    *largest_x = max_lanes(size);
    return sum_lanes(poison) == 0 ? max_lanes(norm) : INFINITY;
}

/* The first row from `first` on, or else `last`, whose w may be on a side that the position of x
   forbids by more than fraction * |q|, given that w is known to within doubt * row_max. */
static ptrdiff_t next_doubtful(ptrdiff_t first, ptrdiff_t last, const double *x, const double *w,
                               const double *q, const double *row_max, const lcp_box *box,
                               double fraction, double doubt)
{
    const vec zero = splat(0.0);
    for (ptrdiff_t i = first; i < last; i += LANES) {
        const ptrdiff_t left = last - i;
        const vec xs = load_upto(x + i, left), ws = load_upto(w + i, left);
        const vec lower = box->step ? load_upto(box->lower + i, left) : splat(*box->lower);
        const vec upper = box->step ? load_upto(box->upper + i, left) : splat(*box->upper);
        vec allowed = splat(fraction) * vabs(load_upto(q + i, left));
        if (doubt > 0)
            allowed -= splat(doubt) * load_upto(row_max + i, left);
        const unsigned not_high =
            equal_lanes(vmax(ws - allowed, zero), zero) | equal_lanes(xs, lower);
        const unsigned not_low =
            equal_lanes(vmin(ws + allowed, zero), zero) | equal_lanes(xs, upper);
        const unsigned fine = not_high & not_low;
        if (fine != (1u << LANES) - 1) {
            for (unsigned lanes = fine; lanes & 1; lanes >>= 1)
                i++;
            return i < last ? i : last;
        }
    }
    return last;
}

/* offset + M[i] @ x, as if in twice the precision. */
static double accurate_row(const lcp_matrix *M, ptrdiff_t i, const double *x, double offset)
{
    const ptrdiff_t start = M->indptr ? M->indptr[i] : i * M->n;
    const ptrdiff_t end = M->indptr ? M->indptr[i + 1] : start + M->n;
    double total = offset, error = 0;
    for (ptrdiff_t k = start; k < end; k++) {
        const double factor = x[M->indptr ? M->indices[k] : k - start];
        const double term = M->values[k] * factor, updated = total + term;
        const double absorbed = updated - total;
        error += fma(M->values[k], factor, -term) +
                 ((total - (updated - absorbed)) + (term - absorbed));
        total = updated;
    }
    return total + error;
}
