"""What every method is, and the loop that the compiled pivoting methods share."""

from __future__ import annotations

from collections.abc import Callable
from typing import Any

from .._core.background import SLICE_FLOPS
from .._core.matrix import Matrix
from .._core.run import UNLIMITED, Breakdown, Run
from .._kernels.core.outcome import REASONS, Outcome

RUNNING, FINISHED = int(Outcome.RUNNING), int(Outcome.FINISHED)


class StuckAtStart(Exception):
    """An iteration cannot show that it has lost the error of its start."""


class Method:
    """Built once for a matrix, which is when options and class are checked; solves many times."""

    default_max_iter = 100_000
    keeps_errors = False  # whether an error of its start can survive into its answer
    # Builds the same method again. Only one that takes no bounds has it, to get round fixed rows.
    on_other_matrix: Callable[[Matrix], Method] | None = None

    def __init__(self, matrix: Matrix, name: str) -> None:
        self.matrix, self.name = matrix, name

    def solve(self, run: Run) -> None:
        """Offers points to `run` until it is solved, or raises Breakdown."""
        raise NotImplementedError

    def update(self, matrix: Matrix) -> bool:
        """Takes new values on the same sparse pattern, if it has set-up that is worth keeping."""
        return False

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
