"""`block-gauss-seidel`: sweeps over the contacts. _kernels/friction/block_sweeps.pyx has the step.

References
----------
Jourdan, Alart and Jean (1998), A Gauss-Seidel like algorithm to solve frictional contact problems.
Silcowitz-Hansen, Niebe and Erleben (2010), A nonsmooth nonlinear conjugate gradient method for
    interactive contact force problems.
"""

from __future__ import annotations

from ..._core.delassus import root_of
from ..._core.matrix import Matrix
from ..._core.run import Run
from ..._kernels.friction.block_sweeps import ContactSweeps
from ..base import Method


class BlockSweeps(Method):
    """As a `trial`, it gives way once Newton's method looks cheaper."""

    def __init__(self, matrix: Matrix, name: str, trial: bool = False) -> None:
        super().__init__(matrix, name)
        matrix.require_positive_diagonal(name)
        self.kernel = ContactSweeps(matrix.n, trial, root_of(matrix))

    def solve(self, run: Run) -> None:
        run.check.require_cones()
        run.drive(self.kernel, run.start)
