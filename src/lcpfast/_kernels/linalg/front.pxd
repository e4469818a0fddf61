from libc.stdint cimport int32_t

from lcpfast._kernels.native cimport PANEL, padded


cdef enum:
    BLOCK = 48  # pivots whose updates are applied together


cdef struct Front:  # the upper triangles of itself and, unless it is symmetric, of its transpose
    int count
    Py_ssize_t side, stride
    double* halves[2]
    double* scaled[2]       # the rows of a block over their pivots
    double* lines[2]        # where the next pivot's inverse goes, followed by its scaled row
    double* growth          # the sum of the magnitudes that have gone into each diagonal entry
    const int32_t* ranks    # of its rows
    const signed char* signs  # by rank: of the pivot that is expected, or 0 for an infinite one
    double floor            # of a pivot over its growth; with 0 any finite pivot is taken as it is


cdef inline Py_ssize_t stride_for(Py_ssize_t side) noexcept nogil:
    # Tiles run past the edge. An odd number of cache lines spreads the rows over the cache.
    return padded(side) + PANEL + 8


cdef inline Py_ssize_t front_size(Py_ssize_t side) noexcept nogil:
    # Of one half, with its scaled rows and the growth.
    return stride_for(side) * (stride_for(side) + BLOCK + 1)


cdef void clear(Front* front) noexcept nogil
cdef void add_update(
    Front* front, int half, const double* update, const int32_t* places, Py_ssize_t size
) noexcept nogil
cdef void add_leaf(
    Front* front, const double* row, const double* column, const int32_t* places, Py_ssize_t size
) noexcept nogil
cdef bint eliminate(Front* front, Py_ssize_t first, Py_ssize_t last, int workers) noexcept nogil
cdef void pack_update(const Front* front, int half, Py_ssize_t first, double* update) noexcept nogil
