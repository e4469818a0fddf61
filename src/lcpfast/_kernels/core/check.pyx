"""The one success check, as the methods see it: they offer points, and it keeps the best."""
from libc.stdlib cimport free
from libc.string cimport memcpy

from lcpfast._kernels.core.blocks cimport (
    BLOCKS_SCRATCH_PER_ROW, Units, balance_blocks, rest_idle_blocks)
from lcpfast._kernels.core.cones cimport into_cones, restore_slips
from lcpfast._kernels.core.matrix cimport MatrixView
from lcpfast._kernels.core.residual cimport (
    accurate_slack, begin, box_of, drop_noise_of_zero_rows, measure)
from lcpfast._kernels.core.verdict cimport (
    RIGHT, UNCONFIRMED, UNEVEN, USUAL, gate_for, proves_infeasible, room_for_tail,
    rules_out_tolerance, tolerance, verdict)
from lcpfast._kernels.native cimport STAND_IN, lower_at, upper_at
from lcpfast._kernels.runtime cimport read_doubles, simd, write_doubles

from numpy import array, empty, zeros

ENORMOUS = STAND_IN


cdef bint needs_remark(const double* x, Py_ssize_t n) noexcept nogil:
    """Whether x may rest on such a bound. The compiled paths leave that message to Python."""
    return simd().largest_magnitude(x, n) >= STAND_IN


cdef Gate quick_gate(const Lcp* lcp) noexcept nogil:
    return gate_for(lcp, STAND_IN)


def is_enormous(x):
    return needs_remark(read_doubles(x, len(x)), len(x))


cdef int status_of(Grade grade) noexcept nogil:
    return SOLVED if grade == RIGHT else INACCURATE if grade >= UNCONFIRMED else NO_PROGRESS


cdef void add_exactly(Py_ssize_t n, double* x, double* step) noexcept nogil:
    """Adds the step to x, and leaves in its place what rounding has lost."""
    cdef Py_ssize_t i
    cdef double total, absorbed
    for i in range(n):
        total = x[i] + step[i]
        absorbed = total - x[i]
        x[i], step[i] = total, (x[i] - (total - absorbed)) + (step[i] - absorbed)


cdef class Judge:
    """Checks the points offered for one problem and keeps the best, from the trivial guess on."""

    def __init__(self, MatrixView matrix, q, lower, upper, tol, Description friction=None):
        cdef Py_ssize_t n = matrix.rows.n, k
        self.inputs = matrix, q, lower, upper
        self.lcp = Lcp(
            matrix.rows, read_doubles(matrix.row_max, n), read_doubles(matrix.diagonal, n),
            &matrix.facts, read_doubles(q, n), box_of(lower, upper, n),
            -1 if tol is None else tol, 0, matrix.workers, &self.scratch, NULL)
        if friction is not None:
            self.take_friction(friction)
        self.arrays = [empty(n), empty(n), empty(n), empty(n)]
        for k in range(2):
            self.points[k] = write_doubles(self.arrays[k], n)
            self.slacks[k] = write_doubles(self.arrays[2 + k], n)
        self.share_units()
        with nogil:
            self.restart()

    cdef void take_friction(self, Description friction) except *:
        self.layout = Layout(self.lcp.M.n)
        if not (self.layout.arrange(self.lcp.M.n, &friction.law)
                and self.layout.free_tangents(&self.lcp.box)):
            raise ValueError("a kernel was given contacts that do not suit the problem")
        self.lcp.cones = &self.layout.cones

    cdef void require_cones(self) except *:
        """A method for friction takes a plain problem as one with no contacts."""
        if not self.lcp.cones:
            self.take_friction(Description(empty(0), 1, True))

    def __dealloc__(self):
        free(self.scratch.memory)

    def share_units(self):
        """Takes the equilibration that M's view has, or leaves it one for the next problem."""
        cdef MatrixView matrix = self.inputs[0]
        cdef Py_ssize_t n = self.lcp.M.n
        if matrix.units is None and self.scratch.has_units:
            matrix.units = tuple(array(<double[:2, :n]>self.scratch.memory))
        if matrix.units is not None:
            self.units = rows, columns = matrix.units
            self.scratch.known_units[0] = read_doubles(rows, n)
            self.scratch.known_units[1] = read_doubles(columns, n)

    cdef void restart(self) noexcept nogil:
        self.best = self.last = 0
        self.rigour, self.best_has_tail = USUAL, False
        self.residual = self.last_residual = begin(&self.lcp, self.points[0], self.slacks[0])
        self.best_verdict = self.last_verdict = verdict(
            &self.lcp, self.points[0], NULL, self.slacks[0], self.residual, USUAL)
        self.status = status_of(self.best_verdict.grade)
        if self.lcp.cones:
            restore_slips(self.lcp.cones, self.slacks[0])

    cdef bint consider(self, const double* x) noexcept nogil:
        """Checks x, moved into the box and the cones. Returns whether the problem is solved."""
        return self.consider_sum(x, NULL)

    cdef bint consider_sum(self, const double* x, double* tail) noexcept nogil:
        """The same, with the tail from `add_exactly` as the evidence that a large x needs."""
        cdef const Lcp* lcp = &self.lcp
        cdef Py_ssize_t i
        self.last = 1 - self.best
        cdef double* point = self.points[self.last]
        cdef double* slack = self.slacks[self.last]
        simd().clip_all(lcp.M.n, x, &lcp.box, point)
        if lcp.cones:
            into_cones(lcp.cones, point)
        for i in range(lcp.M.n if tail else 0):
            if point[i] == (upper_at(&lcp.box, i) if tail[i] > 0 else lower_at(&lcp.box, i)):
                tail[i] = 0
        self.last_residual = measure(lcp, point, slack)
        cdef Verdict found = verdict(lcp, point, tail, slack, self.last_residual, self.rigour)
        cdef Verdict held = self.best_verdict
        if lcp.cones:
            restore_slips(lcp.cones, slack)
        self.last_verdict = found
        if found.grade > held.grade or (found.grade == held.grade and found.excess < held.excess):
            self.best, self.best_verdict, self.residual = self.last, found, self.last_residual
            self.status = status_of(found.grade)
            self.improvements += 1
            self.best_has_tail = tail and room_for_tail(lcp)
            if self.best_has_tail:
                memcpy(room_for_tail(lcp), tail, lcp.M.n * sizeof(double))
        return self.status == SOLVED

    cdef bint accepts_proof(self, const double* y) noexcept nogil:
        return proves_infeasible(&self.lcp, y, self.points[self.best], self.slacks[self.best])

    cdef bint rules_out_all_points(self, const double* y) noexcept nogil:
        return rules_out_tolerance(&self.lcp, y, self.points[self.best], self.slacks[self.best])

    def offer(self, x):
        cdef const double* point = read_doubles(x, self.lcp.M.n)
        with nogil:
            self.consider(point)

    def offer_sum(self, x, step):
        """Checks x + step as if it were held in twice the precision, and rounds it into x."""
        cdef Py_ssize_t n = self.lcp.M.n
        lost = step.copy()
        cdef double* point = write_doubles(x, n)
        cdef double* tail = write_doubles(lost, n)
        with nogil:
            add_exactly(n, point, tail)
            self.consider_sum(point, tail)

    def best_point(self):
        """A copy of it with its verdict, for another judge of the same problem to `adopt`."""
        cdef Py_ssize_t n = self.lcp.M.n
        cdef Verdict found = self.best_verdict
        return self.x[:n].copy(), self.w[:n].copy(), self.residual, found.grade, found.excess

    def adopt(self, best_point):
        self.x[:], self.w[:], self.residual, grade, excess = best_point
        self.last, self.last_residual = self.best, self.residual
        self.best_verdict = self.last_verdict = Verdict(grade, excess)
        self.status = status_of(self.best_verdict.grade)

    def residual_of(self, x):
        """The residual of x as it is, inside the box or not."""
        w = empty(self.lcp.M.n)
        return measure(&self.lcp, read_doubles(x, self.lcp.M.n), write_doubles(w, self.lcp.M.n))

    def accurate_slack(self, x):
        """M @ x + q, as if in twice the precision."""
        w = empty(self.lcp.M.n)
        cdef const double* point = read_doubles(x, self.lcp.M.n)
        cdef double* slack = write_doubles(w, self.lcp.M.n)
        with nogil:
            accurate_slack(&self.lcp, point, slack)
        return w

    def is_certificate(self, y):
        return self.accepts_proof(read_doubles(y, self.lcp.M.n))

    def is_ruled_out_by(self, y):
        """Whether a certificate shows that no point can pass even this judge's tol."""
        return self.rules_out_all_points(read_doubles(y, self.lcp.M.n))

    def balanced(self, rows, columns, x, w):
        """Scales that equilibrate M as these do, and put x about 1 from the solution."""
        cdef Py_ssize_t n = self.lcp.M.n
        rows, columns, scratch = rows.copy(), columns.copy(), empty(BLOCKS_SCRATCH_PER_ROW * n)
        balance_blocks(
            &self.lcp, Units(write_doubles(rows, n), write_doubles(columns, n)),
            read_doubles(x, n), read_doubles(w, n), write_doubles(scratch, 0))
        return rows, columns

    def with_idle_blocks_at_rest(self, x):
        """On a singular M a block that nothing drives can drift, and no load excuses rounding."""
        cdef Py_ssize_t n = self.lcp.M.n
        x, w, scratch = x.copy(), self.accurate_slack(x), empty(BLOCKS_SCRATCH_PER_ROW * n)
        rest_idle_blocks(
            &self.lcp, write_doubles(x, n), read_doubles(w, n), write_doubles(scratch, 0))
        return x

    @property
    def grade(self):
        """Of the best point."""
        if self.scratch.exhausted:
            self.scratch.exhausted = False
            raise MemoryError("there is no room to check the answer")
        return self.best_verdict.grade

    @property
    def tail(self):
        """What the best point lost in rounding, as far as its check depends on that."""
        cdef Py_ssize_t n = self.lcp.M.n
        tail = zeros(n)
        if self.best_has_tail:
            memcpy(write_doubles(tail, n), room_for_tail(&self.lcp), n * sizeof(double))
        return tail

    @property
    def last_grade(self):
        return self.last_verdict.grade

    @property
    def shortfall(self):
        """The factor by which the last point's violations must yet fall."""
        if self.last_verdict.grade == UNEVEN:
            return self.last_verdict.excess
        return self.last_residual / max(tolerance(&self.lcp), 1e-16)

    @property
    def target(self):
        """The residual that is asked for."""
        return tolerance(&self.lcp)

    @property
    def scale(self):
        return self.lcp.scale

    # The four arrays below are reused by later offers.

    @property
    def x(self):
        return self.arrays[self.best]

    @property
    def w(self):
        return self.arrays[2 + self.best]

    @property
    def last_x(self):
        return self.arrays[self.last]

    @property
    def last_w(self):
        return self.arrays[2 + self.last]


def without_noise_of_zero_rows(MatrixView matrix, q, lower, upper):
    """q, or a copy without the noise that would make a zero row of M infeasible."""
    cdef Py_ssize_t n = matrix.rows.n
    cdef Lcp lcp
    lcp.M, lcp.row_max = matrix.rows, read_doubles(matrix.row_max, n)
    lcp.q, lcp.box = read_doubles(q, n), box_of(lower, upper, n)
    cleaned = empty(n)
    return cleaned if drop_noise_of_zero_rows(&lcp, write_doubles(cleaned, n)) else q


def all_finite(values):
    """np.isfinite(values).all() for contiguous float64, at a tenth of the overhead."""
    cdef Py_ssize_t count = values.size
    return simd().all_finite(read_doubles(values, count), count)
