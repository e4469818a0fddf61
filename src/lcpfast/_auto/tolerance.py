"""A point that passes a loose `tol`, or that of the data's type, where none is exact.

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
from .._core.run import Breakdown, Halt, Run, Settings
from .._kernels.core.outcome import Outcome
from .._kernels.core.verdict import ROW_TOL_FACTOR, TOL, TOL_PER_EPSILON
from .._linalg.arrays import plus_diagonal
from .._linalg.classes import definiteness
from .._methods.base import Method
from .subproblems import Reformulation

_STEPS = 12
_LEAST_TERMS = 1e-4  # of the equilibrated row; any less would leave M + D too near to singular


class AtDataPrecision(Reformulation):
    """Spares the slow stages a problem whose best point is as exact as its data."""

    def solve(self, run: Run) -> None:
        run.check.retarget(TOL_PER_EPSILON * run.problem.precision)
        if not run.solved:
            run.check.retarget(None)
            raise Breakdown("no point is near enough yet")


def settle_for_tolerance(run: Run, auto_for: Callable[[Matrix], Method]) -> None:
    """After the stages have failed, or have shown that there is no exact solution."""
    given = run.settings.tol
    if (tol := TOL_PER_EPSILON * run.problem.precision if given is None else given) <= TOL:
        return
    run.check.retarget(tol)
    try:
        if not (run.solved or run.check.certificate_rules_out_tol() or run.matrix.is_operator):
            _take_proximal_steps(run, auto_for)
    except Halt as halt:
        if halt.outcome != Outcome.CERTIFIED:  # of a step's own problem
            raise
    finally:
        if not run.solved:
            run.check.retarget(given)


def _take_proximal_steps(run: Run, auto_for: Callable[[Matrix], Method]) -> None:
    from .._methods.scaled_problem import Equilibrated, ScaledProblem

    problem, tol = run.problem, run.check.target
    matrix, scaled = problem.matrix, ScaledProblem(run, Equilibrated(problem.matrix))
    x, reach, terms = scaled.origin, scaled.step, 1 / scaled.rows
    for step in range(_STEPS):
        allowed = tol * np.minimum(run.check.scale * matrix.view.row_max, ROW_TOL_FACTOR * terms)
        shift = allowed / reach
        auto = auto_for(as_matrix(plus_diagonal(matrix.stored, shift), matrix.workers))
        if run.certificate is None and step == 0 and definiteness(auto.matrix)[1] is False:
            return  # nothing suggests that a solution is near
        shifted = replace(problem, matrix=auto.matrix, q=problem.q - shift * x)
        part = Run(shifted, Settings(), run.budget, x if step else None, "auto")
        with suppress(Breakdown):
            if not part.solved:
                auto.solve(part)
        run.begin("proximal-point")
        if run.offer(part.check.x) or part.check.residual > tol:
            return
        reach = np.maximum(np.abs(part.check.x - x) * bool(step), scaled.step)
        x = part.check.x
        terms = np.maximum(problem.term_sizes(x), _LEAST_TERMS / scaled.rows)
