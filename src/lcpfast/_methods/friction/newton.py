"""Newton's method for friction: `smoothing-newton`, and the interior steps of `auto`.

_kernels/friction/smoothing.pyx states Alart and Curnier's smoothed map, and barrier.pyx the central
path. This file has their linear solves for a large problem, and the retries.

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
from ..._core.delassus import Delassus, root_of
from ..._core.friction import groups_of
from ..._core.matrix import Matrix
from ..._core.run import Breakdown, Run
from ..._kernels.auto.classes import DENSE_NEWTON_ROWS, SMALL_ROWS
from ..._kernels.core.outcome import Outcome
from ..._kernels.friction.alternation import Alternation
from ..._kernels.friction.block_sweeps import ContactSweeps
from ..._kernels.friction.interior import ContactInterior
from ..._kernels.friction.linear_system import ContactSystem
from ..._kernels.friction.newton import SmoothingNewton
from ..._linalg.arrays import Solve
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
        self.groups = groups
        if isinstance(matrix, Delassus):  # the ordering then eliminates bodies or contacts first
            matrix = matrix.unreduced
            groups = np.append(groups, np.arange(len(groups), matrix.n))
        self.padded = padded = _padded(matrix, groups) if matrix.is_sparse else matrix
        self.current = Matrix(
            matrix.n, (padded.values.copy(), padded.indptr, padded.indices), matrix.workers
        )
        self.current.weights = None  # it is not symmetric, whatever it holds now
        self.all_free, self.no_shift = np.ones(matrix.n, bool), np.zeros(matrix.n)
        if matrix.is_sparse:
            self.ldu = Multifrontal(self.current, ordering_of(padded, poll))

    def factor(self, poll: Poll) -> Solve:
        try:
            if not self.current.is_sparse:
                return factorize(self.current.values, poll)
            self.ldu.kernel.refill(self.current.view)
            return self.ldu.factor(self.all_free, self.no_shift, poll)
        except Singular:
            return lambda b: np.full(len(b), np.nan)  # no step, and so a larger proximal term


class _OnContactSystem(Method):
    def __init__(self, matrix: Matrix, name: str) -> None:
        super().__init__(matrix, name)
        self.jacobians: _Jacobians | None = None

    def system_for(self, run: Run) -> ContactSystem:
        matrix, n = self.matrix, self.matrix.n
        run.check.require_cones()
        if n <= (DENSE_NEWTON_ROWS if matrix.is_sparse else SMALL_ROWS):
            return ContactSystem(n, n)
        groups = groups_of(run.problem.friction, n)
        if self.jacobians is None or (self.jacobians.groups != groups).any():
            self.jacobians = _Jacobians(matrix, groups, run.check_time)
        system, held = ContactSystem(n, 0), self.jacobians
        system.factor_by(
            partial(held.factor, run.check_time), held.padded.view, held.current.values
        )
        return system


class ContactNewton(_OnContactSystem):
    """Each of its `tries` starts from the best point so far, with another smoothing."""

    default_max_iter = 5000

    def __init__(self, matrix: Matrix, name: str, tries: int = 8) -> None:
        super().__init__(matrix, name)
        self.tries = tries

    def solve(self, run: Run) -> None:
        kernel = SmoothingNewton(self.matrix.n, self.system_for(run))
        for kernel.retry in range(self.tries):
            try:
                return run.drive(kernel, None if kernel.retry else run.start)
            except Breakdown as failure:
                if failure.outcome != Outcome.SLOW or kernel.retry + 1 == self.tries:
                    raise


class CentralPath(_OnContactSystem):
    def solve(self, run: Run) -> None:
        run.drive(ContactInterior(self.matrix.n, self.system_for(run)), None)


class Alternating(_OnContactSystem):
    """_kernels/friction/alternation.pyx has the rounds."""

    def solve(self, run: Run) -> None:
        n = self.matrix.n
        sweeps = ContactSweeps(n, True, root_of(self.matrix))
        newton = SmoothingNewton(n, self.system_for(run))
        run.drive(Alternation(sweeps, newton), run.start)
