"""From a method's name and a checked problem to a Result."""

from __future__ import annotations

from typing import Any

import numpy as np

from ._auto import WHY, Auto
from ._background import OutOfTime, set_up_deadline
from ._input import Array, choice
from ._matrix import Matrix
from ._methods import METHODS, create
from ._methods.base import Answer, Method
from ._problem import Problem
from ._result import SOLVED_MESSAGE, Result, Status
from ._run import Breakdown, Budget, Halt, Run, Settings

_SOLVED = Status.SOLVED  # looking up an enum's member is slow enough to show in a tiny solve


def check_method(name: Any, options: dict[str, Any]) -> None:
    known = () if choice(name, "method", ("auto", *METHODS)) == "auto" else METHODS[name].options
    for option in options:
        if option not in known:
            takers = [repr(other) for other, entry in METHODS.items() if option in entry.options]
            raise TypeError(
                f"method {name!r} has no option {option!r}; it takes {', '.join(known) or 'none'}"
                + (f". Methods that take it: {', '.join(takers)}" if takers else "")
            )


def check_bounds_supported(name: str, lower: Array, upper: Array) -> None:
    if name != "auto" and not METHODS[name].bounds and (lower.any() or np.isfinite(upper).any()):
        raise ValueError(
            f"method {name!r} cannot take bounds other than lower=0 and upper=inf. "
            "Use method='auto', 'psor' or 'block-pivot'"
        )


def set_up(name: str, matrix: Matrix, options: dict[str, Any]) -> Method:
    """Does the work that depends on M alone. `check_method` comes first."""
    if name == "auto":
        return Auto(matrix)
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


def run_method(
    method: Method,
    problem: Problem,
    settings: Settings,
    started: float,
    x0: Array | None = None,
    previous: Array | None = None,
) -> Result:
    """Solves from x0, which may already be the answer, or else from a previous solution."""
    start = previous if x0 is None else problem.clip(x0)
    budget = Budget(settings, method.default_max_iter, started)
    run = Run(problem, settings, budget, start, method.name)
    try:
        if not (run.solved or (x0 is not None and run.offer(x0))):
            with np.errstate(all="ignore"):  # an overflow shows in the residual
                method.solve(run)
    except (Halt, Breakdown) as failure:
        return run.result(failure)
    return run.result(None)


def compiled_result(answer: Answer, asked: str) -> Result:
    """The Result of a solve that never left compiled code, and passed the check there."""
    x, w, residual, iterations, method = answer
    info = {}
    if asked == "auto":
        attempts = info["attempts"] = [{"method": method, "why": WHY[method], "outcome": "solved"}]
        if method == "lemke":
            first = {"method": "block-pivot", "why": WHY["block-pivot"], "outcome": "it stalled"}
            attempts.insert(0, first)
    return Result(x, w, _SOLVED, SOLVED_MESSAGE, residual, iterations, method, None, info)
