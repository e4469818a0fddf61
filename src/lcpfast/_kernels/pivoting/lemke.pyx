"""Lemke's method with bounds, on an equilibrated tableau.

The path solves w = M x + q + t d for falling t. Unknowns without bounds are made basic first;
where their block is singular, the rest are split into two nonnegative halves.
Variables are numbered 2 p for the unknown of pair p, 2 p + 1 for its w, and 2 capacity for t.
"""
from libc.math cimport INFINITY, copysign, fabs, isfinite, isinf
from libc.string cimport memcpy, memset

from lcpfast._kernels.core.blocks cimport BLOCKS_SCRATCH_PER_ROW, Scaling, balance_blocks
from lcpfast._kernels.core.check cimport SOLUTION, add_exactly
from lcpfast._kernels.core.outcome cimport CERTIFIED, CYCLE, FINISHED, RAY, ROUNDING, RUNNING
from lcpfast._kernels.core.farkas cimport accurate_slopes
from lcpfast._kernels.core.residual cimport accurate_slack, measure
from lcpfast._kernels.core.scaling cimport equilibrate
from lcpfast._kernels.core.verdict cimport BEST
from lcpfast._kernels.native cimport PANEL, Rows, lower_at, upper_at
from lcpfast._kernels.runtime cimport Arena, optional_doubles, simd, write_doubles

from numpy import zeros

# All in the equilibrated problem, where entries and values start out near 1.
cdef double FEASIBILITY = 1e-12   # a basic variable may overshoot by this, which makes ties
cdef double ZERO_RATE = 1e-11     # relative to the column; a smaller entry blocks nothing
cdef double TIED_PIVOT = 1e-6     # relative to the largest among ties; a smaller one is passed over
cdef double RANK = 1e-10          # the free block's entries count as zero below this
cdef double NOISE = 1e-11         # a basic variable this near a bound, or zero, may belong there
cdef double SURE_NOISE = 1e-14    # ... and this near, it is put there before the first check
cdef double DISTANT_BOUND = 1e12  # a bound further away counts as infinite

cdef enum:
    OWN_BOUND = -1  # in place of a row: the entering variable reaches its other bound
    UNBLOCKED = -2
    REFINEMENTS = 4


cdef inline uint64_t scramble(uint64_t value) noexcept nogil:
    value = (value + 1) * 0x9E3779B97F4A7C15ULL
    return (value ^ (value >> 29)) * 0xBF58476D1CE4E5B9ULL


cdef inline bint is_free(const Pair* pair) noexcept nogil:
    return isinf(pair.lower) and isinf(pair.upper)


cdef inline void copy_scaled_row(
    const Rows* M, Py_ssize_t i, double scale, const double* column_scale, double* row
) noexcept nogil:
    cdef Py_ssize_t n = M.n, k
    cdef const double* values = M.values
    if M.indptr:
        for k in range(M.indptr[i], M.indptr[i + 1]):
            row[M.indices[k]] = values[k] * scale * column_scale[M.indices[k]]
    else:
        for k in range(n):
            row[k] = values[i * n + k] * scale * column_scale[k]


cdef class Lemke(Stepper):
    """For n unknowns, of which up to `spare` can be split."""

    def __init__(self, Py_ssize_t n, Py_ssize_t spare):
        cdef Py_ssize_t capacity = n + spare
        self.capacity, self.tableau = capacity, LemkeTableau(capacity + 1)
        cdef Arena arena = self.tableau.arena
        self.pairs = <Pair*>arena.take(capacity * sizeof(Pair))
        self.value = arena.doubles(7 * capacity)
        self.low, self.high = self.value + capacity, self.value + 2 * capacity
        self.row_scale, self.column_scale = self.value + 3 * capacity, self.value + 4 * capacity
        self.origin, self.change = self.value + 5 * capacity, self.value + 6 * capacity
        self.scratch = arena.doubles(BLOCKS_SCRATCH_PER_ROW * capacity + 4 * PANEL)
        self.in_row = arena.indices(5 * capacity + 3)
        self.in_column, self.place = self.in_row + capacity, self.in_row + 2 * capacity + 1
        self.candidates = self.in_row + 4 * capacity + 2
        self.ray = zeros(n)
        self.point, self.direction = arena.doubles(capacity), write_doubles(self.ray, n)

    cdef int start(self, Check check, const double* x0) except -1 nogil:
        """The path starts from the bounds, whatever x0 is."""
        self.thorough_scaling = self.keep_distant_bounds = False
        self.load(&check.lcp)
        return 0

    @property
    def covering(self):
        return self.held_covering

    @covering.setter
    def covering(self, weights):
        self.held_covering, self.weights = weights, optional_doubles(weights, 0)

    cdef bint begin_again(self, Check check) noexcept nogil:
        """After a failure, starts without one of the short cuts taken. False if there was none."""
        if self.quickly_scaled:
            self.thorough_scaling = True
        elif self.dropped_bounds:
            self.keep_distant_bounds = True
        else:
            return False
        self.load(&check.lcp)
        return True

    cdef void load(self, const Lcp* lcp) noexcept nogil:
        """Fills the tableau, with each unknown at the bound nearest to zero."""
        cdef Py_ssize_t n = lcp.M.n, free = 0, i
        cdef double lower, upper, reach
        cdef Pair* pair
        self.quickly_scaled = equilibrate(
            &lcp.M, self.thorough_scaling, self.row_scale, self.column_scale, self.scratch)
        simd().clip_all(n, NULL, &lcp.box, self.origin)
        self.slack_at_origin(lcp)
        balance_blocks(
            lcp, Scaling(self.row_scale, self.column_scale), self.origin, self.value, self.scratch)
        self.dropped_bounds = False
        for i in range(n):
            lower, upper = lower_at(&lcp.box, i), upper_at(&lcp.box, i)
            reach = INFINITY if self.keep_distant_bounds else DISTANT_BOUND * self.column_scale[i]
            if reach < self.origin[i] - lower < INFINITY:
                lower, self.dropped_bounds = -INFINITY, True
            if reach < upper - self.origin[i] < INFINITY:
                upper, self.dropped_bounds = INFINITY, True
            if isfinite(lower) or isfinite(upper):
                self.origin[i] = lower if fabs(lower) <= fabs(upper) else upper
            pair = self.pairs + i
            pair[0] = Pair(
                (lower - self.origin[i]) / self.column_scale[i],
                (upper - self.origin[i]) / self.column_scale[i], 0, 1, 0, i, i)
            free += is_free(pair)
        self.slack_at_origin(lcp)
        self.size, self.spare = n, min(free, self.capacity - n)
        self.tableau.clear(n + self.spare + 1)
        for i in range(n):
            copy_scaled_row(
                &lcp.M, i, self.row_scale[i], self.column_scale,
                self.tableau.entries + i * self.tableau.stride)
            self.value[i] *= self.row_scale[i]
            self.in_row[i], self.in_column[i] = 2 * i + 1, 2 * i
            self.place[2 * i + 1], self.place[2 * i] = i, ~i
        self.next_free, self.entering, self.first_step = 0, -1, self.steps

    cdef void slack_at_origin(self, const Lcp* lcp) noexcept nogil:
        if simd().largest_magnitude(self.origin, lcp.M.n) > 0:
            measure(lcp, self.origin, self.value)
        else:
            memcpy(self.value, lcp.q, lcp.M.n * sizeof(double))

    cdef void exchange(self, Py_ssize_t row, Py_ssize_t column, double step) noexcept nogil:
        """Moves the fetched column's variable by `step` and makes it basic in `row`."""
        cdef int32_t entering = self.in_column[column], leaving = self.in_row[row]
        cdef Pair* pair = self.pairs + entering // 2
        cdef Py_ssize_t r
        for r in range(self.size):
            self.value[r] += step * self.tableau.column[r]
        if entering == 2 * self.capacity:
            self.value[row], self.low[row], self.high[row] = self.level + step, 0, INFINITY
        elif entering % 2:
            self.value[row] = step
            self.low[row] = 0 if pair.rest == pair.lower else -INFINITY
            self.high[row] = INFINITY if pair.rest == pair.lower else 0
        else:
            self.value[row] = pair.rest + step
            self.low[row], self.high[row] = pair.lower, pair.upper
        self.tableau.pivot(row, column)
        self.in_row[row], self.in_column[column] = entering, leaving
        self.place[entering], self.place[leaving] = row, ~column

    cdef void eliminate_free(self, Py_ssize_t pair) noexcept nogil:
        """Makes a free unknown basic in a free equation.

        As in Bunch and Kaufman's method, a monotone M gets only principal pivots, of size one or
        two. Any other pivot could leave a singular rest that is not monotone.
        """
        cdef Py_ssize_t first = pair, other, best, own, row
        cdef double* column = self.tableau.column
        cdef double closing = INFINITY  # a pivot this large completes one of size two
        while self.place[2 * pair] < 0 or self.place[2 * first] < 0:
            if self.place[2 * pair] >= 0:
                pair, closing = first, INFINITY
            self.tableau.fetch_column(~self.place[2 * pair])
            own = row = self.place[2 * pair + 1]
            best = pair
            for other in range(self.size):
                if is_free(self.pairs + other) and self.place[2 * other + 1] >= 0 and (
                        fabs(column[self.place[2 * other + 1]]) > fabs(column[row])):
                    best, row = other, self.place[2 * other + 1]
            if fabs(column[row]) < RANK:
                return
            if fabs(column[own]) >= min(0.1 * fabs(column[row]), closing):
                best, row = pair, own
            elif closing == INFINITY and 0.11 * fabs(column[row]) < fabs(
                    self.tableau.entry(row, ~self.place[2 * best])):
                pair = best
                continue
            closing = 0.5 * fabs(column[row])
            # Trading equations, then serving the partner, amounts to a 2 x 2 principal pivot.
            self.pairs[pair].equation, self.pairs[best].equation = (
                self.pairs[best].equation, self.pairs[pair].equation)
            self.in_row[own], self.place[2 * best + 1] = 2 * best + 1, own
            self.in_row[row], self.place[2 * pair + 1] = 2 * pair + 1, row
            self.exchange(row, ~self.place[2 * pair], -self.value[row] / column[row])
            pair = best

    cdef void split_free(self, Py_ssize_t pair) noexcept nogil:
        cdef Py_ssize_t twin = self.size, stride = self.tableau.stride, k
        cdef Py_ssize_t row = self.place[2 * pair + 1], column = ~self.place[2 * pair]
        cdef double* entries = self.tableau.entries
        self.pairs[pair].lower = 0
        if self.spare == 0:
            return
        self.size, self.spare = twin + 1, self.spare - 1
        for k in range(twin):
            entries[k * stride + twin] = -entries[k * stride + column]
        for k in range(twin + 1):
            entries[twin * stride + k] = -entries[row * stride + k]
        self.pairs[twin] = self.pairs[pair]
        self.pairs[twin].sign, self.value[twin] = -1, -self.value[row]
        self.in_row[twin], self.in_column[twin] = 2 * twin + 1, 2 * twin
        self.place[2 * twin + 1], self.place[2 * twin] = twin, ~twin

    cdef void cover(self) noexcept nogil:
        """Adds t, at the least level that makes every w feasible."""
        cdef Py_ssize_t p, row
        cdef Pair* pair
        cdef double weight
        cdef double* weights = self.scratch
        self.tableau.flush()
        for p in range(self.size):
            if is_free(self.pairs + p) and self.place[2 * p] < 0:
                self.split_free(p)
        self.level = 0
        for p in range(self.size):
            pair, row = self.pairs + p, self.place[2 * p + 1]
            if row < 0:
                weights[self.place[2 * p]] = 0
                continue
            pair.lean = (pair.lower == 0) - (pair.upper == 0)
            self.low[row] = 0 if pair.lean > 0 else -INFINITY
            self.high[row] = 0 if pair.lean < 0 else INFINITY
            weight = 1
            if self.weights:
                weight = self.weights[pair.equation] * self.row_scale[pair.equation]
            weights[row] = pair.lean * weight
            self.level = max(self.level, -pair.lean * self.value[row] / weight)
        for row in range(self.size):  # from here on t is measured in units of its first level
            self.tableau.entries[row * self.tableau.stride + self.size] = weights[row] * self.level
            self.value[row] += weights[row] * self.level
        self.level, self.entering, self.heading = 1, 2 * self.capacity, -1
        self.in_column[self.size], self.place[self.entering] = self.entering, ~self.size
        self.basis_hash = self.landmark = 0

    cdef Py_ssize_t blocking_row(self, double own_limit) noexcept nogil:
        """The ratio test on the fetched column, in Harris's two passes."""
        cdef const double* column = self.tableau.column
        cdef double* ratios = self.scratch
        cdef Py_ssize_t count = 0, tied = 0, r, k
        cdef double limit = own_limit, rate, room, heading = self.heading
        cdef double largest = max(1, simd().largest_magnitude(column, self.size))
        cdef const double* value = self.value
        cdef const double* low = self.low
        cdef Py_ssize_t size = self.size, to_high = self.high - self.low
        for r in range(size):
            rate = heading * column[r]  # its sign is unpredictable, so it picks without a branch
            room = copysign(1, rate) * (low[r + (rate > 0) * to_high] - value[r])
            if room <= limit * fabs(rate) and fabs(rate) > ZERO_RATE * largest and room < INFINITY:
                room = max(room, 0)
                limit = min(limit, (room + FEASIBILITY * (1 + fabs(self.value[r]))) / fabs(rate))
                self.candidates[count], ratios[count] = r, room / fabs(rate)
                count += 1
        largest = 0
        for k in range(count):
            if ratios[k] <= limit:
                r = self.candidates[tied] = self.candidates[k]
                tied += 1
                largest = max(largest, fabs(column[r]))
        count = 0
        for k in range(tied):
            r = self.candidates[k]
            if self.in_row[r] == 2 * self.capacity:
                return r
            if fabs(column[r]) >= TIED_PIVOT * largest:
                self.candidates[count] = r
                count += 1
        if count == 0:
            return OWN_BOUND if own_limit < INFINITY else UNBLOCKED
        return self.least_perturbed(count, own_limit <= limit)

    cdef Py_ssize_t least_perturbed(self, Py_ssize_t count, bint with_own) noexcept nogil:
        """The candidate that blocks first once w[p] is moved inward by epsilon ** p."""
        cdef double* ratios = self.scratch
        cdef double least, largest, change
        cdef Py_ssize_t p, place, tied, k, r
        if with_own:
            self.candidates[count] = OWN_BOUND
            count += 1
        for p in range(self.size):
            if count == 1:
                break
            place, least, largest = self.place[2 * p + 1], INFINITY, 0
            for k in range(count):
                r = self.candidates[k]
                ratios[k] = 0
                if r != OWN_BOUND:
                    change = (place == r) if place >= 0 else -self.tableau.entry(r, ~place)
                    if fabs(change) > ZERO_RATE:
                        ratios[k] = (
                            -self.pairs[p].lean * change / (self.heading * self.tableau.column[r]))
                least, largest = min(least, ratios[k]), max(largest, fabs(ratios[k]))
            tied = 0
            for k in range(count):
                if not ratios[k] > least + 1e-9 * largest:
                    self.candidates[tied] = self.candidates[k]
                    tied += 1
            count = tied
        return self.candidates[0]

    cdef int step(self) noexcept nogil:
        cdef Py_ssize_t artificial = 2 * self.capacity, column = ~self.place[self.entering], r
        cdef Py_ssize_t leaving = self.entering
        cdef double own_limit = INFINITY, bound = 0, length
        cdef Pair* pair = self.pairs + self.entering // 2
        if self.entering == artificial:
            own_limit = self.level
        elif self.entering % 2 == 0:
            own_limit = pair.upper - pair.lower
            bound = pair.upper if self.heading > 0 else pair.lower
        self.tableau.fetch_column(column)
        cdef Py_ssize_t row = self.blocking_row(own_limit)
        if row == UNBLOCKED:
            return RAY
        self.steps += 1
        if row == OWN_BOUND:
            for r in range(self.size):
                self.value[r] += self.heading * own_limit * self.tableau.column[r]
        else:
            leaving = self.in_row[row]
            bound = self.low[row] if self.heading * self.tableau.column[row] < 0 else self.high[row]
            length = max(0, self.heading * (bound - self.value[row]) / self.tableau.column[row])
            self.exchange(row, column, self.heading * length)
        if leaving == artificial or self.value[self.place[artificial]] <= 0:
            return FINISHED
        self.basis_hash ^= scramble(self.entering) ^ scramble(leaving)
        pair = self.pairs + leaving // 2
        if leaving % 2 == 0:
            if bound != pair.rest:
                self.basis_hash ^= scramble(~leaving)
            pair.rest = bound
        self.entering, self.heading = leaving ^ 1, 1 if pair.rest == pair.lower else -1
        cdef Py_ssize_t pivots = self.steps - self.first_step
        if self.basis_hash + self.entering == self.landmark and pivots > 1:
            return CYCLE
        if pivots & (pivots - 1) == 0:  # Brent's cycle detection
            self.landmark = self.basis_hash + self.entering
        return RUNNING

    cdef void read_point(self, const Lcp* lcp) noexcept nogil:
        cdef Py_ssize_t p, place
        cdef Pair* pair
        for p in range(self.size):
            pair, place = self.pairs + p, self.place[2 * p]
            if pair.sign > 0:
                self.point[p] = self.origin[p]
            self.point[pair.unknown] += pair.sign * self.column_scale[pair.unknown] * (
                self.value[place] if place >= 0 else 0)
            if place < 0 and pair.rest != 0:
                self.point[p] = upper_at(&lcp.box, p) if pair.rest > 0 else lower_at(&lcp.box, p)

    cdef void read_ray(self, const Lcp* lcp) noexcept nogil:
        cdef Py_ssize_t n = lcp.M.n, p, place
        cdef double rate, largest = max(1, simd().largest_magnitude(self.tableau.column, self.size))
        cdef Pair* pair
        for p in range(self.size):
            pair, place = self.pairs + p, self.place[2 * p]
            rate = self.tableau.column[place] if place >= 0 else self.entering == 2 * p
            if pair.sign > 0:
                self.direction[p] = 0
            if fabs(rate) > ZERO_RATE * largest:
                self.direction[pair.unknown] += (
                    pair.sign * self.heading * rate * self.column_scale[pair.unknown])
        # A certificate must hold to rounding, so the direction is refined like a point.
        for p in range(n):
            self.scratch[p] = simd().accurate_row(&lcp.M, p, self.direction, 0)
        if self.entering % 2:
            pair = self.pairs + self.entering // 2
            self.scratch[pair.equation] = 0
        self.find_change(self.scratch)
        for p in range(n):
            self.direction[p] += self.change[p] if self.direction[p] else 0

    cdef void add_weights_of_row(self, Py_ssize_t row, double factor, double* y) noexcept nogil:
        """A row of the tableau is a weighted sum of the equations w = M x + q + t d."""
        cdef const double* entries = self.tableau.entries + row * self.tableau.stride
        cdef double largest = simd().largest_magnitude(entries, self.size + 1)
        cdef Py_ssize_t c
        cdef Pair* pair
        for c in range(self.size + 1):
            pair = self.pairs + self.in_column[c] // 2
            if self.in_column[c] % 2 and fabs(entries[c]) > ZERO_RATE * largest:
                y[pair.equation] += factor * entries[c] * pair.sign * self.row_scale[pair.equation]

    cdef void read_certificate(self, Check check) noexcept nogil:
        """Sets the direction to a Farkas certificate, if the end of the path holds one.

        The ray is one for a monotone M. If the rows were scaled unlike the columns, it is not,
        but the weights that make up the row of t still are.
        """
        cdef const Lcp* lcp = &check.lcp
        cdef double* correction = self.scratch + 3 * self.size
        cdef double* y = self.change
        cdef Py_ssize_t n = lcp.M.n, p
        cdef Pair* pair
        self.read_ray(lcp)
        if self.place[2 * self.capacity] < 0 or check.accepts_certificate(self.direction):
            return
        memset(y, 0, n * sizeof(double))
        self.add_weights_of_row(self.place[2 * self.capacity], 1, y)
        accurate_slopes(&lcp.M, y, self.scratch)
        memset(correction, 0, n * sizeof(double))
        for p in range(self.size):  # the slope of each basic unknown should be zero
            pair = self.pairs + p
            if self.place[2 * p] >= 0:
                self.add_weights_of_row(
                    self.place[2 * p],
                    -self.scratch[pair.unknown] * pair.sign * self.column_scale[pair.unknown],
                    correction)
        for p in range(n):
            y[p] += correction[p] if y[p] else 0
        if check.accepts_certificate(y):
            memcpy(self.direction, y, n * sizeof(double))

    cdef void find_change(self, const double* w) noexcept nogil:
        """The change of x that zeroes each nonbasic w, with the tableau as the basis's inverse."""
        cdef double* errors = self.scratch + self.size
        cdef Py_ssize_t r, c, variable
        cdef Pair* pair
        self.tableau.flush()
        for c in range(self.size + 1):
            variable, errors[c] = self.in_column[c], 0
            if variable % 2:
                pair = self.pairs + variable // 2
                errors[c] = pair.sign * w[pair.equation] * self.row_scale[pair.equation]
        memset(self.change, 0, self.size * sizeof(double))
        for r in range(self.size):
            variable = self.in_row[r]
            if variable % 2 == 0 and variable < 2 * self.capacity:
                pair = self.pairs + variable // 2
                self.change[pair.unknown] -= pair.sign * self.column_scale[pair.unknown] * (
                    simd().dot(
                        self.tableau.entries + r * self.tableau.stride, errors, self.size + 1))

    cdef bint offer_snapped(self, Check check, double noise) except -1 nogil:
        """Offers x without the noise that a degenerate basis leaves where it should be exact."""
        cdef const Lcp* lcp = &check.lcp
        cdef double* snapped = self.scratch
        cdef double target
        cdef bint differs = False
        cdef Py_ssize_t i
        for i in range(lcp.M.n):
            snapped[i] = self.point[i]
            for target in (0.0, lower_at(&lcp.box, i), upper_at(&lcp.box, i)):
                if fabs(self.point[i] - target) <= noise * self.column_scale[i]:
                    snapped[i] = target
            differs |= snapped[i] != self.point[i]
        return differs and check.consider(snapped, SOLUTION)

    cdef int finish(self, Check check) except -1 nogil:
        """Solves for the final basis on the original data, and offers the result."""
        cdef int refinement
        for refinement in range(REFINEMENTS):
            if refinement:
                accurate_slack(&check.lcp, self.point, self.scratch)
            else:
                measure(&check.lcp, self.point, self.scratch)
            # Straight onto x: going by way of a distant origin would cancel its last digits.
            self.find_change(self.scratch)
            add_exactly(check.lcp.M.n, self.point, self.change)
            if (refinement == 0 and self.offer_snapped(check, SURE_NOISE)
                    or check.consider_sum(self.point, self.change, SOLUTION)
                    or self.offer_snapped(check, NOISE)):
                return FINISHED
            if refinement and check.best_verdict.grade == BEST:
                break
        return ROUNDING

    cdef int advance(self, Check check, Py_ssize_t iterations, double flops) except -1 nogil:
        cdef Py_ssize_t end = self.steps + iterations
        cdef double cost = 3 * (self.size + 100.0) * (self.size + 100.0)
        cdef int outcome = RUNNING
        while outcome == RUNNING and self.steps < end and flops > 0:
            if self.entering >= 0:
                outcome = self.step()
            elif self.next_free == self.size:
                self.cover()
            else:
                self.next_free += 1
                if not is_free(self.pairs + self.next_free - 1):
                    continue
                self.eliminate_free(self.next_free - 1)
            flops -= cost
        self.read_point(&check.lcp)
        if outcome == RUNNING:
            return RUNNING
        if outcome == RAY:
            self.read_certificate(check)
        if outcome == FINISHED:
            outcome = self.finish(check)
        elif check.consider(self.point, SOLUTION):
            return FINISHED
        if outcome == RAY and check.claim_infeasible(self.direction):
            return CERTIFIED
        return RUNNING if not check.is_finished() and self.begin_again(check) else outcome
