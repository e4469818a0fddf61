from libc.stdint cimport int32_t

from lcpfast._kernels.native cimport Facts, Rows


cdef enum:
    MAX_CHUNKS = 64

cdef Py_ssize_t chunk_count(const Rows* M, int workers) noexcept nogil
cdef bint is_symmetric(const Rows* M, const double* diagonal) noexcept nogil


cdef inline Py_ssize_t chunk_start(
    const Rows* M, Py_ssize_t chunk, Py_ssize_t chunks
) noexcept nogil:
    return M.n * chunk // chunks


cdef inline Py_ssize_t place_of(const Rows* M, Py_ssize_t i, Py_ssize_t j) noexcept nogil:
    # Among the values, or -1 for an entry that is not stored.
    if not M.indptr:
        return i * M.n + j
    cdef Py_ssize_t low = M.indptr[i], high = M.indptr[i + 1], middle
    while low < high:
        middle = (low + high) // 2
        if M.indices[middle] == j:
            return middle
        if M.indices[middle] < j:
            low = middle + 1
        else:
            high = middle
    return -1


cdef inline double entry_at(const Rows* M, Py_ssize_t i, Py_ssize_t j) noexcept nogil:
    cdef Py_ssize_t place = place_of(M, i, j)
    return M.values[place] if place >= 0 else 0


# Disjoint sets, each named by its least member.
cdef inline int32_t find_root(int32_t* parent, int32_t i) noexcept nogil:
    while parent[i] != i:
        parent[i] = parent[parent[i]]
        i = parent[i]
    return i


cdef inline bint join(int32_t* parent, int32_t i, int32_t j) noexcept nogil:
    # Returns whether they were apart.
    cdef int32_t own = find_root(parent, i), other = find_root(parent, j)
    parent[max(own, other)] = parent[i] = parent[j] = min(own, other)
    return own != other


cdef class MatrixView:
    cdef Rows rows
    cdef tuple arrays
    cdef Facts facts
    cdef tuple scaling  # the scales that equilibrate it thoroughly, once they are known
    cdef readonly object row_max, diagonal
    cdef readonly int workers


cdef MatrixView blank_matrix(Py_ssize_t n)
