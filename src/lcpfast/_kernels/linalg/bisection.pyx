"""The two inner loops of multilevel bisection: halving a graph, and thinning a separator.

References
----------
Karypis and Kumar (1998), A fast and high quality multilevel scheme for partitioning irregular
    graphs.
Ashcraft and Liu (1994), A partition improvement algorithm for generalized nested dissection.
"""
cimport cython
from libc.stdint cimport int32_t, int64_t
from libc.stdlib cimport llabs

import numpy as np

cpdef enum:
    SEPARATOR = 2  # the two sides are 0 and 1

cdef double LARGEST_SIDE = 0.6  # of all the weight
cdef enum:
    PASSES = 12
    LONGEST_DETOUR = 400  # moves that may pass without a gain


def paired(
    const int32_t[::1] indptr, const int32_t[::1] indices, const int32_t[::1] edges,
    const int32_t[::1] weights, const Py_ssize_t[::1] order, int32_t heaviest,
):
    """A label for each node, which it shares with its most strongly joined free neighbour."""
    cdef int32_t[::1] label = np.full(len(weights), -1, np.int32)
    cdef int32_t count = 0, mate, strongest, turn, i, j, k
    with nogil:
        for turn in range(order.shape[0]):
            i = mate = order[turn]
            if label[i] >= 0:
                continue
            strongest = 0
            for k in range(indptr[i], indptr[i + 1]):
                j = indices[k]
                if edges[k] > strongest and label[j] < 0 and weights[i] + weights[j] <= heaviest:
                    mate, strongest = j, edges[k]
            label[i] = label[mate] = count
            count += 1
    return np.asarray(label)


def contracted(
    const int32_t[::1] indptr, const int32_t[::1] indices, const int32_t[::1] edges,
    const int32_t[::1] label,
):
    """indptr, indices and edges of the graph of the labels. Nodes labelled -1 are left out."""
    cdef Py_ssize_t[::1] members = np.argsort(label, kind="stable")
    cdef int32_t count = np.max(label) + 1, used = 0, turn, own, other, k
    cdef int32_t[::1] starts = np.zeros(count + 1, np.int32), slot = np.full(count, -1, np.int32)
    cdef int32_t[::1] found = np.empty(len(indices), np.int32), sums = np.empty_like(found)
    with nogil:
        for turn in range(members.shape[0]):
            own = label[members[turn]]
            if own < 0:
                continue
            for k in range(indptr[members[turn]], indptr[members[turn] + 1]):
                other = label[indices[k]]
                if other < 0 or other == own:
                    continue
                if slot[other] < starts[own]:
                    slot[other], found[used], sums[used] = used, other, 0
                    used += 1
                sums[slot[other]] += edges[k]
            starts[own + 1] = used
    return np.asarray(starts), np.array(found[:used]), np.array(sums[:used])


@cython.final
cdef class Thinning:
    """A node leaves the separator for one side, and pulls in its neighbours from the other."""

    cdef const int32_t[::1] indptr, indices, weights
    cdef signed char[::1] side
    cdef int32_t[::1] gain, moves, heap, place
    cdef int32_t queued
    cdef int64_t totals[3]

    def __init__(self, indptr, indices, weights, side):
        self.indptr, self.indices, self.weights, self.side = indptr, indices, weights, side
        self.gain, self.heap, self.place = np.empty((3, len(side)), np.int32)
        self.moves, self.totals = np.empty(2 * len(side), np.int32), [
            weights[side == k].sum() for k in range(3)]

    cdef inline void put(self, int32_t i, int32_t at) noexcept nogil:
        self.heap[at], self.place[i] = i, at

    cdef void lift(self, int32_t i, int32_t at) noexcept nogil:
        while at and self.gain[self.heap[(at - 1) // 2]] <= self.gain[i]:
            self.put(self.heap[(at - 1) // 2], at)
            at = (at - 1) // 2
        self.put(i, at)

    cdef int32_t take_best(self) noexcept nogil:
        cdef int32_t best = self.heap[0], at = 0, child
        self.queued -= 1
        while 2 * at + 1 < self.queued:
            child = 2 * at + 1
            child += child + 1 < self.queued and (
                self.gain[self.heap[child + 1]] > self.gain[self.heap[child]])
            self.put(self.heap[child], at)
            at = child
        if self.queued:
            self.lift(self.heap[self.queued], at)
        return best

    cdef void enqueue(self, int32_t i, int other, int32_t relief) noexcept nogil:
        """`relief` is what its neighbours in the separator need no longer pull in."""
        cdef int32_t gain = self.weights[i], j, k
        for k in range(self.indptr[i], self.indptr[i + 1]):
            j = self.indices[k]
            if self.side[j] == other:
                gain -= self.weights[j]
            elif relief and self.side[j] == SEPARATOR:
                self.gain[j] += relief
                self.lift(j, self.place[j])
        self.gain[i], self.queued = gain, self.queued + 1
        self.lift(i, self.queued - 1)

    cdef inline void move(self, int32_t i, int to) noexcept nogil:
        self.totals[self.side[i]] -= self.weights[i]
        self.side[i], self.totals[to] = to, self.totals[to] + self.weights[i]

    cdef bint push_towards(self, int to) noexcept nogil:
        """Makes the best moves, even bad ones, and takes back those after the thinnest state."""
        cdef int64_t* totals = self.totals
        cdef int64_t thinnest = totals[SEPARATOR], skew = llabs(totals[0] - totals[1])
        cdef double most = LARGEST_SIDE * (totals[0] + totals[1] + totals[2])
        cdef int32_t count = 0, kept = 0, detour = 0, i, j, k
        self.queued = 0
        for i in range(self.side.shape[0]):
            if self.side[i] == SEPARATOR:
                self.enqueue(i, 1 - to, 0)
        cdef int32_t longest = min(3 * self.queued, <int32_t>LONGEST_DETOUR)
        while self.queued and detour < longest and totals[to] + self.weights[self.heap[0]] <= most:
            i = self.moves[count] = self.take_best()
            count, detour = count + 1, detour + 1
            self.move(i, to)
            for k in range(self.indptr[i], self.indptr[i + 1]):
                j = self.indices[k]
                if self.side[j] == 1 - to:
                    self.moves[count], count = j, count + 1
                    self.move(j, SEPARATOR)
                    self.enqueue(j, 1 - to, self.weights[j])
            if totals[SEPARATOR] < thinnest or (
                    totals[SEPARATOR] == thinnest and llabs(totals[0] - totals[1]) < skew):
                thinnest, skew = totals[SEPARATOR], llabs(totals[0] - totals[1])
                kept, detour = count, 0
        for k in range(count - 1, kept - 1, -1):
            i = self.moves[k]
            self.move(i, <int>SEPARATOR if self.side[i] == to else 1 - to)
        return kept > 0

    def run(self):
        """Changes the sides in place, and returns the weight of the separator."""
        cdef int to = self.totals[1] < self.totals[0], idle = 0, _pass
        with nogil:
            for _pass in range(PASSES):
                idle, to = 0 if self.push_towards(to) else idle + 1, 1 - to
                if idle == 2:
                    break
        return self.totals[SEPARATOR]
