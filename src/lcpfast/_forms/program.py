"""`solve_qp`: a convex quadratic program, as the mixed LCP of its KKT conditions.

M = [[P, G.T, A.T], [-G, 0, 0], [-A, 0, 0]],   q = [q, h, b],   for the unknowns [x, z, y].
"""

from __future__ import annotations

from dataclasses import dataclass, replace
from time import monotonic
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from .._api.convexity import require_convex
from .._api.driver import solve_posed, warn_if_unsolved
from .._core.input import Array, bounds, is_sparse, real_array, vector
from .._core.machine import worker_count
from .._core.matrix import Matrix, Rectangle, as_matrix, as_rectangle
from .._core.precision import precision_of
from .._core.problem import Problem, posed
from .._core.result import Result, Status, fields_of
from .._core.run import Settings
from .._kernels.auto.classes import SMALL_ROWS
from .._kernels.auto.program import solve_plain_program

_DENSE_FILL = 4  # the entries of a dense KKT matrix, over those that the arguments store


@dataclass(slots=True, repr=False, eq=False)
class QpResult(Result):
    """The outcome of `solve_qp`: a `Result` for x, with the cost and the multipliers.

    Attributes
    ----------
    fun : float
        The cost of `x`; ``inf`` if ``INFEASIBLE``, and ``-inf`` if ``UNBOUNDED``.
    y, z, z_box : ndarray
        The multipliers of `A`, of `G` and of the bounds, for which ``z >= 0`` and
        ``P @ x + q + A.T @ y + G.T @ z + z_box = 0``. `z_box` is negative at `lb`.
    w : (n,) ndarray
        The same sum without `z_box`.
    certificate : ndarray or None
        If ``UNBOUNDED``, a direction d in which the feasible `x` can go on for ever, with
        ``P @ d = 0`` and ``q @ d < 0``. If ``INFEASIBLE``, `z` and then `y`, which now weigh the
        rows that conflict: ``A.T @ y + G.T @ z + z_box = 0``, and yet
        ``b @ y + h @ z + z_box @ x < 0`` for any x within the bounds.
    """

    fun: float
    y: Array
    z: Array
    z_box: Array


def solve_qp(
    P: Any,
    q: ArrayLike,
    G: Any = None,
    h: ArrayLike | None = None,
    A: Any = None,
    b: ArrayLike | None = None,
    lb: ArrayLike | None = None,
    ub: ArrayLike | None = None,
    *,
    x0: ArrayLike | QpResult | None = None,
    tol: float | None = None,
    max_iter: int | None = None,
    time_limit: float | None = None,
) -> QpResult:
    """Minimise ``x @ P @ x / 2 + q @ x`` with ``G @ x <= h``, ``A @ x = b`` and ``lb <= x <= ub``.

    The arguments and the signs of the multipliers are those of qpsolvers.

    Parameters
    ----------
    P : (n, n) array_like or sparse matrix, or None
        Symmetric and positive semidefinite, with both triangles. None makes a linear program.
    q : (n,) array_like
    G, A : (m, n) and (p, n) array_like or sparse matrix, optional
        A vector is one row.
    h, b : (m,) and (p,) array_like, optional
        ``+inf`` in `h` switches a row off.
    lb, ub : float or (n,) array_like, optional
        By default there are no bounds.
    x0 : (n,) array_like or QpResult, optional
        A hint. An earlier result is a better one, since it has the multipliers too.
    tol, max_iter, time_limit
        As for `solve`, on the KKT conditions.

    Returns
    -------
    QpResult
        Its status may also be ``UNBOUNDED``.

    Examples
    --------
    >>> r = lcpfast.solve_qp(np.eye(2), [-2, -2], G=[[1, 1]], h=[1])
    >>> r.x, r.z, r.fun
    (array([0.5, 0.5]), array([1.5]), -1.75)
    """
    started = 0.0 if time_limit is None else monotonic()
    given = P, q, G, h, A, b, lb, ub, x0
    if (found := solve_plain_program(given, tol, max_iter, time_limit, QpResult)) is not None:
        return found
    settings, program = Settings(tol, max_iter, time_limit), _Program(*given[:8])
    result = solve_posed(replace(program.kkt), settings, started, program.start_from(x0))
    if result.status == Status.INFEASIBLE:
        result = _infeasible_or_unbounded(program, result, settings, started)
    return warn_if_unsolved(program.answer_from(result))


def _constraints(B: Any, limits: Any, n: int, names: str) -> tuple[Rectangle, Array]:
    if (B is None) != (limits is None):
        raise ValueError("{} needs {} too".format(*names[:: 1 if limits is None else -1]))
    if B is None:
        return Rectangle((0, n), np.empty((0, n))), np.empty(0)
    B = B if is_sparse(B) or hasattr(B, "matvec") else real_array(B, names[0])
    if len(B.shape) == 1:
        B = B.reshape((1, B.shape[0]) if B.shape[0] else (0, n))
    rows = as_rectangle(B, names[0])
    if rows.shape[1] != n:
        raise ValueError(f"{names[0]} must have {n} columns to match q, not shape {rows.shape}")
    if not is_sparse(limits) and (limits := real_array(limits, names[1])).ndim == 0:
        limits = np.full(rows.shape[0], limits)
    limits = vector(limits, rows.shape[0], names[1], finite=names == "Ab", to_match=names[0])
    if not (limits > -np.inf).all():
        raise ValueError("h contains NaN or -inf")
    return rows, limits


class _Program:
    def __init__(self, P: Any, q: Any, G: Any, h: Any, A: Any, b: Any, lb: Any, ub: Any) -> None:
        self.precision = max(map(precision_of, (P, q, G, h, A, b, lb, ub)))
        self.P = None if P is None else as_matrix(P, name="P")
        shape = q.shape if is_sparse(q) else real_array(q, "q").shape
        self.n = n = max(shape, default=1) if self.P is None else self.P.n
        self.q = vector(q, n, "q", to_match="P")
        (self.G, self.h), (self.A, self.b) = (
            _constraints(G, h, n, "Gh"),
            _constraints(A, b, n, "Ab"),
        )
        self.lb, self.ub = (
            np.broadcast_to(each, n) for each in bounds(lb, ub, n, ("lb", "ub"), "q")
        )
        self.P = self.P and require_convex(self.P)
        self.kkt = self.conditions(self.P, self.q)

    def conditions(self, P: Matrix | None, q: Array) -> Problem:
        n, m, p = self.n, len(self.h), len(self.b)
        stored = (P.values.size if P else 0) + 2 * (self.G.values.size + self.A.values.size)
        is_dense = not (P and P.is_sparse) and self.G.indptr is self.A.indptr is None
        if (size := n + m + p) ** 2 <= max(_DENSE_FILL * stored, is_dense * SMALL_ROWS**2):
            M: Any = np.zeros((size, size))
            M[:n, :n], M[n : n + m, :n], M[n + m :, :n] = (
                P.dense("auto") if P else 0,
                -self.G.dense(),
                -self.A.dense(),
            )
            M[:n, n:] = -M[n:, :n].T
        else:
            from scipy import sparse

            B: Any = sparse.vstack([self.G.csr(), self.A.csr()], "csr")
            corners = P.csr() if P else sparse.csr_array((n, n)), sparse.csr_array((m + p,) * 2)
            M = sparse.block_array([[corners[0], B.T.tocsr()], [-B, corners[1]]], format="csr")
        lower = np.concatenate([self.lb, np.zeros(m), np.full(p, -np.inf)])
        upper = np.concatenate([self.ub, np.full(m + p, np.inf)])
        offsets = np.concatenate([q, self.h, self.b])
        return posed(as_matrix(M, worker_count(None)), offsets, lower, upper, None, self.precision)

    def start_from(self, x0: Any) -> Array | None:
        if x0 is None:
            return None
        if not isinstance(x0, QpResult):
            return np.append(
                vector(x0, self.n, "x0", to_match="q"), np.zeros(len(self.kkt.q) - self.n)
            )
        parts = (x0.x, self.q, "q"), (x0.z, self.h, "h"), (x0.y, self.b, "b")
        return np.concatenate([vector(a, len(b), "x0", to_match=name) for a, b, name in parts])

    def answer_from(self, found: Result) -> QpResult:
        n, x = self.n, found.x[: self.n].copy()
        fun = float(x @ (self.P @ x / 2 + self.q if self.P else self.q))
        multipliers, certificate = found.x[n:], found.certificate
        z_box = np.where((self.lb < x) & (x < self.ub), 0.0, -found.w[:n])
        if certificate is not None and found.status == Status.UNBOUNDED:
            certificate, fun = certificate[:n], -np.inf
        elif certificate is not None:
            z_box = -(self.kkt.matrix @ np.append(np.zeros(n), certificate[n:]))[:n]
            z_box[np.isinf(np.where(z_box > 0, self.ub, self.lb))] = 0  # rounding
            multipliers, certificate, fun = certificate[n:], certificate[n:].copy(), np.inf
        found = replace(found, x=x, w=found.w[:n], certificate=certificate)
        z, y = np.split(multipliers, [len(self.h)])
        return QpResult(*fields_of(found), fun, y, z, z_box)


def _infeasible_or_unbounded(
    program: _Program, found: Result, settings: Settings, started: float
) -> Result:
    """The certificate has a direction, and weights of rows. A feasible point tells which counts."""
    assert found.certificate is not None
    weights = np.append(np.zeros(program.n), found.certificate[program.n :])
    if not program.kkt.check().offer_certificate(weights):
        left = settings.max_iter and max(settings.max_iter - found.iterations, 0)
        constraints = program.conditions(None, np.zeros(program.n))
        feasible = solve_posed(constraints, replace(settings, max_iter=left), started, None)
        feasible.iterations += found.iterations
        if feasible.success:
            message = (
                "Not solved: the program is unbounded. From the feasible x, its cost falls for "
                "ever along result.certificate. Check the model for a missing bound."
            )
            point = np.append(feasible.x[: program.n], np.zeros(len(weights) - program.n))
            return replace(
                found, x=point, w=program.kkt.slack(point), status=Status.UNBOUNDED,
                message=message, iterations=feasible.iterations,
            )  # fmt: skip
        if (found := feasible).certificate is None:
            doubt = "The program is infeasible or unbounded, but which is unknown."
            return replace(found, message=f"{doubt} {found.message}")
    return replace(
        found,
        message="Not solved: the program is infeasible. result.z and result.y weigh the rows of G "
        "and A that conflict, with each other or with the bounds.",
    )
