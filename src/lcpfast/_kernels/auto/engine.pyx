"""The one stage loop, behind every way of calling. _auto/plan.py has the tables that it follows.

A stage is one of the workspace's kernels, or else a method that the host, _auto/runner.py, runs in
Python. A small problem gets a host only when it reaches such a stage.
"""
cimport cython
from cpython.time cimport monotonic
from libc.stdint cimport uint32_t

from lcpfast._kernels.auto.classes cimport DENSE_NEWTON_ROWS, KKT, SMALL_ROWS
from lcpfast._kernels.core.check cimport SOLVED, Check
from lcpfast._kernels.core.outcome cimport BAD_PIVOT, CERTIFIED, FINISHED, OUT_OF_ITERATIONS
from lcpfast._kernels.friction.interior cimport is_nearly_solved
from lcpfast._kernels.native cimport TINY
from lcpfast._kernels.pivoting.dual_pivot cimport count_primal

cdef enum:
    CLASSES = 8
    LAST_STAGE_BUDGETS = 3  # with no later stage to give way to, Lemke's path may run longer

cdef int tables[CLASSES][MAX_STAGES]  # the stages of each class, ending in NO_STAGE
cdef Kernel kernel_of[MAX_STAGES]
cdef object tally = None
cdef bint is_tallied = False


def install_plan(kernels, plan):
    """Takes the kernel of each stage, and for each class the numbers of its stages."""
    for stage, kernel in enumerate(kernels):
        kernel_of[stage] = kernel
    for problem_class, stages in plan.items():
        for position, stage in enumerate([*stages, NO_STAGE]):
            tables[problem_class][position] = stage


def tally_with(function):
    """Until it is None, it gets each attempt's class, stage, success and seconds."""
    global tally, is_tallied
    tally, is_tallied = function, function is not None


cdef int stage_of(Kernel kernel) noexcept nogil:
    cdef int stage = 0
    while kernel_of[stage] != kernel:
        stage += 1
    return stage


cdef Py_ssize_t iteration_budget(Kernel kernel, Py_ssize_t n) noexcept nogil:
    """Several times what it needs when it suits M."""
    if kernel == BANDED:
        return 200  # about a pass for each region of contact
    if kernel == SINGLE_PIVOT:
        return 8 + 4 * n  # about a pivot for each free index
    if kernel == BLOCK_PIVOT:
        return 60 + 5 * min(n, <Py_ssize_t>TINY)  # a dozen steps, more if they turn to single swaps
    if kernel == DUAL_PIVOT:
        return 50 + 3 * n  # one or two steps for each active constraint
    if kernel == LEMKE:
        return 1000 + 20 * n  # a path of about n / 2 pivots
    if kernel == CONTACT_NEWTON:
        return 1000  # ten or twenty steps, but hundreds on a pile with high friction
    if kernel == CONTACT_INTERIOR:
        return 2000  # about twenty steps, but hundreds on a pile that creeps
    return 0  # it has no limit, or the host sets one


@cython.final
cdef class HostedStepper(Stepper):
    """A method in Python. It runs to its end in one call, and counts its own iterations."""

    cdef object call

    cdef int advance(self, Check check, Py_ssize_t iterations, double flops) except -1 nogil:
        with gil:
            return self.call()


@cython.final
cdef class Engine:
    def __init__(self, RunState run, ProblemClass problem_class):
        self.run, self.problem_class = run, problem_class
        self.presolve, self.hosted = Presolve(), HostedStepper()

    cdef int solve(self, const double* x0, Kernel only) except -1 nogil:
        """Follows the plan, or runs `only` that kernel. The check then has the verdict."""
        self.tried, self.finder, self.outcome = 0, NO_STAGE, FINISHED
        self.presolve.is_applied = False
        if self.run.check.status == SOLVED:
            return 0
        if only:
            return self.attempt(stage_of(only), x0)
        self.presolve.apply(self.run.check)
        if self.presolve.is_applied:
            if self.run.check.status != SOLVED:
                self.follow_plan(x0)
            self.presolve.undo(self.run.check)
            if self.run.check.is_finished() or self.presolve.is_exact or (
                    self.outcome >= OUT_OF_ITERATIONS):
                return 0
            x0 = NULL  # a distant limit may bind after all
        return 0 if self.run.check.certificate else self.follow_plan(x0)

    cdef int follow_plan(self, const double* x0) except -1 nogil:
        cdef const int* table = tables[<int>self.problem_class]
        cdef bint is_warm = x0 != NULL
        cdef uint32_t tried = 0
        cdef int position = -1, stage
        while table[position + 1] != NO_STAGE:
            position += 1
            stage = table[position]
            if tried >> stage & 1 or not self.suits(kernel_of[stage], is_warm):
                continue
            if not self.kernels[<int>kernel_of[stage]]:
                if self.python_stages == SKIP:
                    continue
                if self.python_stages == STOP:
                    self.outcome = OUT_OF_ITERATIONS
                    return 0
                with gil:
                    stage, (<HostedStepper>self.hosted).call = self.get_host().choose(position)
                if stage == NO_STAGE:
                    continue
            self.attempt(stage, x0)
            if self.run.check.is_finished() or self.outcome >= CERTIFIED:
                break
            tried, x0 = tried | <uint32_t>1 << stage, NULL  # the next goes on from the best point
        return 0

    cdef bint suits(self, Kernel kernel, bint is_warm) noexcept nogil:
        cdef const Attempt* last = &self.attempts[self.tried - 1] if self.tried else NULL
        cdef Py_ssize_t n = self.run.check.lcp.M.n, primal
        if kernel == SINGLE_PIVOT:
            return n <= (<int>WARM_TABLEAU_ROWS if is_warm else <int>TINY)
        if kernel == DUAL_PIVOT:  # with few constraints, a whole tableau costs no more
            primal = count_primal(&self.run.check.lcp) if n <= SMALL_ROWS else 0
            return primal > 0 and (self.problem_class == KKT or 2 * primal <= n)
        if kernel == BLOCK_PIVOT:  # a block step would meet the same bad pivot as a single one
            return not (
                last and kernel_of[last.stage] == SINGLE_PIVOT and last.outcome == BAD_PIVOT)
        if kernel == CONTACT_NEWTON:  # it beats interior steps on a few contacts, or from nearby
            return (n <= DENSE_NEWTON_ROWS or is_nearly_solved(self.run.check)
                    or (last and kernel_of[last.stage] == CONTACT_INTERIOR))
        return kernel != CONTACT_SWEEPS or self.run.check.lcp.facts.min_diagonal > 0

    cdef int attempt(self, int stage, const double* x0) except -1 nogil:
        cdef Kernel kernel = kernel_of[stage]
        cdef void* stepper = self.kernels[<int>kernel]
        cdef Py_ssize_t outer_limit = self.run.budget.stage_limit
        cdef Py_ssize_t improvements = self.run.check.improvements
        cdef Py_ssize_t iterations = iteration_budget(kernel, self.run.check.lcp.M.n)
        cdef double started = monotonic() if is_tallied else 0
        if kernel == LEMKE and self.python_stages == SKIP:
            iterations *= LAST_STAGE_BUDGETS
        if iterations:
            self.run.budget.stage_limit = min(self.run.budget.iterations + iterations, outer_limit)
        self.outcome = self.run.drive(<Stepper>(stepper if stepper else <void*>self.hosted), x0)
        self.run.budget.stage_limit = outer_limit
        self.attempts[self.tried] = Attempt(stage, self.outcome)
        self.tried += 1
        if self.run.check.improvements > improvements:
            self.finder = stage if stepper else NO_STAGE
        # A local that is a Python object would make every call take the GIL to release it.
        cdef bint has_won = self.run.check.is_finished() or self.outcome == CERTIFIED
        if is_tallied:
            with gil:
                tally(self.problem_class, stage, has_won, monotonic() - started)
        return 0

    cdef object get_host(self):
        if self.host is None:
            make, *arguments = self.host_recipe
            self.host = make(*arguments, self, self.run.check, self.run.budget)
        return self.host

    cdef void dismiss_host(self) noexcept:
        self.host = self.host_recipe = (<HostedStepper>self.hosted).call = None

    def solve_for(self, host):
        """Without a workspace: the host runs every stage, and keeps the start."""
        cdef const double* x0 = self.run.check.points[0] if host.run.start is not None else NULL
        self.host = host
        try:
            self.solve(x0, NO_KERNEL)
        finally:
            self.dismiss_host()

    @property
    def history(self):
        """The stage and the Outcome of each attempt."""
        return [(self.attempts[k].stage, self.attempts[k].outcome) for k in range(self.tried)]
