"""Multifrontal L D U of a sparse matrix, with no row exchanges.

SuperLU repeats its ordering and analysis in every call, and factors a symmetric matrix twice
over. Here one FrontTree serves every free set and shift: an index that is not free gets an
infinite pivot. A front is held as the upper triangles of itself and of its transpose, its two
halves; a symmetric matrix has only the first.
"""
cimport cython
from cpython.pyport cimport PY_SSIZE_T_MAX
from libc.math cimport isfinite
from libc.stdint cimport int32_t
from libc.string cimport memcpy, memset

from lcpfast._kernels.core.outcome cimport BAD_PIVOT, FINISHED, RUNNING
from lcpfast._kernels.linalg.front_tree cimport FrontTree, triangle
from lcpfast._kernels.linalg.linear_solver cimport LinearSolver
from lcpfast._kernels.native cimport PANEL, Rows, padded
from lcpfast._kernels.runtime cimport Arena, read_doubles, read_indices, simd, write_doubles

import numpy as np

cdef enum:
    BLOCK = 48  # pivots whose updates are applied together
    FLOPS_PER_ENTRY = 60  # of a solve, which is bound by memory
    SMALL_FRONT = 6  # rows up to which plain loops beat vector tiles; a hub leaves many such


cdef struct Half:
    Rows M
    double* front
    double* scaled   # the block's rows over their pivots
    double* stack    # packed triangles that wait for their parent
    double* factor   # for each pivot in turn, its inverse and then its scaled row


cdef inline Py_ssize_t stride_for(Py_ssize_t side) noexcept nogil:
    # Tiles run past the edge. An odd number of cache lines spreads the rows over the cache.
    return padded(side) + PANEL + 8


cdef inline void copy(void* own, void* other, size_t size, bint outward) noexcept:
    memcpy(other if outward else own, own if outward else other, size)


def bytes_needed(FrontTree tree, bint symmetric):
    stride = stride_for(tree.widest)
    return 8 * (2 - symmetric) * (stride * (stride + BLOCK) + tree.stack_size + tree.entries)


cdef struct Checkpoint:  # the state just before the front `current`
    Py_ssize_t current, stored, stacked, depth


@cython.final
cdef class Frontal(LinearSolver):
    """For the CSR matrices (A,) if A is symmetric, or else (A, A.T), with the tree's pattern."""

    cdef FrontTree tree
    cdef Arena arena
    cdef object matrices
    cdef Half halves[2]
    cdef int count
    cdef const double[::1] shift
    cdef const signed char[::1] free
    cdef int32_t* position  # of each rank in the current front
    cdef int32_t* targets
    cdef int32_t* waiting   # the fronts on the stack
    cdef Py_ssize_t current, pivots_done, stored, stacked, depth
    cdef Checkpoint checkpoint
    cdef object saved

    def __init__(self, FrontTree tree, matrices):
        cdef Py_ssize_t stride = stride_for(tree.widest), n = tree.n
        cdef Half* half
        self.tree, self.arena, self.matrices, self.count = tree, Arena(), matrices, len(matrices)
        self.n, self.work_size = n, n + tree.widest + 1
        self.flops = FLOPS_PER_ENTRY * <double>tree.entries
        for index, A in enumerate(matrices):
            half = self.halves + <int>index
            half.M = Rows(
                n, read_doubles(A.data, A.nnz), read_indices(A.indptr, n + 1),
                read_indices(A.indices, A.nnz))
            half.front = self.arena.doubles(stride * (stride + BLOCK))
            memset(half.front, 0, stride * (stride + BLOCK) * sizeof(double))
            half.scaled = half.front + stride * stride
            half.stack = self.arena.doubles(tree.stack_size)
            half.factor = self.arena.doubles(tree.entries)
        self.position, self.targets = self.arena.indices(n), self.arena.indices(tree.widest)
        self.waiting = self.arena.indices(tree.fronts)

    cdef inline Py_ssize_t side(self, Py_ssize_t front) noexcept nogil:
        return self.tree.row_starts[front + 1] - self.tree.row_starts[front]

    cdef inline Py_ssize_t width(self, Py_ssize_t front) noexcept nogil:
        return self.tree.first[front + 1] - self.tree.first[front]

    cdef inline const int32_t* rows(self, Py_ssize_t front) noexcept nogil:
        return &self.tree.rows[self.tree.row_starts[front]]

    cdef void assemble(self) noexcept nogil:
        cdef Py_ssize_t side = self.side(self.current), stride = stride_for(side), p, k, h, i, j
        cdef int _child
        cdef const int32_t* rows = self.rows(self.current)
        cdef const Rows* M
        cdef double* row
        for p in range(side):
            self.position[rows[p]] = p
        for h in range(self.count):
            M = &self.halves[h].M
            for p in range(side):
                memset(self.halves[h].front + p * stride + p, 0, (side - p) * sizeof(double))
            for p in range(self.width(self.current)):
                i, row = self.tree.order[rows[p]], self.halves[h].front + p * stride
                row[p] = self.shift[i]
                for k in range(M.indptr[i], M.indptr[i + 1]):
                    j = M.indices[k]
                    if self.tree.rank[j] >= rows[p]:
                        row[self.position[self.tree.rank[j]]] += M.values[k]
        for _child in range(self.tree.children[self.current]):
            self.add_child(stride)

    cdef void add_child(self, Py_ssize_t stride) noexcept nogil:
        self.depth -= 1
        cdef Py_ssize_t child = self.waiting[self.depth], h, i, j
        cdef Py_ssize_t rest = self.side(child) - self.width(child)
        cdef const int32_t* rows = self.rows(child) + self.width(child)
        cdef int32_t* targets = self.targets
        cdef const double* update
        cdef double* row
        self.stacked -= triangle(rest)
        for i in range(rest):
            targets[i] = self.position[rows[i]]
        for h in range(self.count):
            update = self.halves[h].stack + self.stacked
            for i in range(rest):
                row = self.halves[h].front + targets[i] * stride
                for j in range(i, rest):
                    row[targets[j]] += update[j - i]
                update += rest - i

    cdef bint eliminate_block(self, Py_ssize_t first, Py_ssize_t last) noexcept nogil:
        cdef Py_ssize_t side = self.side(self.current), stride = stride_for(side), p, h, j
        cdef Half* half
        cdef const double* other
        cdef double* row
        cdef double* scaled
        cdef double inverse
        cdef bint is_free
        for p in range(first, last):
            is_free = self.free[self.tree.order[self.rows(self.current)[p]]]
            for h in range(self.count):
                half, other = self.halves + h, self.halves[self.count - 1 - h].scaled
                row, scaled = half.front + p * stride + p, half.scaled + (p - first) * stride + p
                if p > first:
                    simd().subtract_combination(
                        row, padded(side - p), half.front + first * stride + p, stride, other + p,
                        stride, p - first)
                inverse = 1 / self.halves[0].front[p * stride + p] if is_free else 0
                if not isfinite(inverse):
                    return False
                for j in range(1, side - p):
                    scaled[j] = row[j] * inverse
                scaled[0] = inverse
                memcpy(half.factor + self.stored, scaled, (side - p) * sizeof(double))
            self.stored += side - p
        for h in range(self.count):
            half, other, p = self.halves + h, self.halves[self.count - 1 - h].scaled, last
            while p < side:  # front[p:, p:] -= other[:, p:].T @ front[first:last, p:], by strips
                simd().subtract_product(
                    half.front + p * stride + p, stride, other + p, stride,
                    half.front + first * stride + p, stride, 8, padded(side - p), last - first)
                p += 8
        return True

    cdef bint eliminate_small_front(self) noexcept nogil:
        cdef Py_ssize_t side = self.side(self.current), stride = stride_for(side), p, h, i, j
        cdef double* front
        cdef double* line
        cdef const double* other
        cdef double inverse
        for p in range(self.width(self.current)):
            inverse = 0
            if self.free[self.tree.order[self.rows(self.current)[p]]]:
                inverse = 1 / self.halves[0].front[p * stride + p]
            if not isfinite(inverse):
                return False
            for h in range(self.count):
                front, line = self.halves[h].front, self.halves[h].factor + self.stored
                other = self.halves[self.count - 1 - h].front + p * stride
                line[0] = inverse
                for i in range(p + 1, side):
                    line[i - p] = front[p * stride + i] * inverse
                    for j in range(i, side):
                        front[i * stride + j] -= other[i] * inverse * front[p * stride + j]
            self.stored += side - p
        return True

    cdef void push_update(self) noexcept nogil:
        cdef Py_ssize_t side = self.side(self.current), stride = stride_for(side), p, h
        for p in range(self.width(self.current), side):
            for h in range(self.count):
                memcpy(
                    self.halves[h].stack + self.stacked, self.halves[h].front + p * stride + p,
                    (side - p) * sizeof(double))
            self.stacked += side - p
        self.waiting[self.depth] = self.current
        self.depth += 1

    cdef int proceed(self, double budget, Py_ssize_t ranks) noexcept nogil:
        cdef Py_ssize_t last
        while self.current < self.tree.fronts and self.tree.first[self.current + 1] <= ranks:
            if budget < 0:
                return RUNNING
            if self.pivots_done == 0:
                self.assemble()
            last = min(self.width(self.current), self.pivots_done + BLOCK)
            if not (self.eliminate_small_front() if self.side(self.current) <= SMALL_FRONT
                    else self.eliminate_block(self.pivots_done, last)):
                return BAD_PIVOT
            budget -= (last - self.pivots_done + 20.0) * self.count * (
                self.side(self.current) + 10.0) * (self.side(self.current) + 10.0)
            self.pivots_done = last
            if last == self.width(self.current):
                self.push_update()
                self.current, self.pivots_done = self.current + 1, 0
        return FINISHED

    cdef void forward(self, double* x, double* local) noexcept nogil:
        cdef const double* line = self.halves[self.count - 1].factor
        cdef const int32_t* rows
        cdef Py_ssize_t front, side, p, j
        cdef double value
        for front in range(self.tree.fronts):
            side, rows = self.side(front), self.rows(front)
            for p in range(side):
                local[p] = x[rows[p]]
            for p in range(self.width(front)):
                value = local[p]
                for j in range(1, side - p):
                    local[p + j] -= line[j] * value
                local[p] = value * line[0]
                line += side - p
            for p in range(side):
                x[rows[p]] = local[p]

    cdef void backward(self, double* x, double* local) noexcept nogil:
        cdef const double* line = self.halves[0].factor + self.tree.entries
        cdef const int32_t* rows
        cdef Py_ssize_t front, side, p, j
        for front in range(self.tree.fronts - 1, -1, -1):
            side, rows = self.side(front), self.rows(front)
            for p in range(side):
                local[p] = x[rows[p]]
            for p in range(self.width(front) - 1, -1, -1):
                line -= side - p
                if side - p > SMALL_FRONT:
                    local[p] -= simd().dot(line + 1, local + p + 1, side - p - 1)
                else:
                    for j in range(1, side - p):
                        local[p] -= line[j] * local[p + j]
                x[rows[p]] = local[p]

    def start_shifted(self, const signed char[::1] free, const double[::1] shift):
        """Plans the factor of (A + diag(shift))[free, free]."""
        self.free, self.shift, self.pivots_done = free, shift, 0
        self.current, self.stored = self.checkpoint.current, self.checkpoint.stored
        self.stacked, self.depth = self.checkpoint.stacked, self.checkpoint.depth
        if self.saved is not None:
            self.copy_stack(False)

    def keep_progress(self):
        """Has later factors start at this front. The free set and shift so far must stay."""
        self.checkpoint = Checkpoint(self.current, self.stored, self.stacked, self.depth)
        self.saved = np.empty(self.count * self.stacked), np.empty(self.depth, np.int32)
        self.copy_stack(True)

    cdef copy_stack(self, bint outward):
        cdef double* numbers = write_doubles(self.saved[0], 0)
        cdef void* fronts = <void*>read_indices(self.saved[1], 0)
        cdef Py_ssize_t h
        for h in range(self.count):
            copy(self.halves[h].stack, numbers + h * self.stacked, 8 * self.stacked, outward)
        copy(self.waiting, fronts, 4 * self.depth, outward)

    def advance(self, double budget, Py_ssize_t ranks=PY_SSIZE_T_MAX):
        """Factors until an outcome or for about `budget` flops; no further than `ranks` pivots."""
        cdef int outcome
        with nogil:
            outcome = self.proceed(budget, ranks)
        return outcome

    cdef void solve_into(self, const double* b, double* x, double* work) noexcept nogil:
        """The solution for b[free], with zeros elsewhere."""
        cdef Py_ssize_t n = self.n, i
        for i in range(n):
            work[self.tree.rank[i]] = b[i] if self.free[i] else 0
        self.forward(work, work + n)
        self.backward(work, work + n)
        for i in range(n):
            x[i] = work[self.tree.rank[i]]
