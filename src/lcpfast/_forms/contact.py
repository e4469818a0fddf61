"""`solve_contact`: a time step in terms of masses and a Jacobian, like FCLIB's global form."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass
from time import monotonic
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from .._api.driver import solve_posed, warn_if_unsolved
from .._core.background import poll_set_up
from .._core.delassus import Delassus
from .._core.friction import NO_CONTACTS, Friction, law_of
from .._core.input import Array, bounds, is_sparse, real_array, require_finite, vector
from .._core.machine import worker_count
from .._core.matrix import Matrix, Rectangle, as_matrix, as_rectangle
from .._core.precision import precision_of
from .._core.problem import posed
from .._core.result import Result, State, fields_of
from .._core.run import Settings
from .._kernels.auto.classes import DENSE_NEWTON_ROWS
from .._kernels.friction.inertia import Inertia, Root
from .._linalg.factors import Singular, cholesky

_FILL = 4  # of the entries of mass and H, that the factors of W may have,
_FEW_ENTRIES = 100_000  # or so many


@dataclass(slots=True, repr=False, eq=False)
class ContactResult(Result):
    """The outcome of `solve_contact`: a `Result` for the forces `x`, with the velocities.

    Attributes
    ----------
    v : (m,) ndarray
        The velocities, for which ``mass @ v = H @ x + f``.
    w : (n,) ndarray
        The velocities at the contacts, ``H.T @ v + w``.
    """

    v: Array


def solve_contact(
    mass: Any,
    H: Any,
    f: ArrayLike,
    w: ArrayLike = 0.0,
    *,
    friction: Friction | None = None,
    lower: ArrayLike | None = 0.0,
    upper: ArrayLike | None = np.inf,
    x0: ArrayLike | None = None,
    tol: float | None = None,
    max_iter: int | None = None,
    time_limit: float | None = None,
    callback: Callable[[State], Any] | None = None,
    workers: int | None = None,
) -> ContactResult:
    """Find forces `x` and velocities `v` with ``mass @ v = H @ x + f``, under the contacts' laws.

    It is `solve` for ``M = H.T @ inv(mass) @ H`` and ``q = H.T @ inv(mass) @ f + w``, but time and
    memory follow the sizes of `mass` and `H`.

    Parameters
    ----------
    mass : (m,) or (m, m) array_like, or sparse matrix
        Symmetric and positive definite. A vector is its diagonal.
    H : (m, n) array_like or sparse matrix
        A column for each force: of a contact, a joint or a motor.
    f : (m,) array_like
        The momentum without those forces.
    w : float or (n,) array_like, optional
        Added to ``H.T @ v``, such as a gap over the time step. ``+inf`` switches a row off.
    friction : Friction, optional
    lower, upper : float or (n,) array_like, optional
        Bounds on `x`. A joint has neither, and a motor has both.
    x0, tol, max_iter, time_limit, callback, workers
        As for `solve`.

    Returns
    -------
    ContactResult
        If it is unsolved, `x` is the best point, inside the cones.

    Examples
    --------
    A mass of 2 slides along a floor, whose normal is the first axis:

    >>> r = lcpfast.solve_contact([2, 2], np.eye(2), [-1, 3], friction=lcpfast.Friction(0.5, dim=2))
    >>> r.x, r.v.round(9) + 0
    (array([ 1. , -0.5]), array([0.  , 1.25]))
    """
    started, law, threads = monotonic(), law_of(friction), worker_count(workers)
    settings, given = Settings(tol, max_iter, time_limit, callback), (mass, H, f, w, lower, upper)
    mass, H = _as_mass(mass, threads), as_rectangle(H, "H")
    m, n = H.shape
    if m != mass.n:
        raise ValueError(f"H must have {mass.n} rows to match mass, not shape {H.shape}")
    f, w = vector(f, m, "f", to_match="mass"), real_array(w, "w")
    w = vector(np.full(n, w) if w.ndim == 0 else w, n, "w", finite=False, to_match="H")
    if np.isnan(w).any():
        raise ValueError("w contains NaN")
    box = bounds(lower, upper, n, to_match="H")
    guess = None if x0 is None else vector(x0, n, "x0", to_match="H")
    W, to_speeds, to_velocities = _delassus(mass, H)
    free = to_speeds(f)
    matrix = W.densified() if n <= DENSE_NEWTON_ROWS else W
    law = NO_CONTACTS if law is None and matrix is W else law
    problem = posed(matrix, W.root.gather(free) + w, *box, law, max(map(precision_of, given)))
    found = solve_posed(problem, settings, started, guess)
    v = to_velocities(W.solve_mass(W.root.spread(found.x)) + free)
    return warn_if_unsolved(ContactResult(*fields_of(found), v))


def _as_mass(mass: Any, workers: int) -> Matrix:
    if not is_sparse(mass) and (mass := real_array(mass, "mass")).ndim == 1:
        places = np.arange(len(mass) + 1, dtype=np.int32)
        diagonal = require_finite(np.ascontiguousarray(mass), "mass")
        return Matrix(len(mass), (diagonal, places, places[:-1]), workers)
    matrix = as_matrix(mass, workers, name="mass")
    if not matrix.symmetric:
        raise ValueError("mass must be symmetric. Give all of it, not one triangle")
    return matrix


def _not_definite() -> ValueError:
    return ValueError("mass must be positive definite. Leave out the freedoms of a fixed body")


def _delassus(mass: Matrix, H: Rectangle) -> tuple[Delassus, Any, Any]:
    """W, and the maps from a momentum to the speeds that W's root acts on, and from those to v."""
    inertia = Inertia(mass.view)
    most = max(_FILL * (mass.values.size + H.values.size), _FEW_ENTRIES)
    if inertia.entries <= most:
        if not inertia.factor():
            raise _not_definite()
        if root := inertia.root(H.values, H.indptr, H.indices, H.shape[1], most):
            W = Delassus(root, mass.workers)
            return W, lambda f: inertia.divide(f, False), lambda u: inertia.divide(u, True)
    # A soft body's mass couples all its nodes, so inv(L) @ H would be full.
    try:
        solve_mass = cholesky(mass, 0.0, poll_set_up)
    except Singular:
        raise _not_definite() from None
    G = as_rectangle(H.csr().T, "H")
    W = Delassus(Root(G.values, G.indptr, G.indices, mass.n), mass.workers, mass, solve_mass)
    return W, solve_mass, np.asarray
