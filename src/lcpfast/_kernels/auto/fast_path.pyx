"""Solves in one call, for problems on which Python would be most of the cost.

A solve gives its Result, or None if the input does not suit. Its `recipe` is a function, and the
first arguments, that make the engine a host, should it need one.
"""
from libc.math cimport INFINITY, isfinite
from libc.string cimport memcmp, memcpy

from lcpfast._kernels.auto.arguments cimport (
    densified, plain_bounds, plain_csr, plain_matrix, plain_vector, read_bound, read_request,
    side_of)
from lcpfast._kernels.auto.classes cimport SMALL_ROWS, is_narrow
from lcpfast._kernels.auto.engine cimport BANDED, NO_KERNEL, Engine, stage_of
from lcpfast._kernels.auto.workspace cimport INVALID_INPUT
from lcpfast._kernels.core.check cimport SOLVED, needs_remark
from lcpfast._kernels.core.cones cimport Description
from lcpfast._kernels.core.matrix cimport MatrixView
from lcpfast._kernels.core.residual cimport box_of
from lcpfast._kernels.linalg.factor cimport FEWEST_THREADED_ROWS
from lcpfast._kernels.native cimport TINY, Box, Rows, into_box, lower_at, upper_at
from lcpfast._kernels.pivoting.banded cimport band_step_flops
from lcpfast._kernels.runtime cimport (
    new_doubles, optional_doubles, read_doubles, simd, write_doubles)

from lcpfast._kernels.core.outcome import REASONS

cdef double BRIEF_STEP_FLOPS = 1e8  # with more, a band's budget of steps could keep Ctrl-C waiting

# A chain of workspaces, as many as there have been solves at one time. The GIL guards it.
cdef Workspace idle = None
cdef object result_type, solved_status, solved_message
cdef list records, names


def report_with(result, status, message, stages):
    """Tells this layer how to word the result of a solved problem."""
    global result_type, solved_status, solved_message, records, names
    result_type, solved_status, solved_message = result, status, message
    records = [{"method": name, "why": why, "outcome": "solved"} for name, why in stages]
    names = ["auto"] + [name for name, _ in stages]


cdef tuple solved_fields(Workspace workspace, const Request* request):
    """Those of a Result, after x and w."""
    cdef Engine engine = workspace.engine
    cdef Py_ssize_t k
    cdef int finder = stage_of(request.only) if request.only else engine.finder
    attempts = []
    for k in range(0 if request.only else engine.tried):
        attempts.append((<dict>records[engine.attempts[k].stage]).copy())
        if k < engine.tried - 1:
            attempts[k]["outcome"] = REASONS[engine.attempts[k].outcome]
    return (
        solved_status, solved_message, workspace.check.residual, workspace.budget.iterations,
        names[finder + 1], None, {"attempts": attempts} if attempts else {})


cdef object solved_result(Workspace workspace, const Request* request):
    x, w = new_doubles(workspace.n), new_doubles(workspace.n)
    workspace.write(write_doubles(x, 0), write_doubles(w, 0))
    status, message, residual, iterations, method, _, info = solved_fields(workspace, request)
    return result_type(x, w, status, message, residual, iterations, method, None, info)


cdef object solve_in(
    Workspace workspace, q, Box box, start, bint may_keep_start, const Request* request, recipe
):
    cdef Engine engine = workspace.engine
    cdef Py_ssize_t n = workspace.n
    cdef const double* offset = read_doubles(q, n)
    cdef const double* first = optional_doubles(start, n)
    engine.host_recipe, engine.run.polls_signals = recipe, True
    try:
        if n <= TINY:  # over before another thread could use the GIL
            workspace.solve(offset, box, first, may_keep_start, request)
        else:
            with nogil:
                workspace.solve(offset, box, first, may_keep_start, request)
        if workspace.status == SOLVED and engine.host is None and not needs_remark(
                workspace.check.points[workspace.check.best], n):
            return solved_result(workspace, request)
        if workspace.status == INVALID_INPUT or request.only:  # which has more to try in Python
            return None
        return engine.get_host().result()
    finally:
        engine.dismiss_host()


cdef Workspace borrow(Py_ssize_t n):
    global idle
    cdef Workspace workspace = idle
    if workspace is not None:
        idle, workspace.next_idle = workspace.next_idle, None
    if workspace is None or workspace.capacity < n:
        n = TINY if n <= TINY else min(2 * n, <Py_ssize_t>SMALL_ROWS)
        return Workspace(n, n)
    return workspace


cdef void give_back(Workspace workspace) noexcept:
    global idle
    workspace.held, workspace.next_idle = None, idle
    idle = workspace


cdef bint pose_friction(Workspace workspace, Description friction) except -1:
    return workspace.take_friction(NULL if friction is None else &friction.law)


def solve_plain(
    M, q, lower, upper, Description friction, method, x0, tol, max_iter, time_limit, workers,
    count_workers, make_host,
):
    """`solve` on the caller's own arguments. `count_workers` is called only if needed."""
    cdef Rows rows = Rows(side_of(M), NULL, NULL, NULL)
    if not rows.n and friction is None and type(method) is str and method == "auto":
        M = densified(M, TINY)  # as _auto/storage.py would
        rows.n = side_of(M)
    held = None if friction is None or rows.n else plain_csr(M, &rows)
    cdef Py_ssize_t n = rows.n
    cdef Request request
    cdef double low, high
    cdef Box box = Box(&low, &high, 0)
    if not (0 < n <= SMALL_ROWS and read_request(method, tol, max_iter, time_limit, &request)):
        return None
    cdef int threads = 1
    if n >= FEWEST_THREADED_ROWS or not (workers is None or (type(workers) is int and workers > 0)):
        threads = count_workers(workers)
    if not (read_bound(lower, -INFINITY, &low) and read_bound(upper, INFINITY, &high)):
        bounds = plain_bounds(lower, upper, n)
        if bounds is None:
            return None
        box = box_of(bounds[0], bounds[1], n)
    recipe = make_host, M, q, lower, upper, friction, x0, tol, max_iter, time_limit, workers
    M, q = held or plain_matrix(M, n), plain_vector(q, n)
    start = None if x0 is None else plain_vector(x0, n)
    if M is None or q is None or (start is None and x0 is not None):
        return None
    cdef Workspace workspace = borrow(n)
    workspace.block.factor.workers = threads
    if held is None:
        rows.values = read_doubles(M, n * n)
    found = None
    if workspace.load(rows) and pose_friction(workspace, friction):
        found = solve_in(workspace, q, box, start, True, &request, recipe)
    give_back(workspace)
    return found


def compiled_solver(
    MatrixView matrix, Description friction, method, tol, max_iter, time_limit,
    bint for_one_solve=False,
):
    """None unless the method has a kernel in a workspace, and is brief on this M."""
    cdef CompiledSolver solver = CompiledSolver()
    cdef Py_ssize_t n = matrix.rows.n
    if n == 0 or not read_request(method, tol, max_iter, time_limit, &solver.request):
        return None
    cdef bint dense = n <= SMALL_ROWS and not matrix.rows.indptr
    cdef bint band = (
        solver.request.only in (NO_KERNEL, BANDED) and is_narrow(&matrix.rows, &matrix.facts)
        and band_step_flops(&matrix.rows, &matrix.facts) < BRIEF_STEP_FLOPS)
    cdef bint suits = dense or band if friction is None else n <= SMALL_ROWS
    if not suits or (for_one_solve and n > SMALL_ROWS):
        return None
    solver.workspace = borrow(n) if for_one_solve else Workspace(n, n * dense)
    solver.is_borrowed = for_one_solve
    solver.workspace.hold(matrix)
    if not pose_friction(solver.workspace, friction):
        return None
    if dense:
        solver.workspace.block.factor.workers = matrix.workers
    return solver


cdef class CompiledSolver:
    """Holds a matrix and its factor from one solve to the next. `compiled_solver` makes it."""

    def solve(self, q, lower, upper, x0, previous, recipe):
        """The bounds and `previous`, the last solution, have been checked."""
        cdef Py_ssize_t n = self.workspace.n
        q, start = plain_vector(q, n), previous if x0 is None else plain_vector(x0, n)
        if q is None or (start is None and x0 is not None):
            return None
        found = solve_in(
            self.workspace, q, box_of(lower, upper, n), start, x0 is not None, &self.request,
            recipe)
        if self.is_borrowed:  # for this one solve
            give_back(self.workspace)
            self.workspace = None
        return found

    def replace_friction(self, Description friction):
        """For a law that suits the problem."""
        pose_friction(self.workspace, friction)

    def replace_matrix(self, M):
        """Holds a copy of M, and returns its numbers; True if they are those held already.

        If it returns None, nothing has changed.
        """
        cdef Workspace workspace = self.workspace
        cdef Py_ssize_t n = workspace.n
        if workspace.lemke is None or self.request.only == BANDED:  # which may refuse the new M
            return None
        M = plain_matrix(M, n)
        if M is None or not simd().all_finite(read_doubles(M, n * n), n * n):
            return None
        if memcmp(read_doubles(M, 0), workspace.check.lcp.M.values, n * n * sizeof(double)) == 0:
            return True
        values = new_doubles(n * n)
        memcpy(write_doubles(values, 0), read_doubles(M, 0), n * n * sizeof(double))
        workspace.held = values
        workspace.load(Rows(n, read_doubles(values, 0), NULL, NULL))
        return values


def follow_bounds(x, old_lower, old_upper, lower, upper):
    """Moves x into the new bounds, in place. An unknown at a bound follows that bound."""
    cdef Py_ssize_t n = len(x), i
    cdef Box old = box_of(old_lower, old_upper, n), new = box_of(lower, upper, n)
    cdef double* point = write_doubles(x, n)
    for i in range(n):
        if point[i] == upper_at(&old, i) and isfinite(upper_at(&new, i)):
            point[i] = upper_at(&new, i)
        elif point[i] == lower_at(&old, i) and isfinite(lower_at(&new, i)):
            point[i] = lower_at(&new, i)
        point[i] = into_box(&new, i, point[i])
