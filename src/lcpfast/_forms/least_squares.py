"""`solve_lsq`: least squares within bounds.

Its optimality conditions are the LCP with M = A.T A and q = -A.T b. That is the quick way, but it
squares the condition number. So a dense A takes it only where that provably costs nothing, and else
Lawson and Hanson's steps on A itself.

References
----------
Lawson and Hanson (1974), Solving Least Squares Problems.
Björck (1996), Numerical Methods for Least Squares Problems.
"""

from __future__ import annotations

from dataclasses import dataclass, replace
from time import monotonic
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from .._api.batch import checked_batch, solve_here
from .._api.driver import solve_posed, warn_if_unsolved
from .._core.background import SLICE_FLOPS, poll_set_up
from .._core.input import is_sparse, real_array, require_finite
from .._core.machine import worker_count
from .._core.matrix import as_matrix
from .._core.precision import DOUBLE
from .._core.problem import as_problem
from .._core.result import SOLVED_MESSAGE, Result, Status
from .._core.run import Settings
from .._kernels.auto.fit import fit_plain
from .._kernels.core.verdict import TOL
from .._kernels.pivoting.least_squares import LawsonHanson
from .._linalg.factors import Singular, cholesky
from .fit import Fit, Verdict, is_safe

_LEAST_EIGENVALUE = 1e-7  # of A.T A for unit columns, with which the normal equations are tried
_EXACT = 1e-13  # of |b|: an excess of the residual that is rounding
_GRAM_FILL = 50  # the products that a sparse A.T A takes, over the entries of A
_STEPS_PER_COLUMN = 30
_REFINEMENTS = 3
_ROTATIONS = "lawson-hanson"
_REASONS = {
    Status.INACCURATE: "rounding keeps the gradient above tol. Accept x, or loosen tol",
    Status.ITERATION_LIMIT: "the limit on iterations was reached. Raise it, or pass x back as x0",
    Status.TIME_LIMIT: "time_limit ran out. Raise it, or pass x back as x0",
    Status.NO_PROGRESS: "A is too close to singular. Loosen tol, or add rows that regularise it",
}


@dataclass(slots=True, repr=False, eq=False)
class LsqResult(Result):
    """The outcome of `solve_lsq`. For k right-hand sides, `x` and `w` have a column for each.

    Attributes
    ----------
    rnorm : float or (k,) ndarray
        ``norm(A @ x - b)``.
    w : ndarray
        The gradient ``A.T @ (A @ x - b)``.
    statuses : (k,) ndarray of int
        Of each right-hand side. `status` is that of the first one that is unsolved, `residual` the
        largest, and `iterations` their sum.
    """

    rnorm: Any
    statuses: NDArray[np.intp]


def solve_lsq(
    A: Any,
    b: ArrayLike,
    *,
    lower: ArrayLike | None = 0.0,
    upper: ArrayLike | None = np.inf,
    x0: ArrayLike | None = None,
    tol: float | None = None,
    max_iter: int | None = None,
    time_limit: float | None = None,
) -> LsqResult:
    """Minimise ``norm(A @ x - b)`` with ``lower <= x <= upper``; by default, with ``x >= 0``.

    Parameters
    ----------
    A : (m, n) array_like, sparse matrix or LinearOperator
        Tall or wide, of any rank. An operator needs `rmatvec` too.
    b : (m,) or (m, k) array_like
    lower, upper : float or (n,) array_like, optional
        ``None`` means no bound.
    x0 : (n,) or (n, k) array_like, optional
        A hint.
    tol : float, optional
        For the gradient, as docs/statuses.md says. By default 1e-10.
    max_iter : int, optional
        For each right-hand side.
    time_limit : float, optional
        In seconds, for all of them.

    Returns
    -------
    LsqResult

    Examples
    --------
    >>> r = lcpfast.solve_lsq([[1, 0], [1, 1], [0, 1]], [3, 1, -2])
    >>> r.x, round(r.rnorm**2, 9)
    (array([2., 0.]), 6.0)
    """
    started = monotonic()
    if found := fit_plain(A, b, lower, upper, x0, tol, max_iter, time_limit):
        x, w, residual, steps, rnorm = found
        return LsqResult(
            x, w, Status.SOLVED, SOLVED_MESSAGE, residual, steps, _ROTATIONS, None, {}, rnorm,
            np.zeros(1, np.intp),
        )  # fmt: skip
    settings = Settings(tol, max_iter, time_limit)
    return warn_if_unsolved(fitted(Fit(A, b, lower, upper), x0, settings, started))


def fitted(fit: Fit, x0: Any, settings: Settings, started: float) -> LsqResult:
    work = _Work(fit, x0, settings, started)
    with np.errstate(all="ignore"):  # an overflow shows in the residual
        if isinstance(fit.A, np.ndarray):
            work.by_rotations(work.by_normal_equations())
        else:
            work.by_products()
    return work.result()


class _Work:
    """X and its verdict, which each way of solving improves for some right-hand sides."""

    def __init__(self, fit: Fit, x0: Any, settings: Settings, started: float) -> None:
        n, k = fit.A.shape[1], fit.B.shape[1]
        self.is_warm, start = x0 is not None, real_array(np.zeros(n) if x0 is None else x0, "x0")
        if start.shape not in ((n,), (n, k)):
            raise ValueError(f"x0 must have shape ({n},) or ({n}, {k}), not {start.shape}")
        start = require_finite(np.ascontiguousarray(start), "x0").T.clip(fit.lower, fit.upper)
        self.X = np.array(np.broadcast_to(start, (k, n)).T)
        self.fit, self.settings, self.started = fit, settings, started
        self.tol = TOL if settings.tol is None else settings.tol
        self.statuses, self.iterations = np.zeros(k, np.intp), np.zeros(k, np.intp)
        self.method, self.verdict = "auto", Verdict(np.empty((n, k)), *np.empty((3, k)))

    def judge(self, chosen: Any) -> None:
        for whole, part in zip(self.verdict, self.fit.verdict(self.X, chosen), strict=True):
            whole[..., chosen] = part

    def by_normal_equations(self) -> Any:
        """Returns the right-hand sides that it leaves."""
        fit, everyone = self.fit, np.arange(self.X.shape[1])
        if not (0 < len(self.X) <= len(fit.A) and is_safe(fit.norms).all() and len(everyone)):
            return everyone
        M, q = fit.A.T @ fit.A, fit.q.T
        try:
            cholesky(as_matrix(M), -_LEAST_EIGENVALUE * fit.norms**2, poll_set_up)
        except Singular:
            return everyone
        if not np.isfinite(q).all():
            return everyone
        x0, limits = self.X.T if self.is_warm else None, replace(self.settings, tol=None)
        lower, upper = (each.item() if each.size == 1 else each for each in fit.box)
        batch = solve_here(
            checked_batch(M, q, lower, upper, x0, None, "auto", {}, limits, worker_count(None))
        )
        self.X, self.iterations, self.method = batch.x.T.copy(), batch.iterations, batch.method[0]
        self.verdict = verdict = fit.verdict(self.X)
        # By strong convexity, |r|^2 is within this much, squared, of its minimum.
        excess = verdict.violation / _LEAST_EIGENVALUE**0.5
        is_sure = excess <= np.maximum(self.tol**0.5 * verdict.rnorm, _EXACT * fit.b_norms)
        return np.flatnonzero(~(is_sure & (verdict.residual <= self.tol)))

    def by_rotations(self, chosen: Any) -> None:
        if not len(chosen):
            return
        A, B, (m, n) = self.fit.A, self.fit.B[:, chosen], self.fit.A.shape
        if m > 2 * n > 0 and len(chosen) > 1:  # then the steps are on n rows
            Q, A = np.linalg.qr(A)
            B = Q.T @ B
        kernel, self.method = LawsonHanson(np.ascontiguousarray(A), *self.fit.box), _ROTATIONS
        most = self.settings.max_iter
        most = _STEPS_PER_COLUMN * (n + 10) if most is None else most
        for k, b in zip(chosen, B.T, strict=True):
            kernel.start(np.ascontiguousarray(b), self.X[:, k].copy())
            self.statuses[k] = self.drive(kernel, most - self.iterations[k])
            self.X[:, k] = np.nan_to_num(kernel.point())
            self.iterations[k] += kernel.steps
        self.judge(chosen)

    def drive(self, kernel: LawsonHanson, most: int) -> Status:
        while monotonic() < self.settings.deadline(self.started):
            if kernel.advance(most, SLICE_FLOPS):
                return Status.SOLVED
            if kernel.steps >= most:
                return Status.ITERATION_LIMIT
        return Status.TIME_LIMIT

    def by_products(self) -> None:
        """For a large A. Each round solves for a correction, from the gradient on A itself."""
        fit, M, everyone = self.fit, _matrix_for(self.fit), slice(None)
        (m, n), verdict = fit.A.shape, self.verdict
        self.judge(everyone)
        for k in range(self.X.shape[1]):
            for _ in range(_REFINEMENTS):
                x, before, most = self.X[:, k], verdict.rnorm[k], self.settings.max_iter
                q, lower, upper = verdict.gradient[:, k], fit.lower - x, fit.upper - x
                if M.shape[0] > n:
                    q, free = np.append(np.zeros(n), fit.B[:, k] - fit.A @ x), np.full(m, np.inf)
                    lower, upper = np.append(lower, -free), np.append(upper, free)
                limits = Settings(
                    None, most and max(most - self.iterations[k], 0), self.settings.time_limit
                )
                problem = as_problem(M, q, lower, upper, worker_count(None))
                found = solve_posed(problem, limits, self.started, None)
                step = found.x[:n]
                x[:] = np.where(
                    step == lower[:n], fit.lower, np.where(step == upper[:n], fit.upper, x + step)
                )
                x.clip(fit.lower, fit.upper, out=x)
                self.iterations[k], self.method = (
                    self.iterations[k] + found.iterations,
                    found.method,
                )
                self.judge(slice(k, k + 1))
                is_cut = found.status in (Status.ITERATION_LIMIT, Status.TIME_LIMIT)
                self.statuses[k] = found.status if is_cut else Status.SOLVED
                # The gradient, times the size of x, estimates what |r|^2 could yet lose.
                doubt = (
                    max(verdict.residual[k], DOUBLE) * (fit.b_norms[k] + fit.norms @ np.abs(x)) ** 2
                )
                has_settled = (
                    min(doubt, before**2 - verdict.rnorm[k] ** 2)
                    <= 100 * self.tol * verdict.rnorm[k] ** 2
                )
                if is_cut or (has_settled and verdict.residual[k] <= self.tol):
                    break

    def result(self) -> LsqResult:
        verdict, statuses = self.verdict, self.statuses
        missed = (statuses == Status.SOLVED) & ~(verdict.residual <= self.tol)
        statuses[missed] = np.where(
            verdict.residual[missed] <= TOL, Status.INACCURATE, Status.NO_PROGRESS
        )
        status, message, residual = Status.SOLVED, SOLVED_MESSAGE, verdict.residual.max(initial=0)
        if len(unsolved := np.flatnonzero(statuses)):
            status = Status(statuses[unsolved[0]])
            which = f" for {len(unsolved)} of the columns of b" * (not self.fit.is_single)
            message = f"Not solved{which}: {_REASONS[status]}. The residual is {residual:.1e}."
        rnorm: Any
        x, w, rnorm = self.X, verdict.gradient, verdict.rnorm
        if self.fit.is_single:
            x, w, rnorm = x[:, 0], w[:, 0], rnorm.item()
        iterations = int(self.iterations.sum())
        return LsqResult(
            x,
            w,
            status,
            message,
            float(residual),
            iterations,
            self.method,
            None,
            {},
            rnorm,
            statuses,
        )


def _matrix_for(fit: Fit) -> Any:
    """A.T A or, if long rows would fill that in, the system with the residuals as unknowns too."""
    from scipy import sparse
    from scipy.sparse.linalg import LinearOperator

    A, (m, n) = fit.A, fit.A.shape
    if not is_sparse(A):
        return LinearOperator((n, n), lambda x: A.T @ (A @ x), dtype=float)
    if (np.diff(A.indptr).astype(float) ** 2).sum() <= _GRAM_FILL * A.nnz or n * n <= A.nnz:
        return (A.T.tocsr() @ A).sorted_indices()
    return sparse.block_array([[None, A.T], [-A, sparse.eye_array(m)]], format="csr")
