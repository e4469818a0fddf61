"""The one success check, as the methods see it: they offer points, and it keeps the best."""
from libc.float cimport DBL_EPSILON
from libc.math cimport INFINITY
from libc.stdlib cimport free, malloc
from libc.string cimport memcpy

from lcpfast._kernels.core.blocks cimport (
    BLOCKS_SCRATCH_PER_ROW, Scaling, balance_blocks, rest_idle_blocks)
from lcpfast._kernels.core.cones cimport into_cones, restore_slips
from lcpfast._kernels.core.residual cimport (
    accurate_slack, begin, box_of, drop_noise_of_zero_rows, measure, two_norm)
from lcpfast._kernels.core.verdict cimport (
    BEST, EXACT, FAR, RIGHT, STRICT, UNCONFIRMED, UNEVEN, USUAL, Strictness, gate_for, is_plausible,
    proves_infeasible, room_for_tail, rules_out_tolerance, scratch_size, tolerance, verdict)
from lcpfast._kernels.native cimport STAND_IN, lower_at, upper_at
from lcpfast._kernels.runtime cimport read_doubles, simd, write_doubles

from numpy import array, asarray, empty, zeros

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


cdef Strictness strictness_for(Origin origin, bint inherits_error) noexcept nogil:
    if origin == GUESS:
        return EXACT
    return STRICT if origin != SOLUTION and inherits_error else USUAL


cdef int multiply_by_operator(operator, Py_ssize_t n, const double* x, double* product) except -1:
    found = operator @ asarray(<double[:n]><double*>x)
    memcpy(product, read_doubles(found, n), n * sizeof(double))
    return 0


cdef class Check:
    """Checks the points offered for one problem and keeps the best, from the trivial guess on.

    With an `operator`, the matrix is only that of its rows' scales.
    """

    def __init__(
        self, MatrixView matrix, q, lower, upper, tol, Description friction=None, operator=None
    ):
        cdef Py_ssize_t n = matrix.rows.n, k
        self.inputs, self.operator = (q, lower, upper), operator
        self.lcp.q, self.lcp.box = read_doubles(q, n), box_of(lower, upper, n)
        self.lcp.tol, self.lcp.scratch = -1 if tol is None else tol, &self.scratch
        self.take_matrix(matrix)
        if friction is not None:
            self.take_friction(friction)
        if operator is not None:
            self.measured, self.lcp.epsilon = zeros((2, n)), operator.precision
            self.lcp.product = read_doubles(self.measured, n)
        self.arrays = [empty(n), empty(n), empty(n), empty(n)]
        for k in range(2):
            self.points[k] = write_doubles(self.arrays[k], n)
            self.slacks[k] = write_doubles(self.arrays[2 + k], n)
        with nogil:
            self.restart()

    cdef void take_matrix(self, MatrixView matrix) except *:
        cdef Lcp* lcp = &self.lcp
        self.matrix, lcp.M, lcp.facts = matrix, matrix.rows, &matrix.facts
        lcp.row_max = read_doubles(matrix.row_max, lcp.M.n)
        lcp.diagonal = read_doubles(matrix.diagonal, lcp.M.n)
        lcp.workers, lcp.epsilon, lcp.product = matrix.workers, DBL_EPSILON, NULL
        self.share_scaling()

    def take_entries(self, MatrixView matrix):
        """Starts again, on the entries of what was an operator."""
        self.operator = None
        self.take_matrix(matrix)
        self.restart()

    cdef int prepare_for_reuse(self, const Facts* facts) except -1:
        """For a workspace, which points `lcp` at each problem and must not allocate."""
        self.scratch.memory = <double*>malloc(scratch_size(self.lcp.M.n) * sizeof(double))
        if not self.scratch.memory:
            raise MemoryError
        self.lcp.facts, self.is_reused = facts, True
        return 0

    cdef void take_friction(self, Description friction) except *:
        self.layout = Layout(self.lcp.M.n)
        if not (self.layout.arrange(self.lcp.M.n, &friction.law)
                and self.layout.free_tangents(&self.lcp.box)):
            raise ValueError("a kernel was given contacts that do not suit the problem")
        self.lcp.cones = &self.layout.cones

    def require_cones(self):
        """A method for friction takes a plain problem as one with no contacts."""
        if not self.lcp.cones:
            self.take_friction(Description(empty(0), 1, True))

    def __dealloc__(self):
        free(self.scratch.memory)

    def share_scaling(self):
        """Takes the equilibration that M's view has, or leaves it one for the next problem."""
        cdef MatrixView matrix = self.matrix
        cdef Py_ssize_t n = self.lcp.M.n
        if self.is_reused:
            return
        if matrix.scaling is None and self.scratch.has_scaling:
            matrix.scaling = tuple(array(<double[:2, :n]>self.scratch.memory))
        if matrix.scaling is not None:
            self.scaling = rows, columns = matrix.scaling
            self.scratch.known_scaling[0] = read_doubles(rows, n)
            self.scratch.known_scaling[1] = read_doubles(columns, n)

    cdef int take_products(self, const double* x, bint with_terms) except -1:
        """Asks the operator for M @ x, or for its terms once that is known."""
        point = asarray(<double[:self.lcp.M.n]><double*>x)
        if with_terms:
            self.measured[1] = self.operator.term_sizes(point, self.measured[0])
            self.lcp.terms = self.lcp.product + self.lcp.M.n
        else:
            self.measured[0] = self.operator @ point if point.any() else 0
        return 0

    cdef int multiply(self, const double* x, double* product) except -1 nogil:
        """M @ x, for a kernel that takes operators too."""
        cdef Py_ssize_t n = self.lcp.M.n
        if not self.lcp.product:
            simd().multiply_rows(&self.lcp.M, 0, n, x, product)
            return 0
        with gil:
            return multiply_by_operator(self.operator, n, x, product)

    cdef int restart(self) except -1 nogil:
        cdef Lcp* lcp = &self.lcp
        self.best, self.last, self.best_has_tail, self.certificate = 0, 0, False, NULL
        if lcp.product:
            simd().clip_all(lcp.M.n, NULL, &lcp.box, self.points[0])
            with gil:
                self.take_products(self.points[0], False)
                self.take_products(self.points[0], True)
        self.residual = self.last_residual = begin(lcp, self.points[0], self.slacks[0])
        if lcp.cones:
            self.layout.cones.free_speed = two_norm(lcp.cones.slacks, lcp.M.n)
        self.best_verdict = self.last_verdict = verdict(
            lcp, self.points[0], NULL, self.slacks[0], self.residual, USUAL)
        self.status, lcp.terms = status_of(self.best_verdict.grade), NULL
        if lcp.cones:
            restore_slips(lcp.cones, self.slacks[0])
        return 0

    cdef bint is_finished(self) noexcept nogil:
        """Whether the best point is a solution, or as near to one as float64 allows."""
        return self.best_verdict.grade >= BEST

    cdef bint consider(self, const double* x, Origin origin) except -1 nogil:
        """Checks x, moved into the box and the cones. Returns whether the problem is solved."""
        return self.consider_sum(x, NULL, origin)

    cdef bint consider_sum(self, const double* x, double* tail, Origin origin) except -1 nogil:
        """The same, with the tail from `add_exactly` as the evidence that a large x needs."""
        cdef Lcp* lcp = &self.lcp
        cdef Py_ssize_t i
        self.last, self.inherits_error = 1 - self.best, self.inherits_error or origin == TRIAL
        cdef double* point = self.points[self.last]
        cdef double* slack = self.slacks[self.last]
        simd().clip_all(lcp.M.n, x, &lcp.box, point)
        if lcp.cones:
            into_cones(lcp.cones, point)
        for i in range(lcp.M.n if tail else 0):
            if point[i] == (upper_at(&lcp.box, i) if tail[i] > 0 else lower_at(&lcp.box, i)):
                tail[i] = 0
        if lcp.product:
            with gil:
                self.take_products(point, False)
        self.last_residual = measure(lcp, point, slack)
        if lcp.product and is_plausible(lcp, self.last_residual):
            with gil:
                self.take_products(lcp.cones.sizes if lcp.cones else point, True)
        cdef Verdict held = self.best_verdict, found = verdict(
            lcp, point, tail, slack, self.last_residual,
            strictness_for(origin, self.inherits_error))
        lcp.terms = NULL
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

    cdef bint accepts_certificate(self, const double* y) noexcept nogil:
        return proves_infeasible(&self.lcp, y, self.points[self.best], self.slacks[self.best])

    cdef bint claim_infeasible(self, const double* y) noexcept nogil:
        """Keeps y, which must outlive the solve, if it is a Farkas certificate."""
        if self.accepts_certificate(y):
            self.certificate = y
        return self.certificate != NULL

    cdef bint rules_out_all_points(self, const double* y) noexcept nogil:
        return rules_out_tolerance(&self.lcp, y, self.points[self.best], self.slacks[self.best])

    def offer(self, x, Origin origin=SOLUTION):
        cdef const double* point = read_doubles(x, self.lcp.M.n)
        with nogil:
            self.consider(point, origin)

    def offer_sum(self, x, step, Origin origin=SOLUTION):
        """Checks x + step as if it were held in twice the precision, and rounds it into x."""
        cdef Py_ssize_t n = self.lcp.M.n
        lost = step.copy()
        cdef double* point = write_doubles(x, n)
        cdef double* tail = write_doubles(lost, n)
        with nogil:
            add_exactly(n, point, tail)
            self.consider_sum(point, tail, origin)

    def retarget(self, tol):
        """Holds the best point, and those to come, against another tol."""
        x, self.lcp.tol = self.x.copy(), -1 if tol is None else tol
        self.best_verdict = Verdict(FAR, INFINITY)
        self.offer_sum(x, self.tail, ITERATE)

    def residual_of(self, x):
        """The residual of x as it is, inside the box or not."""
        w = empty(self.lcp.M.n)
        if self.lcp.product:
            self.take_products(read_doubles(x, len(w)), False)
        return measure(&self.lcp, read_doubles(x, len(w)), write_doubles(w, len(w)))

    def accurate_slack(self, x):
        """M @ x + q, as if in twice the precision."""
        w = empty(self.lcp.M.n)
        cdef const double* point = read_doubles(x, self.lcp.M.n)
        cdef double* slack = write_doubles(w, self.lcp.M.n)
        with nogil:
            accurate_slack(&self.lcp, point, slack)
        return w

    def offer_certificate(self, y):
        """Returns whether the problem is now known to be infeasible."""
        if not self.certificate and self.claim_infeasible(read_doubles(y, self.lcp.M.n)):
            self.held_certificate = y
        return self.certificate != NULL

    def certificate_rules_out_tol(self):
        """Whether there is one, and it shows that no point can pass even a loose tol."""
        return self.certificate != NULL and self.rules_out_all_points(self.certificate)

    def copy_of_certificate(self):
        cdef double* y = <double*>self.certificate
        return array(<double[:self.lcp.M.n]>y) if y else None

    def balanced(self, rows, columns, x, w):
        """Scales that equilibrate M as these do, and put x about 1 from the solution."""
        cdef Py_ssize_t n = self.lcp.M.n
        rows, columns, scratch = rows.copy(), columns.copy(), empty(BLOCKS_SCRATCH_PER_ROW * n)
        balance_blocks(
            &self.lcp, Scaling(write_doubles(rows, n), write_doubles(columns, n)),
            read_doubles(x, n), read_doubles(w, n), write_doubles(scratch, 0))
        return rows, columns

    def with_idle_blocks_at_rest(self, x):
        """On a singular M a block that nothing drives can drift, where no rounding is excused."""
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
        return self.arrays[self.best][:self.lcp.M.n]

    @property
    def w(self):
        return self.arrays[2 + self.best][:self.lcp.M.n]

    @property
    def last_x(self):
        return self.arrays[self.last][:self.lcp.M.n]

    @property
    def last_w(self):
        return self.arrays[2 + self.last][:self.lcp.M.n]

    def answer(self):
        """x and w, for a result to own."""
        if self.is_reused:
            return self.x.copy(), self.w.copy()
        return self.arrays[self.best], self.arrays[2 + self.best]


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
