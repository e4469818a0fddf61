/* Compiled once per instruction set, with LCP_ISA naming it. */
#include "native.h"
#include "vector.h"

#include "arrays.h"
#include "rows.h"
#include "scales.h"
#include "sweep_rows.h"
#include "products.h"
#include "lines.h"
#include "panels.h"
#include "single_pivot.h"
#include "lane_ops.h"
#include "lane_check.h"
#include "lane_pivot.h"

#define DEFINE_TABLE(isa)                                                                      \
    const lcp_simd lcp_simd_##isa = {                                                          \
        #isa, dot, add_multiple, magnitudes_dot, all_finite, clip_all, largest_magnitude,      \
        scaled_maxima, logarithm_sums, scan_rows, multiply_rows, multiply_chosen,              \
        natural_norm, next_doubtful, accurate_row, sweep_rows, subtract_combination,           \
        subtract_product, forward_lines, backward_lines, reduce_panel, finish_panel,           \
        solve_panels, single_pivot, single_pivot_stack}
#define EXPAND_AND_DEFINE(isa) DEFINE_TABLE(isa)

EXPAND_AND_DEFINE(LCP_ISA);
