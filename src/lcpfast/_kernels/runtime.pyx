"""What every kernel shares: the instruction set in use, threads, and memory."""
cimport numpy as cnp

import os

from numpy import empty, uint8


cdef extern from "native.h" nogil:
    const Simd* lcp_simd_available(int rank)
    void lcp_parallel_for(Task task, void* context, Py_ssize_t count, int workers)
    void lcp_publish(Py_ssize_t* progress, Py_ssize_t value)
    Py_ssize_t lcp_progress(const Py_ssize_t* progress)
    void lcp_await(const Py_ssize_t* progress, Py_ssize_t value)

cdef extern from *:
    const char* LCP_VERSION

cnp.import_array()

VERSION = LCP_VERSION.decode()

cdef enum:
    CACHE_LINE = 64

cdef const Simd* active = lcp_simd_available(0)


def instruction_sets():
    """The names of the vector paths that can run here, best first."""
    names = []
    while lcp_simd_available(len(names)):
        names.append(lcp_simd_available(len(names)).name.decode())
    return names


def instruction_set():
    return active.name.decode()


def use_instruction_set(name):
    global active
    names = instruction_sets()
    if name not in names:
        raise ValueError(f"LCPFAST_SIMD must be one of {names} on this machine, not {name!r}")
    active = lcp_simd_available(names.index(name))


use_instruction_set(os.environ.get("LCPFAST_SIMD") or instruction_set())


cdef const Simd* simd() noexcept nogil:
    return active


cdef void parallel_for(Task task, void* context, Py_ssize_t count, int workers) noexcept nogil:
    lcp_parallel_for(task, context, count, workers)


cdef void publish(Py_ssize_t* progress, Py_ssize_t value) noexcept nogil:
    lcp_publish(progress, value)


cdef Py_ssize_t progress_of(const Py_ssize_t* progress) noexcept nogil:
    return lcp_progress(progress)


cdef void wait_for(const Py_ssize_t* progress, Py_ssize_t value) noexcept nogil:
    lcp_await(progress, value)


cdef bint is_plain(object array, int kind) noexcept:
    return (
        cnp.PyArray_Check(array) and cnp.PyArray_ISCARRAY_RO(<cnp.ndarray>array)
        and cnp.PyArray_EquivTypenums(cnp.PyArray_TYPE(<cnp.ndarray>array), kind))


cdef void* address(object array, Py_ssize_t count, int kind, bint writable) except? NULL:
    """The ndarray's memory, valid while the caller holds it; far cheaper than a memoryview."""
    if not is_plain(array, kind) or cnp.PyArray_SIZE(<cnp.ndarray>array) < count or (
            writable and not cnp.PyArray_ISWRITEABLE(<cnp.ndarray>array)):
        raise ValueError("a kernel was given an array of the wrong type or length")
    return cnp.PyArray_DATA(<cnp.ndarray>array)


cdef object new_doubles(Py_ssize_t count):
    cdef cnp.npy_intp length = count
    return cnp.PyArray_SimpleNew(1, &length, cnp.NPY_DOUBLE)


cdef const double* read_doubles(object array, Py_ssize_t count) except? NULL:
    return <const double*>address(array, count, cnp.NPY_DOUBLE, False)


cdef const double* optional_doubles(object array, Py_ssize_t count) except? NULL:
    if array is None:
        return NULL
    return read_doubles(array, count)


cdef double* write_doubles(object array, Py_ssize_t count) except? NULL:
    return <double*>address(array, count, cnp.NPY_DOUBLE, True)


cdef const int32_t* read_indices(object array, Py_ssize_t count) except? NULL:
    return <const int32_t*>address(array, count, cnp.NPY_INT32, False)


cdef class Arena:
    """Owns a kernel's scratch memory. NumPy allocates it, for huge pages and a MemoryError."""

    def __cinit__(self):
        self.blocks = []

    cdef void* take(self, Py_ssize_t size) except NULL:
        block = empty(size + CACHE_LINE, uint8)
        self.blocks.append(block)
        cdef size_t start = <size_t>address(block, size, cnp.NPY_UINT8, True)
        return <void*>(start + CACHE_LINE - start % CACHE_LINE)

    cdef double* doubles(self, Py_ssize_t count) except NULL:
        return <double*>self.take(count * sizeof(double))

    cdef int32_t* indices(self, Py_ssize_t count) except NULL:
        return <int32_t*>self.take(count * sizeof(int32_t))
