"""A point that passes a loose `tol`, for a problem that has no exact solution.

A proximal step from x solves the problem with M + D and q - D x, which has a solution if M is
monotone. That solution violates row i by D[i] times its own step. So D[i] is what the check allows
the row, over a step that is long enough. The steps then share out the inconsistency as evenly as
the check could wish.

References
----------
Rockafellar (1976), Monotone operators and the proximal point algorithm.
"""

from __future__ import annotations

from collections.abc import Callable
from contextlib import suppress
from dataclasses import replace

import numpy as np

from .._core.matrix import Matrix, as_matrix
from .._core.run import Breakdown, Run, Settings
from .._kernels.core.verdict import ROW_TOL_FACTOR
from .._linalg.arrays import plus_diagonal
from .._linalg.classes import definiteness
from .._methods.base import Method
from .._methods.scaled_problem import Equilibrated, ScaledProblem

_STEPS = 12
_LEAST_TERMS = 1e-4  # of the equilibrated row; any less would leave M + D too near to singular


def take_proximal_steps(run: Run, auto_for: Callable[[Matrix], Method]) -> None:
    problem, tol = run.problem, run.judge.target
    matrix, scaled = problem.matrix, ScaledProblem(run, Equilibrated(problem.matrix))
    x, reach, terms = scaled.origin, scaled.step, 1 / scaled.rows
    for step in range(_STEPS):
        allowed = tol * np.minimum(run.judge.scale * matrix.view.row_max, ROW_TOL_FACTOR * terms)
        shift = allowed / reach
        auto = auto_for(as_matrix(plus_diagonal(matrix.stored, shift), matrix.workers))
        if run.certificate is None and step == 0 and definiteness(auto.matrix)[1] is False:
            return  # nothing suggests that a solution is near
        shifted = replace(problem, matrix=auto.matrix, q=problem.q - shift * x)
        part = Run(shifted, Settings(), run.budget, x if step else None, "auto")
        with suppress(Breakdown):
            if not part.solved:
                auto.solve(part)
        run.begin("proximal-point", False)
        if run.offer(part.judge.x) or part.judge.residual > tol:
            return
        reach = np.maximum(np.abs(part.judge.x - x) * bool(step), scaled.step)
        x = part.judge.x
        terms = np.maximum(problem.term_sizes(x), _LEAST_TERMS / scaled.rows)
