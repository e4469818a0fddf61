"""L D U without row exchanges, by the kernels written here.

Unlike the libraries they factor any free block of M in place, need one triangle only if M is
symmetric, and reuse one sparse ordering. `make bench ARGS="--suites factors"` shows the gain.
"""

from __future__ import annotations

import numpy as np

from .._core.background import SLICE_FLOPS, Poll
from .._core.input import Array, Mask
from .._core.machine import memory_limit
from .._core.matrix import Matrix
from .._kernels.core.outcome import Outcome
from .._kernels.linalg.factor import Factor
from .._kernels.linalg.front_tree import FrontTree
from .._kernels.linalg.frontal import Frontal
from .._kernels.linalg.linear_solver import BlockSolver, LinearSolver
from .library_lu import Singular

_MEMORY_FRACTION = 0.8  # the system might grant more, and kill the process later


class Ldu:
    kernel: BlockSolver

    def factor(self, free: Mask, shift: Array, poll: Poll, floor: float = 0.0) -> LinearSolver:
        self.kernel.start_shifted(free.view(np.int8), shift, floor)
        while (outcome := self.kernel.advance(SLICE_FLOPS)) == Outcome.RUNNING:
            poll()
        if outcome != Outcome.FINISHED:
            raise Singular
        return self.kernel


class DenseLdu(Ldu):
    """Its pivots must be positive."""

    def __init__(self, matrix: Matrix) -> None:
        self.kernel = Factor(matrix.view, matrix.symmetric)


class Multifrontal(Ldu):
    kernel: Frontal

    def __init__(self, matrix: Matrix, tree: FrontTree) -> None:
        self.kernel = Frontal(tree, matrix.view, matrix.weights, _MEMORY_FRACTION * memory_limit())
