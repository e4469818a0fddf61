/* Matrix products on padded buffers. At the sizes that pivoting meets, packing the operands
   and waking threads would cost a BLAS more than the arithmetic. */

enum { TILE_ROWS = LANES == 8 ? 8 : 4, TILE_COLUMNS = 2 * LANES, PANEL_VECS = LCP_PANEL / LANES };

typedef vec tile[TILE_ROWS][2];

/* sums = C - At.T @ B, for one tile of C */
INLINE void tile_difference(tile sums, const double *C, ptrdiff_t ldc, const double *At,
                            ptrdiff_t lda, const double *B, ptrdiff_t ldb, ptrdiff_t depth)
{
    UNROLLED for (int i = 0; i < TILE_ROWS; i++) {
        sums[i][0] = load(C + i * ldc);
        sums[i][1] = load(C + i * ldc + LANES);
    }
    for (ptrdiff_t k = 0; k < depth; k++, At += lda, B += ldb) {
        const vec left = load(B), right = load(B + LANES);
        UNROLLED for (int i = 0; i < TILE_ROWS; i++) {
            const vec a = splat(At[i]);
            sums[i][0] = vmsub(a, left, sums[i][0]);
            sums[i][1] = vmsub(a, right, sums[i][1]);
        }
    }
}

INLINE void store_tile(double *C, ptrdiff_t ldc, tile sums)
{
    UNROLLED for (int i = 0; i < TILE_ROWS; i++) {
        store(C + i * ldc, sums[i][0]);
        store(C + i * ldc + LANES, sums[i][1]);
    }
}

/* C -= At.T @ B, in whole tiles: it may write up to a multiple of 8 rows, and to a padded width */
static void subtract_product(double *C, ptrdiff_t ldc, const double *At, ptrdiff_t lda,
                             const double *B, ptrdiff_t ldb, ptrdiff_t rows, ptrdiff_t columns,
                             ptrdiff_t depth)
{
    for (ptrdiff_t i = 0; i < rows; i += TILE_ROWS)
        for (ptrdiff_t j = 0; j < columns; j += TILE_COLUMNS) {
            tile sums;
            tile_difference(sums, C + i * ldc + j, ldc, At + i, lda, B + j, ldb, depth);
            store_tile(C + i * ldc + j, ldc, sums);
        }
}

/* out -= weights @ lines, with the width padded */
static void subtract_combination(double *out, ptrdiff_t width, const double *lines,
                                 ptrdiff_t stride, const double *weights, ptrdiff_t weight_stride,
                                 ptrdiff_t depth)
{
    for (ptrdiff_t j = 0; j < width; j += LCP_PANEL) {
        vec even[PANEL_VECS], odd[PANEL_VECS];
        UNROLLED for (int v = 0; v < PANEL_VECS; v++) {
            even[v] = load(out + j + v * LANES);
            odd[v] = splat(0.0);
        }
        const double *line = lines + j;
        ptrdiff_t k = 0;
        for (; k + 2 <= depth; k += 2, line += 2 * stride) {
            const vec a = splat(weights[k * weight_stride]);
            const vec b = splat(weights[(k + 1) * weight_stride]);
            UNROLLED for (int v = 0; v < PANEL_VECS; v++) {
                even[v] = vmsub(a, load(line + v * LANES), even[v]);
                odd[v] = vmsub(b, load(line + stride + v * LANES), odd[v]);
            }
        }
        UNROLLED for (int v = 0; v < PANEL_VECS; v++) {
            if (k < depth)
                even[v] = vmsub(splat(weights[k * weight_stride]), load(line + v * LANES), even[v]);
            store(out + j + v * LANES, even[v] + odd[v]);
        }
    }
}
