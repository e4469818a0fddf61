from lcpfast._kernels.native cimport PANEL, Rows


cdef bint is_guesswork(const Rows* M, const double* rows, const double* columns) noexcept nogil
cdef bint equilibrate(
    const Rows* M, bint thorough, double* row_scale, double* column_scale, double* scratch
) noexcept nogil


cdef inline Py_ssize_t equilibration_scratch(Py_ssize_t n) noexcept nogil:
    return 6 * n + 4 * PANEL
