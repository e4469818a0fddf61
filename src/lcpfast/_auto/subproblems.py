"""Solving another problem in place of the given one, or of some of its rows."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from .._core.input import Array, Indices
from .._core.matrix import Matrix
from .._core.problem import Problem
from .._core.result import State
from .._core.run import Breakdown, Halt, Run, Settings
from .._kernels.core.verdict import Rigour
from .._methods.base import Method


class Assembly:
    """A point put together from the solutions of parts, and offered when the `with` block ends.

    The parts may be in other units: those of diag(rows) @ M @ diag(columns), in powers of two.
    """

    def __init__(self, run: Run, rows: Array | float = 1.0, columns: Array | float = 1.0) -> None:
        self.run, self.x = run, run.first_point() / columns
        self.rows, self.columns = rows, columns
        self.tail: Array = np.zeros(len(self.x))
        self.rows_finished = 0

    def __enter__(self) -> Assembly:
        self.run.judge.rigour = Rigour.EXACTING  # until every part has passed a check of its own
        return self

    def __exit__(self, *failure: object) -> None:
        if self.rows_finished == len(self.x):
            self.run.judge.rigour = Rigour.USUAL
        self.run.offer(self.x * self.columns, self.tail * self.columns)

    def solve(self, method: Method, problem: Problem, rows: Indices | slice) -> None:
        """Solves an independent part, or the same problem in other storage, into x[rows]."""
        run = self.run

        def forward(state: State) -> None:
            self.x[rows] = state.x
            run.budget.iterations -= 1  # the part has counted this one already
            run.method = part.method
            run.step(self.x * self.columns)

        settings = Settings(run.settings.tol, callback=run.settings.callback and forward)
        start = None if run.start is None else self.x[rows]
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
            run.claim_infeasible(y * self.rows)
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
        return replace(run.problem, matrix=self.inner.matrix, infinite_part=None)

    def forget(self) -> None:
        self.inner.forget()
