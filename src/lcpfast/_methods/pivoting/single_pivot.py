"""`single-pivot`: one principal pivot at a time, on the whole tableau of a tiny problem.

The tableau gives the basic variables (x on the free set F, w elsewhere) in terms of the others. A
step takes the index s whose basic variable is furthest out of its range, and exchanges the pair:

    T[s, s] -> 1 / p        T[s, j] -> -T[s, j] / p        with p = T[s, s],
    T[i, s] -> T[i, s] / p  T[i, j] -> T[i, j] - T[i, s] T[s, j] / p

Every p is positive if M is a P-matrix. This is Bard's scheme with the largest violation as its
rule. That can cycle, so the pivots are few, and `auto` has block pivoting to follow.

References
----------
Bard (1974), Nonlinear Parameter Estimation.
"""

from __future__ import annotations

from ..._core.matrix import Matrix
from ..._core.run import Run
from ..._kernels.pivoting.single_pivot import MAX_ROWS, SinglePivot
from ..base import Method


class SinglePivoting(Method):
    default_max_iter = 1000

    def __init__(self, matrix: Matrix, name: str) -> None:
        super().__init__(matrix, name)
        matrix.require_rows_up_to(MAX_ROWS, name)
        self.kernel = SinglePivot()

    def solve(self, run: Run) -> None:
        run.drive(self.kernel, run.start)
