"""Block pivoting on a band matrix, in O(n) a step.

Plain block pivoting moves the edge of a contact region by one index a step. Here elimination
frees an index as soon as its w, which is known by then, has the wrong sign; so one pass moves
an edge all the way, as in Brennan and Schwartz's method. Passes alternate in direction, and
the usual exchange follows each, so any number of regions and both bounds come out right.
"""
from libc.string cimport memcpy, memset

from lcpfast._kernels.core.check cimport SOLVED, Judge, needs_remark
from lcpfast._kernels.core.matrix cimport MatrixView
from lcpfast._kernels.core.outcome cimport AT_LOWER, BAD_PIVOT, FINISHED, FREE, RUNNING
from lcpfast._kernels.core.residual cimport Lcp, accurate_slack, box_of
from lcpfast._kernels.core.verdict cimport EXACTING
from lcpfast._kernels.native cimport column_of, lower_at, row_start, upper_at
from lcpfast._kernels.pivoting.partition cimport Partition
from lcpfast._kernels.runtime cimport Arena, read_doubles, simd, write_doubles

from numpy import empty, zeros

cdef enum:
    QUICK_STEPS = 10


cdef struct Direction:
    # Row k, in the order of elimination, is index first + k * stride.
    Py_ssize_t first, stride, before, after
    double* band     # before + 1 + after entries a row
    double* reduced  # a row's inverse pivot, then its `after` entries over the pivot
    Py_ssize_t* run_start  # tridiagonal: where the free run began when `reduced` was computed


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


cdef class BandPivot:
    cdef Direction directions[2]
    cdef Arena arena
    cdef MatrixView matrix
    cdef Judge own_judge
    cdef readonly Partition partition
    cdef readonly object x
    cdef readonly Py_ssize_t steps
    cdef double* point
    cdef double* w
    cdef double* held
    cdef double* change
    cdef double* row
    cdef bint tridiagonal
    cdef int turn

    def __init__(self, MatrixView matrix):
        cdef Py_ssize_t n = matrix.rows.n
        self.matrix, self.arena, self.partition = matrix, Arena(), Partition(n)
        self.tridiagonal = max(matrix.facts.below, matrix.facts.above) <= 1
        self.x = empty(n)
        self.point = write_doubles(self.x, n)
        self.w, self.held = self.arena.doubles(n), self.arena.doubles(n)
        self.change = self.arena.doubles(n)
        self.row = self.arena.doubles(matrix.facts.below + matrix.facts.above + 1)
        self.load(self.directions, False)
        self.load(self.directions + 1, True)

    cdef load(self, Direction* d, bint backward):
        cdef Py_ssize_t n = self.matrix.rows.n, i, k, entry, width
        d.first, d.stride = n - 1 if backward else 0, -1 if backward else 1
        d.before, d.after = self.matrix.facts.below, self.matrix.facts.above
        if backward:
            d.before, d.after = d.after, d.before
        if self.tridiagonal:
            d.before = d.after = 1
        width = d.before + 1 + d.after
        d.band, d.reduced = self.arena.doubles(n * width), self.arena.doubles(n * (1 + d.after))
        d.run_start = <Py_ssize_t*>self.arena.take(n * sizeof(Py_ssize_t))
        for k in range(n * width):
            d.band[k] = 0
        for k in range(n):
            i, d.run_start[k] = d.first + k * d.stride, -1
            for entry in range(
                    row_start(&self.matrix.rows, i), row_start(&self.matrix.rows, i + 1)):
                if self.matrix.rows.values[entry] != 0:
                    d.band[
                        k * width + d.before
                        + (column_of(&self.matrix.rows, i, entry) - i) * d.stride
                    ] = self.matrix.rows.values[entry]

    def start(self, Judge judge, x0):
        cdef const double* start = read_doubles(judge.x if x0 is None else x0, judge.lcp.M.n)
        memcpy(self.point, start, judge.lcp.M.n * sizeof(double))
        self.partition.begin(&judge.lcp, start, judge.slacks[judge.best] if x0 is None else NULL)
        # Starting from a free end keeps the pivots of the last problem.
        self.turn = self.partition.side[0] != FREE
        self.steps = 0

    cdef bint solve_free_block(self, const Lcp* lcp) noexcept nogil:
        """Sets the point, or while refining, the change that it needs."""
        cdef Py_ssize_t n = lcp.M.n
        cdef Pass job = Pass(
            lcp, self.partition.side, lcp.q, self.held, self.point,
            self.partition.stalls <= self.partition.block_tries)
        if self.steps:
            self.partition.pin(lcp, self.point)
        if self.partition.refinements:
            accurate_slack(lcp, self.point, self.w)
            job.rhs, job.y, job.eager = self.w, self.change, False
            memset(self.held, 0, n * sizeof(double))
        else:
            simd().clip_all(n, self.point, &lcp.box, self.held)
        cdef const Direction* d = self.directions + self.turn
        return solve_tridiagonal(d, &job) if self.tridiagonal else solve_band(d, &job, self.row)

    cdef void update_slack(self, const Lcp* lcp) noexcept nogil:
        cdef Py_ssize_t n = lcp.M.n, i
        if self.partition.refinements:
            simd().multiply_rows(&lcp.M, 0, n, self.change, self.held)
            for i in range(n):
                self.w[i] += self.held[i]
        else:
            simd().multiply_rows(&lcp.M, 0, n, self.point, self.w)
            for i in range(n):
                self.w[i] += lcp.q[i]

    cdef int proceed(self, Judge judge, Py_ssize_t steps, Py_ssize_t patience) noexcept nogil:
        cdef Py_ssize_t end = self.steps + steps
        cdef int outcome = RUNNING
        while outcome == RUNNING and self.steps < end:
            if not self.solve_free_block(&judge.lcp):
                return BAD_PIVOT
            self.steps, self.turn = self.steps + 1, 1 - self.turn
            judge.rigour = EXACTING  # on a fine mesh, a wrong free set leaves a small residual
            if not self.partition.refinements and judge.consider(self.point):
                return FINISHED
            self.update_slack(&judge.lcp)
            outcome = self.partition.review(judge, self.point, self.change, self.w, patience)
        return outcome

    def advance(self, Judge judge, Py_ssize_t steps, double budget, Py_ssize_t patience):
        cdef const Direction* d = self.directions
        cdef double cost = 20.0 * judge.lcp.M.n * (d.before + 5) * (d.after + 5) + 20.0 * (
            row_start(&judge.lcp.M, judge.lcp.M.n))
        cdef int outcome
        with nogil:
            outcome = self.proceed(judge, <Py_ssize_t>min(steps, 1 + budget / cost), patience)
        return outcome

    def resolve(self, q, lower, upper, x0, double tol):
        """As Workspace.resolve: a few steps with no Python between them, for a Solver."""
        if self.own_judge is None:
            self.own_judge = Judge(self.matrix, q, zeros(1), zeros(1), None)
        cdef Judge judge = self.own_judge
        cdef Py_ssize_t n = judge.lcp.M.n
        judge.lcp.q, judge.lcp.box, judge.lcp.tol = read_doubles(q, n), box_of(lower, upper, n), tol
        judge.restart()
        self.start(judge, x0)
        if judge.status != SOLVED:
            with nogil:
                self.proceed(judge, QUICK_STEPS, QUICK_STEPS)
        if judge.status != SOLVED or needs_remark(judge.points[judge.best], n):
            return None
        method = "banded" if self.steps else "auto"
        return judge.x.copy(), judge.w.copy(), judge.residual, self.steps, method, None
