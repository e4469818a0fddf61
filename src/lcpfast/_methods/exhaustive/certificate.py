"""Proofs of infeasibility: a method's direction cleaned up, or one found by a linear program."""

from __future__ import annotations

from typing import Any

import numpy as np

from ..._core.background import interruptibly
from ..._core.input import Array
from ..._core.run import Breakdown, Run
from ..._linalg.hubs import unusually_long
from ..._linalg.linear import Singular, Solve, factorize, max_norm, plus_diagonal, scaled, submatrix
from ..base import Method
from ..scaled_problem import Equilibrated

_NEGLIGIBLE = (1e-11, 1e-7, 1e-4)  # shares of the largest entry, tried in turn
_LP_SECONDS = 60.0
_RIDGE = 1e-14


def try_direction(run: Run, y: Array, units: Array | float = 1.0) -> None:
    """Ends the solve if y, or a point near it, is a certificate. y / units is evenly scaled."""
    lower, upper = run.problem.full_bounds()
    y = np.where(np.isinf(np.where(y > 0, upper, lower)), y, 0.0)
    size = max_norm(y / units)
    if not 0 < size < np.inf:
        return
    y = y / size
    run.claim_infeasible(y)
    for negligible in _NEGLIGIBLE:
        cleaned = _projected(run, np.where(np.abs(y / units) > negligible, y, 0.0), negligible)
        if cleaned is not None:
            run.claim_infeasible(cleaned)


def _projected(run: Run, y: Array, negligible: float) -> Array | None:
    """Moves the nonzeros of y until the slopes M.T @ y that are nearly zero are zero."""
    problem, support = run.problem, np.flatnonzero(y)
    lower, upper = problem.full_bounds()
    terms = scaled(problem.matrix.stored[support], y[support])
    slope, size = terms.sum(axis=0), abs(terms).sum(axis=0)
    wrong = np.isinf(np.where(slope > 0, upper, lower))
    small = np.abs(slope) <= 100 * negligible * size
    if (wrong & ~small).any():
        return None
    tight = np.flatnonzero(small & (size > 0) & (np.isinf(lower) | np.isinf(upper)))
    ones = np.ones(len(support))
    B = scaled(submatrix(terms, np.arange(len(support)), tight), ones, 1 / size[tight])
    # The least relative change with B.T @ factors = 0, by regularised normal equations
    try:
        solve = _normal_equations(run, B)
    except Singular:
        return None
    factors = ones
    for _ in range(8):
        factors = factors - B @ solve(B.T @ factors)
    y = y.copy()
    y[support] *= np.where(factors > 1e-9, factors, 0.0)
    return y


def _normal_equations(run: Run, B: Any) -> Solve:
    """Solves with B.T @ B, regularised. Long rows would make that dense, so they border it."""
    if isinstance(B, np.ndarray) or not (long := unusually_long(np.diff(B.indptr))).any():
        return factorize(plus_diagonal(B.T @ B, _RIDGE), run.check_time, exchange_rows=False)
    from scipy import sparse

    rest, border = B[np.flatnonzero(~long)], B[np.flatnonzero(long)]
    blocks = [
        [plus_diagonal(rest.T @ rest, _RIDGE), border.T],
        [border, -sparse.eye_array(border.shape[0])],
    ]
    solve = factorize(sparse.block_array(blocks), run.check_time, exchange_rows=False)
    return lambda b: solve(np.append(b, np.zeros(border.shape[0])))[: len(b)]


class CertificateSearch(Method):
    """Minimises the largest y @ (M x + q) on the box, over the y that keep y @ w >= 0."""

    def solve(self, run: Run) -> None:
        from scipy import sparse
        from scipy.optimize import linprog

        scaling, n = Equilibrated(self.matrix), self.matrix.n
        lower, upper = (bound / scaling.columns for bound in run.problem.full_bounds())
        no_lower, no_upper = np.isinf(lower), np.isinf(upper)
        # The slope M.T @ y is split into its positive and negative parts.
        eye = sparse.eye_array(n)
        equations: Any = sparse.hstack([scaling.matrix.csr().T, -eye, eye])
        cost = np.concatenate([run.problem.q * scaling.rows, upper, -lower])
        least = np.concatenate([-1.0 * no_lower, np.zeros(2 * n)])
        most = np.concatenate([1.0 * no_upper, np.where(np.isinf(cost[n:]), 0, np.inf)])
        cost[np.isinf(cost)] = 0
        cost /= max_norm(np.minimum(cost[:n] * most[:n], cost[:n] * least[:n])) or max_norm(cost)
        options: Any = {
            "time_limit": min(_LP_SECONDS, run.seconds_left()),
            "primal_feasibility_tolerance": 1e-9,
            "dual_feasibility_tolerance": 1e-9,
        }
        box: Any = np.column_stack([least, most])
        found = interruptibly(
            lambda: linprog(
                np.nan_to_num(cost).clip(-1e15, 1e15), A_eq=equations, b_eq=np.zeros(n),
                bounds=box, options=options,
            ),
            run.check_time,
        )  # fmt: skip
        if found.x is not None:
            try_direction(run, found.x[:n] * scaling.rows, scaling.rows)
        raise Breakdown("no proof of infeasibility was found")
