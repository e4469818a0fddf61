from libc.stdint cimport int32_t

from lcpfast._kernels.core.cones cimport Cones
from lcpfast._kernels.core.matrix cimport MatrixView
from lcpfast._kernels.core.residual cimport Lcp
from lcpfast._kernels.native cimport Rows
from lcpfast._kernels.runtime cimport Arena


cdef enum:
    # A start's error over the trivial guess's. So bad a one would drift into huge self-stresses.
    USELESS_START = 1000


cdef struct Terms:  # of the Newton system, all by row
    double* scales    # s, for x
    double* w_scales  # t, for w; their product is the mean diagonal entry of the group
    double* shifts
    # Within a group, D = discs + left right.T.
    double* own
    double* mate
    double* left
    double* right


cdef class ContactSystem:
    cdef Arena arena
    cdef Terms terms
    cdef Py_ssize_t dense_rows
    cdef Rows padded  # M, with the same columns in all the rows of a group
    cdef double* dense
    cdef double* jacobian
    cdef double* combined
    cdef int32_t* exchanges
    cdef object factoriser, solver
    cdef MatrixView held
    cdef void prepare(self, const Lcp* lcp) noexcept nogil
    cdef void apply(self, const Cones* cones, const double* v, double* image) noexcept nogil
    cdef void assemble(self, const Cones* cones) noexcept nogil
    cdef int factor(self, const Lcp* lcp) except -1 nogil
    cdef int solve(self, Py_ssize_t n, double* b) except -1 nogil
