cdef class LinearSolver:
    cdef readonly Py_ssize_t n
    cdef readonly double flops  # of one solve, as the time of so many in a dense factorisation
    cdef Py_ssize_t work_size
    cdef void solve_into(self, const double* b, double* x, double* work) noexcept nogil


cdef class BlockSolver(LinearSolver):
    cdef object planned
    cdef void start(self, const signed char* free, const double* shift, double floor) noexcept nogil
    cdef int proceed(self, double* budget) noexcept nogil
