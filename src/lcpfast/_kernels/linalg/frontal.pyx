"""Multifrontal L D U of a sparse matrix, with no row exchanges.

SuperLU repeats its ordering and analysis in every call, and factors a symmetric matrix twice
over. Here one FrontTree serves every free set and shift: an index that is not free gets an
infinite pivot. The factor has two halves, U and L.T; a symmetric matrix needs only the first.
"""
cimport cython
from libc.math cimport fabs, isfinite
from libc.stdint cimport int32_t
from libc.string cimport memcpy, memset

from lcpfast._kernels.core.matrix cimport MatrixView
from lcpfast._kernels.core.outcome cimport BAD_PIVOT, FINISHED, RUNNING
from lcpfast._kernels.linalg.front cimport (
    BLOCK, Front, add_leaf, add_update, clear, eliminate, front_size, pack_update, stride_for)
from lcpfast._kernels.linalg.front_tree cimport NO_FRONT, FrontTree, triangle
from lcpfast._kernels.linalg.linear_solver cimport BlockSolver
from lcpfast._kernels.linalg.schedule cimport MAX_SHIFTS, Schedule
from lcpfast._kernels.linalg.substitution cimport Substitution
from lcpfast._kernels.native cimport Rows
from lcpfast._kernels.runtime cimport (
    Arena, new_doubles, parallel_for, progress_of, publish, read_doubles, write_doubles)

import numpy as np

cdef enum:
    FLOPS_PER_ENTRY = 60  # of a solve, which is bound by memory


cdef struct Half:
    int32_t* starts  # by rank, of the entries of M that lie in the pivot's line
    int32_t* places  # of those in its front
    int32_t* sources  # of those in M, once it has been refilled
    double* values
    double* stack    # the updates that wait for their parents
    double* factor   # for each pivot in turn, its inverse and then its scaled row


cdef struct Shift:  # the progress of one shift of the schedule
    Front front
    double* memory
    Py_ssize_t next, end, pivots_done
    double budget
    int outcome


@cython.final
cdef class Frontal(BlockSolver):
    """For a sparse matrix with the tree's pattern. `weights` make it symmetric, or are None."""

    cdef FrontTree tree
    cdef Schedule schedule
    cdef Substitution substitution
    cdef Arena arena
    cdef object kept
    cdef Half halves[2]
    cdef Shift shifts[MAX_SHIFTS]
    cdef int count, workers
    cdef Py_ssize_t is_slice_over
    cdef const double* weights
    cdef double* diagonal    # these two go by rank
    cdef signed char* signs
    cdef signed char* is_void  # by front: whether no pivot of its subtree is free

    def __init__(self, FrontTree tree, MatrixView matrix, weights, double most_bytes):
        cdef Py_ssize_t n = tree.n, size, h
        cdef int shift
        self.workers, self.schedule = matrix.workers, Schedule(tree, matrix.workers)
        self.substitution = tree.substitution = tree.substitution or Substitution(tree)
        self.tree, self.arena, self.kept, self.count = tree, Arena(), weights, 1 + (weights is None)
        self.n, self.work_size = n, self.substitution.work_size
        self.flops = FLOPS_PER_ENTRY * <double>tree.entries
        needed = 8 * self.count * (tree.entries + self.schedule.stack_size + sum(
            [front_size(self.schedule.widest[shift]) for shift in range(self.schedule.lanes + 1)]))
        if needed > most_bytes:
            raise MemoryError(f"the sparse factorisation would take {needed / 1e9:.0f} GB")
        if weights is not None:
            self.weights = read_doubles(weights, n)
        self.diagonal, self.signs = self.arena.doubles(n), <signed char*>self.arena.take(n)
        self.is_void = <signed char*>self.arena.take(tree.fronts)
        for shift in range(self.schedule.lanes + 1):
            size = self.count * front_size(self.schedule.widest[shift])
            self.shifts[shift].memory = self.arena.doubles(size)
            memset(self.shifts[shift].memory, 0, size * sizeof(double))
        for h in range(self.count):
            self.halves[h].stack = self.arena.doubles(self.schedule.stack_size)
            self.halves[h].factor = self.arena.doubles(tree.entries)
            self.load(&matrix.rows, self.halves + h, h)

    cdef load(self, const Rows* M, Half* half, bint transposed):
        """Copies the entries of one half in the order in which the fronts need them."""
        cdef Py_ssize_t n = self.n, i, k, at, front
        cdef const int32_t* rank = &self.tree.rank[0]
        cdef int32_t* position = <int32_t*>self.diagonal
        cdef int32_t* starts = self.arena.indices(n + 2)
        cdef int32_t line, other
        with nogil:
            memset(starts, 0, (n + 2) * sizeof(int32_t))
            for i in range(n):
                for k in range(M.indptr[i], M.indptr[i + 1]):
                    line, other = in_order(rank[i], rank[M.indices[k]], transposed)
                    starts[line + 2] += other >= line
            for i in range(n):
                starts[i + 2] += starts[i + 1]
        half.starts, half.places = starts, self.arena.indices(starts[n + 1])
        half.values = self.arena.doubles(starts[n + 1])
        with nogil:
            for i in range(n):
                for k in range(M.indptr[i], M.indptr[i + 1]):
                    line, other = in_order(rank[i], rank[M.indices[k]], transposed)
                    if other >= line:
                        at, starts[line + 1] = starts[line + 1], starts[line + 1] + 1
                        half.places[at], half.values[at] = other, M.values[k] * self.weight(i)
            for front in range(self.tree.fronts):
                for k in range(self.tree.side(front)):
                    position[self.rows(front)[k]] = k
                for k in range(starts[self.tree.first[front]], starts[self.tree.first[front + 1]]):
                    half.places[k] = position[half.places[k]]

    cdef find_sources(self, const Rows* M, Half* half, bint transposed):
        cdef const int32_t* rank = &self.tree.rank[0]
        cdef int32_t* next_place = <int32_t*>self.diagonal
        cdef Py_ssize_t i, k
        cdef int32_t line, other
        half.sources = self.arena.indices(half.starts[self.n])
        memcpy(next_place, half.starts, self.n * sizeof(int32_t))
        for i in range(self.n):
            for k in range(M.indptr[i], M.indptr[i + 1]):
                line, other = in_order(rank[i], rank[M.indices[k]], transposed)
                if other >= line:
                    half.sources[next_place[line]] = k
                    next_place[line] += 1

    def refill(self, MatrixView matrix):
        """Takes new values on the pattern of the first matrix, which had no weights."""
        cdef Py_ssize_t h, k
        cdef Half* half
        for h in range(self.count):
            half = self.halves + h
            if not half.sources:
                self.find_sources(&matrix.rows, half, h)
            for k in range(half.starts[self.n]):
                half.values[k] = matrix.rows.values[half.sources[k]]

    cdef inline double weight(self, Py_ssize_t i) noexcept nogil:
        return self.weights[i] if self.weights else 1

    cdef inline const int32_t* rows(self, Py_ssize_t front) noexcept nogil:
        return &self.tree.rows[self.tree.row_starts[front]]

    cdef inline void add_entries(self, Py_ssize_t h, Py_ssize_t rank, double* row) noexcept nogil:
        cdef const Half* half = self.halves + h
        cdef Py_ssize_t k
        for k in range(half.starts[rank], half.starts[rank + 1]):
            row[half.places[k]] += half.values[k]

    cdef inline bint skip_if_void(self, Py_ssize_t index) noexcept nogil:
        cdef Py_ssize_t child = self.tree.eldest[index], start = self.tree.line_starts[index], k
        self.is_void[index] = False
        for k in range(self.tree.first[index], self.tree.first[index + 1]):
            if self.signs[k]:
                return False
        while child != NO_FRONT:
            if not self.is_void[child]:
                return False
            child = self.tree.sibling[child]
        for k in range(self.count):
            memset(
                self.halves[k].factor + start, 0,
                (self.tree.line_starts[index + 1] - start) * sizeof(double))
        self.is_void[index] = True
        return True

    cdef bint eliminate_leaf(self, Py_ssize_t index) noexcept nogil:
        cdef Py_ssize_t side = self.tree.side(index), rank = self.tree.first[index], h, j
        cdef double* line
        cdef double inverse
        for h in range(self.count):
            line = self.halves[h].factor + self.tree.line_starts[index]
            for j in range(side):
                line[j] = 0
            self.add_entries(h, rank, line)
            line[0] = inverse = 1 / (line[0] + self.diagonal[rank])
            if not isfinite(inverse):
                return False
            for j in range(1, side):
                line[j] *= inverse
        return True

    cdef void assemble(self, Shift* shift, Py_ssize_t index) noexcept nogil:
        cdef Front* front = &shift.front
        cdef Py_ssize_t side = self.tree.side(index), stride = stride_for(side), h, p, rest, at
        cdef Py_ssize_t child = self.tree.eldest[index]
        cdef const int32_t* places
        cdef double* row
        front.side, front.stride, front.ranks = side, stride, self.rows(index)
        for h in range(self.count):
            front.halves[h] = shift.memory + h * front_size(side)
            front.scaled[h] = front.halves[h] + stride * stride
            front.lines[h] = self.halves[h].factor + self.tree.line_starts[index]
        front.growth = front.scaled[0] + BLOCK * stride
        clear(front)
        for p in range(self.tree.width(index)):
            for h in range(self.count):
                row = front.halves[h] + p * stride
                row[p] = self.diagonal[front.ranks[p]]
                self.add_entries(h, front.ranks[p], row)
            front.growth[p] = fabs(front.halves[0][p * stride + p])
        while child != NO_FRONT:
            rest = self.tree.side(child) - self.tree.width(child)
            places = &self.tree.places[0] + self.tree.row_starts[child + 1] - rest
            if self.is_void[child]:
                pass
            elif self.tree.is_leaf(child):
                at = self.tree.line_starts[child]
                add_leaf(
                    front, self.halves[0].factor + at, self.halves[self.count - 1].factor + at,
                    places, rest)
            else:
                at = self.schedule.update_starts[child]
                for h in range(self.count):
                    add_update(front, h, self.halves[h].stack + at, places, rest)
            child = self.tree.sibling[child]

    cdef int work(self, Shift* shift, int workers) noexcept nogil:
        """Goes on with a shift until an outcome, or until its budget is spent."""
        cdef Py_ssize_t index, width, last, h
        cdef double side
        while shift.next < shift.end:
            if shift.budget < 0 or progress_of(&self.is_slice_over):
                publish(&self.is_slice_over, True)  # the other lanes stop too, so none idles
                return RUNNING
            index = self.schedule.sequence[shift.next]
            if not shift.pivots_done and self.skip_if_void(index):
                shift.next += 1
                continue
            side, width = self.tree.side(index) + 10.0, self.tree.width(index)
            last = min(width, shift.pivots_done + BLOCK)
            shift.budget -= (last - shift.pivots_done + 20.0) * self.count * side * side
            if self.tree.is_leaf(index):
                if not self.eliminate_leaf(index):
                    return BAD_PIVOT
                shift.next += 1
                continue
            if shift.pivots_done == 0:
                self.assemble(shift, index)
            if not eliminate(&shift.front, shift.pivots_done, last, workers):
                return BAD_PIVOT
            shift.pivots_done = last
            if last == width:
                for h in range(self.count):
                    pack_update(
                        &shift.front, h, width,
                        self.halves[h].stack + self.schedule.update_starts[index])
                shift.next, shift.pivots_done = shift.next + 1, 0
        return FINISHED

    cdef void start(
        self, const signed char* free, const double* shift, double floor
    ) noexcept nogil:
        cdef Py_ssize_t i, rank
        cdef int k
        for i in range(self.n):
            rank = self.tree.rank[i]
            self.diagonal[rank] = shift[i] * self.weight(i)
            self.signs[rank] = (1 if self.weight(i) > 0 else -1) if free[i] else 0
        for k in range(self.schedule.lanes + 1):
            self.shifts[k].end, self.shifts[k].pivots_done = self.schedule.ends[k], 0
            self.shifts[k].next = self.schedule.ends[k - 1] if k else 0
            self.shifts[k].front.count, self.shifts[k].front.signs = self.count, self.signs
            self.shifts[k].front.floor = floor

    cdef int proceed(self, double* budget) noexcept nogil:
        cdef int lanes = self.schedule.lanes, busy = 0, outcome, k
        cdef double left = budget[0]
        self.is_slice_over = False
        for k in range(lanes):
            self.shifts[k].budget = left
            busy += self.shifts[k].next < self.shifts[k].end
        parallel_for(work_in_lane, <void*>self, lanes, busy)
        for k in range(lanes + 1):
            if k == lanes:
                self.shifts[k].budget = budget[0]
                self.shifts[k].outcome = self.work(self.shifts + k, self.workers)
            outcome, budget[0] = self.shifts[k].outcome, min(budget[0], self.shifts[k].budget)
            if outcome != FINISHED:
                return outcome
        return FINISHED

    cdef void forward(self, const double* b, double* work) noexcept nogil:
        cdef const int32_t* rank = &self.tree.rank[0]
        cdef Py_ssize_t i
        for i in range(self.n):
            work[rank[i]] = b[i] * self.weight(i) if self.signs[rank[i]] else 0
        self.substitution.forward(self.halves[self.count - 1].factor, work, self.workers)

    cdef void backward(self, double* work, double* x) noexcept nogil:
        cdef const int32_t* rank = &self.tree.rank[0]
        cdef Py_ssize_t i
        self.substitution.backward(self.halves[0].factor, work, self.workers)
        for i in range(self.n):
            x[i] = work[rank[i]]

    cdef void solve_into(self, const double* b, double* x, double* work) noexcept nogil:
        """The solution for b[free], with zeros elsewhere."""
        self.forward(b, work)
        self.backward(work, x)

    def has_positive_pivots(self):
        cdef Py_ssize_t front, p
        cdef const double* line
        for front in range(self.tree.fronts):
            line = self.halves[0].factor + self.tree.line_starts[front]
            for p in range(self.tree.width(front)):
                if not line[0] > 0:
                    return False
                line += self.tree.side(front) - p
        return True

    # The rest is for a tree that leaves some ranks over, with every index free.

    def reduce(self, b):
        """The first half of a solve, by rank. What is left of b there is times the weights."""
        work = new_doubles(self.work_size)
        cdef const double* given = read_doubles(b, self.n)
        cdef double* memory = write_doubles(work, self.work_size)
        with nogil:
            self.forward(given, memory)
        return work

    def expand(self, work):
        """The second half, once the caller has put x in place of what was left."""
        x = new_doubles(self.n)
        cdef double* solution = write_doubles(x, self.n)
        cdef double* memory = write_doubles(work, self.work_size)
        with nogil:
            self.backward(memory, solution)
        return x

    def left_updates(self):
        """The ranks of the rows and columns, and the values, to add to the weighted M."""
        cdef Py_ssize_t size = int(self.tree.left_entries)
        cdef Py_ssize_t front = self.tree.eldest[self.tree.fronts]
        cdef int32_t[:, ::1] places = np.empty((2, size), np.int32)
        cdef double[::1] values = np.empty(size)
        cdef Py_ssize_t at = 0, rest, h, i, j
        cdef const int32_t* rows
        with nogil:
            while front != NO_FRONT:
                rest = self.tree.side(front) - self.tree.width(front)
                rows = self.rows(front) + self.tree.width(front)
                for i in range(rest):
                    for j in range(rest):
                        h = self.count - 1 if j < i else 0
                        places[0, at], places[1, at] = rows[i], rows[j]
                        values[at] = self.update_entry(front, h, min(i, j), max(i, j), rest)
                        at += 1
                front = self.tree.sibling[front]
        return np.asarray(places), np.asarray(values)

    cdef inline double update_entry(
        self, Py_ssize_t front, Py_ssize_t h, Py_ssize_t i, Py_ssize_t j, Py_ssize_t size
    ) noexcept nogil:
        if not self.tree.is_leaf(front):
            return self.halves[h].stack[
                self.schedule.update_starts[front] + triangle(size) - triangle(size - i) + j - i]
        cdef const double* own = self.halves[h].factor + self.tree.line_starts[front]
        cdef const double* other = (
            self.halves[self.count - 1 - h].factor + self.tree.line_starts[front])
        return -other[i + 1] / own[0] * own[j + 1] if own[0] else 0


cdef inline (int32_t, int32_t) in_order(int32_t row, int32_t column, bint swapped) noexcept nogil:
    return (column, row) if swapped else (row, column)


cdef void work_in_lane(void* frontal, Py_ssize_t lane) noexcept nogil:
    cdef Shift* shift = (<Frontal>frontal).shifts + lane
    shift.outcome = (<Frontal>frontal).work(shift, 1)
