/* Each vector loop beside a plain one or a planted answer, with no Python, so that it can run under
   an emulator. The sizes cover every remainder of a vector and of a panel. */
#include <float.h>
#include <math.h>
#include <stdio.h>
#include <stdlib.h>

#include "native.h"

enum { MOST = 37, ROOM = 48, STACK = 5 };
#define EACH(i, n) for (ptrdiff_t i = 0; i < (n); i++)
#define CHECK(condition) check(condition, #condition, __LINE__)
#define CLOSE(a, b) CHECK(fabs((a) - (b)) <= 1e-11 * (1 + fabs(b)))

static const lcp_simd *simd;
static ptrdiff_t n;
static long checks, failures;

/* A dominant M in both storages, and a solution of its LCP */
static double A[MOST * MOST], x[ROOM], w[ROOM], q[ROOM], row_max[ROOM];
static int32_t indptr[MOST + 1], indices[MOST * MOST];
static const double zero = 0, infinity = INFINITY;
static const lcp_box box = {&zero, &infinity, 0};

static void check(int holds, const char *what, int line)
{
    checks++;
    if (!holds && failures++ < 20)
        printf("%s, n = %td, line %d: %s\n", simd->name, n, line, what);
}

static double uniform(void) { return 2.0 * rand() / RAND_MAX - 1; }

static double product(ptrdiff_t i, const double *v)
{
    double total = 0;
    EACH(j, n) total += A[i * n + j] * v[j];
    return total;
}

static void plant(void)
{
    EACH(i, n) {
        const double side = i ? uniform() : 1;
        x[i] = fmax(side, 0), w[i] = fmax(-side, 0), indptr[i + 1] = (int32_t)((i + 1) * n);
        EACH(j, n) A[i * n + j] = uniform(), indices[i * n + j] = (int32_t)j;
        A[i * n + i] = row_max[i] = 2.0 * n;
    }
    EACH(i, n) q[i] = w[i] - product(i, x);
}

static void check_vectors(void)
{
    double out[ROOM], dot = 0, magnitudes = 0, largest = 0, size;
    EACH(i, n) {
        dot += q[i] * A[i], magnitudes += fabs(q[i] * A[i]), largest = fmax(largest, fabs(q[i]));
        out[i] = w[i];
    }
    CLOSE(simd->dot(q, A, n), dot);
    CLOSE(simd->magnitudes_dot(q, A, n), magnitudes);
    CHECK(simd->largest_magnitude(q, n) == largest && simd->all_finite(q, n));
    simd->add_multiple(n, 3, q, out);
    EACH(i, n) CLOSE(out[i], w[i] + 3 * q[i]);
    CHECK(simd->natural_norm(0, n, x, w, row_max, &box, &size) == 0 && size == 1);
    CHECK(simd->next_doubtful(0, n, x, w, q, row_max, &box, 1e-9, 0) == n);
    EACH(bad, n) {
        double clipped[ROOM];
        memcpy(out, w, sizeof out);
        out[bad] = -row_max[bad];
        CHECK(simd->natural_norm(0, n, x, out, row_max, &box, &size) == 1);
        CHECK(simd->next_doubtful(0, n, x, out, q, row_max, &box, 1e-9, 0) == bad);
        out[bad] = NAN;
        CHECK(!simd->all_finite(out, n));
        CHECK(simd->natural_norm(0, n, x, out, row_max, &box, &size) == INFINITY);
        simd->clip_all(n, out, &box, clipped);
        EACH(i, n) CHECK(clipped[i] == (i == bad ? 0 : w[i]));
    }
}

static void check_rows(const lcp_matrix *M)
{
    double out[ROOM], diagonal[ROOM], columns[ROOM], ones[ROOM], counts[2][ROOM], zeros[ROOM] = {0};
    lcp_facts facts;
    simd->scan_rows(M, 0, n, out, diagonal, &facts);
    CHECK(!facts.nonfinite && facts.nonzeros == n * n && facts.above == n - 1);
    EACH(i, n) CHECK(out[i] == row_max[i] && diagonal[i] == row_max[i]), ones[i] = 1;
    simd->multiply_rows(M, 0, n, x, out);
    EACH(i, n) CLOSE(out[i] + q[i], w[i]), CLOSE(simd->accurate_row(M, i, x, q[i]), w[i]);
    simd->multiply_chosen(M, indices, n, q, out);
    EACH(i, n) CLOSE(out[i], product(i, q));
    simd->scaled_maxima(M, ones, ones, out, columns);
    EACH(i, n) CHECK(out[i] == row_max[i] && columns[i] == row_max[i]);
    simd->logarithm_sums(M, zeros, zeros, -1e3, &(lcp_sums){out, counts[0]},
                         &(lcp_sums){columns, counts[1]});
    EACH(i, n) {
        double total = 0;
        EACH(j, n) total += log2(fabs(A[i * n + j]));
        CHECK(fabs(out[i] - total) < 0.09 * n && counts[0][i] == n && counts[1][i] == n);
    }
    const lcp_sweep sweep = {*M, box, q, diagonal, 1, 1, zeros, zeros, NULL, NULL};
    EACH(k, 60) simd->sweep_rows(&sweep, 0, n, 0);
    EACH(i, n) CLOSE(zeros[i], x[i]);
}

/* (1 + e)(1 - e) - 1 is lost unless the product is not rounded. */
static void check_rounding(void)
{
    const double a[] = {1 + 0x1p-30, 1 + 0x1p-30}, b[] = {1 - 0x1p-30, 0};
    double total[] = {-1, -1};
    CHECK(simd->accurate_row(&(lcp_matrix){2, a, NULL, NULL}, 0, b, -1) == -0x1p-60);
    simd->add_multiple(2, b[0], a, total);
    CHECK(total[0] == (strcmp(simd->name, "baseline") ? -0x1p-60 : 0));
}

static void check_products(void)
{
    static double B[ROOM * ROOM], C[ROOM * ROOM], line[ROOM];
    EACH(k, ROOM * ROOM) B[k] = uniform(), C[k] = line[k % ROOM] = 0;
    simd->subtract_product(C, ROOM, B, ROOM, B, ROOM, n, n, n);
    simd->subtract_combination(line, lcp_padded(n), B, ROOM, B, ROOM, n);
    EACH(i, n) EACH(j, n) {
        double total = 0;
        EACH(k, n) total -= B[k * ROOM + i] * B[k * ROOM + j];
        CLOSE(C[i * ROOM + j], total);
    }
    EACH(j, n) CLOSE(line[j], C[j]);
}

static double padded_entry(ptrdiff_t i, ptrdiff_t j) { return i < n && j < n ? A[i * n + j] : i == j; }

static void check_panels(void)
{
    static double lower[ROOM * ROOM], upper[ROOM * ROOM], inverses[2 * ROOM], b[ROOM];
    const lcp_panels factor = {lower, upper, inverses};
    const ptrdiff_t panels = lcp_padded(n) / LCP_PANEL;
    EACH(p, panels) {
        EACH(line, (p + 1) * LCP_PANEL) EACH(k, LCP_PANEL) {
            const ptrdiff_t at = lcp_panel_offset(p) + line * LCP_PANEL + k;
            upper[at] = padded_entry(line, p * LCP_PANEL + k);
            lower[at] = padded_entry(p * LCP_PANEL + k, line);
        }
        EACH(by, p) simd->reduce_panel(&factor, p, by);
        simd->finish_panel(&factor, p);
    }
    EACH(i, ROOM) b[i] = i < n ? product(i, q) : 0;
    simd->solve_panels(&factor, panels, b);
    EACH(i, n) CLOSE(b[i], q[i]);
}

/* Solves U.T D U v = b, for the unit triangle U of A / n and D = 2. */
static void check_lines(void)
{
    double lines[MOST * MOST], half[ROOM], b[ROOM], *next = lines;
    EACH(i, n) {
        *next++ = 0.5, half[i] = q[i];
        for (ptrdiff_t j = i + 1; j < n; j++)
            half[i] += (*next++ = A[i * n + j] / n) * q[j];
        b[i] = 2 * half[i];
        EACH(k, i) b[i] += A[k * n + i] / n * 2 * half[k];
    }
    simd->forward_lines(lines, n, n, b);
    simd->backward_lines(lines, n, n, b);
    EACH(i, n) CLOSE(b[i], q[i]);
}

static void check_pivoting(const lcp_matrix *M)
{
    static double offsets[STACK * MOST], points[STACK * MOST], slacks[STACK * MOST];
    double residuals[STACK];
    ptrdiff_t iterations[STACK];
    lcp_basis basis = {{0}};
    simd->single_pivot(M, row_max, &box, 1e-13, q, 200, &basis);
    EACH(i, n) CLOSE(basis.x[i], x[i]);
    if (n > LCP_LANE_ROWS)
        return;
    EACH(k, STACK) EACH(i, n) offsets[k * n + i] = k == 3 && i == 0 ? NAN : (k + 1) * q[i];
    const lcp_gate gate = {1e-10, 1e-9, 1e-9, 1e20, 64 * DBL_EPSILON};
    simd->single_pivot_stack(&(lcp_stack){n, 0, 0, 200, A, offsets, NULL, box, 1e-13, gate, points,
                                          slacks, residuals, iterations},
                             0, STACK);
    EACH(k, STACK) {
        CHECK((iterations[k] < 0) == (k == 3));
        EACH(i, k == 3 ? 0 : n) CLOSE(points[k * n + i], (k + 1) * x[i]);
    }
}

int main(void)
{
    for (int rank = 0; (simd = lcp_simd_available(rank)); rank++) {
        check_rounding();
        for (n = 1; n <= MOST; n++) {
            plant();
            check_vectors();
            check_rows(&(lcp_matrix){n, A, NULL, NULL});
            check_rows(&(lcp_matrix){n, A, indptr, indices});
            check_products();
            check_panels();
            check_lines();
            check_pivoting(&(lcp_matrix){n, A, NULL, NULL});
        }
        printf("%s: %ld checks so far, %ld failed\n", simd->name, checks, failures);
    }
    return failures > 0;
}
