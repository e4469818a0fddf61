from lcpfast._kernels.core.cones cimport Description, Layout
from lcpfast._kernels.core.matrix cimport MatrixView
from lcpfast._kernels.core.residual cimport Lcp, Scratch
from lcpfast._kernels.core.verdict cimport Grade, Verdict
from lcpfast._kernels.native cimport Facts, Gate


cdef enum:  # the values of lcpfast.Status
    SOLVED = 0
    INACCURATE = 1
    INFEASIBLE = 2
    ITERATION_LIMIT = 3
    TIME_LIMIT = 4
    NO_PROGRESS = 6


cpdef enum Origin:  # of a point; it decides how strictly the point is checked
    SOLUTION  # of a linear system, or confirmed by a small Newton step: no start is left in it
    ITERATE   # improved from earlier points, whose error can hide in an ill-conditioned M
    TRIAL     # of a free set that may be wrong, or of parts that are unsolved
    GUESS     # nothing vouches for it


cdef int status_of(Grade grade) noexcept nogil
cdef Gate quick_gate(const Lcp* lcp) noexcept nogil
cdef bint needs_remark(const double* x, Py_ssize_t n) noexcept nogil
cdef void add_exactly(Py_ssize_t n, double* x, double* step) noexcept nogil


cdef class Check:
    cdef Lcp lcp
    cdef Scratch scratch
    cdef MatrixView matrix
    cdef Layout layout
    cdef tuple inputs, scaling
    cdef list arrays
    cdef double* points[2]
    cdef double* slacks[2]
    cdef int best, last
    cdef bint best_has_tail
    cdef Verdict best_verdict, last_verdict
    cdef public bint is_warm, inherits_error  # the second: from a start, or from a trial
    cdef const double* certificate
    cdef object operator, measured, held_certificate
    cdef bint is_reused
    cdef readonly int status
    cdef readonly double residual, last_residual
    cdef readonly Py_ssize_t improvements
    cdef void take_matrix(self, MatrixView matrix) except *
    cdef void take_friction(self, Description friction) except *
    cdef int prepare_for_reuse(self, const Facts* facts) except -1
    cdef int take_products(self, const double* x, bint with_terms) except -1
    cdef int multiply(self, const double* x, double* product) except -1 nogil
    cdef bint is_finished(self) noexcept nogil
    cdef bint claim_infeasible(self, const double* y) noexcept nogil
    cdef bint accepts_certificate(self, const double* y) noexcept nogil
    cdef bint rules_out_all_points(self, const double* y) noexcept nogil
    cdef int restart(self) except -1 nogil
    cdef bint consider(self, const double* x, Origin origin) except -1 nogil
    cdef bint consider_sum(self, const double* x, double* tail, Origin origin) except -1 nogil
