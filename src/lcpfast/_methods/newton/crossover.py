"""From a point near a solution to one that is exactly complementary, even if M is singular.

With F the unknowns off their bounds, the proximal steps v[F] -= inv(M[F, F] + eps I) w[F] converge
to a nearby point with w[F] = 0, if there is one. Indices that then have a wrong sign are swapped.
"""

from __future__ import annotations

import numpy as np

from ..._core.input import Array
from ..._core.run import Run
from ..._linalg.arrays import Solve, max_norm
from ..._linalg.factors import BlockFactors
from ..scaled_problem import ScaledProblem

# In the scaled problem:
_PROXIMAL = 1e-9  # on the diagonal, so that a singular block is solved by the nearest point
_NEAR = 1e-8  # a violation that polishing may remove, or an unknown that may be noise

_ROUNDS = 3
_REFINEMENTS = 3
_SNAPS = 8
_UNBALANCED = 1e-9  # a row's violation over its terms


def cross_over(run: Run, problem: ScaledProblem, factors: BlockFactors, v: Array) -> bool:
    """Moves the unknowns off the bounds to the nearest point where their w is zero.

    Returns whether the run is finished.
    """
    lower, upper = problem.lower, problem.upper
    v, shift = np.clip(v, lower, upper), np.full(len(v), _PROXIMAL)
    free = (v > lower) & (v < upper)
    for _ in range(_ROUNDS):
        solve, w, error = factors.factor(free, shift, run.check_time), problem.slack(v), np.inf
        while max_norm(w[free]) < 0.7 * error:
            error = max_norm(w[free])
            v = v - solve(w)
            w = problem.slack(v)
        if run.offer(problem.unscaled(v)):
            return True
        if max_norm(v - np.clip(v - w, lower, upper)) <= _NEAR * max(max_norm(v), 1):
            _polish(run, problem, solve, problem.unscaled(v))
            if run.finished:
                return True
        noise = 10 * max(max_norm(w[free]), 1e-15)
        pulled = np.where(v <= lower, w < -noise, w > noise) & (lower < upper)
        corrected = np.where(free, (v > lower) & (v < upper), pulled)
        if np.array_equal(corrected, free):
            break
        v, free = np.clip(v, lower, upper), corrected
    return False


def _polish(run: Run, problem: ScaledProblem, solve: Solve, x: Array) -> None:
    """Refines x on the caller's own data, where no shift of the origin costs it digits."""
    for _ in range(_REFINEMENTS):
        if _offer_without_noise(run, problem, x):
            return
        run.offer(x, -problem.step * solve(problem.rows * run.judge.accurate_slack(x)))
        if run.finished:
            return


def _offer_without_noise(run: Run, problem: ScaledProblem, x: Array) -> bool:
    """A row whose unknowns are all noise cannot balance. It does once they are exactly zero."""
    given, x = run.problem, run.problem.clip(x)
    magnitudes = abs(given.matrix.stored)
    small = (np.abs(x) <= _NEAR * problem.step) & (given.lower <= 0) & (given.upper >= 0)
    noisy = x.copy()
    for _ in range(_SNAPS):
        w = given.slack(x)
        violation = np.abs(w) * np.where(w > 0, x > given.lower, x < given.upper)
        terms = given.term_sizes(x)
        unbalanced = (violation > _UNBALANCED * terms) & (terms * problem.rows <= _NEAR)
        noise = small & (x != 0) & (unbalanced @ magnitudes > 0)
        if not noise.any():
            break
        x[noise] = 0
    return not np.array_equal(x, noisy) and run.offer(x)
