from lcpfast._kernels.native cimport Box


cdef struct Misfit:
    double residual   # the largest violation of a unit column's gradient, over its terms
    double violation  # the 2-norm of those violations


cdef Misfit misfit_of(
    Py_ssize_t n, const double* gradient, const double* x, Py_ssize_t stride, const Box* box,
    const double* norms, double b_norm) noexcept nogil
