cdef class Iteration:
    cdef double* point
    cdef readonly object x
    cdef void advance(self, Py_ssize_t sweeps) noexcept nogil
