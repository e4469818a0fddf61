"""Goldfarb and Idnani's dual active-set method, for a dense M = [[P, B.T], [-B, 0]].

With P definite, the constraints C = [I; -B] have the Gram matrix C inv(P) C.T. The method starts at
the unconstrained minimum, and takes in the worst violation each time, while it drops any constraint
whose multiplier reaches zero. Only the active columns of the Gram matrix are formed.
"""
cimport cython
from libc.math cimport INFINITY, isinf, sqrt
from libc.string cimport memcpy, memmove, memset

from lcpfast._kernels.core.check cimport SOLUTION
from lcpfast._kernels.core.matrix cimport blank_matrix
from lcpfast._kernels.core.outcome cimport (
    AT_LOWER, BAD_PIVOT, FINISHED, FREE, RAY, ROUNDING, RUNNING)
from lcpfast._kernels.core.verdict cimport tolerance
from lcpfast._kernels.linalg.small_lu cimport add_multiple, dot
from lcpfast._kernels.native cimport PANEL, into_box, lower_at, padded, upper_at
from lcpfast._kernels.pivoting.single_pivot cimport slack_for
from lcpfast._kernels.runtime cimport simd

cdef double DEPENDENT = 1e-12  # a pivot over its diagonal entry of the Gram matrix
cdef double PREFERRED = 1e3    # the weight of an equation, or of what is active at the start
cdef enum:
    NONE = -1
    REFINEMENTS = 3


cdef Py_ssize_t count_primal(const Lcp* lcp) noexcept nogil:
    """The side of P, if the diagonal and the bounds are those of such a system; else 0."""
    cdef Py_ssize_t n = 0, i
    cdef double lower, upper
    if lcp.M.indptr or lcp.facts.min_diagonal != 0:
        return 0
    while lcp.diagonal[n] > 0:
        n += 1
    for i in range(n, lcp.M.n):
        lower, upper = lower_at(&lcp.box, i), upper_at(&lcp.box, i)
        if lcp.diagonal[i] or not (lower == 0 or isinf(lower)) or not (upper == 0 or isinf(upper)):
            return 0
    return n


@cython.final
cdef class DualPivot(Stepper):
    """For up to `capacity` rows. It keeps the factor of P."""

    def __init__(self, Py_ssize_t capacity):
        cdef Py_ssize_t n = padded(capacity + 1)
        cdef Arena arena = Arena()
        self.arena, self.factor = arena, Factor(blank_matrix(capacity), True)
        self.side, self.spare_slots = <signed char*>arena.take(n), arena.indices(n)
        self.active = <Constraint*>arena.take(n * sizeof(Constraint))
        self.columns = arena.doubles(n * (2 * n + 9))
        self.triangle, self.values = self.columns + n * n, self.columns + 2 * n * n
        self.low, self.high = self.values + n, self.values + 2 * n
        self.weights, self.rates = self.high + n, self.high + 2 * n
        self.by_slot, self.work = self.rates + n, self.rates + 2 * n
        self.direction, self.point = self.work + n, self.work + 2 * n

    cdef bint factor_primal(self, const Rows* M, Py_ssize_t n, const double* shift) noexcept nogil:
        """Returns whether the leading block, with that added to its diagonal, is definite."""
        cdef double flops = INFINITY
        memset(self.side, AT_LOWER, M.n)
        memset(self.side, FREE, n)
        self.factor.attach(M, True)
        self.factor.start(self.side, shift, 0)
        cdef bint is_definite = self.factor.proceed(&flops) == FINISHED
        self.is_factored = is_definite and not shift
        return is_definite

    cdef void write_response(self, const Rows* M, const double* b, double* out) noexcept nogil:
        """C inv(P) b."""
        cdef Py_ssize_t n = self.primal, i
        memset(out, 0, self.stride * sizeof(double))
        memcpy(out, b, n * sizeof(double))
        simd().solve_panels(&self.factor.state.panels, padded(n) // PANEL, out)
        for i in range(n, M.n):
            out[i] = dot(M.values + i * M.n, out, n)

    cdef int start(self, Check check, const double* x0) except -1 nogil:
        cdef const Lcp* lcp = &check.lcp
        cdef Py_ssize_t n = count_primal(lcp), i
        cdef double lower, upper
        self.primal, self.stride, self.width = n, padded(lcp.M.n), n + 1
        self.steps, self.size, self.slots, self.entering.row = 0, 0, 0, NONE
        if not (self.is_factored or self.factor_primal(&lcp.M, n, NULL)):
            return 0
        self.write_response(&lcp.M, lcp.q, self.values)
        for i in range(lcp.M.n):
            lower, upper = lower_at(&lcp.box, i), upper_at(&lcp.box, i)
            if i < n:
                self.values[i], self.low[i], self.high[i] = -self.values[i], lower, upper
                self.weights[i] = PREFERRED if x0 and not lower < x0[i] < upper else 1
            else:
                self.values[i] = lcp.q[i] - self.values[i]
                self.low[i], self.high[i] = 0 if upper else -INFINITY, 0 if lower else INFINITY
                self.weights[i] = (PREFERRED if x0 and x0[i] else 1) / lcp.row_max[i]
            self.weights[i] *= PREFERRED if self.low[i] == self.high[i] else 1
        memset(self.side, FREE, lcp.M.n)
        return 0

    cdef bint choose(self, const Lcp* lcp) noexcept nogil:
        """Returns whether there is a violation, and makes the worst the entering constraint."""
        cdef Py_ssize_t worst = NONE, slot, i
        cdef double most = slack_for(tolerance(lcp)) * lcp.scale, excess
        for i in range(lcp.M.n):
            excess = max(self.low[i] - self.values[i], self.values[i] - self.high[i])
            if excess * self.weights[i] > most and self.side[i] == FREE:
                most, worst = excess * self.weights[i], i
        if worst == NONE:
            return False
        if self.slots == self.size:
            self.spare_slots[0], self.slots = self.slots, self.slots + 1
        slot = self.spare_slots[self.slots - self.size - 1]
        self.entering = Constraint(worst, slot, 1, 0)
        self.entering.sign = 1 if self.values[worst] < self.low[worst] else -1
        memset(self.work, 0, self.primal * sizeof(double))
        self.work[worst] = 1
        self.write_response(
            &lcp.M, self.work if worst < self.primal else lcp.M.values + worst * lcp.M.n,
            self.columns + slot * self.stride)
        return True

    cdef void solve_active(self, double* b, double* halfway) noexcept nogil:
        """With the active block L L.T of the Gram matrix. `halfway` gets inv(L) b."""
        cdef const double* row
        cdef Py_ssize_t k
        for k in range(self.size):
            row = self.triangle + k * self.width
            b[k] = halfway[k] = (b[k] - dot(row, halfway, k)) * row[k]
        for k in range(self.size - 1, -1, -1):
            row = self.triangle + k * self.width
            b[k] *= row[k]
            add_multiple(k, -b[k], row, b)

    cdef void combine(self, double* total) noexcept nogil:
        """Takes the active columns, weighed by the `direction`, from the total."""
        cdef Py_ssize_t k
        memset(self.by_slot, 0, self.slots * sizeof(double))
        for k in range(self.size):
            self.by_slot[self.active[k].slot] = self.direction[k]
        simd().subtract_combination(
            total, self.stride, self.columns, self.stride, self.by_slot, 1, self.slots)

    cdef void drop(self, Py_ssize_t position) noexcept nogil:
        """The later rows of L move up, and rotations of its columns make it a triangle again."""
        cdef double* cosines = self.work
        cdef double* sines = self.by_slot
        cdef const double* old
        cdef double* row
        cdef double carried, pivot
        cdef Py_ssize_t k, j
        self.side[self.active[position].row], self.size = FREE, self.size - 1
        self.spare_slots[self.slots - self.size - 2] = self.active[position].slot
        memmove(
            self.active + position, self.active + position + 1,
            (self.size - position) * sizeof(Constraint))
        for k in range(position, self.size):
            row, old = self.triangle + k * self.width, self.triangle + (k + 1) * self.width
            memcpy(row, old, position * sizeof(double))
            carried, pivot = old[position], 1 / old[k + 1]
            for j in range(position, k):
                row[j] = cosines[j] * carried + sines[j] * old[j + 1]
                carried = cosines[j] * old[j + 1] - sines[j] * carried
            row[k] = 1 / sqrt(carried * carried + pivot * pivot)
            cosines[k], sines[k] = carried * row[k], pivot * row[k]

    cdef int take_step(self) noexcept nogil:
        """Raises the entering multiplier until its constraint holds, or another is dropped."""
        cdef Constraint* new = &self.entering
        cdef Constraint* old
        cdef const double* column = self.columns + new.slot * self.stride
        cdef double* row = self.triangle + self.size * self.width
        cdef Py_ssize_t blocker = NONE, i = new.row, k
        for k in range(self.size):
            self.direction[k] = column[self.active[k].row]
        self.solve_active(self.direction, row)
        cdef double pivot = column[i] - dot(row, row, self.size), length = INFINITY, rate
        if pivot > DEPENDENT * column[i] and self.size < self.primal:
            length = new.sign * ((self.low if new.sign > 0 else self.high)[i] - self.values[i])
            length /= pivot
        for k in range(self.size):
            old = self.active + k
            rate = new.sign * old.sign * self.direction[k]
            if rate > 0 and old.sign * old.force < length * rate and (
                    self.low[old.row] < self.high[old.row]):
                length, blocker = old.sign * old.force / rate, k
        if not length < INFINITY:
            return RAY
        memcpy(self.rates, column, self.stride * sizeof(double))
        self.combine(self.rates)
        simd().add_multiple(self.stride, new.sign * length, self.rates, self.values)
        for k in range(self.size):
            self.active[k].force -= new.sign * length * self.direction[k]
        new.force += new.sign * length
        if blocker != NONE:
            self.drop(blocker)
        else:
            row[self.size], self.active[self.size] = 1 / sqrt(pivot), new[0]
            self.size, self.side[i], new.row = self.size + 1, AT_LOWER, NONE
        return RUNNING

    cdef void read_point(self, const Lcp* lcp) noexcept nogil:
        cdef const Constraint* each
        cdef Py_ssize_t k
        memset(self.point, 0, lcp.M.n * sizeof(double))
        for k in range(self.primal):
            self.point[k] = into_box(&lcp.box, k, self.values[k])
        for k in range(self.size):
            each = self.active + k
            if each.row >= self.primal:
                self.point[each.row] = each.force
            else:
                self.point[each.row] = (self.low if each.sign > 0 else self.high)[each.row]

    cdef int finish(self, Check check) except -1 nogil:
        """The Gram matrix squares the condition number, so the point is refined on M."""
        cdef const Lcp* lcp = &check.lcp
        cdef const double* w
        cdef Py_ssize_t n = self.primal, i, k
        for _ in range(REFINEMENTS + 1):
            self.read_point(lcp)
            if check.consider(self.point, SOLUTION):
                return FINISHED
            w = check.slacks[check.last]
            for i in range(n):
                self.work[i] = -w[i] if self.side[i] == FREE else 0
            self.write_response(&lcp.M, self.work, self.rates)
            for k in range(self.size):
                i = self.active[k].row
                self.direction[k] = self.rates[i] + (w[i] if i >= n else 0)
            self.solve_active(self.direction, self.work)
            self.combine(self.rates)
            for i in range(n):
                self.values[i] = self.point[i] + self.rates[i]
            for k in range(self.size):
                self.active[k].force -= self.direction[k]
        return ROUNDING

    cdef int advance(self, Check check, Py_ssize_t iterations, double flops) except -1 nogil:
        cdef const Lcp* lcp = &check.lcp
        cdef Py_ssize_t end = self.steps + iterations
        cdef int outcome = RUNNING
        if not self.is_factored:
            return BAD_PIVOT
        while outcome == RUNNING and self.steps < end and flops > 0:
            self.steps, flops = self.steps + 1, flops - 10.0 * lcp.M.n * self.primal
            if self.entering.row == NONE and not self.choose(lcp):
                return self.finish(check)
            outcome = self.take_step()
        self.read_point(lcp)
        return outcome
