"""The dual active-set method of `auto`, for a dense KKT system; the kernel has its mathematics.

References
----------
Goldfarb and Idnani (1983), A numerically stable dual method for solving strictly convex quadratic
    programs.
Arnström, Bemporad and Axehill (2022), A dual active-set solver for embedded quadratic programming
    using recursive LDL' updates.
"""

from __future__ import annotations

from ..._core.matrix import Matrix
from ..._core.run import Run
from ..._kernels.pivoting.dual_pivot import DualPivot
from ..base import Method


class DualPivoting(Method):
    def __init__(self, matrix: Matrix, name: str) -> None:
        super().__init__(matrix, name)
        self.kernel = DualPivot(matrix.n)

    def solve(self, run: Run) -> None:
        run.drive(self.kernel, run.start)
