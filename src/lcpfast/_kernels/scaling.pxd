from lcpfast._kernels.native cimport Rows


cdef void equilibrate(
    const Rows* M, double* row_scale, double* column_scale, double* scratch) noexcept nogil
