"""L D U without row exchanges, by the kernels written here.

Unlike the libraries they factor any free block of M in place, need one triangle only if M is
symmetric, and reuse one sparse ordering. `make bench ARGS="--suites factors"` shows the gain.
"""

from __future__ import annotations

import os
from typing import Any

import numpy as np

from .._core.background import SLICE_FLOPS, Poll
from .._core.input import Array, Mask
from .._core.matrix import Matrix
from .._kernels.core.outcome import Outcome
from .._kernels.linalg.factor import Factor
from .._kernels.linalg.front_tree import FrontTree
from .._kernels.linalg.frontal import Frontal, bytes_needed
from .._kernels.linalg.linear_solver import LinearSolver
from .arrays import narrow
from .library_lu import Singular

_MEMORY_SHARE = 0.8  # the system might grant more, and kill the process later


class _Ldu:
    kernel: Factor | Frontal

    def factor(self, free: Mask, shift: Array, poll: Poll) -> LinearSolver:
        self._eliminate(free, shift, poll)
        return self.kernel

    def _eliminate(self, free: Mask, shift: Array, poll: Poll, *stop: int) -> None:
        self.kernel.start_shifted(free.astype(np.int8), shift)
        while (outcome := self.kernel.advance(SLICE_FLOPS, *stop)) == Outcome.RUNNING:
            poll()
        if outcome != Outcome.FINISHED:
            raise Singular


class DenseLdu(_Ldu):
    """Its pivots must be positive."""

    def __init__(self, matrix: Matrix) -> None:
        self.kernel = Factor(matrix.view, matrix.symmetric)


class Multifrontal(_Ldu):
    kernel: Frontal

    def __init__(self, A: Any, tree: FrontTree, symmetric: bool) -> None:
        needed = bytes_needed(tree, symmetric)
        if needed > _MEMORY_SHARE * _physical_memory():
            raise MemoryError(f"the sparse factorisation would take {needed / 1e9:.0f} GB")
        self.tree = tree
        self.kernel = Frontal(tree, (narrow(A),) if symmetric else (narrow(A), narrow(A.T)))

    def factor_once_before(self, last: Mask, poll: Poll) -> None:
        """Later factors start at the indices `last`. The others must stay free and unshifted."""
        self._eliminate(~last, np.zeros(len(last)), poll, self.tree.ranks[last].min())
        self.kernel.keep_progress()


def _physical_memory() -> float:
    try:
        return os.sysconf("SC_PAGE_SIZE") * os.sysconf("SC_PHYS_PAGES")
    except (AttributeError, ValueError, OSError):
        return np.inf
