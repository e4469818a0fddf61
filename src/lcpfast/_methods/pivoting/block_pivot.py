"""`block-pivot`: solve on the free indices, swap the wrong ones, and repeat.

With the unknowns outside the free set F at their bounds, a step solves w[F] = 0 for x[F]. An index
is wrong if it is free and x has left its bounds, or if it is at a bound and w pulls it off. For a
P-matrix every M[F, F] is regular. _kernels/pivoting/partition.pyx states which wrong indices swap.

References
----------
Judice and Pires (1994), A block principal pivoting algorithm for large-scale strictly monotone
    linear complementarity problems.
Murty (1974), Note on a Bard-type scheme for solving the complementarity problem.
"""

from __future__ import annotations

from typing import Protocol

import numpy as np

from ..._core.input import Array, Mask
from ..._core.matrix import Matrix
from ..._core.run import UNLIMITED, Breakdown, Run
from ..._kernels.core.check import Origin
from ..._kernels.core.outcome import Outcome
from ..._kernels.pivoting.active_set import ActiveSet, HostedActiveSet
from ..._kernels.pivoting.block_pivot import BlockPivot
from ..._linalg.arrays import Solve, max_norm
from ..._linalg.factors import BlockFactors, Singular
from ..base import Method

_REFINEMENTS = 3
_ENOUGH = 1e-2  # of the tolerance, or failing that of the first error, that a solve may leave
_SINGULAR_GROWTH = 1e13  # of x over the problem's scale
_UNSETTLED = 0.3  # a step of refinement over x; so large a one is no longer converging
_PATIENT_STEPS, _PATIENT_ROWS, _OVERHEAD_ROWS = 200, 200_000, 100


class FreeBlockSolver(Protocol):
    """What the active-set loop asks of a linear solver in Python.

    An exact one also has `correction(free, w)`, a step of refinement from an accurate w.
    """

    is_inexact: bool

    def solve(self, free: Mask, x: Array, w: Array) -> int:
        """Moves x[free] so that w[free] = 0, sets w, and returns the Origin of x."""


class _Factors:
    is_inexact = False

    def __init__(self, method: BlockPivoting, run: Run) -> None:
        self.method, self.run = method, run

    def solve(self, free: Mask, x: Array, w: Array) -> int:
        w[:] = self.method.solve_free_block(self.run, free, x)
        return Origin.TRIAL

    def correction(self, free: Mask, w: Array) -> Array:
        return -self.method.factor(self.run, free)(w)


class BlockPivoting(Method):
    """Compiled for a dense P-matrix; otherwise each step factors the free block anew.

    With `persist` it never stalls, and goes on with row exchanges where the compiled factor breaks
    down. Without, it keeps to the kernel's stall limit unless it is given another.
    """

    def __init__(
        self, matrix: Matrix, name: str, stall_limit: int | None = None, persist: bool = True
    ) -> None:
        super().__init__(matrix, name)
        self.stall_limit, self.persist = UNLIMITED if persist else stall_limit, persist
        self.kernel: BlockPivot | None = None
        self.last_factor: tuple[Mask, Solve] | None = None  # with its free set
        self.factors = BlockFactors(matrix)
        self.on_diagonal = matrix.is_sparse and matrix.view.min_diagonal > 0

    def forget(self) -> None:
        self.last_factor = None
        if self.kernel is not None:
            self.kernel.factor.reset()

    def solve(self, run: Run) -> None:
        if not self.matrix.is_sparse:
            self.kernel = self.kernel or BlockPivot(self.matrix.view, self.matrix.symmetric)
            run.info["factorisation"] = "cholesky" if self.matrix.symmetric else "lu"
            try:
                return self.drive(run, self.kernel)
            except Breakdown as failure:
                is_numerical = failure.outcome in (Outcome.BAD_PIVOT, Outcome.ROUNDING)
                if run.finished or not (self.persist and is_numerical):
                    raise
        solver: FreeBlockSolver = _Factors(self, run)
        self.drive(run, HostedActiveSet(self.matrix.n, solver))

    def drive(self, run: Run, kernel: ActiveSet) -> None:
        kernel.stall_limit = self.stall_limit or kernel.stall_limit
        run.drive(kernel, run.start)

    def factor(self, run: Run, free: Mask) -> Solve:
        if self.last_factor is None or not np.array_equal(free, self.last_factor[0]):
            self.last_factor, shift = None, np.zeros(self.matrix.n)
            solve = self.factors.factor(
                free, shift, run.check_time, exchange_rows=not self.on_diagonal
            )
            self.last_factor = free, solve
        return self.last_factor[1]

    def solve_free_block(self, run: Run, free: Mask, x: Array) -> Array:
        """Sets x[free] so that w[free] = 0, and returns w."""
        x[free] = 0
        w, solve = run.problem.slack(x), self.factor(run, free)
        weights = free / self.matrix.view.row_max
        size = max_norm(w * weights)
        for _ in range(_REFINEMENTS):
            step = solve(w)
            x -= step
            w = run.problem.slack(x)
            error = max_norm(w * weights)
            if error <= _ENOUGH * run.check.target * run.check.scale:
                return w
        growth = max_norm(x * free) / max(size, run.check.scale)
        suspect = not (growth < _SINGULAR_GROWTH and error <= _ENOUGH * size)
        if suspect and not max_norm(step) < _UNSETTLED * max_norm(x * free):
            raise Singular
        return w


class PatientPivoting(BlockPivoting):
    def solve(self, run: Run) -> None:
        """Murty's rule can take very many steps, which only a small problem can afford."""
        run.limit_stage(_PATIENT_STEPS + _PATIENT_ROWS // (self.matrix.n + _OVERHEAD_ROWS))
        super().solve(run)
