/* Projected relaxation and the triangular solves of the modulus splittings, row by row. */

enum sweep_kind { PROJECTED_SOR, PROJECTED_AOR, MODULUS };

INLINE void sweep_row(const lcp_sweep *s, ptrdiff_t i, enum sweep_kind kind, int sparse)
{
    double w = s->q[i];
    if (sparse) {
        /* Backwards, so that the fewest terms wait for the unknown that was updated last. */
        for (ptrdiff_t k = s->M.indptr[i + 1], first = s->M.indptr[i]; k-- > first;) {
            const ptrdiff_t j = s->M.indices[k];
            w = madd(s->M.values[k], (kind != PROJECTED_SOR && j < i ? s->ahead : s->x)[j], w);
        }
    } else {
        const double *row = s->M.values + i * s->M.n;
        w += dot(row + i, s->x + i, s->M.n - i) + dot(row, s->ahead, i);
    }
    const double old = s->x[i], gain = s->relaxation / s->divisor[i];
    if (kind == MODULUS) {
        const double z = s->z[i], step = madd(-2 * gain, w, gain * s->omega[i] * (fabs(z) - z));
        s->ahead[i] = madd(s->lookahead, step, old);
        s->z[i] = z + step;
        s->x[i] = 0.5 * (fabs(z + step) + (z + step));
    } else {
        const ptrdiff_t at = i * s->box.step;
        s->x[i] = lcp_clip(madd(-gain, w, old), s->box.lower[at], s->box.upper[at]);
        if (kind == PROJECTED_AOR)
            s->ahead[i] = madd(s->lookahead, s->x[i] - old, old);
    }
}

INLINE void sweep_range(const lcp_sweep *sweep, ptrdiff_t first, ptrdiff_t last, ptrdiff_t lag,
                        enum sweep_kind kind)
{
    const lcp_sweep s = *sweep; /* a copy, which stores to x cannot alias */
    if (!s.M.indptr)
        for (ptrdiff_t i = first; i < last; i++)
            sweep_row(&s, i, kind, 0);
    else if (!lag)
        for (ptrdiff_t i = first; i < last; i++)
            sweep_row(&s, i, kind, 1);
    else
        for (ptrdiff_t i = first; i < last; i++) {
            sweep_row(&s, i, kind, 1);
            sweep_row(&s, i - lag, kind, 1);
        }
}

/* With lag > 0 (sparse only), the next sweep follows that many rows behind in the same loop.
   Each row waits for the one before it, so two independent sweeps cost little more than one. */
static void sweep_rows(const lcp_sweep *sweep, ptrdiff_t first, ptrdiff_t last, ptrdiff_t lag)
{
    if (sweep->z)
        sweep_range(sweep, first, last, lag, MODULUS);
    else if (sweep->ahead != sweep->x)
        sweep_range(sweep, first, last, lag, PROJECTED_AOR);
    else
        sweep_range(sweep, first, last, lag, PROJECTED_SOR);
}
