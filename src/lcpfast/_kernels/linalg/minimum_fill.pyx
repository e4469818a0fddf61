"""A greedy order of elimination: next comes the index that seems to cause the least fill.

Eliminating an index joins its neighbours into a clique. The cliques are kept as lists in place of
their edges, so an index has a list of cliques followed by a list of plain neighbours. Indices with
equal lists are merged into one, whose weight counts them. An index's degree d is bounded from the
sizes of its cliques. If c of its neighbours lie in the newest one, it fills about (d*d - c*c) / 2
entries, which count for less the greater its weight. Indices may be put off to later stages.

References
----------
Amestoy, Davis and Duff (1996), An approximate minimum degree ordering algorithm.
Rothberg and Eisenstat (1998), Node selection strategies for bottom-up sparse matrix ordering.
"""
cimport cython
from libc.math cimport sqrt
from libc.stdint cimport int32_t, uint32_t
from libc.stdlib cimport free, malloc, realloc

from lcpfast._kernels.runtime cimport Arena

import numpy as np

# Of the newest clique, in a score. With all of it, one clique would grow without a rival.
cdef double FILLED_FRACTION = 0.8
cdef enum:
    NONE = -1


cdef struct Node:  # an index, and after its elimination the clique that it has made
    Py_ssize_t start          # of its list in the pool
    int32_t length, cliques   # of that list, and of the part that names cliques
    int32_t weight            # 0 once it is merged or eliminated
    int32_t degree            # for a clique, the weight of its members; 0 once it is absorbed
    int32_t stamp             # the last pivot whose clique it was in, or overlapped
    int32_t outside           # for a clique, the weight of its members outside the newest one
    int32_t bucket, before, after  # its place among those of equal score, or of equal hash
    int32_t follower, last_follower  # the chain of the indices that are merged into it
    int32_t seen, stage


@cython.final
cdef class Elimination:
    cdef Arena arena
    cdef Node* nodes
    cdef int32_t* pool
    cdef int32_t* by_score
    cdef int32_t* by_hash
    cdef int32_t* rank
    cdef Py_ssize_t used, capacity
    cdef int32_t n, ranked, remaining, lowest, stage, queued

    def __init__(self, Py_ssize_t n, Py_ssize_t edges):
        self.n, self.arena, self.capacity = n, Arena(), edges + edges // 2 + 2 * n
        self.nodes = <Node*>self.arena.take(n * sizeof(Node))
        self.by_score, self.by_hash = self.arena.indices(n + 1), self.arena.indices(n)
        self.pool = <int32_t*>malloc(self.capacity * sizeof(int32_t))
        if not self.pool:
            raise MemoryError

    def __dealloc__(self):
        free(self.pool)

    cdef void load(
        self, const int32_t[::1] indptr, const int32_t[::1] indices, const signed char[::1] stages
    ) noexcept nogil:
        cdef int32_t i, k, degree
        cdef Py_ssize_t start
        for i in range(self.n):
            start = self.used
            for k in range(indptr[i], indptr[i + 1] if stages[i] >= 0 else 0):
                self.pool[self.used] = indices[k]
                self.used += stages[indices[k]] >= 0
            degree = self.used - start
            self.nodes[i] = Node(
                start, degree, 0, stages[i] >= 0, degree, NONE, 0, NONE, NONE, NONE, NONE, i, NONE,
                stages[i])
            self.by_score[i] = self.by_hash[i] = NONE
            self.remaining += stages[i] >= 0
        self.stage = -1

    cdef void begin_stage(self) noexcept nogil:
        cdef int32_t i
        self.stage += 1
        for i in range(self.n - 1, -1, -1):
            if self.nodes[i].weight:
                self.enqueue(i, self.nodes[i].degree)

    cdef inline void enqueue(self, int32_t i, int32_t score) noexcept nogil:
        cdef Node* node = self.nodes + i
        if node.stage != self.stage:
            return
        self.queued += 1
        node.bucket, node.before, node.after = score, NONE, self.by_score[score]
        if node.after != NONE:
            self.nodes[node.after].before = i
        self.by_score[score], self.lowest = i, min(self.lowest, score)

    cdef inline void dequeue(self, const Node* node) noexcept nogil:
        if node.stage != self.stage:
            return
        self.queued -= 1
        if node.after != NONE:
            self.nodes[node.after].before = node.before
        if node.before != NONE:
            self.nodes[node.before].after = node.after
        else:
            self.by_score[node.bucket] = node.after

    cdef inline void retire(self, int32_t i) noexcept nogil:
        """Gives the next ranks to an index and to those merged into it."""
        self.remaining -= self.nodes[i].weight
        self.nodes[i].weight = 0
        while i != NONE:
            self.rank[i], i = self.ranked, self.nodes[i].follower
            self.ranked += 1

    cdef inline void recruit(self, int32_t pivot, Py_ssize_t first, int32_t count) noexcept nogil:
        cdef Py_ssize_t k
        cdef Node* node
        for k in range(first, first + count):
            node = self.nodes + self.pool[k]
            if node.weight and node.stamp != pivot:
                node.stamp, self.pool[self.used] = pivot, self.pool[k]
                self.used += 1
                self.nodes[pivot].degree += node.weight
                self.dequeue(node)

    cdef void form_clique(self, int32_t pivot) noexcept nogil:
        """Replaces the pivot's list by all its neighbours. That absorbs the cliques it was in."""
        cdef Node* own = self.nodes + pivot
        cdef Node* clique
        cdef Py_ssize_t start = self.used, k
        own.degree = 0
        for k in range(own.start, own.start + own.cliques):
            clique = self.nodes + self.pool[k]
            if clique.degree:
                self.recruit(pivot, clique.start, clique.length)
                clique.degree = 0
        self.recruit(pivot, own.start + own.cliques, own.length - own.cliques)
        own.start, own.length = start, self.used - start

    cdef void measure_overlaps(
        self, int32_t pivot, const int32_t* members, int32_t count
    ) noexcept nogil:
        cdef const Node* node
        cdef Node* clique
        cdef Py_ssize_t m, k
        for m in range(count):
            node = self.nodes + members[m]
            for k in range(node.start, node.start + node.cliques):
                clique = self.nodes + self.pool[k]
                if clique.stamp != pivot:
                    clique.stamp, clique.outside = pivot, clique.degree
                clique.outside -= node.weight

    cdef void prune(self, int32_t pivot, int32_t i) noexcept nogil:
        """Drops from a member's list what the new clique covers, and files it under its hash."""
        cdef Node* node = self.nodes + i
        cdef Node* other
        cdef int32_t* entries = self.pool + node.start
        cdef int32_t kept = 0, cliques, k
        cdef Py_ssize_t beyond = 0
        cdef uint32_t total = 0
        for k in range(node.cliques):
            other = self.nodes + entries[k]
            if other.outside <= 0:
                other.degree = 0
            if other.degree:
                beyond, total = beyond + other.outside, total + entries[k]
                entries[kept] = entries[k]
                kept += 1
        cliques = kept
        for k in range(node.cliques, node.length):
            other = self.nodes + entries[k]
            if other.weight and other.stamp != pivot:
                beyond, total = beyond + other.weight, total + entries[k]
                entries[kept] = entries[k]
                kept += 1
        if not kept and node.stage == self.stage:  # it has only the pivot's edges, so fills nothing
            self.nodes[pivot].degree -= node.weight
            self.retire(i)
            return
        # There is room, as the pivot or a clique that it has absorbed has been dropped.
        entries[kept] = entries[cliques]
        entries[cliques] = pivot
        node.cliques, node.length, node.degree = cliques + 1, kept + 1, min(node.degree, beyond)
        node.bucket = total % <uint32_t>self.n
        node.after, self.by_hash[node.bucket] = self.by_hash[node.bucket], i

    cdef bint has_equal_list(self, int32_t i, const Node* other) noexcept nogil:
        """The entries of the list of i must be `seen` by it."""
        cdef Py_ssize_t k
        if other.length != self.nodes[i].length or other.cliques != self.nodes[i].cliques:
            return False
        for k in range(other.start, other.start + other.length):
            if self.nodes[self.pool[k]].seen != i:
                return False
        return True

    cdef void merge_equals(self, int32_t i) noexcept nogil:
        """Among the chain of equal hashes that starts at i."""
        cdef Node* node
        cdef Node* other
        cdef Py_ssize_t k
        cdef int32_t j
        while i != NONE and self.nodes[i].after != NONE:
            node = self.nodes + i
            j = node.after if node.weight else NONE
            for k in range(node.start, node.start + node.length):
                self.nodes[self.pool[k]].seen = i
            while j != NONE:
                other = self.nodes + j
                if other.weight and other.stage == node.stage and self.has_equal_list(i, other):
                    node.weight, other.weight = node.weight + other.weight, 0
                    self.nodes[node.last_follower].follower = j
                    node.last_follower = other.last_follower
                j = other.after
            for k in range(node.start, node.start + node.length):
                self.nodes[self.pool[k]].seen = NONE
            i = node.after

    cdef void eliminate(self, int32_t pivot) noexcept nogil:
        cdef Node* clique = self.nodes + pivot
        cdef Node* node
        cdef int32_t kept = 0, m
        cdef double degree, inside, fill
        self.dequeue(clique)
        self.retire(pivot)
        self.form_clique(pivot)
        cdef int32_t* members = self.pool + clique.start
        self.measure_overlaps(pivot, members, clique.length)
        for m in range(clique.length):
            self.prune(pivot, members[m])
        for m in range(clique.length):
            node = self.nodes + members[m]
            if node.weight:
                self.merge_equals(self.by_hash[node.bucket])
                self.by_hash[node.bucket] = NONE
        for m in range(clique.length):
            node = self.nodes + members[m]
            if node.weight:
                inside = clique.degree - node.weight
                degree = min(node.degree + inside, self.remaining - node.weight)
                node.degree, members[kept] = <int32_t>degree, members[m]
                fill = (degree * degree - FILLED_FRACTION * inside * inside) / sqrt(node.weight)
                self.enqueue(members[m], <int32_t>sqrt(fill))
                kept += 1
        clique.length, self.used = kept, clique.start + kept

    cdef bint run(self) noexcept nogil:
        """Returns False if memory runs out."""
        cdef void* larger
        while self.remaining:
            if self.used + self.remaining > self.capacity:
                self.capacity *= 2
                larger = realloc(self.pool, self.capacity * sizeof(int32_t))
                if not larger:
                    return False
                self.pool = <int32_t*>larger
            while not self.queued:
                self.begin_stage()
            while self.by_score[self.lowest] == NONE:
                self.lowest += 1
            self.eliminate(self.by_score[self.lowest])
        return True


def minimum_fill(
    const int32_t[::1] indptr, const int32_t[::1] indices, const signed char[::1] stages
):
    """The rank of each index, for a symmetric pattern without a diagonal.

    Lower stages come first. Indices of a negative stage are ignored, and all get the rank n.
    """
    cdef int32_t[::1] rank = np.full(len(stages), len(stages), np.int32)
    cdef Elimination elimination = Elimination(len(stages), len(indices))
    cdef bint finished
    elimination.rank = &rank[0]
    with nogil:
        elimination.load(indptr, indices, stages)
        finished = elimination.run()
    if not finished:
        raise MemoryError("there is no room to order the sparse factorisation")
    return np.asarray(rank)
