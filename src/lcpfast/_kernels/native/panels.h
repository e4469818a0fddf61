/* L D U without row exchanges, one panel at a time, so that a factor can grow and shrink at its
   end. A panel starts out holding the matrix's entries: reduce it by each earlier panel in
   order, then finish it. */

enum { W = LCP_PANEL };

/* Forward substitution for the W lines of `target` that the finished panel `by` covers. */
static void substitute(double *target, const double *finished, ptrdiff_t by)
{
    for (ptrdiff_t offset = 0; offset < W; offset += TILE_ROWS) {
        const ptrdiff_t line = by * W + offset;
        const double *corner = finished + line * W + offset;
        for (ptrdiff_t j = 0; j < W; j += TILE_COLUMNS) {
            tile sums;
            tile_difference(sums, target + line * W + j, W, finished + offset, W, target + j, W,
                            line);
            UNROLLED for (int k = 0; k < TILE_ROWS; k++)
                UNROLLED for (int i = k + 1; i < TILE_ROWS; i++) {
                    const vec multiplier = splat(corner[k * W + i]);
                    sums[i][0] = vmsub(multiplier, sums[k][0], sums[i][0]);
                    sums[i][1] = vmsub(multiplier, sums[k][1], sums[i][1]);
                }
            store_tile(target + line * W + j, W, sums);
        }
    }
}

static void reduce_panel(const lcp_panels *f, ptrdiff_t panel, ptrdiff_t by)
{
    substitute(f->upper + lcp_panel_offset(panel), f->lower + lcp_panel_offset(by), by);
    if (f->lower != f->upper)
        substitute(f->lower + lcp_panel_offset(panel), f->upper + lcp_panel_offset(by), by);
}

INLINE void scale_lines(double *out, const double *lines, const double *scales)
{
    for (int k = 0; k < W; k++)
        UNROLLED for (int j = 0; j < W; j += LANES)
            store(out + k * W + j, load(lines + k * W + j) * splat(scales[k]));
}

/* The diagonal block is read from `upper`. A zero pivot leaves infinities for the caller. */
static void finish_panel(const lcp_panels *f, ptrdiff_t panel)
{
    static const double beyond[2 * W] = {0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0,
                                         1, 1, 1, 1, 1, 1, 1, 1, 1, 1, 1, 1, 1, 1, 1, 1};
    double *upper = f->upper + lcp_panel_offset(panel), *lower = f->lower + lcp_panel_offset(panel);
    const ptrdiff_t start = panel * W;
    double block[W * W], scaled[W * W];
    memcpy(block, upper + start * W, sizeof block);
    for (ptrdiff_t k = 0; k < start; k += W) {
        scale_lines(scaled, lower + k * W, f->inverse_pivots + k);
        subtract_product(block, W, scaled, W, upper + k * W, W, W, W, W);
        if (lower != upper)
            scale_lines(upper + k * W, upper + k * W, f->inverse_pivots + k);
        memcpy(lower + k * W, scaled, sizeof scaled);
    }
    for (int k = 0; k < W; k++) {
        const double inverse = f->inverse_pivots[start + k] = 1 / block[k * W + k];
        vec line[PANEL_VECS]; /* zero up to the diagonal, so that solves can use whole lines */
        UNROLLED for (int v = 0; v < PANEL_VECS; v++) {
            line[v] = load(block + k * W + v * LANES) * load(beyond + W - 1 - k + v * LANES) *
                      splat(inverse);
            store(upper + (start + k) * W + v * LANES, line[v]);
        }
        if (lower != upper)
            for (int i = 0; i < W; i++)
                lower[(start + k) * W + i] = i > k ? block[i * W + k] * inverse : 0;
        for (int i = k + 1; i < W; i++) {
            const vec multiplier = splat(block[i * W + k]);
            UNROLLED for (int v = 0; v < PANEL_VECS; v++)
                store(block + i * W + v * LANES,
                      vmsub(multiplier, line[v], load(block + i * W + v * LANES)));
        }
    }
}

/* b = solve(L @ D @ U, b), with b padded */
static void solve_panels(const lcp_panels *f, ptrdiff_t panels, double *b)
{
    for (ptrdiff_t p = 0; p < panels; p++) {
        const double *lines = f->lower + lcp_panel_offset(p), *corner = lines + p * W * W;
        double *part = b + p * W;
        subtract_combination(part, W, lines, W, b, 1, p * W);
        UNROLLED for (int k = 0; k < W; k++)
            UNROLLED for (int i = k + 1; i < W; i++)
                part[i] = madd(-corner[k * W + i], part[k], part[i]);
    }
    for (ptrdiff_t k = 0; k < panels * W; k++)
        b[k] *= f->inverse_pivots[k];
    for (ptrdiff_t p = panels - 1; p >= 0; p--) {
        double *part = b + p * W;
        for (int k = 0; k < W; k++) {
            vec sums = splat(0.0);
            for (ptrdiff_t later = p + 1; later < panels; later++) {
                const double *line = f->upper + lcp_panel_offset(later) + (p * W + k) * W;
                vec piece = load(line) * load(b + later * W);
                UNROLLED for (int j = LANES; j < W; j += LANES)
                    piece = vmadd(load(line + j), load(b + later * W + j), piece);
                sums += piece;
            }
            part[k] -= sum_lanes(sums);
        }
        const double *corner = f->upper + lcp_panel_offset(p) + p * W * W;
        UNROLLED for (int i = W - 1; i > 0; i--)
            UNROLLED for (int k = 0; k < i; k++)
                part[k] = madd(-corner[k * W + i], part[i], part[k]);
    }
}
