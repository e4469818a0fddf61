"""The plan of a sparse factorisation: which pivots share a dense front, and that front's rows."""
import numpy as np

cdef enum:
    FREE_ZEROS = 100  # a front may store this many zeros, or a tenth of its entries, to be wider


cdef void find_parents(
    const int32_t[::1] indptr, const int32_t[::1] indices, const int32_t[::1] order,
    const int32_t[::1] rank, int32_t[::1] parent, int32_t[::1] ancestor,
) noexcept nogil:
    """Liu's elimination tree. Roots get the parent n."""
    cdef int32_t n = order.shape[0], i, j, k, above
    for i in range(n):
        parent[i] = ancestor[i] = n
        for k in range(indptr[order[i]], indptr[order[i] + 1]):
            j = rank[indices[k]]
            while j < i:
                above, ancestor[j] = ancestor[j], i
                if above == n:
                    parent[j] = i
                j = above


cdef void postorder(
    const int32_t[::1] parent, int32_t[::1] place, int32_t[::1] slot
) noexcept nogil:
    cdef int32_t n = parent.shape[0], j, size
    for j in range(n + 1):
        slot[j] = 1
    for j in range(n):
        slot[parent[j]] += slot[j]
    slot[n] = n - 1
    for j in range(n - 1, -1, -1):  # a subtree's size gives way to the last place open in it
        size, place[j] = slot[j], slot[parent[j]]
        slot[parent[j]] -= size
        slot[j] = place[j] - 1


cdef void count_columns(
    const int32_t[::1] indptr, const int32_t[::1] indices, const int32_t[::1] order,
    const int32_t[::1] rank, const int32_t[::1] parent, int32_t[::1] counts, int32_t[::1] seen,
) noexcept nogil:
    """The entries in each column of L, its diagonal included."""
    cdef int32_t i, j, k
    for i in range(order.shape[0]):
        counts[i], seen[i] = 1, i
        for k in range(indptr[order[i]], indptr[order[i] + 1]):
            j = rank[indices[k]]
            while j < i and seen[j] != i:
                counts[j] += 1
                seen[j], j = i, parent[j]


cdef class FrontTree:
    """For a symmetric CSR pattern, and the rank of each index in an order of elimination."""

    def __init__(self, const int32_t[::1] indptr, const int32_t[::1] indices, rank):
        self.n = n = len(rank)
        cdef int32_t[::1] parent = np.empty(n, np.int32), counts = np.empty(n, np.int32)
        cdef int32_t[::1] scratch = np.empty(n + 1, np.int32)
        self.rank, self.order = rank, _inverse(rank)
        with nogil:
            find_parents(indptr, indices, self.order, self.rank, parent, scratch)
            postorder(parent, counts, scratch)
        rank = np.asarray(counts)[rank]
        self.rank, self.order, self.first = rank, _inverse(rank), np.empty(n + 1, np.int32)
        self.row_starts = np.zeros(n + 1, np.intp)
        with nogil:
            find_parents(indptr, indices, self.order, self.rank, parent, scratch)
            count_columns(indptr, indices, self.order, self.rank, parent, counts, scratch)
            self.group(parent, counts)
        self.list_rows(indptr, indices, parent)

    @property
    def ranks(self):
        return np.asarray(self.rank)

    cdef void group(self, const int32_t[::1] parent, const int32_t[::1] counts) noexcept nogil:
        cdef Py_ssize_t j, width = 0, zeros = 0
        for j in range(self.n):
            if width:
                zeros += width * (counts[j] + 1 - counts[j - 1])
            if not width or parent[j - 1] != j or zeros > max(FREE_ZEROS, width * counts[j] // 10):
                self.first[self.fronts], width, zeros = j, 0, 0
                self.fronts += 1
            self.row_starts[self.fronts] = self.row_starts[self.fronts - 1] + width + counts[j]
            width += 1
        self.first[self.fronts] = self.n

    cdef list_rows(
        self, const int32_t[::1] indptr, const int32_t[::1] indices, const int32_t[::1] parent
    ):
        first = np.asarray(self.first)[: self.fronts + 1]
        owners = np.repeat(np.arange(self.fronts + 1, dtype=np.int32), np.append(np.diff(first), 1))
        parents = owners[np.asarray(parent)[first[1:] - 1]]
        cdef const int32_t[::1] owner = owners, above = parents
        cdef Py_ssize_t[::1] end = np.array(self.row_starts)
        cdef int32_t i, k, front
        self.children = np.bincount(parents, minlength=self.fronts + 1).astype(np.int32)
        self.rows = np.empty(self.row_starts[self.fronts], np.int32)
        with nogil:
            for i in range(self.n):
                self.rows[end[owner[i]]] = i
                end[owner[i]] += 1
                for k in range(indptr[self.order[i]], indptr[self.order[i] + 1]):
                    front = owner[self.rank[indices[k]]]
                    while front < owner[i] and self.rows[end[front] - 1] != i:
                        self.rows[end[front]] = i
                        end[front] += 1
                        front = above[front]
            self.measure(above, end)

    cdef void measure(self, const int32_t[::1] above, Py_ssize_t[::1] waiting) noexcept nogil:
        cdef Py_ssize_t front, side, rest, stacked = 0
        waiting[:] = 0
        for front in range(self.fronts):
            side = self.row_starts[front + 1] - self.row_starts[front]
            rest = side - (self.first[front + 1] - self.first[front])
            stacked += triangle(rest) - waiting[front]
            waiting[above[front]] += triangle(rest)
            self.widest, self.stack_size = max(self.widest, side), max(self.stack_size, stacked)
            self.entries += triangle(side) - triangle(rest)
            self.flops += (<double>side * side * side - <double>rest * rest * rest) / 3


def _inverse(permutation):
    inverse = np.empty(len(permutation), np.int32)
    inverse[permutation] = np.arange(len(permutation))
    return inverse
