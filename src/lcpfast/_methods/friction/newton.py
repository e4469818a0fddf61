"""`smoothing-newton`: Newton's method on a smoothing of Alart and Curnier's map.

_kernels/friction/smoothing.pyx states the map, and newton.pyx the path along which it sharpens.
This file has the linear solves of a large problem, and the retries.

References
----------
Alart and Curnier (1991), A mixed formulation for frictional contact problems prone to Newton like
    solution methods.
Chen and Mangasarian (1996), A class of smoothing functions for nonlinear and mixed complementarity
    problems.
"""

from __future__ import annotations

from functools import partial
from typing import Any

import numpy as np

from ..._core.background import Poll
from ..._core.friction import groups_of
from ..._core.input import Array
from ..._core.matrix import Matrix
from ..._core.run import Breakdown, Run
from ..._kernels.auto.classes import DENSE_NEWTON_ROWS, SMALL_ROWS
from ..._kernels.core.outcome import Outcome
from ..._kernels.friction.alternation import Alternation
from ..._kernels.friction.newton import SmoothingNewton
from ..._linalg.factors import Singular, factorize
from ..._linalg.ldu import Multifrontal
from ..._linalg.ordering import ordering_of
from ..base import Method


def _padded(matrix: Matrix, groups: Any) -> Matrix:
    """M with stored zeros, so that the rows of a group have the same columns, its own included."""
    from scipy.sparse import csr_array

    n = matrix.n
    members = csr_array((np.ones(n, bool), groups, np.arange(n + 1)), (n, n))
    stored = csr_array((np.ones(len(matrix.values), bool), matrix.indices, matrix.indptr), (n, n))
    by_group = members.T.tocsr()
    by_group = by_group @ stored + by_group
    by_group.sort_indices()
    pattern = by_group[groups]
    indptr, indices = pattern.indptr.astype(np.int32), pattern.indices.astype(np.int32)
    padded = Matrix(n, (matrix.view.values_on(indptr, indices), indptr, indices), matrix.workers)
    padded.memory = matrix.memory
    return padded


class _Jacobians:
    """The linear systems of one layout of the contacts. They share one ordering."""

    def __init__(self, matrix: Matrix, groups: Any, poll: Poll) -> None:
        self.groups, self.padded = groups, _padded(matrix, groups) if matrix.is_sparse else matrix
        padded = self.padded
        self.current = Matrix(
            matrix.n, (padded.values.copy(), padded.indptr, padded.indices), matrix.workers
        )
        self.current.weights = None  # it is not symmetric, whatever it holds now
        self.all_free, self.no_shift = np.ones(matrix.n, bool), np.zeros(matrix.n)
        if matrix.is_sparse:
            self.ldu = Multifrontal(self.current, ordering_of(padded, poll))

    def solve(self, b: Array, poll: Poll) -> Array:
        try:
            if not self.current.is_sparse:
                return factorize(self.current.values, poll)(b)
            self.ldu.kernel.refill(self.current.view)
            return self.ldu.factor(self.all_free, self.no_shift, poll)(b)
        except Singular:
            return np.full(len(b), np.nan)  # no step, and so a larger proximal term


class _OnNewtonKernel(Method):
    def __init__(self, matrix: Matrix, name: str) -> None:
        super().__init__(matrix, name)
        is_small = matrix.n <= (DENSE_NEWTON_ROWS if matrix.is_sparse else SMALL_ROWS)
        self.dense_rows = matrix.n * is_small  # the kernel then factors by itself
        self.jacobians: _Jacobians | None = None

    def equip(self, run: Run, kernel: SmoothingNewton) -> None:
        run.check.require_cones()
        if not self.dense_rows:
            groups = groups_of(run.problem.friction, self.matrix.n)
            if self.jacobians is None or (self.jacobians.groups != groups).any():
                self.jacobians = _Jacobians(self.matrix, groups, run.check_time)
            solver = partial(self.jacobians.solve, poll=run.check_time)
            kernel.solve_by(solver, self.jacobians.padded.view, self.jacobians.current.values)


class ContactNewton(_OnNewtonKernel):
    """Each of its `tries` starts from the best point so far, with another smoothing."""

    default_max_iter = 5000

    def __init__(self, matrix: Matrix, name: str, tries: int = 8) -> None:
        super().__init__(matrix, name)
        self.tries = tries

    def solve(self, run: Run) -> None:
        kernel = SmoothingNewton(self.matrix.n, self.dense_rows)
        self.equip(run, kernel)
        for kernel.retry in range(self.tries):
            try:
                return run.drive(kernel, None if kernel.retry else run.start)
            except Breakdown as failure:
                if failure.outcome != Outcome.SLOW or kernel.retry + 1 == self.tries:
                    raise


class Alternating(_OnNewtonKernel):
    """_kernels/friction/alternation.pyx has the rounds."""

    def __init__(self, matrix: Matrix, name: str, is_late: bool = False) -> None:
        super().__init__(matrix, name)
        self.is_late = is_late

    def solve(self, run: Run) -> None:
        kernel = Alternation(self.matrix.n, self.dense_rows, self.is_late)
        self.equip(run, kernel.newton)
        run.drive(kernel, run.start)
