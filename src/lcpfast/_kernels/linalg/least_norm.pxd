from libc.stdint cimport int32_t

from lcpfast._kernels.runtime cimport Arena


cdef struct NullSpace:
    double* basis  # orthonormal rows
    Py_ssize_t count, size
    bint spans_complement  # whichever of the two has the fewer dimensions is stored


cdef void split_off(const NullSpace* space, double* v, double* null_part) noexcept nogil
cdef bint orthonormalise(double* basis, Py_ssize_t count, Py_ssize_t size) noexcept nogil


cdef class LeastNorm:
    cdef Arena arena
    cdef Py_ssize_t size, rank
    cdef double* block
    cdef double* row_scales
    cdef double* column_scales
    cdef double* scratch
    cdef int32_t* rows     # of the block, in the order of elimination
    cdef int32_t* columns
    cdef NullSpace left, right
    cdef double noise
    cdef void factor(
        self, const double* M, Py_ssize_t row_step, Py_ssize_t column_step, const int32_t* chosen,
        Py_ssize_t size, double precision) noexcept nogil
    cdef void gather(
        self, const double* M, Py_ssize_t row_step, Py_ssize_t column_step, const int32_t* chosen
    ) noexcept nogil
    cdef bint scale_by_maxima(self) noexcept nogil
    cdef void scale_thoroughly(self) noexcept nogil
    cdef bint choose_pivot(self, Py_ssize_t p) noexcept nogil
    cdef void eliminate(self) noexcept nogil
    cdef void find_null_space(
        self, bint on_left, const double* weights, NullSpace* space) noexcept nogil
    cdef void prepare(self) noexcept nogil
    cdef void solve(self, double* b) noexcept nogil
