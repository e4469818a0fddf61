from libc.stdint cimport int32_t

from lcpfast._kernels.native cimport Simd

ctypedef void (*Task)(void* context, Py_ssize_t index) noexcept nogil

cdef const Simd* simd() noexcept nogil
cdef void parallel_for(Task task, void* context, Py_ssize_t count, int workers) noexcept nogil
cdef void publish(Py_ssize_t* progress, Py_ssize_t value) noexcept nogil
cdef Py_ssize_t progress_of(const Py_ssize_t* progress) noexcept nogil
cdef void wait_for(const Py_ssize_t* progress, Py_ssize_t value) noexcept nogil

cdef object new_doubles(Py_ssize_t count)
cdef const double* read_doubles(object array, Py_ssize_t count) except? NULL
cdef const double* optional_doubles(object array, Py_ssize_t count) except? NULL
cdef double* write_doubles(object array, Py_ssize_t count) except? NULL
cdef const int32_t* read_indices(object array, Py_ssize_t count) except? NULL


cdef class Arena:
    cdef list blocks
    cdef void* take(self, Py_ssize_t size) except NULL
    cdef double* doubles(self, Py_ssize_t count) except NULL
    cdef int32_t* indices(self, Py_ssize_t count) except NULL
