from lcpfast._kernels.core.cones cimport Description, Layout
from lcpfast._kernels.core.residual cimport Lcp, Scratch
from lcpfast._kernels.core.verdict cimport Grade, Rigour, Verdict
from lcpfast._kernels.native cimport Gate


cdef enum:  # the values of lcpfast.Status
    SOLVED = 0
    INACCURATE = 1
    INFEASIBLE = 2
    ITERATION_LIMIT = 3
    NO_PROGRESS = 6


cdef int status_of(Grade grade) noexcept nogil
cdef Gate quick_gate(const Lcp* lcp) noexcept nogil
cdef bint needs_remark(const double* x, Py_ssize_t n) noexcept nogil
cdef void add_exactly(Py_ssize_t n, double* x, double* step) noexcept nogil


cdef class Judge:
    cdef Lcp lcp
    cdef Scratch scratch
    cdef Layout layout
    cdef tuple inputs, units
    cdef list arrays
    cdef double* points[2]
    cdef double* slacks[2]
    cdef int best, last
    cdef bint best_has_tail
    cdef Verdict best_verdict, last_verdict
    cdef public Rigour rigour
    cdef readonly int status
    cdef readonly double residual, last_residual
    cdef readonly Py_ssize_t improvements
    cdef void take_friction(self, Description friction) except *
    cdef void require_cones(self) except *
    cdef bint accepts_proof(self, const double* y) noexcept nogil
    cdef bint rules_out_all_points(self, const double* y) noexcept nogil
    cdef void restart(self) noexcept nogil
    cdef bint consider(self, const double* x) noexcept nogil
    cdef bint consider_sum(self, const double* x, double* tail) noexcept nogil
