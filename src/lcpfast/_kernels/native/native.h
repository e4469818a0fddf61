/* The C layer under the Cython kernels: vector loops chosen at run time, and threads. */
#ifndef LCP_NATIVE_H
#define LCP_NATIVE_H

#if defined(__FAST_MATH__) || defined(__ASSOCIATIVE_MATH__) || defined(_M_FP_FAST) || \
    (defined(__FINITE_MATH_ONLY__) && __FINITE_MATH_ONLY__)
#error "lcpfast cannot be built with -ffast-math, -Ofast or their parts: its checks need NaN and exact sums"
#endif

#include <stddef.h>
#include <stdint.h>
#include <string.h>

enum {
    LCP_PANEL = 16,    /* columns in a panel of a factor; padded sizes are multiples of it */
    LCP_TINY = 64,     /* rows up to which a whole tableau fits in the first-level cache */
    LCP_LANE_ROWS = 16 /* rows up to which a problem in each lane beats one problem in all */
};

#define LCP_STAND_IN 1e20 /* for infinity, in the limits of other solvers */

/* Square, in CSR form, or dense by rows when indptr is NULL. */
typedef struct {
    ptrdiff_t n;
    const double *values;
    const int32_t *indptr, *indices;
} lcp_matrix;

/* The bounds of x[i] are lower[i * step] and upper[i * step]; step is 0 or 1. */
typedef struct {
    const double *lower, *upper;
    ptrdiff_t step;
} lcp_box;

/* What one pass over some rows finds. */
typedef struct {
    int corrupt, unsorted, nonfinite;
    ptrdiff_t below, above, nonzeros; /* the two bandwidths, and the entries counted */
    double min_diagonal;
    double dominance;  /* largest sum of |off-diagonal| / diagonal in a row */
    double positivity; /* largest sum of positive off-diagonals / diagonal in a row */
} lcp_facts;

typedef struct {
    double *total, *count; /* for columns, each has room for a padded length */
} lcp_sums;

/* A relaxation sweep. Row i reads `ahead` left of the diagonal and `x` elsewhere, and leaves
   ahead[i] = old x[i] + lookahead * step, which folds the triangular solve into the product. */
typedef struct {
    lcp_matrix M;
    lcp_box box;
    const double *q, *divisor;
    double relaxation, lookahead;
    double *x, *ahead;   /* the same array for projected SOR */
    double *z;           /* NULL for a projected sweep */
    const double *omega; /* the diagonal that goes with z */
} lcp_sweep;

/* A = L D U with unit triangles. Panel p holds columns of U, or rows of L, from p * LCP_PANEL
   on, as (p + 1) * LCP_PANEL lines of LCP_PANEL numbers. lower == upper when A is symmetric. */
typedef struct {
    double *lower, *upper, *inverse_pivots;
} lcp_panels;

/* Where single pivoting stands. */
typedef struct {
    double x[LCP_TINY];
    char is_free[LCP_TINY];
    int is_final, met_bad_pivot;
} lcp_basis;

/* The thresholds of the cheap test that opens the success check. */
typedef struct {
    double tol;           /* for the residual */
    double of_rhs;       /* for a row's violation, over the right-hand side near it */
    double trusted_noise; /* for the rounding of x, over the residual's scale */
    double enormous;      /* for x */
    double exact;         /* for a row's violation at a start that may be kept, over its terms */
} lcp_gate;

/* Dense problems of one size. A stride leads to the next problem, or is 0 for shared data. */
typedef struct {
    ptrdiff_t n, M_stride, box_stride, most_pivots;
    const double *M, *q, *x0; /* x0 may be NULL */
    lcp_box box;
    double slack; /* the violation that is not worth a pivot, over the residual's scale */
    lcp_gate gate;
    double *x, *w, *residual;
    ptrdiff_t *iterations; /* -1 for a problem that is left unsolved */
} lcp_stack;

static inline ptrdiff_t lcp_panel_offset(ptrdiff_t panel)
{
    return panel * (panel + 1) / 2 * LCP_PANEL * LCP_PANEL;
}

static inline ptrdiff_t lcp_padded(ptrdiff_t n)
{
    return (n + LCP_PANEL - 1) / LCP_PANEL * LCP_PANEL;
}

/* A NaN becomes the lower bound. */
static inline double lcp_clip(double value, double lower, double upper)
{
    value = value > lower ? value : lower;
    return value < upper ? value : upper;
}

/* log2(|value|) to within 0.09, read off the bits. */
static inline double lcp_rough_log2(double value)
{
    int64_t bits;
    memcpy(&bits, &value, sizeof bits);
    return (double)(bits & INT64_MAX) * 0x1p-52 - 1023;
}

typedef struct {
    const char *name;
    double (*dot)(const double *a, const double *b, ptrdiff_t n);
    void (*add_multiple)(ptrdiff_t n, double factor, const double *x, double *total);
    double (*magnitudes_dot)(const double *a, const double *b, ptrdiff_t count);
    int (*all_finite)(const double *values, ptrdiff_t count);
    int (*clip_all)(ptrdiff_t n, const double *x, const lcp_box *box, double *out);
    double (*largest_magnitude)(const double *values, ptrdiff_t count);
    void (*scaled_maxima)(const lcp_matrix *M, const double *rows, const double *columns,
                          double *in_row, double *in_column);
    void (*logarithm_sums)(const lcp_matrix *M, const double *rows, const double *columns,
                           double least, const lcp_sums *in_row, const lcp_sums *in_column);
    void (*scan_rows)(const lcp_matrix *M, ptrdiff_t first, ptrdiff_t last, double *row_max,
                      double *diagonal, lcp_facts *facts);
    void (*multiply_rows)(const lcp_matrix *M, ptrdiff_t first, ptrdiff_t last, const double *x,
                          double *out);
    void (*multiply_chosen)(const lcp_matrix *M, const int32_t *rows, ptrdiff_t count,
                            const double *x, double *out);
    double (*natural_norm)(ptrdiff_t first, ptrdiff_t last, const double *x, const double *w,
                           const double *row_max, const lcp_box *box, double *largest_x);
    ptrdiff_t (*next_doubtful)(ptrdiff_t first, ptrdiff_t last, const double *x, const double *w,
                               const double *q, const double *row_max, const lcp_box *box,
                               double fraction, double doubt);
    double (*accurate_row)(const lcp_matrix *M, ptrdiff_t i, const double *x, double offset);
    void (*sweep_rows)(const lcp_sweep *sweep, ptrdiff_t first, ptrdiff_t last, ptrdiff_t lag);
    void (*subtract_combination)(double *out, ptrdiff_t width, const double *lines,
                                 ptrdiff_t stride, const double *weights, ptrdiff_t weight_stride,
                                 ptrdiff_t depth);
    void (*subtract_product)(double *C, ptrdiff_t ldc, const double *At, ptrdiff_t lda,
                             const double *B, ptrdiff_t ldb, ptrdiff_t rows, ptrdiff_t columns,
                             ptrdiff_t depth);
    void (*forward_lines)(const double *lines, ptrdiff_t width, ptrdiff_t side, double *x);
    void (*backward_lines)(const double *lines, ptrdiff_t width, ptrdiff_t side, double *x);
    void (*reduce_panel)(const lcp_panels *factor, ptrdiff_t panel, ptrdiff_t by);
    void (*finish_panel)(const lcp_panels *factor, ptrdiff_t panel);
    void (*solve_panels)(const lcp_panels *factor, ptrdiff_t panels, double *b);
    ptrdiff_t (*single_pivot)(const lcp_matrix *M, const double *row_max, const lcp_box *box,
                              double slack, const double *w, ptrdiff_t most_pivots,
                              lcp_basis *basis);
    void (*single_pivot_stack)(const lcp_stack *stack, ptrdiff_t first, ptrdiff_t last);
} lcp_simd;

/* The instruction sets that this build and this processor share, best first, then NULL. */
const lcp_simd *lcp_simd_available(int rank);

/* Runs task(context, 0 .. count - 1) on up to `workers` threads. Tasks start in order, so one
   may wait for an earlier one. No thread outlives the call, which makes it safe around fork. */
typedef void (*lcp_task)(void *context, ptrdiff_t index);
void lcp_parallel_for(lcp_task task, void *context, ptrdiff_t count, int workers);
void lcp_publish(ptrdiff_t *progress, ptrdiff_t value);
ptrdiff_t lcp_progress(const ptrdiff_t *progress);
void lcp_await(const ptrdiff_t *progress, ptrdiff_t value);

#endif
