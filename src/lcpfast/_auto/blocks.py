"""An M that falls into independent blocks, which are solved one by one."""

from __future__ import annotations

from collections.abc import Callable
from itertools import pairwise

import numpy as np

from .._core.input import Indices
from .._core.matrix import Matrix, as_matrix
from .._core.problem import Problem
from .._core.run import Breakdown, Run
from .._kernels.auto.classes import LARGEST_BLOCK_FRACTION, TINY_ROWS
from .._linalg.arrays import submatrix
from .._methods.base import Method
from .subproblems import Assembly, Reformulation

_BIN_ROWS = TINY_ROWS // 2  # smaller blocks are solved together, as each solve has its overhead


def independent_blocks(matrix: Matrix) -> list[Indices] | None:
    """Sets of indices that M does not couple, small ones binned together; None if of no use."""
    labels = matrix.view.block_labels() if matrix.n > TINY_ROWS else None
    if labels is None or np.bincount(labels).max() > LARGEST_BLOCK_FRACTION * matrix.n:
        return None
    order = np.argsort(labels, kind="stable")
    starts = np.flatnonzero(np.diff(labels[order], prepend=-1))
    large = np.diff(starts, append=len(labels)) > _BIN_ROWS
    cuts = starts[large | (np.diff(starts // _BIN_ROWS, prepend=-1) > 0)]
    return [order[first:last] for first, last in pairwise([*cuts, len(labels)])]


class Blocks(Reformulation):
    def __init__(self, matrix: Matrix, name: str, auto_for: Callable[[Matrix], Method]) -> None:
        super().__init__(matrix, name, auto_for)
        self.blocks = independent_blocks(matrix) or []
        self.position = np.empty(matrix.n, np.int32)  # of each index within its block
        for rows in self.blocks:
            self.position[rows] = np.arange(len(rows))

    def block(self, rows: Indices) -> Matrix:
        M = self.matrix.stored
        if not self.matrix.is_sparse:
            return as_matrix(submatrix(M, rows, rows), self.matrix.workers)
        part = M[rows]  # choosing columns as well would cost O(n) for each block
        part.eliminate_zeros()
        arrays = part.data, part.indptr.astype(np.int32), self.position[part.indices]
        return Matrix(len(rows), arrays, self.matrix.workers)

    def solve(self, run: Run) -> None:
        q, (lower, upper) = run.problem.q, run.problem.full_bounds()
        failure = None
        with Assembly(run) as whole:
            for index, rows in enumerate(self.blocks):
                run.check_time()
                if index == len(self.inner):
                    self.inner.append(self.auto_for(self.block(rows)))
                method = self.inner[index]
                try:
                    part = Problem(method.matrix, q[rows], lower[rows], upper[rows])
                    whole.solve(method, part, rows)
                except Breakdown as error:  # a later block may yet prove the whole infeasible
                    failure = failure or error
        if failure:
            raise failure
