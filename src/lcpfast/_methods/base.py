"""What every method is."""

from __future__ import annotations

from collections.abc import Callable

import numpy as np

from .._core.input import Array
from .._core.matrix import Matrix
from .._core.run import Run

_SMALL_STEP = 1e-8  # of an unknown
_NOISE = 1e-14  # of the largest unknown


class StuckAtStart(Exception):
    """An iteration cannot show that it has lost the error of its start."""


class Method:
    """Built once for a matrix, which is when options and class are checked; solves many times."""

    default_max_iter = 100_000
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


def is_small_step(step: Array, x: Array) -> bool:
    """A small Newton step shows, as no residual can, that the error of a start is gone."""
    size = np.abs(x)
    return bool((np.abs(step) <= _SMALL_STEP * size + _NOISE * size.max()).all())
