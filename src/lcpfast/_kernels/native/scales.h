/* The passes over a matrix that equilibration repeats. */

/* The largest magnitude in each row and column of diag(rows) @ M @ diag(columns). in_column has
   room for a padded length. */
static void scaled_maxima(const lcp_matrix *M, const double *rows, const double *columns,
                          double *in_row, double *in_column)
{
    const ptrdiff_t n = M->n;
    memset(in_column, 0, lcp_padded(n) * sizeof(double));
    for (ptrdiff_t i = 0; i < n; i++) {
        if (M->indptr) {
            in_row[i] = 0;
            for (ptrdiff_t k = M->indptr[i]; k < M->indptr[i + 1]; k++) {
                const ptrdiff_t j = M->indices[k];
                const double size = fabs(M->values[k]) * rows[i] * columns[j];
                in_row[i] = larger(size, in_row[i]);
                in_column[j] = larger(size, in_column[j]);
            }
            continue;
        }
        vec largest = splat(0.0);
        for (ptrdiff_t j = 0; j < n; j += LANES) {
            const vec sizes = vabs(load_upto(M->values + i * n + j, n - j)) * splat(rows[i]) *
                              load_upto(columns + j, n - j);
            largest = vmax(sizes, largest);
            store(in_column + j, vmax(sizes, load(in_column + j)));
        }
        in_row[i] = max_lanes(largest);
    }
}

/* 1 for an entry that is not zero and whose scaled logarithm is above `least`, and else 0. */
INLINE vec is_counted(vec entries, vec logarithms, double least)
{
    const vec steep = splat(0x1p1022);
    const vec margin = vmin(vabs(entries), vmax(logarithms - splat(least), splat(0.0)));
    return vmin(margin * steep, splat(1.0));
}

/* For each row and column, the sum and the number of log2|M[i, j]| + rows[i] + columns[j] over the
   entries that are counted. */
static void logarithm_sums(const lcp_matrix *M, const double *rows, const double *columns,
                           double least, const lcp_sums *in_row, const lcp_sums *in_column)
{
    const ptrdiff_t n = M->n;
    memset(in_column->total, 0, lcp_padded(n) * sizeof(double));
    memset(in_column->count, 0, lcp_padded(n) * sizeof(double));
    for (ptrdiff_t i = 0; i < n; i++) {
        if (M->indptr) {
            double total = 0, count = 0;
            for (ptrdiff_t k = M->indptr[i]; k < M->indptr[i + 1]; k++) {
                const ptrdiff_t j = M->indices[k];
                const double logarithm = lcp_rough_log2(M->values[k]) + (rows[i] + columns[j]);
                if (M->values[k] != 0 && logarithm > least) {
                    total += logarithm, count += 1;
                    in_column->total[j] += logarithm, in_column->count[j] += 1;
                }
            }
            in_row->total[i] = total, in_row->count[i] = count;
            continue;
        }
        vec total = splat(0.0), count = splat(0.0);
        for (ptrdiff_t j = 0; j < n; j += LANES) {
            const vec entries = load_upto(M->values + i * n + j, n - j);
            if (equal_lanes(entries, splat(0.0)) == (1u << LANES) - 1)
                continue;
            const vec logarithms =
                rough_log2(entries) + (splat(rows[i]) + load_upto(columns + j, n - j));
            const vec counted = is_counted(entries, logarithms, least);
            total += logarithms * counted, count += counted;
            store(in_column->total + j, load(in_column->total + j) + logarithms * counted);
            store(in_column->count + j, load(in_column->count + j) + counted);
        }
        in_row->total[i] = sum_lanes(total), in_row->count[i] = sum_lanes(count);
    }
}
