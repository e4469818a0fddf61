/* Single principal pivots on a whole tableau, for problems that fit in the first-level cache.
   There a pivot costs less than setting up a factorisation, and taking the worst violation each
   time needs few more pivots than x has free entries. */

#define SMALLEST_PIVOT 1e-13 /* of the diagonal entry of M */
#define CANCELLED 1e-14      /* of its own peak: a value that has lost all its digits */

enum { TINY_VECS = LCP_TINY / LANES };

/* The first index with the largest weighted violation, or -1 if none exceeds the slack. It also
   raises each peak to the magnitude of its value. */
INLINE ptrdiff_t worst_violation(const double *value, const double *low, const double *high,
                                 const double *weight, double slack, double *peak, ptrdiff_t vecs)
{
    vec violation[TINY_VECS], worst = splat(0.0);
    for (ptrdiff_t v = 0, i = 0; v < vecs; v++, i += LANES) {
        violation[v] = vmax(load(low + i) - load(value + i), load(value + i) - load(high + i)) *
                       load(weight + i);
        worst = vmax(violation[v], worst);
        store(peak + i, vmax(vabs(load(value + i)), load(peak + i)));
    }
    const double top = max_lanes(worst);
    if (!(top > slack))
        return -1;
    uint64_t hits = 0;
    for (ptrdiff_t v = 0; v < vecs; v++)
        hits |= (uint64_t)equal_lanes(violation[v], splat(top)) << (v * LANES);
#ifdef __GNUC__
    return __builtin_ctzll(hits);
#else
    ptrdiff_t index = 0;
    while (!(hits >> index & 1))
        index++;
    return index;
#endif
}

/* Exchanges the basic and nonbasic variable of index s, moving the latter by `step`. */
INLINE void exchange_pair(double *T, double *value, ptrdiff_t n, ptrdiff_t s, double inverse,
                          double step, ptrdiff_t vecs)
{
    static const double unit[2 * LCP_TINY] = {[LCP_TINY] = 1};
    const ptrdiff_t ld = vecs * LANES;
    vec column[TINY_VECS], keep[TINY_VECS];
    for (ptrdiff_t v = 0, i = 0; v < vecs; v++, i += LANES) {
        const vec own = load(unit + LCP_TINY - s + i), entries = load(T + s * ld + i);
        store(value + i, vmadd(entries, splat(step), load(value + i)));
        keep[v] = splat(1.0) - own;
        column[v] = vmadd(entries, keep[v], own) * splat(inverse);
    }
    for (ptrdiff_t j = 0; j < n; j++) {
        const vec multiplier = splat(T[j * ld + s]);
        for (ptrdiff_t v = 0; v < vecs; v++) {
            double *at = T + j * ld + v * LANES;
            store(at, vmsub(multiplier, column[v], load(at) * keep[v]));
        }
    }
    for (ptrdiff_t v = 0; v < vecs; v++)
        store(T + s * ld + v * LANES, column[v]);
}

INLINE void bound_multiplier(double x, double lower, double upper, double *low, double *high)
{
    *low = x >= upper ? -INFINITY : 0;
    *high = x <= lower ? INFINITY : 0;
}

INLINE ptrdiff_t pivot_singly(const lcp_matrix *M, const double *row_max, const lcp_box *box,
                              double slack, const double *w, ptrdiff_t most_pivots,
                              lcp_basis *basis, ptrdiff_t vecs)
{
    const ptrdiff_t n = M->n, ld = vecs * LANES;
    vec storage[LCP_TINY * TINY_VECS];
    double *T = (double *)storage; /* by columns */
    /* The basic variable of each index, x if is_free and else w, with the range it must be in. */
    double value[LCP_TINY], low[LCP_TINY], high[LCP_TINY], weight[LCP_TINY], *x = basis->x;
    double peak[LCP_TINY];
    char is_free[LCP_TINY] = {0};
    ptrdiff_t start[LCP_TINY], starting = 0, started = 0, pivots = 0;
    for (ptrdiff_t j = 0; j < n; j++)
        store(T + j * ld + ld - LANES, splat(0.0));
    for (ptrdiff_t i = 0; i < ld; i += LANES)
        store(peak + i, splat(0.0));
    for (ptrdiff_t i = n; i < ld; i++)
        value[i] = low[i] = high[i] = weight[i] = 0;
    for (ptrdiff_t i = 0; i < n; i++) {
        for (ptrdiff_t j = 0; j < n; j++)
            T[j * ld + i] = M->values[i * n + j];
        value[i] = w[i];
        weight[i] = 1 / row_max[i];
        bound_multiplier(x[i], box->lower[i * box->step], box->upper[i * box->step], low + i,
                         high + i);
        start[starting] = i, starting += basis->is_free[i];
    }
    basis->met_bad_pivot = 0;
    while (1) {
        const int of_start = started < starting;
        const ptrdiff_t s = of_start ? start[started++]
                                     : worst_violation(value, low, high, weight, slack, peak, vecs);
        basis->is_final = s < 0;
        if (s < 0 || (!of_start && pivots >= most_pivots))
            break;
        const double pivot = T[s * ld + s];
        if (!(pivot > (is_free[s] ? 0 : SMALLEST_PIVOT * M->values[s * n + s])) || pivot <= 0) {
            if (of_start) /* a redundant index may well stay at its bound */
                continue;
            basis->met_bad_pivot = 1;
            break;
        }
        const double target = is_free[s] ? lcp_clip(value[s], low[s], high[s]) : 0;
        const double inverse = 1 / pivot;
        const double step = (target - value[s]) * inverse;
        const double lower = box->lower[s * box->step], upper = box->upper[s * box->step];
        exchange_pair(T, value, n, s, inverse, step, vecs);
        if (is_free[s]) {
            x[s] = target, value[s] = step, weight[s] = 1 / row_max[s];
            bound_multiplier(target, lower, upper, low + s, high + s);
        } else {
            value[s] = x[s] + step, weight[s] = 1, low[s] = lower, high[s] = upper;
        }
        is_free[s] ^= 1, peak[s] = 0;
        pivots += !of_start;
    }
    /* The check takes long to tell noise from a small unknown, and no time for an exact zero. */
    for (ptrdiff_t i = 0; i < n; i++) {
        const double kept = fabs(value[i]) < CANCELLED * peak[i] ? 0 : value[i];
        x[i] = is_free[i] ? lcp_clip(kept, low[i], high[i]) : x[i];
    }
    memcpy(basis->is_free, is_free, sizeof is_free);
    return pivots;
}

/* Frees the indices that the basis marks, and then takes up to `most_pivots` pivots, whose number
   it returns. The basis's x is inside the box, with w = M x + q. */
static ptrdiff_t single_pivot(const lcp_matrix *M, const double *row_max, const lcp_box *box,
                              double slack, const double *w, ptrdiff_t most_pivots,
                              lcp_basis *basis)
{
    const ptrdiff_t vecs = (M->n + LANES - 1) / LANES;
#define PIVOT(width) pivot_singly(M, row_max, box, slack, w, most_pivots, basis, width)
#define WIDTH(count) case count: return PIVOT(count);
    switch (vecs) { /* a constant width keeps the pivot column in registers */
        WIDTH(1) WIDTH(2) WIDTH(3) WIDTH(4) WIDTH(5) WIDTH(6) WIDTH(7) WIDTH(8)
    }
    return 8 < vecs && vecs <= TINY_VECS ? PIVOT(vecs) : 0;
#undef WIDTH
#undef PIVOT
}
