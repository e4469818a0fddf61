"""Who eliminates which front of a tree, and where its update waits for its parent.

The fronts are dealt into shifts. The first few, the lanes, hold whole subtrees and run at once.
The last holds the fronts above them. Each has its own part of the stack.
"""
cimport cython

from lcpfast._kernels.linalg.front_tree cimport NO_FRONT, triangle

import numpy as np

cdef double THREADED_COST = 4e6  # flops; a thread takes longer to start than it saves of less
cdef double FLOPS_PER_ENTRY = 25  # of a front, for moving it through memory
cdef double FLOPS_PER_FRONT = 1000
cdef enum:
    SUBTREES_PER_LANE = 8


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
        """Cuts the row of the small subtrees into runs of equal cost, which keeps memory apart."""
        cdef Py_ssize_t front, above
        cdef double limit = cost[self.tree.fronts] / (SUBTREES_PER_LANE * self.lanes)
        cdef double total = 0, dealt = 0
        for front in range(self.tree.fronts - 1, -1, -1):
            if cost[front] <= limit:
                shift_of[front] = 0
                total += cost[front] if shift_of[self.tree.above[front]] else 0
        for front in range(self.tree.fronts - 1, -1, -1):
            above = self.tree.above[front]
            if shift_of[above] < self.lanes:
                shift_of[front] = shift_of[above]
            elif shift_of[front] < self.lanes:
                shift_of[front] = <int>((dealt + cost[front] / 2) / total * self.lanes)
                dealt += cost[front]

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
