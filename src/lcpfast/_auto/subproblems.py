"""Solving another problem in place of the given one, or of some of its rows."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import replace

import numpy as np

from .._core.input import Array, Indices, Mask
from .._core.matrix import Matrix, as_matrix
from .._core.problem import Problem
from .._core.result import State
from .._core.run import Breakdown, Halt, Run, Settings
from .._kernels.core.check import Origin
from .._linalg.arrays import plus_diagonal, scaled
from .._methods import create
from .._methods.base import Method

_ROUNDED_ZERO = 1e-14  # of the largest entry of M; sin(pi) is smaller
_LEAST_PIVOTS, _PIVOTS_PER_ROW = 1000, 20


class Reformulation(Method):
    """A stage that hands other matrices to `auto`."""

    def __init__(self, matrix: Matrix, name: str, auto_for: Callable[[Matrix], Method]) -> None:
        super().__init__(matrix, name)
        self.auto_for = auto_for
        self.inner: list[Method] = []  # those that it keeps

    def forget(self) -> None:
        for method in self.inner:
            method.forget()


class Assembly:
    """A point put together from the solutions of parts, and offered when the `with` block ends."""

    def __init__(self, run: Run) -> None:
        self.run, self.x, self.rows_finished = run, run.first_point(), 0
        self.tail: Array = np.zeros(len(self.x))

    def __enter__(self) -> Assembly:
        return self

    def __exit__(self, *failure: object) -> None:
        is_whole = self.rows_finished == len(self.x)
        self.run.offer(self.x, self.tail, Origin.SOLUTION if is_whole else Origin.TRIAL)

    def solve(self, method: Method, problem: Problem, rows: Indices | slice) -> None:
        """Solves an independent part into x[rows]."""
        run = self.run

        def forward(state: State) -> None:
            self.x[rows], run.method = state.x, part.method
            run.check.offer(self.x, Origin.TRIAL)
            run.report(1)

        settings = Settings(run.settings.tol, callback=run.settings.callback and forward)
        start = None if run.start is None else self.x[rows]
        part = Run(problem, settings, run.budget, start, method.name)
        try:
            if not part.solved:
                method.solve(part)
        except Halt:
            if part.certificate is None:
                raise
            y = np.zeros(len(self.x))
            y[rows] = part.certificate
            run.claim_infeasible(y)
            raise Breakdown(
                "a part is infeasible, but its certificate fails on the whole"
            ) from None
        finally:
            self.x[rows], self.tail[rows] = part.check.x, part.check.tail
            self.rows_finished += len(problem.q) * part.finished
            run.method = part.best_method
            run.info.setdefault("parts", []).append(part.info)


class WithoutFixedRows(Method):
    """Runs a method that takes no bounds, on an M whose switched-off rows are cut loose."""

    def __init__(self, method: Method, problem: Problem) -> None:
        assert method.on_other_matrix is not None
        matrix, moving = problem.matrix, (problem.lower < problem.upper).astype(np.float64)
        super().__init__(matrix, method.name)
        M = plus_diagonal(scaled(matrix.stored, moving, moving), (1 - moving) * matrix.diagonal)
        self.inner = method.on_other_matrix(as_matrix(M, matrix.workers))
        self.default_max_iter = self.inner.default_max_iter

    def solve(self, run: Run) -> None:
        plain = Problem(self.inner.matrix, run.problem.q, np.zeros(1), np.full(1, np.inf))
        with Assembly(run) as whole:
            whole.solve(self.inner, plain, slice(None))


def rounded_zeros(matrix: Matrix) -> Mask:
    """The values like sin(pi), which equilibration could blow up to real ones."""
    sizes = np.abs(matrix.values)
    noise: Mask = (sizes > 0) & (sizes < _ROUNDED_ZERO * matrix.view.row_max.max())
    return noise


class WithoutRoundedZeros(Reformulation):
    """The answer is then checked with them."""

    def solve(self, run: Run) -> None:
        given = self.matrix
        arrays = np.where(rounded_zeros(given), 0.0, given.values), given.indptr, given.indices
        matrix = Matrix(given.n, arrays, given.workers)
        method = create("interior-point" if matrix.is_sparse else "lemke", matrix)
        run.limit_stage(_LEAST_PIVOTS + _PIVOTS_PER_ROW * matrix.n)
        with Assembly(run) as whole:
            whole.solve(method, replace(run.problem, matrix=matrix), slice(None))


class OnEntries(Reformulation):
    """Reads an operator. The rest of the solve, its check included, is that of a matrix."""

    def solve(self, run: Run) -> None:
        self.inner = self.inner or [self.auto_for(self.matrix.densified())]
        best, entries = run.check.x.copy(), self.inner[0].matrix
        run.problem, run.start = replace(run.problem, matrix=entries), None
        run.check.take_entries(entries.view)
        try:
            if not run.offer(best, origin=Origin.GUESS):
                self.inner[0].solve(run)
        finally:
            run.info["parts"] = [{"attempts": run.info.pop("attempts", [])}]
