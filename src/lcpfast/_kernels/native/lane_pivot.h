/* The method of single_pivot.h on a stack of problems, one in each lane. Each lane takes its own
   pivots, and one that is done is left exactly as it is, so neighbours do not affect each other.

   Finding a lane's row and column of a tableau would cost more than its update. So the tableau is
   never formed: a column of it is a column of M with the pivots so far applied, in product form. */

enum { LANE_PIVOTS = 2 * LANE_ROWS + 4 }; /* a longer path is left to single_pivot.h */

typedef struct {
    choice own[LANE_ROWS];     /* the lanes that pivoted on each index */
    vec multiplier[LANE_ROWS]; /* its column, with 1 for the pivot, over the pivot */
} lane_pivot;

typedef struct {
    /* The basic variable of each index, x if is_free and else w, with the range it must be in. */
    vec value[LANE_ROWS], low[LANE_ROWS], high[LANE_ROWS];
    vec x[LANE_ROWS]; /* where it is not basic */
    choice is_free[LANE_ROWS];
    lane_pivot pivots[LANE_PIVOTS];
} lane_tableau;

INLINE vec lane_least_w(vec x, vec upper)
{
    return pick(is_at_least(x, upper), splat(-INFINITY), splat(0.0));
}

INLINE vec lane_most_w(vec x, vec lower)
{
    return pick(is_at_least(lower, x), splat(INFINITY), splat(0.0));
}

/* In each lane, the first index with the largest weighted violation beyond the slack, or -1. */
INLINE vec lane_worst_violation(const lane_tableau *t, const lane_problem *p, ptrdiff_t n,
                                vec slack)
{
    vec worst = slack, index = splat(-1.0);
    for (ptrdiff_t i = 0; i < n; i++) {
        const vec violation = vmax(t->low[i] - t->value[i], t->value[i] - t->high[i]) *
                              pick(t->is_free[i], splat(1.0), p->row_weight[i]);
        index = pick(is_above(violation, worst), splat((double)i), index);
        worst = vmax(violation, worst);
    }
    return index;
}

/* The column of the nonbasic variable of each lane's `own` index, after `done` pivots. */
INLINE void lane_column(const lane_tableau *t, const lane_problem *p, ptrdiff_t n, ptrdiff_t done,
                        const choice *own, vec *column)
{
    const vec zero = splat(0.0), one = splat(1.0);
    UNROLLED for (ptrdiff_t i = 0; i < n; i++)
        column[i] = only_where(own[i] & t->is_free[i], -one);
    for (ptrdiff_t j = 0; j < n; j++) {
        const vec wanted = only_where(own[j] & ~t->is_free[j], one);
        UNROLLED for (ptrdiff_t i = 0; i < n; i++)
            column[i] = vmadd(p->M[i * n + j], wanted, column[i]);
    }
    for (const lane_pivot *pivot = t->pivots; pivot < t->pivots + done; pivot++) {
        vec entry = zero;
        UNROLLED for (ptrdiff_t i = 0; i < n; i++)
            entry = gather(pivot->own[i], column[i], entry);
        UNROLLED for (ptrdiff_t i = 0; i < n; i++)
            column[i] = vmsub(entry, pivot->multiplier[i], zero_where(pivot->own[i], column[i]));
    }
}

/* What an exchange changes if there are bounds other than x >= 0. Returns where each lane's basic
   variable must go. */
INLINE vec lane_exchange_ranges(lane_tableau *t, const lane_problem *p, ptrdiff_t n,
                                const choice *own, vec *entering_from)
{
    vec target = splat(0.0);
    for (ptrdiff_t i = 0; i < n; i++) {
        const choice enters = own[i] & ~t->is_free[i], leaves = own[i] & t->is_free[i];
        const vec bound = vclip(t->value[i], t->low[i], t->high[i]);
        target = gather(leaves, bound, target);
        *entering_from = gather(enters, t->x[i], *entering_from);
        t->x[i] = pick(leaves, bound, t->x[i]);
        t->low[i] = pick(enters, p->lower[i],
                         pick(leaves, lane_least_w(bound, p->upper[i]), t->low[i]));
        t->high[i] = pick(enters, p->upper[i],
                          pick(leaves, lane_most_w(bound, p->lower[i]), t->high[i]));
    }
    return target;
}

/* Exchanges each lane's pair `index`, or none for -1. Returns the lanes with a bad pivot. */
INLINE choice lane_exchange(lane_tableau *t, const lane_problem *p, ptrdiff_t n, ptrdiff_t done,
                            vec index)
{
    const vec zero = splat(0.0), one = splat(1.0);
    const choice idle = is_above(zero, index);
    choice *own = t->pivots[done].own;
    vec column[LANE_ROWS] = {0}, pivot = only_where(idle, one), diagonal = zero, value = zero;
    vec entering_from = zero;
    for (ptrdiff_t i = 0; i < n; i++)
        own[i] = is_equal(index, splat((double)i));
    const vec target = p->is_plain ? zero : lane_exchange_ranges(t, p, n, own, &entering_from);
    lane_column(t, p, n, done, own, column);
    UNROLLED for (ptrdiff_t i = 0; i < n; i++) {
        pivot = gather(own[i], column[i], pivot);
        value = gather(own[i], t->value[i], value);
        diagonal = gather(own[i] & ~t->is_free[i], p->M[i * n + i], diagonal);
    }
    const vec inverse = one / pivot, step = (target - value) * inverse;
    UNROLLED for (ptrdiff_t i = 0; i < n; i++) {
        const vec entry = pick(own[i], one, zero_where(idle, column[i]));
        t->pivots[done].multiplier[i] = entry * inverse;
        t->value[i] = vmadd(entry, step, pick(own[i], entering_from, t->value[i]));
        t->is_free[i] ^= own[i];
    }
    return ~is_above(pivot, vmax(splat(SMALLEST_PIVOT) * diagonal, zero));
}

/* Sets w for t->x, which is the trivial guess or at bounds. */
INLINE void lane_begin(lane_tableau *t, const lane_problem *p, ptrdiff_t n)
{
    vec size = splat(0.0);
    for (ptrdiff_t i = 0; i < n; i++) {
        size += vabs(t->x[i]);
        t->value[i] = p->q[i], t->is_free[i] = no_lanes();
        t->low[i] = lane_least_w(t->x[i], p->upper[i]);
        t->high[i] = lane_most_w(t->x[i], p->lower[i]);
    }
    if (chosen_lanes(is_above(size, splat(0.0))))
        lane_slack(p, n, t->x, t->value);
}

/* Takes the sides of the start in the `wanted` lanes. `waiting` gets the indices that it frees.
   Returns the lanes whose start may be right as it is, which only the whole check can tell. */
static choice lane_take_start(lane_tableau *t, const lane_problem *p, ptrdiff_t n, vec *start,
                              choice wanted, double exact, choice *waiting)
{
    vec w[LANE_ROWS];
    for (ptrdiff_t i = 0; i < n; i++) {
        start[i] = vclip(start[i], p->lower[i], p->upper[i]);
        const choice inside = is_above(start[i], p->lower[i]) & is_above(p->upper[i], start[i]);
        waiting[i] = wanted & inside;
        t->x[i] = pick(wanted & ~inside, start[i], t->x[i]);
    }
    lane_begin(t, p, n);
    lane_slack(p, n, start, w);
    return wanted & lanes_within(p, n, start, w, exact);
}

/* Each lane's first waiting index, which then waits no more, or else its `index`. */
INLINE vec lane_next_waiting(choice *waiting, ptrdiff_t n, vec index, choice *found)
{
    for (ptrdiff_t i = 0; i < n; i++) {
        const choice first = waiting[i] & ~*found;
        index = pick(first, splat((double)i), index);
        waiting[i] ^= first, *found |= first;
    }
    return index;
}

/* Solves problems first to first + used - 1, which are in p. */
INLINE void solve_lanes(const lcp_stack *stack, const lane_problem *p, ptrdiff_t n, ptrdiff_t first,
                        int used, const char *upcoming, ptrdiff_t upcoming_bytes)
{
    const vec zero = splat(0.0);
    lane_tableau t;
    vec w[LANE_ROWS], pivots = zero, residual;
    choice waiting[LANE_ROWS], given_up = no_lanes();
    for (ptrdiff_t i = 0; i < n; i++)
        t.x[i] = vclip(zero, p->lower[i], p->upper[i]), waiting[i] = no_lanes();
    lane_begin(&t, p, n);
    const vec scale = lane_norm(p, n, t.x, t.value);
    if (stack->x0) {
        vec start[LANE_ROWS];
        load_lanes(start, stack->x0 + first * n, n, n, used);
        given_up = lane_take_start(&t, p, n, start, is_above(scale, zero), stack->gate.exact,
                                   waiting);
        for (ptrdiff_t i = 0; i < n; i++) /* freeing them counts as one step */
            pivots = pick(waiting[i], splat(1.0), pivots);
    }
    for (ptrdiff_t done = 0;; done++) {
        choice forced = no_lanes();
        vec index = lane_worst_violation(&t, p, n, splat(stack->slack) * scale);
        if (stack->x0)
            index = lane_next_waiting(waiting, n, index, &forced);
        pivots += pick(is_at_least(index, zero) & ~forced, splat(1.0), zero);
        given_up |= is_above(pivots, splat((double)stack->most_pivots));
        if (done == LANE_PIVOTS)
            given_up |= is_at_least(index, zero);
        index = pick(given_up, splat(-1.0), index);
        if (!chosen_lanes(is_at_least(index, zero)))
            break;
        for (ptrdiff_t k = 0; k < 2 * n && upcoming_bytes > 0; k++) { /* hides the next load */
            PREFETCH(upcoming);
            upcoming += 64, upcoming_bytes -= 64;
        }
        given_up |= lane_exchange(&t, p, n, done, index);
    }
    for (ptrdiff_t i = 0; i < n; i++) /* adding zero leaves no -0 */
        t.x[i] = pick(t.is_free[i], vclip(t.value[i], t.low[i], t.high[i]), t.x[i]) + zero;
    lane_slack(p, n, t.x, w);
    const choice solved = lanes_right(p, n, &stack->gate, scale, t.x, w, &residual) & ~given_up;
    double counts[LANES];
    store(counts, pick(solved, pivots, splat(-1.0)));
    store_lanes(stack->x + first * n, t.x, n, used);
    store_lanes(stack->w + first * n, w, n, used);
    store_upto(stack->residual + first, residual, used);
    for (int l = 0; l < used; l++)
        stack->iterations[first + l] = (ptrdiff_t)counts[l];
}

INLINE void load_bound(vec *out, const double *bound, const lcp_stack *stack, ptrdiff_t n,
                       ptrdiff_t first, int used)
{
    load_lanes(out, bound + first * stack->box_stride, stack->box_stride,
               stack->box.step ? n : 1, used);
    for (ptrdiff_t i = 1; i < n && !stack->box.step; i++)
        out[i] = out[0];
}

INLINE void solve_stack_of_size(const lcp_stack *stack, ptrdiff_t first, ptrdiff_t last,
                                ptrdiff_t n)
{
    lane_problem p = {0};
    for (ptrdiff_t k = first; k < last; k += LANES) {
        const int used = last - k < LANES ? (int)(last - k) : LANES;
        const double *M = stack->M + k * stack->M_stride;
        if (k == first || stack->M_stride) {
            load_lanes(p.M, M, stack->M_stride, n * n, used);
            lane_scan(&p, n);
        }
        if (k == first || stack->box_stride) {
            load_bound(p.lower, stack->box.lower, stack, n, k, used);
            load_bound(p.upper, stack->box.upper, stack, n, k, used);
            p.is_plain = 1;
            for (ptrdiff_t i = 0; i < n; i++)
                p.is_plain &= !chosen_lanes(~(is_equal(p.lower[i], splat(0.0)) &
                                              is_equal(p.upper[i], splat(INFINITY))));
        }
        load_lanes(p.q, stack->q + k * n, n, n, used);
        const ptrdiff_t upcoming = last - k >= 2 * LANES ? LANES * stack->M_stride : 0;
        solve_lanes(stack, &p, n, k, used, (const char *)(M + upcoming),
                    upcoming * (ptrdiff_t)sizeof(double));
    }
}

static void single_pivot_stack(const lcp_stack *stack, ptrdiff_t first, ptrdiff_t last)
{
    switch (stack->n) { /* a constant size unrolls the inner loops */
#define SIZE(n) case n: solve_stack_of_size(stack, first, last, n); break;
        SIZE(1) SIZE(2) SIZE(3) SIZE(4) SIZE(5) SIZE(6) SIZE(7) SIZE(8) SIZE(9) SIZE(10) SIZE(11)
        SIZE(12)
#undef SIZE
    default:
        if (12 < stack->n && stack->n <= LANE_ROWS)
            solve_stack_of_size(stack, first, last, stack->n);
    }
}
