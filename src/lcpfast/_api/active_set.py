"""Which bounds hold a given solution, told in a way that does not depend on its units."""

from __future__ import annotations

import numpy as np

from .._core.input import Array, Mask
from .._core.problem import Problem
from .._kernels.core.scaling import equilibration
from .._kernels.core.verdict import Grade
from .._linalg.arrays import max_norm

_LOOSEST_RESIDUAL = 1e-6
# In units where each block is about 1 from the trivial guess:
_LOOSEST_IN_BLOCK = 1e-4
_NEGLIGIBLE = 1e-12
_SIGNIFICANT = 1e-6  # a fraction of a row's terms


def active_set(problem: Problem, x: Array) -> tuple[Mask, Mask, Mask]:
    """The unknowns at their lower bound, at their upper bound, and the degenerate ones."""
    check, guess = problem.check(), problem.clip(np.zeros(len(x)))
    rows, columns = check.balanced(*equilibration(problem.matrix.view), guess, problem.slack(guess))
    with np.errstate(all="ignore"):
        w = problem.as_given(check.accurate_slack(x))
        push, above, below = w * rows, (x - problem.lower) / columns, (problem.upper - x) / columns
        error = max_norm(np.clip(push, -below, above))
        require_solution(problem, x, error)
        noise = max(10 * error, _NEGLIGIBLE)
        near_lower, near_upper = (above <= noise), (below <= noise)
        nearest = np.where(above <= below, problem.lower, problem.upper)
        off_bound = _balances_a_row(problem, x, w, np.where(near_lower | near_upper, nearest, x))
        at_lower = near_lower & ~off_bound & (above <= below) & ((push >= 0) | (below > 0))
        at_upper = (near_lower | near_upper) & ~off_bound & ~at_lower
        exact = np.where(at_lower | at_upper, nearest, x)
        idle = np.abs(problem.slack(exact)) <= _SIGNIFICANT * problem.term_sizes(exact)
    return at_lower, at_upper, (at_lower | at_upper) & (np.abs(push) <= noise) & idle


def require_solution(problem: Problem, x: Array, error_in_blocks: float) -> None:
    check = problem.check()
    residual = check.residual_of(x)
    if residual <= _LOOSEST_RESIDUAL and error_in_blocks <= _LOOSEST_IN_BLOCK:
        return
    check.offer(x)
    if check.last_grade < Grade.UNCONFIRMED or not np.array_equal(check.last_x, x):
        hidden = ", but it hides a row that is wrong" * (residual <= _LOOSEST_RESIDUAL)
        raise ValueError(f"x does not solve the problem: its residual is {residual:.1e}{hidden}")


def _balances_a_row(problem: Problem, x: Array, w: Array, moved: Array) -> Mask:
    """The unknowns whose small move would upset a row that is now in balance, however small."""
    terms, magnitudes = problem.term_sizes(x), abs(problem.matrix.stored)
    balanced = (np.abs(w) <= _SIGNIFICANT * terms) & (terms > 0)
    weights = np.where(balanced, 1 / terms, 0.0)
    matters: Mask = (weights @ magnitudes) * np.abs(x - moved) > 10 * _SIGNIFICANT
    return matters
