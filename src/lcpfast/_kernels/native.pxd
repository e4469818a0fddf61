# Declarations of native/native.h, where the comments are.
from libc.stdint cimport int32_t


cdef extern from "native.h" nogil:
    enum:
        PANEL "LCP_PANEL"
        TINY "LCP_TINY"
        LANE_ROWS "LCP_LANE_ROWS"

    const double STAND_IN "LCP_STAND_IN"

    ctypedef struct Rows "lcp_matrix":
        Py_ssize_t n
        const double* values
        const int32_t* indptr
        const int32_t* indices

    ctypedef struct Box "lcp_box":
        const double* lower
        const double* upper
        Py_ssize_t step

    ctypedef struct Facts "lcp_facts":
        bint corrupt, unsorted, nonfinite
        Py_ssize_t below, above, nonzeros
        double min_diagonal, dominance, positivity

    ctypedef struct Sums "lcp_sums":
        double* total
        double* count

    ctypedef struct Sweep "lcp_sweep":
        Rows M
        Box box
        const double* q
        const double* divisor
        double relaxation, lookahead
        double* x
        double* ahead
        double* z
        const double* omega

    ctypedef struct Panels "lcp_panels":
        double* lower
        double* upper
        double* inverse_pivots

    ctypedef struct Basis "lcp_basis":
        double x[TINY]
        char is_free[TINY]
        bint is_final, met_bad_pivot

    ctypedef struct Gate "lcp_gate":
        double tol, of_rhs, trusted_noise, enormous, exact

    ctypedef struct Stack "lcp_stack":
        Py_ssize_t n, M_stride, box_stride, most_pivots
        const double* M
        const double* q
        const double* x0
        Box box
        double slack
        Gate gate
        double* x
        double* w
        double* residual
        Py_ssize_t* iterations

    Py_ssize_t panel_offset "lcp_panel_offset" (Py_ssize_t panel)
    Py_ssize_t padded "lcp_padded" (Py_ssize_t n)
    double rough_log2 "lcp_rough_log2" (double value)
    double clip "lcp_clip" (double value, double lower, double upper)

    ctypedef struct Simd "lcp_simd":
        const char* name
        double dot(const double*, const double*, Py_ssize_t) nogil
        void add_multiple(Py_ssize_t, double, const double*, double*) nogil
        double magnitudes_dot(const double*, const double*, Py_ssize_t) nogil
        bint all_finite(const double*, Py_ssize_t) nogil
        bint clip_all(Py_ssize_t, const double*, const Box*, double*) nogil
        double largest_magnitude(const double*, Py_ssize_t) nogil
        void scaled_maxima(const Rows*, const double*, const double*, double*, double*) nogil
        void logarithm_sums(
            const Rows*, const double*, const double*, double, const Sums*, const Sums*) nogil
        void scan_rows(const Rows*, Py_ssize_t, Py_ssize_t, double*, double*, Facts*) nogil
        void multiply_rows(const Rows*, Py_ssize_t, Py_ssize_t, const double*, double*) nogil
        void multiply_chosen(
            const Rows*, const int32_t*, Py_ssize_t, const double*, double*) nogil
        double natural_norm(
            Py_ssize_t, Py_ssize_t, const double*, const double*, const double*, const Box*,
            double*) nogil
        Py_ssize_t next_doubtful(
            Py_ssize_t, Py_ssize_t, const double*, const double*, const double*, const double*,
            const Box*, double, double) nogil
        double accurate_row(const Rows*, Py_ssize_t, const double*, double) nogil
        void sweep_rows(const Sweep*, Py_ssize_t, Py_ssize_t, Py_ssize_t) nogil
        void subtract_combination(
            double*, Py_ssize_t, const double*, Py_ssize_t, const double*, Py_ssize_t,
            Py_ssize_t) nogil
        void subtract_product(
            double*, Py_ssize_t, const double*, Py_ssize_t, const double*, Py_ssize_t,
            Py_ssize_t, Py_ssize_t, Py_ssize_t) nogil
        void forward_lines(const double*, Py_ssize_t, Py_ssize_t, double*) nogil
        void backward_lines(const double*, Py_ssize_t, Py_ssize_t, double*) nogil
        void reduce_panel(const Panels*, Py_ssize_t, Py_ssize_t) nogil
        void finish_panel(const Panels*, Py_ssize_t) nogil
        void solve_panels(const Panels*, Py_ssize_t, double*) nogil
        Py_ssize_t single_pivot(
            const Rows*, const double*, const Box*, double, const double*, Py_ssize_t, Basis*) nogil
        void single_pivot_stack(const Stack*, Py_ssize_t, Py_ssize_t) nogil


cdef inline double lower_at(const Box* box, Py_ssize_t i) noexcept nogil:
    return box.lower[i * box.step]


cdef inline double upper_at(const Box* box, Py_ssize_t i) noexcept nogil:
    return box.upper[i * box.step]


cdef inline double into_box(const Box* box, Py_ssize_t i, double value) noexcept nogil:
    return clip(value, lower_at(box, i), upper_at(box, i))


# One loop serves both storages: for k in range(row_start(M, i), row_start(M, i + 1)).
cdef inline Py_ssize_t row_start(const Rows* M, Py_ssize_t i) noexcept nogil:
    return M.indptr[i] if M.indptr else i * M.n


cdef inline Py_ssize_t column_of(const Rows* M, Py_ssize_t i, Py_ssize_t k) noexcept nogil:
    return M.indices[k] if M.indptr else k - i * M.n
