"""Whole dense solves without Python: for small problems, batches and the C API."""
from libc.math cimport INFINITY
from libc.string cimport memcpy

from lcpfast._kernels.check cimport (
    INFEASIBLE, NO_PROGRESS, SOLVED, begin, box_of, measure, proves_infeasible, sign_slack,
    verdict)
from lcpfast._kernels.matrix cimport MatrixView, is_symmetric
from lcpfast._kernels.native cimport TABLEAU_MAX, Facts, lower_at, upper_at
from lcpfast._kernels.partition cimport RAY
from lcpfast._kernels.runtime cimport (
    new_doubles, optional_doubles, read_doubles, simd, write_doubles)

from numpy import zeros

TINY = TABLEAU_MAX
METHOD_NAMES = ("block-pivot", "lemke")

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


cdef Py_ssize_t scan(const Rows* M, double* row_max, double* diagonal) noexcept nogil:
    """The two bandwidths together, or -1 if M is not finite."""
    cdef Facts facts
    simd().scan_rows(M, 0, M.n, row_max, diagonal, &facts)
    return -1 if facts.nonfinite else facts.below + facts.above


cdef Report solve_on_stack(Lcp* lcp, double* x, double* w) noexcept nogil:
    cdef Report report = Report(SOLVED, BY_BLOCK_PIVOT, 0, begin(lcp, x, w))
    if report.residual > 0:
        report.iterations = simd().tableau_solve(
            &lcp.M, lcp.row_max, &lcp.box, sign_slack(lcp), w, x)
        report.residual = measure(lcp, x, w)
        report.status = verdict(lcp, x, report.residual)
    return report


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
        self.row_max = self.pivoting.factor.arena.doubles(3 * n)
        self.scratch = self.row_max + n
        self.judge.lcp.row_max = self.row_max

    cdef bint load(self, const double* M) noexcept nogil:
        """Takes a matrix, which must outlive the solves, and returns whether it is finite."""
        self.judge.lcp.M.values = M
        self.bandwidths = scan(&self.judge.lcp.M, self.row_max, self.scratch)
        self.loaded, self.attached = self.bandwidths >= 0, False
        return self.loaded

    cdef int solve(
        self, const double* q, Box box, const double* x0, double tol, double* x, double* w
    ) noexcept nogil:
        """Returns the status and fills `report`. x0 may be NULL, or x itself."""
        cdef Lcp* lcp = &self.judge.lcp
        cdef double* point = self.judge.points[0]
        cdef double* slack = self.judge.slacks[0]
        lcp.q, lcp.box, lcp.tol = q, box, tol
        self.report = Report(NO_PROGRESS, self.first_method, 0, INFINITY)
        if not (self.loaded and is_valid(lcp, x0)):
            self.report.status = INVALID_INPUT
            return INVALID_INPUT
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
        """(x, w, residual, iterations, method) for the held matrix, or None if unsolved."""
        cdef Py_ssize_t n = self.n
        x, w = new_doubles(n), new_doubles(n)
        cdef const double* offset = read_doubles(q, n)
        cdef const double* start = optional_doubles(x0, n)
        cdef double* point = write_doubles(x, n)
        cdef double* slack = write_doubles(w, n)
        cdef Box box = box_of(lower, upper, n)
        with nogil:
            self.solve(offset, box, start, tol, point, slack)
        if self.report.status != SOLVED:
            return None
        return x, w, self.report.residual, self.report.iterations, METHOD_NAMES[self.report.method]

    cdef void pivot(self, const double* x0) noexcept nogil:
        cdef const Lcp* lcp = &self.judge.lcp
        cdef bint infeasible = False
        self.judge.restart()
        if self.judge.status != SOLVED and self.first_method == BY_BLOCK_PIVOT:
            if not self.attached:
                self.pivoting.factor.attach(&lcp.M, is_symmetric(&lcp.M, self.row_max))
                self.attached = True
            self.pivoting.begin(self.judge, x0)
            self.pivoting.proceed(self.judge, 100 + 10 * self.n, INFINITY, PATIENCE)
            self.report.iterations += self.pivoting.steps
        if self.judge.status != SOLVED:
            self.lemke.begin(self.judge, NULL)
            if self.lemke.proceed(
                    self.judge, 1000 + LEMKE_PIVOTS_PER_ROW * self.n, INFINITY) == RAY:
                infeasible = proves_infeasible(lcp, self.lemke.direction, self.scratch)
            self.report.iterations += self.lemke.steps
            self.report.method = BY_LEMKE
        self.report.status = INFEASIBLE if infeasible else self.judge.status
        self.report.residual = self.judge.residual
