cdef class Iteration:
    cdef double* point
    cdef readonly object x, state
    cdef readonly double flops
    cdef void advance(self, Py_ssize_t sweeps) noexcept nogil
