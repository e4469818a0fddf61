from lcpfast._kernels.native cimport Facts, Rows


cdef enum:
    MAX_CHUNKS = 64

cdef Py_ssize_t chunk_count(const Rows* M, int workers) noexcept nogil
cdef bint is_symmetric(const Rows* M, const double* row_max) noexcept nogil


cdef inline Py_ssize_t chunk_start(
    const Rows* M, Py_ssize_t chunk, Py_ssize_t chunks
) noexcept nogil:
    return M.n * chunk // chunks


cdef class MatrixView:
    cdef Rows rows
    cdef const double* row_scale
    cdef tuple arrays
    cdef Facts facts
    cdef readonly object row_max, diagonal
    cdef readonly int workers
