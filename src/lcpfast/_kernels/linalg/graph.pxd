from libc.stdint cimport int32_t

from lcpfast._kernels.native cimport Rows


cdef bint is_saddle(
    const Rows* M, const double* diagonal, double* weights, int32_t* queue) noexcept nogil
cdef bint find_weights(
    const Rows* M, const double* diagonal, double* weights, int32_t* queue) noexcept nogil
