"""Block pivoting on a band matrix, in O(n) a step.

Plain block pivoting moves the edge of a contact region by one index a step. Here elimination
frees an index as soon as its w, which is known by then, has the wrong sign; so one pass moves
an edge all the way, as in Brennan and Schwartz's method. Passes alternate in direction, and
the usual exchange follows each, so any number of regions and both bounds come out right.
"""
from cpython.pyport cimport PY_SSIZE_T_MAX
from libc.string cimport memcpy, memset

from lcpfast._kernels.core.check cimport Check
from lcpfast._kernels.core.outcome cimport AT_LOWER, BAD_PIVOT, FINISHED, FREE
from lcpfast._kernels.core.residual cimport Lcp, accurate_slack
from lcpfast._kernels.native cimport column_of, lower_at, row_start, upper_at
from lcpfast._kernels.runtime cimport simd

cdef enum:
    FLOPS_PER_OPERATION = 20  # each waits on the last: its time in flops of a dense factor
    OVERHEAD_DIAGONALS = 5    # the fixed cost of a row, as extra diagonals on each side


cdef struct Pass:
    const Lcp* lcp
    signed char* side
    const double* rhs  # minus the right-hand side
    const double* x    # what the indices at a bound contribute
    double* y
    bint eager


cdef inline bint pulled_off(const Pass* job, Py_ssize_t i, double w) noexcept nogil:
    return (w < 0 if job.side[i] == AT_LOWER else w > 0) and (
        lower_at(&job.lcp.box, i) < upper_at(&job.lcp.box, i))


cdef bint solve_tridiagonal(const Direction* d, const Pass* job) noexcept nogil:
    """Reuses a pivot if its free run starts where it did, which avoids nearly all divisions."""
    cdef Py_ssize_t n = job.lcp.M.n, stride = d.stride, i = d.first - stride, start = 0, k
    cdef double carried = 0, pivot, following
    cdef const double* row
    cdef double* reduced = d.reduced
    cdef double* y = job.y
    cdef signed char* side = job.side
    cdef const double* band = d.band
    cdef const double* rhs = job.rhs
    cdef Py_ssize_t* run_start = d.run_start
    for k in range(n):
        i, row = i + stride, band + 3 * k
        if side[i] != FREE or run_start[k] != start:
            pivot = row[1] - row[0] * reduced[2 * k - 1] if k > start else row[1]
            if side[i] != FREE:
                following = job.x[i + stride] if k + 1 < n else 0
                if not (job.eager and k > start and pulled_off(
                        job, i,
                        rhs[i] + row[0] * carried + pivot * job.x[i] + row[2] * following)):
                    y[i] = carried = job.x[i]
                    start = k + 1
                    continue
                side[i] = FREE
            if not pivot > 0:
                return False
            reduced[2 * k], reduced[2 * k + 1], run_start[k] = 1 / pivot, row[2] / pivot, start
        y[i] = carried = -rhs[i] * reduced[2 * k] - row[0] * reduced[2 * k] * carried
    carried = 0
    for k in range(n - 1, -1, -1):
        if side[i] == FREE:
            y[i] = carried = y[i] - reduced[2 * k + 1] * carried
        else:
            carried = y[i]
        i -= stride
    return True


cdef bint solve_band(const Direction* d, const Pass* job, double* row) noexcept nogil:
    cdef Py_ssize_t n = job.lcp.M.n, width = d.before + 1 + d.after, last_free = -width
    cdef Py_ssize_t i, j, k, b, reach
    cdef double value, w
    cdef double* own
    cdef const double* earlier
    for k in range(n):
        i, own, reach = d.first + k * d.stride, d.reduced + k * (1 + d.after), n - 1 - k
        job.y[i] = job.x[i]
        if job.side[i] != FREE and not (job.eager and k - last_free <= d.before):
            continue
        memcpy(row, d.band + k * width, width * sizeof(double))
        value = -job.rhs[i]
        for b in range(max(0, d.before - k), d.before):
            value -= row[b] * job.y[i - (d.before - b) * d.stride]
            if job.side[i - (d.before - b) * d.stride] == FREE:
                earlier = own - (d.before - b) * (1 + d.after)
                for j in range(1, d.after + 1):
                    row[b + j] -= row[b] * earlier[j]
        if job.side[i] != FREE:
            w = -value
            for j in range(min(d.after, reach) + 1):
                w += row[d.before + j] * job.x[i + j * d.stride]
            if not pulled_off(job, i, w):
                continue
            job.side[i] = FREE
        if not row[d.before] > 0:
            return False
        own[0], last_free = 1 / row[d.before], k
        for j in range(1, d.after + 1):
            own[j] = row[d.before + j] * own[0]
        job.y[i] = value * own[0]
    for k in range(n - 1, -1, -1):
        i, own = d.first + k * d.stride, d.reduced + k * (1 + d.after)
        if job.side[i] == FREE:
            for j in range(1, min(d.after, n - 1 - k) + 1):
                job.y[i] -= own[j] * job.y[i + j * d.stride]
    return True


cdef double band_step_flops(const Rows* M, const Facts* facts) noexcept nogil:
    cdef double per_row = (facts.below + OVERHEAD_DIAGONALS) * (facts.above + OVERHEAD_DIAGONALS)
    return FLOPS_PER_OPERATION * (M.n * per_row + row_start(M, M.n))


cdef void copy_band(const Rows* M, Direction* d) noexcept nogil:
    cdef Py_ssize_t n = M.n, width = d.before + 1 + d.after, i, k, entry, first, last
    cdef Py_ssize_t reach = max(d.before, d.after)
    memset(d.band, 0, n * width * sizeof(double))
    for k in range(n):
        i, d.run_start[k] = d.first + k * d.stride, -1
        first, last = row_start(M, i), row_start(M, i + 1)
        if not M.indptr:
            first, last = first + max(i - reach, 0), first + min(i + reach + 1, n)
        for entry in range(first, last):
            if M.values[entry] != 0:
                d.band[k * width + d.before + (column_of(M, i, entry) - i) * d.stride] = (
                    M.values[entry])


cdef class BandPivot(ActiveSet):
    """Has room for n rows, and for two bandwidths that add up to `bandwidths`."""

    def __init__(self, Py_ssize_t n, Py_ssize_t bandwidths):
        ActiveSet.__init__(self, n)
        cdef Py_ssize_t width = 1 + max(bandwidths, 2), turn
        self.checks_each_step = True  # the check costs no more than the w that swapping needs
        self.stall_limit = PY_SSIZE_T_MAX
        self.held, self.row = self.arena.doubles(n), self.arena.doubles(width)
        self.reduced = self.arena.doubles(n * (width + 1))  # for both directions together
        for turn in range(2):
            self.directions[turn].band = self.arena.doubles(n * width)
            self.directions[turn].run_start = <Py_ssize_t*>self.arena.take(n * sizeof(Py_ssize_t))

    cdef void attach(self, const Rows* M, const Facts* facts) noexcept nogil:
        cdef Direction* down = self.directions
        cdef Direction* up = self.directions + 1
        self.tridiagonal = max(facts.below, facts.above) <= 1
        down.before = up.after = 1 if self.tridiagonal else facts.below
        down.after = up.before = 1 if self.tridiagonal else facts.above
        down.first, down.stride, up.first, up.stride = 0, 1, M.n - 1, -1
        down.reduced, up.reduced = self.reduced, self.reduced + M.n * (1 + down.after)
        copy_band(M, down)
        copy_band(M, up)
        self.step_flops = band_step_flops(M, facts)
        self.partition.suit(M.n, facts)

    cdef int start(self, Check check, const double* x0) except -1 nogil:
        if not self.is_attached:
            self.attach(&check.lcp.M, check.lcp.facts)
        self.is_attached = True
        ActiveSet.start(self, check, x0)
        # Starting from a free end keeps the pivots of the last problem.
        self.turn = self.partition.side[0] != FREE
        return 0

    cdef int solve_free_block(self, const Lcp* lcp, double* flops) except -1 nogil:
        cdef Py_ssize_t n = lcp.M.n
        cdef const Direction* d = self.directions + self.turn
        cdef Pass job = Pass(
            lcp, self.partition.side, lcp.q, self.held, self.point,
            self.partition.stalls <= self.partition.block_tries)
        if self.steps:
            self.partition.pin(lcp, self.point)
        if self.partition.refinements:
            accurate_slack(lcp, self.point, self.w)
            job.rhs, job.y, job.eager = self.w, self.step, False
            memset(self.held, 0, n * sizeof(double))
        else:
            simd().clip_all(n, self.point, &lcp.box, self.held)
        self.turn = 1 - self.turn
        flops[0] -= self.step_flops
        if solve_tridiagonal(d, &job) if self.tridiagonal else solve_band(d, &job, self.row):
            return FINISHED
        return BAD_PIVOT
