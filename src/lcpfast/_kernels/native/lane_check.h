/* The cheap test that opens the success check, with one problem in each lane. It only ever says
   "right": a point that it does not pass goes on to the whole check in core/verdict.pyx, which
   also sets its thresholds. */

enum { LANE_ROWS = LCP_LANE_ROWS };

typedef struct { /* LANES problems */
    vec M[LANE_ROWS * LANE_ROWS]; /* by rows */
    vec q[LANE_ROWS], lower[LANE_ROWS], upper[LANE_ROWS];
    vec row_max[LANE_ROWS], row_weight[LANE_ROWS]; /* the second is 1 over the first */
    int is_plain; /* x >= 0 is the only bound in any of them */
} lane_problem;

INLINE void lane_scan(lane_problem *p, ptrdiff_t n)
{
    for (ptrdiff_t i = 0; i < n; i++) {
        vec largest = splat(DBL_MIN);
        for (ptrdiff_t j = 0; j < n; j++)
            largest = vmax(vabs(p->M[i * n + j]), largest);
        p->row_max[i] = largest;
        p->row_weight[i] = splat(1.0) / largest;
    }
}

/* w = M @ x + q */
INLINE void lane_slack(const lane_problem *p, ptrdiff_t n, const vec *x, vec *w)
{
    for (ptrdiff_t i = 0; i < n; i++) {
        vec sum = splat(0.0);
        for (ptrdiff_t j = 0; j < n; j++)
            sum = vmadd(p->M[i * n + j], x[j], sum);
        w[i] = sum + p->q[i];
    }
}

/* (|q| + |M| @ sizes)[i] */
INLINE vec lane_terms(const lane_problem *p, ptrdiff_t n, ptrdiff_t i, const vec *sizes)
{
    vec sum = vabs(p->q[i]);
    for (ptrdiff_t j = 0; j < n; j++)
        sum = vmadd(vabs(p->M[i * n + j]), vabs(sizes[j]), sum);
    return sum;
}

/* The residual's numerator. */
INLINE vec lane_norm(const lane_problem *p, ptrdiff_t n, const vec *x, const vec *w)
{
    vec norm = splat(0.0);
    for (ptrdiff_t i = 0; i < n; i++) {
        const vec gap = vclip(w[i] * p->row_weight[i], x[i] - p->upper[i], x[i] - p->lower[i]);
        norm = vmax(vabs(gap), norm);
    }
    return norm;
}

/* Whether the part of w that the position of x forbids is within `allowed`, of either sign. */
INLINE choice lane_row_is_within(const lane_problem *p, ptrdiff_t i, vec x, vec w, vec allowed)
{
    return (is_equal(x, p->lower[i]) | is_at_least(allowed, w)) &
           (is_equal(x, p->upper[i]) | is_at_least(allowed, -w));
}

/* The lanes in which every row is within `fraction` of its terms. */
INLINE choice lanes_within(const lane_problem *p, ptrdiff_t n, const vec *x, const vec *w,
                           double fraction)
{
    choice within = ~no_lanes();
    for (ptrdiff_t i = 0; i < n && chosen_lanes(within); i++)
        within &= lane_row_is_within(p, i, x[i], w[i], splat(fraction) * lane_terms(p, n, i, x));
    return within;
}

/* Each row against the right-hand side near it: its terms, with x cut down to what q explains. */
static choice lanes_within_nearby_rhs(const lane_problem *p, ptrdiff_t n, const vec *x,
                                       const vec *w, double fraction)
{
    vec explained[LANE_ROWS];
    choice within = ~no_lanes();
    for (ptrdiff_t j = 0; j < n; j++) {
        const vec diagonal = p->M[j * n + j];
        explained[j] = pick(is_above(diagonal, splat(0.0)),
                            vmin(vabs(p->q[j]) / diagonal, vabs(x[j])), splat(0.0));
    }
    for (ptrdiff_t i = 0; i < n; i++) {
        const vec rounding = splat(DBL_EPSILON) * lane_terms(p, n, i, x);
        const vec allowed = splat(fraction) * lane_terms(p, n, i, explained) - rounding;
        within &= lane_row_is_within(p, i, x[i], w[i], allowed);
    }
    return within;
}

/* The lanes in which x is plainly right. `scale` is the norm at the trivial guess. */
INLINE choice lanes_right(const lane_problem *p, ptrdiff_t n, const lcp_gate *gate, vec scale,
                          const vec *x, const vec *w, vec *residual)
{
    const vec zero = splat(0.0), norm = lane_norm(p, n, x, w);
    vec size = zero, poison = scale - scale;
    for (ptrdiff_t i = 0; i < n; i++) {
        size += vmax(vabs(x[i]), vabs(vclip(zero, p->lower[i], p->upper[i])));
        poison += w[i] - w[i]; /* every entry of M and q has gone into w */
    }
    *residual = zero_where(is_equal(norm, zero), norm / scale);
    const vec rounding = splat(DBL_EPSILON) * size;
    const choice plausible =
        is_equal(poison, zero) & is_at_least(splat(gate->tol), *residual) &
        is_above(splat(gate->enormous), size) &
        (is_equal(scale, zero) | is_at_least(splat(gate->trusted_noise) * scale, rounding));
    choice rows = ~no_lanes();
    for (ptrdiff_t i = 0; i < n; i++) {
        const vec allowed = splat(gate->of_rhs - DBL_EPSILON) * vabs(p->q[i]) -
                            rounding * p->row_max[i];
        rows &= lane_row_is_within(p, i, x[i], w[i], allowed);
    }
    if (chosen_lanes(plausible & ~rows))
        rows |= lanes_within_nearby_rhs(p, n, x, w, gate->of_rhs);
    return plausible & rows;
}
