"""One solve in progress: its limits, its callback, its best point, and the Result they make."""

from __future__ import annotations

import math
from collections.abc import Callable
from dataclasses import dataclass
from time import monotonic
from typing import Any

import numpy as np

from .._kernels.core.check import ENORMOUS, Check, Origin, is_enormous
from .._kernels.core.outcome import REASONS, Outcome
from .._kernels.core.stepper import UNLIMITED, Budget, RunState, Stepper
from .._kernels.core.verdict import TOL, Grade
from .input import Array, count, number
from .matrix import Matrix
from .precision import solved_message_at
from .problem import Problem
from .progress import Progress
from .result import SOLVED_MESSAGE, Result, State, Status

__all__ = ["UNLIMITED", "Breakdown", "Halt", "Run", "Settings"]

_DWARFS = 1e6  # a bound over the size that q and M suggest for x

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
        self.outcome = Outcome.CERTIFIED if status == Status.INFEASIBLE else Outcome.HALTED


class Breakdown(Exception):
    """This method can go no further, though another might."""

    def __init__(
        self, reason: str, advice: str | None = None, outcome: int = Outcome.BREAKDOWN
    ) -> None:
        super().__init__(reason)
        self.advice, self.outcome = advice, outcome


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

    def budget(self, default_max_iter: int, started: float) -> Budget:
        limit = default_max_iter if self.max_iter is None else self.max_iter
        return Budget(limit, self.deadline(started), self.progress)


class Run(RunState):
    """A method asks `allow` before it iterates and tells `step` afterwards, as `drive` does."""

    def __init__(
        self,
        problem: Problem,
        settings: Settings,
        budget: Budget,
        start: Array | None,
        method: str,
        check: Check | None = None,
    ) -> None:
        """The start is inside the bounds. A workspace brings the check that it has begun with."""
        if check is None:
            check = problem.check(settings.tol)
            check.is_warm = check.inherits_error = start is not None
        super().__init__(check, budget, True, settings.callback is not None)
        self.problem, self.settings, self.start = problem, settings, start
        self.info: dict[str, Any] = {}
        self.best_method = method
        self.begin(method)

    def aside(self, problem: Problem, start: Array | None, most: int | None = None) -> Run:
        """For a problem that only serves this one. It shares the deadline, and counts by itself."""
        left = self.budget.limit - self.budget.iterations
        budget = Budget(UNLIMITED if most is None else min(most, left), self.budget.deadline)
        return Run(problem, Settings(), budget, start, self.method)

    @property
    def matrix(self) -> Matrix:
        return self.problem.matrix

    @property
    def certificate(self) -> Array | None:
        return self.check.copy_of_certificate()

    @property
    def solved(self) -> bool:
        return self.check.status == 0

    @property
    def at_rounding_floor(self) -> bool:
        return self.check.status == Status.INACCURATE

    @property
    def finished(self) -> bool:
        """Whether the best point is a solution, or as near to one as float64 allows."""
        return self.check.grade >= Grade.BEST

    @property
    def is_watched(self) -> bool:
        """Whether the caller may see a point that is not the last."""
        settings = self.settings
        return (settings.callback, settings.max_iter, settings.time_limit) != (None, None, None)

    def begin(self, name: str) -> None:
        """Announces the method that gets the credit for better points."""
        self.method, self._credited = name, self.check.improvements

    def first_point(self) -> Array:
        """A copy of the warm start, or else of the best point so far."""
        return (self.check.x if self.start is None else self.start).copy()

    def seconds_left(self) -> float:
        return max(self.budget.deadline - monotonic(), 1e-3)

    def failure_for(self, outcome: int) -> Halt | Breakdown:
        if outcome == Outcome.OUT_OF_ITERATIONS:
            reason = f"the limit of {self.budget.limit} iterations was reached"
            return Halt(Status.ITERATION_LIMIT, reason)
        if outcome == Outcome.OUT_OF_TIME:
            return Halt(Status.TIME_LIMIT, "time_limit ran out")
        if outcome == Outcome.CERTIFIED:
            return Halt(Status.INFEASIBLE, REASONS[outcome])
        return Breakdown(REASONS[outcome], outcome=outcome)

    def limit_stage(self, iterations: int) -> None:
        """To so many more; the engine lifts the limit when the stage ends."""
        self.budget.stage_limit = min(self.budget.stage_limit, self.budget.iterations + iterations)

    def check_time(self) -> None:
        if monotonic() >= self.budget.deadline:
            raise self.failure_for(Outcome.OUT_OF_TIME)

    def allow(self, wanted: int = 1) -> int:
        """How many of the wanted iterations may run before the next `step`; at least one."""
        budget = self.budget
        if outcome := budget.outcome():
            raise self.failure_for(outcome)
        if self.settings.callback is not None:
            return 1
        return max(1, min(wanted, min(budget.limit, budget.stage_limit) - budget.iterations))

    def drive(self, kernel: Stepper, start: Array | None) -> None:
        """Runs a kernel to its end, and raises its failure."""
        if (outcome := self.run_kernel(kernel, start)) != Outcome.FINISHED:
            raise self.failure_for(outcome)

    def offer(self, x: Array, step: Array | None = None, origin: int = Origin.SOLUTION) -> bool:
        """Checks a point, and returns whether the problem is solved.

        A step of refinement is added to x in place, and is the evidence that a huge x needs.
        """
        if step is None:
            self.check.offer(x, origin)
        else:
            self.check.offer_sum(x, step, origin)
        return self.report(0)

    def step(self, x: Array | None, iterations: int = 1, origin: int = Origin.ITERATE) -> bool:
        """Counts iterations that led to x, or to the point that a kernel has already offered."""
        if x is not None:
            self.check.offer(x, origin)
        self.budget.iterations += iterations
        return self.report(iterations)

    def report(self, iterations: int) -> bool:
        """Tells the caller of iterations that have been counted."""
        check = self.check
        if check.improvements != self._credited:
            self._credited, self.best_method = check.improvements, self.method
        if self.budget.progress:
            self.budget.progress.show(self.budget.iterations, check.residual, check.target)
        if iterations and self.settings.callback is not None:
            state = State(check.last_x.copy(), self.budget.iterations, check.last_residual)
            if self.settings.callback(state):
                raise Halt(Status.STOPPED, "the callback asked to stop")
        return self.solved

    def claim_infeasible(self, y: Array) -> None:
        """Ends the solve if y passes as a Farkas certificate."""
        if self.check.offer_certificate(y):
            raise self.failure_for(Outcome.CERTIFIED)

    def remark_on_bounds(self) -> str:
        """Other solvers read 1e20 as infinity, and their users write it so."""
        problem, x = self.problem, self.check.x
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
        """The verdict comes from the check; a method's failure only explains it."""
        check = self.check
        check.share_scaling()
        status, message = Status.SOLVED, SOLVED_MESSAGE
        if check.grade == Grade.RIGHT:
            if self.settings.tol is None and check.target > TOL:
                message, self.info["tol"] = solved_message_at(self.problem.precision), check.target
        else:
            status, reason = Status.NO_PROGRESS, str(failure or "the answer fails the check")
            if isinstance(failure, Halt):
                status = failure.status
            elif self.at_rounding_floor:
                status, reason = Status.INACCURATE, "rounding keeps the residual above tol"
            advice = failure.advice if failure and status != Status.INACCURATE else None
            hidden = ", but it hides a row that is wrong" * (check.grade == Grade.UNEVEN)
            message = (
                f"Not solved: {reason}. The residual reached is {check.residual:.1e}{hidden}. "
                f"{advice or _ADVICE[status]}"
            )
        if (y := self.certificate if status == Status.INFEASIBLE else None) is not None:
            y /= np.exp2(np.ceil(np.log2(np.abs(y).max())))  # which rounds nothing
        x, w = check.answer()
        return Result(
            x, self.problem.as_given(w), status, message + self.remark_on_bounds(), check.residual,
            self.budget.iterations, self.best_method, y, self.info,
        )  # fmt: skip
