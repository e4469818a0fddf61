"""What every method is, and the loop that the compiled pivoting methods share."""

from __future__ import annotations

from collections.abc import Callable
from typing import Any, Protocol

from .._core.background import SLICE_FLOPS
from .._core.input import Array
from .._core.matrix import Matrix
from .._core.run import UNLIMITED, Breakdown, Run
from .._kernels.core.outcome import Outcome

# x, w, residual, iterations, method, and the Outcome of block pivoting if Lemke's method followed
Answer = tuple[Array, Array, float, int, str, int | None]
RUNNING, FINISHED = int(Outcome.RUNNING), int(Outcome.FINISHED)

REASONS: dict[int, str] = {
    Outcome.RUNNING: "it used up its share of iterations",
    Outcome.FINISHED: "its answer fails the check",
    Outcome.BAD_PIVOT: "a breakdown at a pivot that is not clearly positive",
    Outcome.STALLED: "the number of wrong indices stopped falling",
    Outcome.ROUNDING: "a breakdown, as rounding spoils the solution of the final basis",
    Outcome.RAY: "the path ended on a ray",
    Outcome.CYCLE: "a breakdown, as rounding led the path back to an earlier basis",
}


class StuckAtStart(Exception):
    """An iteration cannot show that it has lost the error of its start."""


class Shortcut(Protocol):
    """A kernel that solves and checks in one brief call, or else returns None."""

    def resolve(
        self, q: Array, lower: Array, upper: Array, x0: Array | None, tol: float
    ) -> Answer | None: ...


class Method:
    """Built once for a matrix, which is when options and class are checked; solves many times."""

    default_max_iter = 100_000
    keeps_errors = False  # whether an error of its start can survive into its answer
    # Builds the same method again. Only one that takes no bounds has it, to get round fixed rows.
    on_other_matrix: Callable[[Matrix], Method] | None = None
    shortcut: Shortcut | None = None  # worth trying first on the next problem with this matrix

    def __init__(self, matrix: Matrix, name: str) -> None:
        self.matrix, self.name = matrix, name

    def solve(self, run: Run) -> None:
        """Offers points to `run` until it is solved, or raises Breakdown."""
        raise NotImplementedError

    def forget(self) -> None:
        """Drops whatever could make the next answer depend on earlier problems."""


def pivot_to_end(run: Run, kernel: Any, *arguments: int) -> int:
    """Advances a started kernel in slices, and returns its Outcome."""
    while True:
        before = kernel.steps
        outcome: int = kernel.advance(run.judge, run.allow(UNLIMITED), SLICE_FLOPS, *arguments)
        steps = kernel.steps - before
        if run.step(kernel.x if steps and outcome != FINISHED else None, steps):
            return FINISHED
        if outcome != RUNNING:
            return outcome


def require_finished(outcome: int) -> None:
    if outcome != FINISHED:
        raise Breakdown(REASONS[outcome])
