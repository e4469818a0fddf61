"""The compiled loop over a stack of problems: a lane for each while that works, else one by one."""
from lcpfast._kernels.auto.engine cimport (
    NO_KERNEL, NO_STAGE, SINGLE_PIVOT, STOP, iteration_budget, stage_of)
from lcpfast._kernels.auto.fast_path cimport CompiledSolver
from lcpfast._kernels.auto.workspace cimport Request, Workspace
from lcpfast._kernels.core.check cimport NO_PROGRESS, SOLVED, needs_remark, quick_gate
from lcpfast._kernels.core.cones cimport Description, Law
from lcpfast._kernels.native cimport LANE_ROWS, Box, Rows, Stack
from lcpfast._kernels.pivoting.single_pivot cimport slack_for
from lcpfast._kernels.runtime cimport optional_doubles, read_doubles, simd, write_doubles

cdef enum:
    CHUNK = 256  # problems; the few that the lanes leave are then still in the cache


cdef bint suits_lanes(Py_ssize_t n, const Request* request) noexcept nogil:
    return n <= LANE_ROWS and request.seconds > 0 and request.only in (NO_KERNEL, SINGLE_PIVOT)


cdef int solve_one(
    Workspace workspace, const Stack* stack, Py_ssize_t k, const Request* request
) except -1 nogil:
    cdef Py_ssize_t n = stack.n, to_box = k * stack.box_stride
    cdef Box box = Box(stack.box.lower + to_box, stack.box.upper + to_box, stack.box.step)
    if stack.M_stride:
        workspace.load(Rows(n, stack.M + k * stack.M_stride, NULL, NULL))
    elif workspace.block is not None and workspace.block.is_attached:
        workspace.block.factor.forget()  # no answer may depend on earlier problems
    if workspace.solve(
            stack.q + k * n, box, stack.x0 + k * n if stack.x0 else NULL, True, request) != SOLVED:
        return NO_PROGRESS
    workspace.write(stack.x + k * n, stack.w + k * n)
    stack.residual[k], stack.iterations[k] = workspace.check.residual, workspace.budget.iterations
    return NO_PROGRESS if needs_remark(stack.x + k * n, n) else SOLVED


def solve_stack(
    CompiledSolver solver, M, q, lower, upper, x0, x, w, residual, Py_ssize_t[::1] iterations,
    Py_ssize_t[::1] status, signed char[::1] stages, Py_ssize_t first, Py_ssize_t last,
    Description friction, mu,
):
    """Solves problems first to last - 1. Any status but SOLVED only asks Python to solve it.

    M is a stack, or None for the solver's own. The bounds have a row for each problem or one for
    all, and x0 may be None. `stages` gets the stage that found each answer, or -1.
    Unless it is None, mu has an array for each problem, in place of that of `friction`.
    """
    cdef Workspace workspace = solver.workspace
    cdef const Request* request = &solver.request
    cdef Py_ssize_t n = workspace.n, end, k
    cdef Stack stack
    cdef bint in_lanes = suits_lanes(n, request) and not workspace.check.lcp.cones
    stack.n, stack.M_stride = n, 0 if M is None else n * n
    stack.M = workspace.check.lcp.M.values if M is None else read_doubles(M, last * n * n)
    stack.q, stack.x0 = read_doubles(q, last * n), optional_doubles(x0, last * n)
    stack.box = Box(read_doubles(lower, 1), read_doubles(upper, 1), lower.shape[1] > 1)
    stack.box_stride = lower.shape[1] if len(lower) > 1 else 0
    stack.x, stack.w = write_doubles(x, last * n), write_doubles(w, last * n)
    stack.residual, stack.iterations = write_doubles(residual, last), &iterations[0]
    workspace.check.lcp.tol = request.tol
    stack.gate = quick_gate(&workspace.check.lcp)
    stack.slack = slack_for(stack.gate.tol)
    stack.most_pivots = min(iteration_budget(SINGLE_PIVOT, n), request.max_iter)
    workspace.engine.python_stages = STOP
    cdef int in_lane = stage_of(SINGLE_PIVOT)
    cdef int named = stage_of(request.only) if request.only else NO_STAGE
    cdef Law law
    cdef Py_ssize_t mu_stride = 0 if mu is None else friction.mu.size
    cdef const double* coefficients = optional_doubles(mu, last * mu_stride)
    if mu_stride:
        law = friction.law
    with nogil:
        while first < last:
            end = min(first + CHUNK, last)
            if in_lanes:
                simd().single_pivot_stack(&stack, first, end)
            for k in range(first, end):
                if in_lanes and (iterations[k] > 0 or (iterations[k] == 0 and not stack.x0)):
                    status[k] = SOLVED
                    stages[k] = in_lane if iterations[k] else named
                else:
                    if mu_stride:
                        law.mu = coefficients + k * mu_stride
                        workspace.check.layout.arrange(n, &law)
                    status[k] = solve_one(workspace, &stack, k, request)
                    stages[k] = named if request.only else workspace.engine.finder
            first = end
