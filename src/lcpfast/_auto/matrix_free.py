"""`auto` for an operator."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from functools import partial
from typing import Any

from .._core.matrix import Matrix
from .._core.operator import as_preconditioner
from .._core.problem import Problem
from .._core.run import Run
from .._methods import create
from .._methods.base import Method
from . import thresholds as limits
from .plan import Attempts, Plan, Stage


@dataclass(frozen=True, slots=True)
class OperatorPlan(Plan):
    preconditioner: Any = None

    def __post_init__(self) -> None:
        if self.preconditioner is not None:
            as_preconditioner(self.preconditioner, self.matrix.n)  # refuses a bad one at once

    def stages(self, problem: Problem, warm: bool, attempts: Attempts) -> Iterator[Stage]:
        if self.matrix.symmetric:
            yield self.krylov("conjugate-gradient", "M is a symmetric operator")
        yield self.krylov("newton-krylov", "it needs only products with M")
        if self.matrix.n <= limits.PROBED_ROWS:
            build = partial(_OnEntries, follow=self.follow)
            yield Stage("dense", "M is small enough to read by products", build, is_portable=False)

    def krylov(self, name: str, why: str) -> Stage:
        build = partial(create, name, preconditioner=self.preconditioner)
        return Stage(name, why, build, limits.KRYLOV_STEPS)

    def tracking(self, winner: Stage, iterations: int) -> None:
        """There is no factor to keep."""


class _OnEntries(Method):
    """The rest of the solve, its check included, is that of a dense M."""

    def __init__(self, matrix: Matrix, follow: Callable[[Plan], Method]) -> None:
        super().__init__(matrix, "auto")
        self.inner = follow(Plan(matrix.densified(), follow))

    def solve(self, run: Run) -> None:
        run.problem, run.start = replace(run.problem, matrix=self.inner.matrix), None
        best, run.judge = run.judge.x, run.problem.judge(run.settings.tol)
        attempts = run.info.pop("attempts")
        try:
            if not run.offer_start(best):
                self.inner.solve(run)
        finally:
            run.info["parts"] = [{"attempts": run.info.pop("attempts", [])}]
            run.info["attempts"] = attempts
