"""Who eliminates which front of a tree, and where its update waits for its parent.

The fronts are dealt into shifts. The first few, the lanes, hold whole subtrees and run at once.
The last holds the fronts above them. Each has its own part of the stack.
"""
cimport cython
from libc.math cimport INFINITY

from lcpfast._kernels.linalg.front_tree cimport NO_FRONT, triangle

import numpy as np

cdef double THREADED_COST = 4e6  # flops; a thread takes longer to start than it saves of less
cdef double FLOPS_PER_ENTRY = 25  # of a front, for moving it through memory
cdef double FLOPS_PER_FRONT = 1000
cdef double TOP_EFFICIENCY = 0.3  # of each further thread, within one front
cdef double CUT_RATIO = 1.5
cdef enum:
    CUTS = 7
    MAX_LARGE = 128  # subtrees that are dealt one by one


cdef inline int lightest(const double* loads, int count) noexcept nogil:
    cdef int best = 0, k
    for k in range(count):
        best = k if loads[k] < loads[best] else best
    return best


cdef inline Py_ssize_t update_size(FrontTree tree, Py_ssize_t front) noexcept nogil:
    """A packed triangle, and the growth of its diagonal."""
    cdef Py_ssize_t rest = tree.side(front) - tree.width(front)
    return 0 if tree.is_leaf(front) else triangle(rest) + rest


@cython.final
cdef class Schedule:
    def __init__(self, FrontTree tree, int workers):
        cdef signed char[::1] shift_of = np.empty(tree.fronts + 1, np.int8)
        cdef double[::1] cost = np.zeros(tree.fronts + 1)
        cdef Py_ssize_t front
        self.tree, self.sequence = tree, np.empty(tree.fronts, np.int32)
        self.update_starts = np.empty(tree.fronts, np.intp)
        with nogil:
            for front in range(tree.fronts):
                cost[front] += tree.flops_of(front) + FLOPS_PER_FRONT + (
                    FLOPS_PER_ENTRY * triangle(tree.side(front)))
                cost[tree.above[front]] += cost[front]
            self.lanes = min(workers, <int>MAX_LANES) if cost[tree.fronts] > THREADED_COST else 1
            shift_of[:] = self.lanes
            if self.lanes > 1:
                self.share_subtrees(shift_of, cost)
            self.lay_out(shift_of)

    cdef void share_subtrees(self, signed char[::1] shift_of, double[::1] cost) noexcept nogil:
        """Larger subtrees leave less above them, but are harder to share evenly."""
        cdef double limit = cost[self.tree.fronts] / self.lanes, best = limit, soonest = INFINITY
        cdef double finish
        cdef int _cut
        for _cut in range(CUTS):
            finish = self.deal(shift_of, cost, limit)
            if finish < soonest:
                best, soonest = limit, finish
            limit /= CUT_RATIO
        self.deal(shift_of, cost, best)

    cdef double deal(
        self, signed char[::1] shift_of, double[::1] cost, double limit
    ) noexcept nogil:
        """Of the subtrees up to a limit. Returns when the factor would be finished."""
        cdef double loads[MAX_LANES]
        cdef int32_t large[MAX_LARGE]
        cdef const int32_t* above = &self.tree.above[0]
        cdef double whole = cost[self.tree.fronts], small = whole / MAX_LARGE
        cdef double total = 0, longest = 0
        cdef int32_t count = 0, front, k, lane
        for front in range(self.tree.fronts):
            if cost[front] <= limit < cost[above[front]]:
                total += cost[front]
                if cost[front] > small:
                    k, count = count, count + 1
                    while k and cost[large[k - 1]] < cost[front]:
                        large[k], k = large[k - 1], k - 1
                    large[k] = front
        for lane in range(self.lanes):
            loads[lane] = 0
        for k in range(count):
            lane = shift_of[large[k]] = lightest(loads, self.lanes)
            loads[lane] += cost[large[k]]
        lane = lightest(loads, self.lanes)
        for front in range(self.tree.fronts - 1, -1, -1):
            if cost[front] > limit:
                shift_of[front] = self.lanes
            elif cost[above[front]] <= limit:
                shift_of[front] = shift_of[above[front]]
            elif cost[front] <= small:  # these go in runs, which keeps the lanes' memory apart
                if loads[lane] * self.lanes >= total:
                    lane = lightest(loads, self.lanes)
                shift_of[front], loads[lane] = lane, loads[lane] + cost[front]
        for lane in range(self.lanes):
            longest = max(longest, loads[lane])
        return longest + (whole - total) / (1 + TOP_EFFICIENCY * (self.lanes - 1))

    cdef void lay_out(self, const signed char[::1] shift_of) noexcept nogil:
        cdef Py_ssize_t count = 0, front, child, top
        cdef int shift
        for shift in range(self.lanes + 1):
            top = self.stack_size
            for front in range(self.tree.fronts):
                if shift_of[front] != shift:
                    continue
                child = self.tree.eldest[front]
                while child != NO_FRONT:
                    top -= update_size(self.tree, child) if shift_of[child] == shift else 0
                    child = self.tree.sibling[child]
                self.sequence[count], self.update_starts[front] = front, top
                count, top = count + 1, top + update_size(self.tree, front)
                self.stack_size = max(self.stack_size, top)
                if not self.tree.is_leaf(front):
                    self.widest[shift] = max(self.widest[shift], self.tree.side(front))
            self.ends[shift] = count
