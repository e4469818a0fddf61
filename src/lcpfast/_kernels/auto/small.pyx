"""`solve` on a small problem that needs no conversion, where Python would be most of the cost."""
from lcpfast._kernels.auto.workspace cimport (
    BY_BLOCK_PIVOT, BY_LEMKE, Report, Workspace, answer_of, is_valid, solve_on_stack)
from lcpfast._kernels.core.check cimport SOLVED, needs_remark
from lcpfast._kernels.core.outcome cimport FINISHED
from lcpfast._kernels.core.residual cimport Lcp, Scratch
from lcpfast._kernels.core.verdict cimport SCRATCH_PER_ROW
from lcpfast._kernels.native cimport PANEL, TABLEAU_MAX, Box, Facts, Rows
from lcpfast._kernels.runtime cimport new_doubles, plain_doubles, simd, write_doubles

from numpy import ndarray

cdef enum:
    MAX_ROWS = 256
    MAX_BANDWIDTHS = 16

SMALL, NARROW = MAX_ROWS, MAX_BANDWIDTHS  # a band this narrow is left to the banded method

cdef list idle = []  # workspaces of about 3 MB, as many as there have been solves at one time


cdef Report solve_in_workspace(const Lcp* lcp, int method, double* x, double* w) except *:
    cdef Workspace workspace
    try:
        workspace = idle.pop()
    except IndexError:
        workspace = Workspace(MAX_ROWS)
    with nogil:
        workspace.n = workspace.judge.lcp.M.n = lcp.M.n
        workspace.first_method, workspace.report.status = method, -1
        workspace.load(lcp.M.values)
        if method == BY_LEMKE or workspace.facts.below + workspace.facts.above > MAX_BANDWIDTHS:
            workspace.solve(lcp.q, lcp.box, NULL, lcp.tol, x, w)
    cdef Report report = workspace.report
    idle.append(workspace)
    return report


def solve_small(M, q, lower, upper, double tol, bint lemke_only, bint checked=False):
    """The tuple of Workspace.resolve, or False if unsolved, or None if the input does not suit.

    It takes plain float64 ndarrays, and bounds that are both floats or both ndarrays: of length n,
    or of length 1 if they are `checked`. A negative tol asks for the default.
    """
    cdef double row_max[TABLEAU_MAX]
    cdef double diagonal[TABLEAU_MAX]
    cdef double memory[SCRATCH_PER_ROW * TABLEAU_MAX + 4 * PANEL]
    cdef Scratch scratch = Scratch(&memory[0], False, False)
    cdef Facts facts
    cdef double low, high
    cdef Py_ssize_t n = q.size if type(q) is ndarray and type(M) is ndarray else 0, spent, count
    cdef Lcp lcp
    cdef Report report
    if not 0 < n <= MAX_ROWS:
        return None
    lcp.M, lcp.q = Rows(n, plain_doubles(M, 2, n), NULL, NULL), plain_doubles(q, 1, n)
    lcp.row_max, lcp.diagonal, lcp.facts = row_max, diagonal, &facts
    lcp.tol, lcp.workers, lcp.scratch = tol, 1, &scratch
    if type(lower) is float and type(upper) is float:
        low, high = lower, upper
        lcp.box = Box(&low, &high, 0)
    elif type(lower) is type(upper) is ndarray:
        count = 1 if checked and len(lower) == 1 else n
        lcp.box = Box(plain_doubles(lower, 1, count), plain_doubles(upper, 1, count), count > 1)
    else:
        return None
    if not (lcp.M.values and lcp.q and lcp.box.lower and lcp.box.upper):
        return None
    x, w = new_doubles(n), new_doubles(n)
    cdef double* point = write_doubles(x, n)
    cdef double* slack = write_doubles(w, n)
    if lemke_only or n > TABLEAU_MAX:
        report = solve_in_workspace(&lcp, BY_LEMKE if lemke_only else BY_BLOCK_PIVOT, point, slack)
    else:
        simd().scan_rows(&lcp.M, 0, n, row_max, diagonal, &facts)
        if facts.nonfinite or not is_valid(&lcp, NULL):
            return None
        report = solve_on_stack(&lcp, point, slack)
        if report.status != SOLVED:
            spent, report = report.iterations, solve_in_workspace(&lcp, BY_LEMKE, point, slack)
            report.iterations, report.pivot_outcome = report.iterations + spent, FINISHED
    if report.status != SOLVED or needs_remark(point, n):
        return False
    return answer_of(report, x, w)
