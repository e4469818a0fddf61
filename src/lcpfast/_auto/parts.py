"""Handing a problem on: in its other storage, without its zero rows, or block by block."""

from __future__ import annotations

from collections.abc import Callable
from itertools import pairwise

import numpy as np

from .._core.input import Array, Indices, Mask
from .._core.matrix import Matrix, as_matrix
from .._core.problem import Problem
from .._core.result import State
from .._core.run import Breakdown, Halt, Run, Settings
from .._kernels.auto.workspace import TINY
from .._kernels.core.verdict import Rigour
from .._linalg.linear import plus_diagonal, scaled, submatrix
from .._methods.base import Method

_LARGEST_SHARE = 0.7  # of n, for the largest block; above it, splitting saves too little
_BIN = TINY // 2
_ROUNDED_ZERO = 1e-14  # of the largest entry of M


class Assembly:
    """A point put together from the solutions of parts, and offered when the `with` block ends."""

    def __init__(self, run: Run) -> None:
        self.run, self.x = run, run.first_point()
        self.tail: Array = np.zeros(len(self.x))
        self.rows_finished = 0

    def __enter__(self) -> Assembly:
        self.run.judge.rigour = Rigour.EXACTING  # until every part has passed a check of its own
        return self

    def __exit__(self, *failure: object) -> None:
        if self.rows_finished == len(self.x):
            self.run.judge.rigour = Rigour.USUAL
        self.run.offer(self.x, self.tail)

    def solve(self, method: Method, problem: Problem, rows: Indices | slice) -> None:
        """Solves an independent part, or the same problem in other storage, into x[rows]."""
        run = self.run

        def forward(state: State) -> None:
            self.x[rows] = state.x
            run.budget.iterations -= 1  # the part has counted this one already
            run.method = part.method
            run.step(self.x)

        settings = Settings(run.settings.tol, callback=run.settings.callback and forward)
        start = None if run.start is None else run.start[rows]
        part = Run(problem, settings, run.budget, start, run.method)
        try:
            if not part.solved:
                part.begin(run.method, method.keeps_errors)
                method.solve(part)
        except Halt:
            if part.certificate is None:
                raise
            y = np.zeros(len(self.x))
            y[rows] = part.certificate
            run.claim_infeasible(y)
            raise Breakdown("a part is infeasible, but its proof does not carry over") from None
        finally:
            self.x[rows], self.tail[rows] = part.judge.x, part.judge.tail
            self.rows_finished += len(problem.q) * part.finished
            run.method = part.best_method
            run.info.setdefault("parts", []).append(part.info)


class Converted(Method):
    """Runs a method that was built on another form of M."""

    def __init__(self, matrix: Matrix, inner: Method) -> None:
        super().__init__(matrix, inner.name)
        self.inner, self.default_max_iter = inner, inner.default_max_iter

    def solve(self, run: Run) -> None:
        problem = self.convert(run)
        with Assembly(run) as whole:
            whole.solve(self.inner, problem, slice(None))

    def convert(self, run: Run) -> Problem:
        return Problem(self.inner.matrix, run.problem.q, run.problem.lower, run.problem.upper)

    def forget(self) -> None:
        self.inner.forget()


class Decoupled(Converted):
    """Runs a method that takes no bounds, on an M whose switched-off rows are cut loose."""

    def convert(self, run: Run) -> Problem:
        return Problem(self.inner.matrix, run.problem.q, np.zeros(1), np.full(1, np.inf))


def without_fixed_rows(method: Method, problem: Problem) -> Method:
    assert method.on_other_matrix is not None
    matrix, moving = problem.matrix, (problem.lower < problem.upper).astype(np.float64)
    M = plus_diagonal(scaled(matrix.stored, moving, moving), (1 - moving) * matrix.diagonal)
    return Decoupled(matrix, method.on_other_matrix(as_matrix(M, matrix.workers)))


def zero_rows(matrix: Matrix) -> Mask:
    return matrix.view.row_max <= np.finfo(float).tiny


class ZeroRowsFixed(Converted):
    """Where a row of M is zero, the sign of q settles x. No scaling of M could balance that row."""

    def convert(self, run: Run) -> Problem:
        q, (lower, upper) = run.problem.q, run.problem.full_bounds()
        settled, bound = zero_rows(self.matrix) & (q != 0), np.where(q > 0, lower, upper)
        run.claim_infeasible(-np.sign(q) * (settled & np.isinf(bound)))
        settled &= np.isfinite(bound)
        if run.start is not None:
            run.start = np.where(settled, bound, run.start)
        lower, upper = np.where(settled, bound, lower), np.where(settled, bound, upper)
        return Problem(self.matrix, np.where(settled, 0.0, q), lower, upper)


def without_rounded_zeros(matrix: Matrix) -> Matrix | None:
    """None if it has no entry like sin(pi), which equilibration could blow up to a real one."""
    sizes = np.abs(matrix.values)
    noise = (sizes > 0) & (sizes < _ROUNDED_ZERO * matrix.view.row_max.max())
    if not noise.any():
        return None
    arrays = np.where(noise, 0.0, matrix.values), matrix.indptr, matrix.indices
    return Matrix(matrix.n, arrays, matrix.workers)


def independent_blocks(matrix: Matrix) -> list[Indices] | None:
    """Sets of indices that M does not couple, small ones binned together; None if of no use."""
    labels = matrix.view.block_labels() if matrix.n > TINY else None
    if labels is None or np.bincount(labels).max() > _LARGEST_SHARE * matrix.n:
        return None
    return blocks_of(labels, _BIN)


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
