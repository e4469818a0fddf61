"""The plan of a sparse factorisation: which pivots share a dense front, and that front's rows."""
from lcpfast._kernels.core.matrix cimport find_root

import numpy as np

cdef enum:
    FREE_ZEROS = 24  # a front may store this many zeros, or a tenth of its entries, to be wider


cdef void find_parents(
    const int32_t[::1] indptr, const int32_t[::1] indices, const int32_t[::1] order,
    const int32_t[::1] rank, int32_t[::1] parent, int32_t[::1] ancestor,
) noexcept nogil:
    """Liu's elimination tree of the n pivots. Roots get the parent n."""
    cdef int32_t n = parent.shape[0], i, j, k, above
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
    const int32_t[::1] rank, const int32_t[::1] parent, int32_t[::1] counts, int32_t[:, ::1] work,
) noexcept nogil:
    """The entries in each column of L, its diagonal included. The tree is in postorder.

    Row i of L is the subtree that joins its entries in M to i. It marks each of those with 1, and
    each meeting of two paths and the parent of i with -1, so a count is a sum over descendants.
    This is Gilbert, Ng and Peyton's way, which never walks the entries of L.
    """
    cdef int32_t n = parent.shape[0], i, j, k
    cdef int32_t* merged = &work[0, 0]    # sets of finished columns, named by their open ancestor
    cdef int32_t* previous = &work[1, 0]  # the last column that was met in each row
    for j in range(order.shape[0] + 1):
        counts[j], merged[j], previous[j] = 0, j, -1
    for j in range(n):
        for k in range(indptr[order[j]], indptr[order[j] + 1]):
            i = rank[indices[k]]
            if i > j:
                counts[j] += 1
                if previous[i] >= 0:
                    counts[find_root(merged, previous[i])] -= 1
                previous[i] = j
        counts[j] += previous[j] < 0
        merged[j] = parent[j]
        counts[parent[j]] += counts[j] - 1 if parent[j] < n else 0


cdef class FrontTree:
    """For a symmetric CSR pattern, and the rank of each index in an order of elimination.

    The last `left` ranks are no pivots. The updates of the roots then make up their matrix.
    """

    def __init__(self, const int32_t[::1] indptr, const int32_t[::1] indices, rank, left=0):
        self.n = n = len(rank)
        self.pivots = n - left
        cdef int32_t[::1] parent = np.empty(n - left, np.int32), counts = np.empty(n + 1, np.int32)
        cdef int32_t[:, ::1] scratch = np.empty((2, n + 1), np.int32)
        self.rank, self.order = rank.copy(), np.empty(n, np.int32)
        self.first, self.row_starts = np.empty(n + 1, np.int32), np.zeros(n + 1, np.intp)
        np.asarray(self.order)[rank] = np.arange(n)
        with nogil:
            find_parents(
                indptr, indices, self.order, self.rank, scratch[1, :self.pivots], scratch[0])
            postorder(scratch[1, :self.pivots], counts, scratch[0])
            self.renumber(counts, scratch[1], parent)
            count_columns(indptr, indices, self.order, self.rank, parent, counts, scratch)
            self.group(parent, counts)
        self.list_rows(indptr, indices, parent)

    @property
    def ranks(self):
        return np.asarray(self.rank)

    @property
    def left_entries(self):
        """At most how many the elimination adds to the matrix of the ranks that are left."""
        cdef Py_ssize_t front = self.eldest[self.fronts]
        cdef double total = 0
        while front != NO_FRONT:
            total += <double>(self.side(front) - self.width(front)) ** 2
            front = self.sibling[front]
        return total

    cdef void renumber(
        self, const int32_t[::1] place, const int32_t[::1] old_parent, int32_t[::1] parent
    ) noexcept nogil:
        cdef int32_t pivots = self.pivots, i
        for i in range(self.n):
            if self.rank[i] < pivots:
                self.rank[i] = place[self.rank[i]]
                self.order[self.rank[i]] = i
        for i in range(pivots):
            parent[place[i]] = place[old_parent[i]] if old_parent[i] < pivots else pivots

    cdef void group(self, const int32_t[::1] parent, const int32_t[::1] counts) noexcept nogil:
        cdef Py_ssize_t j, width = 0, zeros = 0
        for j in range(self.pivots):
            if width:
                zeros += width * (counts[j] + 1 - counts[j - 1])
            if not width or parent[j - 1] != j or zeros > max(FREE_ZEROS, width * counts[j] // 10):
                self.first[self.fronts], width, zeros = j, 0, 0
                self.fronts += 1
            self.row_starts[self.fronts] = self.row_starts[self.fronts - 1] + width + counts[j]
            width += 1
        self.first[self.fronts] = self.pivots

    cdef list_rows(
        self, const int32_t[::1] indptr, const int32_t[::1] indices, const int32_t[::1] parent
    ):
        cdef int32_t[::1] owner = np.empty(self.n + 1, np.int32)
        cdef Py_ssize_t[::1] end = np.array(self.row_starts[:self.fronts + 1])
        cdef int32_t i, k, front
        self.above, self.eldest, self.sibling = np.full((3, self.fronts + 1), NO_FRONT, np.int32)
        self.rows, self.places = np.empty((2, self.row_starts[self.fronts]), np.int32)
        self.line_starts = np.zeros(self.fronts + 1, np.intp)
        with nogil:
            owner[self.pivots:] = self.fronts
            for front in range(self.fronts - 1, -1, -1):
                owner[self.first[front]:self.first[front + 1]] = front
                self.above[front] = owner[parent[self.first[front + 1] - 1]]
                self.sibling[front] = self.eldest[self.above[front]]
                self.eldest[self.above[front]] = front
            for i in range(self.n):
                if i < self.pivots:
                    self.rows[end[owner[i]]] = i
                    end[owner[i]] += 1
                for k in range(indptr[self.order[i]], indptr[self.order[i] + 1]):
                    front = owner[self.rank[indices[k]]]
                    while front < owner[i] and self.rows[end[front] - 1] != i:
                        self.rows[end[front]] = i
                        end[front] += 1
                        front = self.above[front]
            self.measure(owner)

    cdef void measure(self, int32_t[::1] position) noexcept nogil:
        cdef Py_ssize_t front, child, side, k
        for front in range(self.fronts):
            side = self.side(front)
            for k in range(side):
                position[self.rows[self.row_starts[front] + k]] = k
            child = self.eldest[front]
            while child != NO_FRONT:
                for k in range(self.row_starts[child] + self.width(child),
                               self.row_starts[child + 1]):
                    self.places[k] = position[self.rows[k]]
                child = self.sibling[child]
            self.entries += triangle(side) - triangle(side - self.width(front))
            self.line_starts[front + 1], self.widest = self.entries, max(self.widest, side)
            self.flops += self.flops_of(front)
