"""One solve in progress: its limits, its callback, its best point, and the Result they make."""

from __future__ import annotations

import math
import sys
from collections.abc import Callable
from dataclasses import dataclass
from time import monotonic
from typing import Any

import numpy as np

from .._kernels.core.check import ENORMOUS, is_enormous
from .._kernels.core.verdict import LIMITS, Grade, Rigour
from .input import Array, count, number
from .precision import solved_message_at
from .problem import Problem
from .progress import Progress
from .result import SOLVED_MESSAGE, Result, State, Status

UNLIMITED = sys.maxsize // 2
_DWARFS = 1e6  # a bound over the size that q and M suggest for x
_SMALL_STEP = 1e-8  # of an unknown
_NOISE = 1e-14  # of the largest unknown

_ADVICE = {
    Status.INACCURATE: "Accept x, loosen tol, or rescale the problem.",
    Status.INFEASIBLE: "Check the model; result.certificate weighs the rows that conflict.",
    Status.ITERATION_LIMIT: "Raise max_iter, pass x back as x0, or try another method.",
    Status.TIME_LIMIT: "Raise time_limit, or pass x back as x0.",
    Status.STOPPED: "Pass x back as x0 to go on.",
    Status.NO_PROGRESS: "Try method='auto', other options, or another x0.",
}


class Halt(Exception):
    """The whole solve is over, unsolved."""

    def __init__(self, status: Status, reason: str, advice: str | None = None) -> None:
        super().__init__(reason)
        self.status, self.advice = status, advice


class Breakdown(Exception):
    """This method can go no further, though another might."""

    def __init__(self, reason: str, advice: str | None = None) -> None:
        super().__init__(reason)
        self.advice = advice


@dataclass(slots=True)
class Settings:
    tol: float | None = None
    max_iter: int | None = None
    time_limit: float | None = None
    callback: Callable[[State], Any] | None = None
    progress: Progress | None = None

    def __post_init__(self) -> None:
        if isinstance(self.callback, Progress):
            self.progress, self.callback = self.callback, None
        if self.tol is not None:
            self.tol = number(self.tol, "tol")
        if self.max_iter is not None:
            self.max_iter = min(count(self.max_iter, "max_iter"), UNLIMITED)
        if self.time_limit is not None:
            self.time_limit = number(self.time_limit, "time_limit", finite=False)
        if self.callback is not None and not callable(self.callback):
            raise TypeError(f"callback must be callable, not {self.callback!r}")

    def deadline(self, started: float) -> float:
        return math.inf if self.time_limit is None else started + self.time_limit


class Budget:
    """The limits of a solve, which its subproblems share."""

    __slots__ = ("attempt_limit", "deadline", "iterations", "limit", "progress")

    def __init__(self, settings: Settings, default_max_iter: int, started: float) -> None:
        self.iterations = 0
        self.limit = default_max_iter if settings.max_iter is None else settings.max_iter
        self.attempt_limit = UNLIMITED
        self.deadline, self.progress = settings.deadline(started), settings.progress


class Run:
    """A method asks `allow` before it iterates, and tells `step` afterwards."""

    def __init__(
        self, problem: Problem, settings: Settings, budget: Budget, start: Array | None, method: str
    ) -> None:
        self.problem, self.settings, self.budget = problem, settings, budget
        self.start = start  # inside the bounds; None for a cold start
        # Whether the points in hand may carry an error that leaves almost no residual
        self.wary = self.is_warm = start is not None
        self.judge = problem.judge(settings.tol)
        self.method = self.best_method = method
        self.info: dict[str, Any] = {}
        self.certificate: Array | None = None
        self._credited = 0

    @property
    def solved(self) -> bool:
        return self.judge.status == 0

    @property
    def at_rounding_floor(self) -> bool:
        return self.judge.status == Status.INACCURATE

    @property
    def finished(self) -> bool:
        """Whether the best point is a solution, or as near to one as float64 allows."""
        return self.judge.grade >= Grade.BEST

    @property
    def is_watched(self) -> bool:
        """Whether the caller may see a point that is not the last."""
        settings = self.settings
        return (settings.callback, settings.max_iter, settings.time_limit) != (None, None, None)

    def adopt(self, best_point: object, method: str, iterations: int) -> None:
        """Goes on from work that another judge has seen, and that has used up the start."""
        self.judge.adopt(best_point)
        self.start, self.best_method, self.budget.iterations = None, method, iterations

    def begin(self, name: str, keeps_errors: bool) -> None:
        """Announces a method, and whether it improves its start rather than solving afresh."""
        self.method = name
        self.judge.rigour = Rigour.EXACTING if self.wary and keeps_errors else Rigour.USUAL

    def note_newton_step(self, step: Array, x: Array) -> None:
        """A small Newton step shows, as no residual can, that the start's error is gone."""
        size = np.abs(x)
        if self.wary and (np.abs(step) <= _SMALL_STEP * size + _NOISE * size.max()).all():
            self.judge.rigour = Rigour.USUAL

    def first_point(self) -> Array:
        """A copy of the warm start, or else of the best point so far."""
        return (self.judge.x if self.start is None else self.start).copy()

    def seconds_left(self) -> float:
        return max(self.budget.deadline - monotonic(), 1e-3)

    def check_time(self) -> None:
        if monotonic() >= self.budget.deadline:
            raise Halt(Status.TIME_LIMIT, "time_limit ran out")

    def allow(self, wanted: int = 1) -> int:
        """How many of the wanted iterations may run before the next `step`; at least one."""
        budget = self.budget
        if budget.iterations >= budget.limit:
            raise Halt(
                Status.ITERATION_LIMIT, f"the limit of {budget.limit} iterations was reached"
            )
        if budget.iterations >= budget.attempt_limit:
            raise Breakdown("it used up its share of iterations")
        self.check_time()
        if self.settings.callback is not None:
            return 1
        return max(1, min(wanted, min(budget.limit, budget.attempt_limit) - budget.iterations))

    def offer(self, x: Array, step: Array | None = None) -> bool:
        """Checks a point, and returns whether the problem is solved.

        A step of refinement is added to x in place, and is the evidence that a huge x needs.
        """
        if step is None:
            self.judge.offer(x)
        else:
            self.judge.offer_sum(x, step)
        return self.step(None, 0)

    def offer_start(self, x0: Array) -> bool:
        self.judge.rigour = Rigour.EXACT
        return self.offer(x0)

    def step(self, x: Array | None, iterations: int = 1) -> bool:
        """Counts iterations that led to x, or to the point that a kernel has already offered."""
        judge = self.judge
        if x is not None:
            judge.offer(x)
        if judge.improvements != self._credited:
            self._credited, self.best_method = judge.improvements, self.method
        self.budget.iterations += iterations
        if self.budget.progress:
            self.budget.progress.show(self.budget.iterations, judge.residual, judge.target)
        if iterations and self.settings.callback is not None:
            state = State(judge.last_x.copy(), self.budget.iterations, judge.last_residual)
            if self.settings.callback(state):
                raise Halt(Status.STOPPED, "the callback asked to stop")
        return self.solved

    def claim_infeasible(self, y: Array) -> None:
        """Ends the solve if y passes as a certificate."""
        if self.judge.is_certificate(y):
            self.certificate = y
            raise Halt(Status.INFEASIBLE, "the problem has no solution")

    def remark_on_bounds(self) -> str:
        """Other solvers read 1e20 as infinity, and their users write it so."""
        problem, x = self.problem, self.judge.x
        if not is_enormous(x):
            return ""
        largest_entry = problem.matrix.view.row_max.max() if problem.matrix.values.any() else 1.0
        with np.errstate(over="ignore"):
            typical = np.abs(problem.q).max() / largest_entry
        resting = ((x == problem.lower) | (x == problem.upper)) & (np.abs(x) >= ENORMOUS)
        resting &= np.abs(x) / _DWARFS > typical
        if not resting.any():
            return ""
        first = int(resting.argmax())
        return (
            f" x[{first}] rests on a bound of {x[first]:g}, which dwarfs the data. If that stands "
            "for no bound, write infinity or None: the problem may then have no solution."
        )

    def result(self, failure: Halt | Breakdown | None) -> Result:
        """The verdict comes from the judge; a method's failure only explains it."""
        judge = self.judge
        judge.share_units()
        status, message = Status.SOLVED, SOLVED_MESSAGE
        if judge.grade == Grade.RIGHT:
            self.certificate = None  # a loose tol can pass a point where none is exact
            if self.settings.tol is None and judge.target > LIMITS["tol"]:
                message, self.info["tol"] = solved_message_at(self.problem.precision), judge.target
        else:
            status, reason = Status.NO_PROGRESS, str(failure or "the answer fails the check")
            if isinstance(failure, Halt):
                status = failure.status
            elif self.at_rounding_floor:
                status, reason = Status.INACCURATE, "rounding keeps the residual above tol"
            advice = failure.advice if failure and status != Status.INACCURATE else None
            hidden = ", but it hides a row that is wrong" * (judge.grade == Grade.UNEVEN)
            message = (
                f"Not solved: {reason}. The residual reached is {judge.residual:.1e}{hidden}. "
                f"{advice or _ADVICE[status]}"
            )
        return Result(
            judge.x, self.problem.as_given(judge.w), status, message + self.remark_on_bounds(),
            judge.residual, self.budget.iterations, self.best_method, self.certificate, self.info,
        )  # fmt: skip
