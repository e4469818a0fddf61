"""From a method's name and a checked problem to a Result."""

from __future__ import annotations

import warnings
from collections.abc import Callable
from dataclasses import replace
from functools import partial
from typing import Any, TypeVar

import numpy as np

from .._auto.runner import STAGES, Auto, Host, auto_for, name_of
from .._auto.storage import in_best_storage
from .._auto.subproblems import WithoutFixedRows
from .._auto.tolerance import settle_for_tolerance
from .._core.background import OutOfTime, set_up_deadline
from .._core.friction import refuse_operator_with
from .._core.input import Array, choice, is_operator, suggestion
from .._core.matrix import Matrix
from .._core.operator import as_preconditioner
from .._core.problem import Problem
from .._core.result import SOLVED_MESSAGE, Reported, Result, SolveWarning, Status
from .._core.run import Breakdown, Halt, Run, Settings
from .._kernels.auto.classes import TINY_ROWS, WHOLE_ROWS
from .._kernels.auto.engine import Engine
from .._kernels.auto.fast_path import CompiledSolver, compiled_solver, report_with
from .._kernels.core.check import Check, Origin
from .._kernels.core.cones import Description
from .._kernels.core.stepper import Budget
from .._kernels.core.verdict import Grade
from .._methods import METHODS, create
from .._methods.base import Method, StuckAtStart

report_with(Result, Status.SOLVED, SOLVED_MESSAGE, [(name_of(each), each.why) for each in STAGES])

_Reported = TypeVar("_Reported", bound=Reported)
_DENSIFIED_ROWS = {"single-pivot": TINY_ROWS, "lemke": WHOLE_ROWS}
_COMMON = (
    "lower", "upper", "method", "x0", "tol", "max_iter", "time_limit", "callback", "workers",
    "friction",
)  # fmt: skip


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
    if name == "auto":
        return in_best_storage(matrix, friction is not None)
    is_small = matrix.is_sparse and 0 < matrix.n <= _DENSIFIED_ROWS.get(name, 0)
    return matrix.densified() if is_small else matrix


def compiled_for(
    name: str,
    matrix: Matrix,
    friction: Description | None,
    options: dict[str, Any],
    settings: Settings,
    once: bool = False,
) -> CompiledSolver | None:
    """What solves without Python, if anything can."""
    if options or settings.callback is not None or matrix.is_operator:
        return None
    limits = settings.tol, settings.max_iter, settings.time_limit
    return compiled_solver(matrix.view, friction, name, *limits, once)


def set_up(name: str, matrix: Matrix, options: dict[str, Any]) -> Method:
    """Does the work that depends on M alone. `check_method` comes first."""
    if name == "auto":
        if options.get("preconditioner") is not None:
            as_preconditioner(options["preconditioner"], matrix.n)  # refuses a bad one at once
        return Auto(matrix, **options)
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


class WorkspaceHost(Host):
    """For a solve that has begun in a workspace, and has come to need Python."""

    def __init__(
        self,
        problem: Problem,
        settings: Settings,
        start: Array | None,
        auto: Method,
        engine: Engine,
        check: Check,
        budget: Budget,
    ) -> None:
        assert isinstance(auto, Auto)
        start, budget.progress = None if start is None else problem.clip(start), settings.progress
        super().__init__(auto, Run(problem, settings, budget, start, "auto", check), engine)

    def result(self) -> Result:
        return _result_after(self.conclude, self.run, is_auto=True)


def solve_checked(
    problem: Problem,
    settings: Settings,
    started: float,
    x0: Array | None,
    previous: Array | None,
    compiled: CompiledSolver | None,
    prepare: Callable[[], Method],
) -> Result:
    """Solves from x0, which may already be the answer, or else from a previous solution."""
    start = previous if x0 is None else problem.clip(x0)
    if compiled:
        finite = replace(problem, infinite_part=None)
        recipe = (lambda *state: WorkspaceHost(finite, settings, start, prepare(), *state),)
        if found := compiled.solve(problem.q, problem.lower, problem.upper, x0, previous, recipe):
            found.w = problem.as_given(found.w)
            return found
    method = prepare()
    if problem.infinite_part is not None and method.on_other_matrix is not None:
        method = WithoutFixedRows(method, problem)
    run = Run(
        problem, settings, settings.budget(method.default_max_iter, started), start, method.name
    )

    def work() -> None:
        if not (run.solved or (x0 is not None and run.offer(x0, origin=Origin.GUESS))):
            method.solve(run) if isinstance(method, Auto) else _solve_by_name(method, run)

    return _result_after(work, run, isinstance(method, Auto))


def solve_posed(problem: Problem, settings: Settings, started: float, x0: Array | None) -> Result:
    """By `auto`, for a form."""
    if not problem.matrix.is_operator:
        problem.matrix = stored_for("auto", problem.matrix, problem.friction)
    compiled = compiled_for("auto", problem.matrix, problem.friction, {}, settings, once=True)
    return solve_checked(
        problem, settings, started, x0, None, compiled, partial(Auto, problem.matrix)
    )


def _result_after(work: Callable[[], None], run: Run, is_auto: bool) -> Result:
    try:
        with np.errstate(all="ignore"):  # an overflow shows in the residual
            try:
                work()
            except (Halt, Breakdown) as failure:
                if run.certificate is not None or (is_auto and isinstance(failure, Breakdown)):
                    settle_for_tolerance(run, auto_for)
                raise
    except (Halt, Breakdown) as failure:
        return run.result(failure)
    finally:
        if run.settings.progress:
            run.settings.progress.close()
    return run.result(None)


def _solve_by_name(method: Method, run: Run) -> None:
    try:
        method.solve(run)
    except StuckAtStart:
        run.start, run.info["restarted_cold"] = None, True
        run.check = run.problem.check(run.settings.tol)
        method.solve(run)
    except Breakdown:
        if not _needs_polish(run):
            raise
    if _needs_polish(run):
        run.start, run.info["polished_by"] = run.check.x.copy(), "block-pivot"
        create("polishing-pivot", method.matrix).solve(run)


def _needs_polish(run: Run) -> bool:
    """Whether a named method has gone as far as its own thresholds can see, but not far enough."""
    can_pivot = not (run.matrix.is_operator or run.problem.friction)
    return can_pivot and Grade.UNEVEN <= run.check.grade < Grade.BEST


def warn_if_unsolved(result: _Reported) -> _Reported:
    if result.status and result.status != Status.STOPPED:
        warnings.warn(result.message, SolveWarning, stacklevel=3)
    return result
