"""Whole dense solves without Python: for small problems, batches and the C API."""
from libc.float cimport DBL_EPSILON
from libc.math cimport INFINITY
from libc.stdlib cimport malloc
from libc.string cimport memcpy

from lcpfast._kernels.core.check cimport INFEASIBLE, NO_PROGRESS, SOLVED, needs_remark, status_of
from lcpfast._kernels.core.matrix cimport MatrixView, is_symmetric
from lcpfast._kernels.core.outcome cimport RAY
from lcpfast._kernels.core.residual cimport begin, box_of, drop_noise_of_zero_rows, measure
from lcpfast._kernels.core.verdict cimport BEST, USUAL, scratch_size, tolerance, verdict
from lcpfast._kernels.native cimport TABLEAU_MAX, lower_at, upper_at
from lcpfast._kernels.runtime cimport (
    Arena, new_doubles, optional_doubles, read_doubles, simd, write_doubles)

from numpy import zeros

TINY = TABLEAU_MAX
METHOD_NAMES = ("block-pivot", "lemke", "auto")

# The tableau method ignores a violation below this share of the tolerated one. If that hides a
# row, the check says so, and block pivoting takes over.
cdef double TABLEAU_SLACK = 0.01
cdef double LOOSEST_SLACK = 1e-12

cdef enum:
    PATIENCE = 12
    LEMKE_PIVOTS_PER_ROW = 50
    MAX_SPLIT = 256  # free unknowns in a singular block that Lemke's tableau has room for


cdef bint is_valid(const Lcp* lcp, const double* x0) noexcept nogil:
    cdef Py_ssize_t i
    cdef double lower, upper, poison = 0
    for i in range(lcp.M.n):
        poison += lcp.q[i] - lcp.q[i] + (x0[i] - x0[i] if x0 else 0)
    for i in range(lcp.M.n if lcp.box.step else 1):
        lower, upper = lower_at(&lcp.box, i), upper_at(&lcp.box, i)
        if not (lower <= upper and lower < INFINITY and upper > -INFINITY):
            return False
    return poison == 0


cdef Report solve_on_stack(Lcp* lcp, double* x, double* w) noexcept nogil:
    cdef Report report = Report(SOLVED, BY_GUESS, 0, begin(lcp, x, w), NOT_RUN)
    cdef double slack = max(min(TABLEAU_SLACK * tolerance(lcp), LOOSEST_SLACK), DBL_EPSILON)
    if report.residual > DBL_EPSILON:
        report.method, report.iterations = BY_BLOCK_PIVOT, simd().tableau_solve(
            &lcp.M, lcp.row_max, &lcp.box, slack * lcp.scale, w, x)
        report.residual = measure(lcp, x, w)
    report.status = status_of(verdict(lcp, x, NULL, w, report.residual, USUAL).grade)
    return report


cdef tuple answer_of(Report report, x, w):
    """A solved problem's x, w, residual, iterations, method, and `pivot_outcome` or None."""
    return (
        x, w, report.residual, report.iterations, METHOD_NAMES[report.method],
        None if report.pivot_outcome == NOT_RUN else report.pivot_outcome)


def pivot_tiny(Judge judge):
    """Offers the judge the tableau method's answer, and returns the number of pivots."""
    cdef double x[TABLEAU_MAX]
    cdef double w[TABLEAU_MAX]
    if judge.lcp.M.n > TABLEAU_MAX or judge.lcp.M.indptr:
        raise ValueError("the tableau method needs a tiny dense matrix")
    cdef Report report = solve_on_stack(&judge.lcp, x, w)
    judge.consider(x)
    return report.iterations


cdef class Workspace:
    """All the memory for dense problems of one size. Solving allocates nothing."""

    def __init__(self, Py_ssize_t n):
        blank = MatrixView(n, zeros(n * n), None, None, 1)
        self.n, self.judge = n, Judge(blank, zeros(n), zeros(1), zeros(1), None)
        self.pivoting, self.lemke = BlockPivot(blank, False), Lemke(n, min(n, MAX_SPLIT))
        cdef Arena arena = self.pivoting.factor.arena
        self.row_max, self.diagonal = arena.doubles(n), arena.doubles(n)
        self.cleaned_q = arena.doubles(n)
        self.judge.lcp.row_max, self.judge.lcp.diagonal = self.row_max, self.diagonal
        self.judge.lcp.facts = &self.facts
        self.judge.scratch.memory = <double*>malloc(scratch_size(n) * sizeof(double))
        if not self.judge.scratch.memory:
            raise MemoryError

    cdef bint load(self, const double* M) noexcept nogil:
        """Takes a matrix, which must outlive the solves, and returns whether it is finite."""
        self.judge.lcp.M.values = M
        simd().scan_rows(&self.judge.lcp.M, 0, self.n, self.row_max, self.diagonal, &self.facts)
        self.loaded, self.attached = not self.facts.nonfinite, False
        self.judge.scratch.has_units = False
        return self.loaded

    cdef int solve(
        self, const double* q, Box box, const double* x0, double tol, double* x, double* w
    ) noexcept nogil:
        """Returns the status and fills `report`. x0 may be NULL, or x itself."""
        cdef Lcp* lcp = &self.judge.lcp
        cdef double* point = self.judge.points[0]
        cdef double* slack = self.judge.slacks[0]
        lcp.q, lcp.box, lcp.tol = q, box, tol
        self.report = Report(NO_PROGRESS, BY_GUESS, 0, INFINITY, NOT_RUN)
        if not (self.loaded and is_valid(lcp, x0)):
            self.report.status = INVALID_INPUT
            return INVALID_INPUT
        if self.facts.min_diagonal <= 0 and drop_noise_of_zero_rows(lcp, self.cleaned_q):
            lcp.q = self.cleaned_q
        if self.n <= TABLEAU_MAX and not x0 and self.first_method == BY_BLOCK_PIVOT:
            self.report = solve_on_stack(lcp, point, slack)
        if self.report.status != SOLVED:
            self.pivot(x0)
            point, slack = self.judge.points[self.judge.best], self.judge.slacks[self.judge.best]
        memcpy(x, point, self.n * sizeof(double))
        if w:
            memcpy(w, slack, self.n * sizeof(double))
        return self.report.status

    def hold(self, M):
        self.held = M
        self.load(read_doubles(M, self.n * self.n))

    def resolve(self, q, lower, upper, x0, double tol):
        """The tuple of `answer_of` for the held matrix, or None if unsolved."""
        cdef Py_ssize_t n = self.n
        x, w = new_doubles(n), new_doubles(n)
        cdef const double* offset = read_doubles(q, n)
        cdef const double* start = optional_doubles(x0, n)
        cdef double* point = write_doubles(x, n)
        cdef double* slack = write_doubles(w, n)
        cdef Box box = box_of(lower, upper, n)
        with nogil:
            self.solve(offset, box, start, tol, point, slack)
        if self.report.status != SOLVED or needs_remark(point, n):
            return None
        return answer_of(self.report, x, w)

    cdef void pivot(self, const double* x0) noexcept nogil:
        cdef const Lcp* lcp = &self.judge.lcp
        cdef bint infeasible = False
        cdef int outcome = NOT_RUN
        self.judge.restart()
        if self.judge.status != SOLVED and self.first_method == BY_BLOCK_PIVOT:
            if not self.attached:
                self.pivoting.factor.attach(&lcp.M, is_symmetric(&lcp.M, self.diagonal))
                self.attached = True
            self.pivoting.begin(self.judge, x0)
            outcome = self.pivoting.proceed(self.judge, 100 + 10 * self.n, INFINITY, PATIENCE)
            self.report.method = BY_BLOCK_PIVOT
            self.report.iterations += self.pivoting.steps
        if self.judge.best_verdict.grade < BEST:
            self.report.method, self.report.pivot_outcome = BY_LEMKE, outcome
            infeasible = self.follow_paths()
        self.report.status = INFEASIBLE if infeasible else self.judge.status
        self.report.residual = self.judge.residual

    cdef bint follow_paths(self) noexcept nogil:
        """Runs Lemke's method, and returns whether it proves the problem infeasible."""
        cdef int outcome
        self.lemke.begin(self.judge, NULL)
        while True:
            outcome = self.lemke.proceed(self.judge, 1000 + LEMKE_PIVOTS_PER_ROW * self.n, INFINITY)
            self.report.iterations += self.lemke.steps
            if outcome == RAY and self.judge.accepts_proof(self.lemke.direction):
                return True
            if self.judge.best_verdict.grade >= BEST or not self.lemke.begin_again(self.judge):
                return False
