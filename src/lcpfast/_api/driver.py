"""From a method's name and a checked problem to a Result."""

from __future__ import annotations

import warnings
from collections.abc import Callable
from typing import Any

import numpy as np

from .._auto.matrix_free import OperatorPlan
from .._auto.plan import Plan, in_best_storage
from .._auto.presolve import without_fixed_rows
from .._auto.runner import Auto, take_over
from .._core.background import OutOfTime, set_up_deadline
from .._core.friction import refuse_operator_with
from .._core.input import Array, choice, is_operator, suggestion
from .._core.matrix import Matrix
from .._core.operator import Operator
from .._core.precision import tolerance_at
from .._core.problem import Problem
from .._core.result import SOLVED_MESSAGE, Result, SolveWarning, Status
from .._core.run import Breakdown, Budget, Halt, Run, Settings
from .._kernels.auto.small import CompiledSolver, Handover, compiled_solver, report_with
from .._kernels.core.cones import Description
from .._kernels.core.verdict import LIMITS, Grade
from .._kernels.pivoting.single_pivot import MAX_ROWS
from .._methods import METHODS, create
from .._methods.base import Method, StuckAtStart

report_with(Result, Status.SOLVED, SOLVED_MESSAGE)

_COMMON = (
    "lower",
    "upper",
    "method",
    "x0",
    "tol",
    "max_iter",
    "time_limit",
    "callback",
    "workers",
    "friction",
)


def check_method(
    name: Any, options: dict[str, Any], M: Any = None, friction: Description | None = None
) -> None:
    refuse_operator_with(friction, M)
    if choice(name, "method", ("auto", *METHODS)) == "auto":
        known: tuple[str, ...] = ("preconditioner",) * is_operator(M)
    elif is_operator(M) and not METHODS[name].operators:
        raise ValueError(
            f"method {name!r} needs the entries of M, and a LinearOperator has none. Use "
            "method='auto', 'conjugate-gradient' or 'newton-krylov'"
        )
    elif friction and not METHODS[name].friction:
        raise ValueError(
            f"method {name!r} cannot take friction. Use method='auto', 'block-gauss-seidel' or "
            "'smoothing-newton'"
        )
    else:
        known = METHODS[name].options
    for option in options:
        if option not in known:
            takers = [repr(other) for other, entry in METHODS.items() if option in entry.options]
            raise TypeError(
                f"method {name!r} has no option {option!r}; it takes {', '.join(known) or 'none'}"
                + (f". Methods that take it: {', '.join(takers)}" if takers else "")
                + ("" if takers else suggestion(option, known + _COMMON))
            )


def check_bounds_supported(name: str, lower: Array, upper: Array) -> None:
    if name != "auto" and not METHODS[name].bounds and (lower.any() or np.isfinite(upper).any()):
        raise ValueError(
            f"method {name!r} cannot take bounds other than lower=0 and upper=inf. "
            "Use method='auto', 'psor' or 'block-pivot'"
        )


def stored_for(name: str, matrix: Matrix, friction: Description | None) -> Matrix:
    """M in the storage that the method starts from."""
    if friction or isinstance(matrix, Operator):
        return matrix
    if name == "single-pivot" and matrix.is_sparse and matrix.n <= MAX_ROWS:
        return matrix.densified()
    return in_best_storage(matrix) if name in ("auto", "lemke") else matrix


def compiled_for(
    name: str,
    matrix: Matrix,
    friction: Description | None,
    options: dict[str, Any],
    settings: Settings,
    once: bool = False,
) -> CompiledSolver | None:
    """What solves without Python, if anything can."""
    if options or settings.callback is not None or isinstance(matrix, Operator):
        return None
    limits = settings.tol, settings.max_iter, settings.time_limit
    return compiled_solver(matrix.view, friction, name, *limits, once)


def set_up(name: str, matrix: Matrix, options: dict[str, Any]) -> Method:
    """Does the work that depends on M alone. `check_method` comes first."""
    if name == "auto" and isinstance(matrix, Operator):
        return Auto(OperatorPlan(matrix, Auto, **options))
    if name == "auto":
        return Auto(Plan(matrix, Auto))
    with np.errstate(all="ignore"):
        return create(name, matrix, **options)


class _Unfinished(Method):
    def solve(self, run: Run) -> None:
        raise Halt(Status.TIME_LIMIT, "time_limit ran out during the set-up")


def set_up_by(deadline: float, name: str, matrix: Matrix, options: dict[str, Any]) -> Method:
    token = set_up_deadline.set(deadline)
    try:
        return set_up(name, matrix, options)
    except OutOfTime:
        return _Unfinished(matrix, name)
    finally:
        set_up_deadline.reset(token)


def solve_checked(
    problem: Problem,
    settings: Settings,
    started: float,
    x0: Array | None,
    previous: Array | None,
    compiled: CompiledSolver | Handover | None,
    prepare: Callable[[], Method],
) -> Result:
    """Solves from x0, which may already be the answer, or else from a previous solution.

    Compiled code goes first, unless it has been tried already and has left a Handover.
    """
    if isinstance(compiled, CompiledSolver):
        found = compiled.solve(problem.q, problem.lower, problem.upper, x0, previous)
        if isinstance(found, Result):
            found.w = problem.as_given(found.w)
            return found
        compiled = found
    return _run_method(prepare(), problem, settings, started, x0, previous, compiled)


def _run_method(
    method: Method,
    problem: Problem,
    settings: Settings,
    started: float,
    x0: Array | None,
    previous: Array | None,
    handover: Handover | None,
) -> Result:
    """`auto` goes on from a handover. A named method starts again, as it has more to try here."""
    if problem.infinite_part is not None and method.on_other_matrix is not None:
        method = without_fixed_rows(method, problem)
    start = previous if x0 is None else problem.clip(x0)
    budget = Budget(settings, method.default_max_iter, started)
    run = Run(problem, settings, budget, start, method.name)
    try:
        with np.errstate(all="ignore"):  # an overflow shows in the residual
            if handover and handover.attempts and isinstance(method, Auto):
                take_over(run, handover)
                finished = run.finished
            else:
                finished = run.solved or (x0 is not None and run.offer_start(x0))
            if not finished:
                solve_with(method, run)
    except (Halt, Breakdown) as failure:
        if run.certificate is not None or (
            isinstance(failure, Breakdown) and isinstance(method, Auto)
        ):
            return run.result(_settle_for_tolerance(run) or failure)
        return run.result(failure)
    finally:
        if settings.progress:
            settings.progress.close()
    return run.result(None)


def _settle_for_tolerance(run: Run) -> Halt | None:
    """With no exact solution, a point may yet pass the caller's tol, or that of the data's type."""
    problem, exact = run.problem, run.judge
    tol = tolerance_at(problem.precision) if run.settings.tol is None else run.settings.tol
    if tol <= LIMITS["tol"] or run.finished:
        return None
    best_method, run.judge = run.best_method, problem.judge(tol)
    try:
        with np.errstate(all="ignore"):
            run.judge.offer(exact.x)
            is_open = run.certificate is None or not run.judge.is_ruled_out_by(run.certificate)
            if is_open and not run.solved and not isinstance(problem.matrix, Operator):
                from .._auto.proximal import take_proximal_steps

                take_proximal_steps(run, Plan(problem.matrix, Auto).for_other)
    except Halt as halt:
        if halt.status != Status.INFEASIBLE:
            run.certificate = None
            return halt
    finally:
        if not run.solved:
            run.judge, run.best_method = exact, best_method
    return None


def solve_with(method: Method, run: Run) -> None:
    run.begin(method.name, method.keeps_errors)
    try:
        method.solve(run)
    except StuckAtStart:
        run.start, run.wary, run.info["restarted_cold"] = None, False, True
        run.judge = run.problem.judge(run.settings.tol)
        method.solve(run)
    except Breakdown:
        if not _needs_polish(method, run):
            raise
    if _needs_polish(method, run):
        _polish(method, run)


def _needs_polish(method: Method, run: Run) -> bool:
    """Whether a named method has gone as far as its own thresholds can see, but not far enough."""
    if isinstance(method, Auto) or isinstance(method.matrix, Operator) or run.problem.friction:
        return False
    return Grade.UNEVEN <= run.judge.grade < Grade.BEST


def _polish(method: Method, run: Run) -> None:
    run.start, run.info["polished_by"] = run.judge.x.copy(), "block-pivot"
    create("polishing-pivot", method.matrix).solve(run)


def warn_if_unsolved(result: Result) -> Result:
    if result.status and result.status != Status.STOPPED:
        warnings.warn(result.message, SolveWarning, stacklevel=3)
    return result
