"""An M that falls into independent blocks, which are solved one by one."""

from __future__ import annotations

from collections.abc import Callable
from itertools import pairwise

import numpy as np

from .._core.input import Indices
from .._core.matrix import Matrix, as_matrix
from .._core.problem import Problem
from .._core.run import Breakdown, Run
from .._linalg.arrays import submatrix
from .._methods.base import Method
from .subproblems import Assembly
from .thresholds import BIN_ROWS, LARGEST_BLOCK_SHARE, TINY_ROWS


def independent_blocks(matrix: Matrix) -> list[Indices] | None:
    """Sets of indices that M does not couple, small ones binned together; None if of no use."""
    labels = matrix.view.block_labels() if matrix.n > TINY_ROWS else None
    if labels is None or np.bincount(labels).max() > LARGEST_BLOCK_SHARE * matrix.n:
        return None
    return blocks_of(labels, BIN_ROWS)


def blocks_of(labels: Indices, bin_size: int) -> list[Indices]:
    order = np.argsort(labels, kind="stable")
    starts = np.flatnonzero(np.diff(labels[order], prepend=-1))
    large = np.diff(starts, append=len(labels)) > bin_size
    cuts = starts[large | (np.diff(starts // bin_size, prepend=-1) > 0)]
    return [order[first:last] for first, last in pairwise([*cuts, len(labels)])]


class Blocks(Method):
    def __init__(
        self, matrix: Matrix, blocks: list[Indices], build: Callable[[Matrix], Method]
    ) -> None:
        super().__init__(matrix, "auto")
        self.blocks, self.build = blocks, build
        self.methods: list[Method] = []
        self.position = np.empty(matrix.n, np.int32)  # of each index within its block
        for rows in blocks:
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
                if index == len(self.methods):
                    self.methods.append(self.build(self.block(rows)))
                method = self.methods[index]
                try:
                    part = Problem(method.matrix, q[rows], lower[rows], upper[rows])
                    whole.solve(method, part, rows)
                except Breakdown as error:  # a later block may yet prove the whole infeasible
                    failure = failure or error
        if failure:
            raise failure

    def forget(self) -> None:
        for method in self.methods:
            method.forget()
