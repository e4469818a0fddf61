"""The pivots of Lemke and Howson's path, for u = A y - 1 >= 0 and v = B x - 1 >= 0.

Each system has its own basis. Its inverse differs from a permutation only in the columns of the
slacks that have left, and only those are kept. So a short path costs little, and a new one no
set-up.
"""
cimport cython
from libc.math cimport INFINITY
from libc.stdint cimport int32_t
from libc.string cimport memcpy

from lcpfast._kernels.core.outcome cimport FINISHED, RAY, RUNNING
from lcpfast._kernels.runtime cimport Arena, read_doubles, simd

import numpy as np

cdef double SMALLEST_PIVOT = 1e-10  # of the largest entry of its column
cdef double TIE_BREAK = 1e-9        # the most by which a right-hand side is disturbed


cdef struct Basis:  # a variable is a slack's row, or ~column for a strategy
    Py_ssize_t rows, stored
    const double* columns   # of the costs
    const double* targets   # ones, disturbed so that no two ratios tie
    double* values
    double* entering
    double* inverse         # the stored columns
    int32_t* slack_of       # each of those
    int32_t* basic          # the variable of each row


cdef void reset(Basis* basis) noexcept nogil:
    cdef Py_ssize_t i
    basis.stored = 0
    for i in range(basis.rows):
        basis.basic[i], basis.values[i] = i, -basis.targets[i]


cdef void express(Basis* basis, const double* costs) noexcept nogil:
    """entering = inverse @ -costs"""
    cdef Py_ssize_t i, k
    for i in range(basis.rows):
        basis.entering[i] = -costs[basis.basic[i]] if basis.basic[i] >= 0 else 0
    for k in range(basis.stored):
        simd().add_multiple(
            basis.rows, -costs[basis.slack_of[k]], basis.inverse + k * basis.rows, basis.entering)


cdef void take_slack_column(Basis* basis, int32_t slack) noexcept nogil:
    cdef Py_ssize_t k = 0, size = basis.rows * sizeof(double)
    while basis.slack_of[k] != slack:
        k += 1
    basis.stored -= 1
    memcpy(basis.entering, basis.inverse + k * basis.rows, size)
    if k < basis.stored:
        memcpy(basis.inverse + k * basis.rows, basis.inverse + basis.stored * basis.rows, size)
        basis.slack_of[k] = basis.slack_of[basis.stored]


cdef Py_ssize_t blocking_row(const Basis* basis, bint is_first) noexcept nogil:
    """The first pivot goes on until every slack is nonnegative. Returns -1 on a ray."""
    cdef Py_ssize_t row = -1, i
    cdef double sign = -1 if is_first else 1, best = INFINITY
    cdef double least = SMALLEST_PIVOT * simd().largest_magnitude(basis.entering, basis.rows)
    for i in range(basis.rows):
        if sign * basis.entering[i] > (0 if is_first else least) and (
                basis.values[i] < best * (sign * basis.entering[i])):
            row, best = i, basis.values[i] / (sign * basis.entering[i])
    return row


cdef inline void eliminate(const Basis* basis, Py_ssize_t row, double* column) noexcept nogil:
    cdef double ratio = column[row] / basis.entering[row]
    simd().add_multiple(basis.rows, -ratio, basis.entering, column)
    column[row] = ratio


cdef void pivot(Basis* basis, Py_ssize_t row, int32_t variable) noexcept nogil:
    cdef Py_ssize_t i, k
    if basis.basic[row] >= 0:
        for i in range(basis.rows):
            basis.inverse[basis.stored * basis.rows + i] = i == row
        basis.slack_of[basis.stored] = basis.basic[row]
        basis.stored += 1
    for k in range(basis.stored):
        eliminate(basis, row, basis.inverse + k * basis.rows)
    eliminate(basis, row, basis.values)
    basis.basic[row] = variable


@cython.final
cdef class LemkeHowson:
    """For positive A and B. Labels count the rows of A, which belong to x, and then those of B."""

    cdef Arena arena
    cdef list arrays
    cdef Basis bases[2]
    cdef int turn, label_turn  # the basis that pivots next, and the one with the label's slack
    cdef int32_t variable, label
    cdef readonly Py_ssize_t steps

    def __init__(self, A, B, seed):
        cdef Py_ssize_t support = min(A.shape) + 1, rows
        cdef Arena arena = Arena()
        self.arena, self.arrays, rng = arena, [], np.random.default_rng(seed)
        for index, costs in enumerate((A, B)):
            rows = len(costs)
            columns, targets = np.ascontiguousarray(costs.T), 1 + TIE_BREAK * rng.random(rows)
            self.arrays += [columns, targets]
            self.bases[<int>index] = Basis(
                rows, 0, read_doubles(columns, costs.size), read_doubles(targets, rows),
                arena.doubles(rows), arena.doubles(rows), arena.doubles(rows * support),
                arena.indices(support), arena.indices(rows))

    def start(self, Py_ssize_t label):
        """The path on which this label alone may break complementarity."""
        self.label_turn = label >= self.bases[0].rows
        self.label = label - self.label_turn * self.bases[0].rows
        self.turn, self.variable, self.steps = 1 - self.label_turn, ~self.label, 0
        reset(self.bases)
        reset(self.bases + 1)

    cdef int step(self) noexcept nogil:
        cdef Basis* basis = self.bases + self.turn
        if self.variable < 0:
            express(basis, basis.columns + ~self.variable * basis.rows)
        else:
            take_slack_column(basis, self.variable)
        cdef Py_ssize_t row = blocking_row(basis, self.steps < 2)
        if row < 0:
            return RAY
        cdef int32_t leaving = basis.basic[row]
        pivot(basis, row, self.variable)
        self.steps += 1
        if leaving == (self.label if self.turn == self.label_turn else ~self.label):
            return FINISHED
        self.turn, self.variable = 1 - self.turn, ~leaving
        return RUNNING

    def advance(self, Py_ssize_t most, double flops):
        cdef int outcome = RUNNING
        most += self.steps
        with nogil:
            while outcome == RUNNING and self.steps < most and flops > 0:
                flops -= 20.0 * self.bases[self.turn].rows * (self.bases[self.turn].stored + 5)
                outcome = self.step()
        return outcome

    @property
    def x(self):
        """x and then y, in the present bases, for targets that are exactly one."""
        cdef double[::1] strategies = np.zeros(self.bases[0].rows + self.bases[1].rows)
        cdef Basis* basis
        cdef Py_ssize_t i
        cdef int turn
        ones = np.ones(len(strategies))
        for turn in range(2):
            basis = self.bases + turn
            express(basis, read_doubles(ones, basis.rows))
            for i in range(basis.rows):
                if basis.basic[i] < 0:
                    strategies[~basis.basic[i] + (1 - turn) * basis.rows] = basis.entering[i]
        return np.asarray(strategies)
