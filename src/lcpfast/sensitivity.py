"""Derivatives of a solution with respect to `q`, `M`, the bounds and the friction.

Near a solution, the unknowns at a bound stay there and the others keep ``w = 0``. Differentiating
those equations costs one factorisation of the free block of `M`.

At a degenerate solution, where an unknown is at a bound and its `w` is zero too, `x` has only
one-sided derivatives. Such an unknown is taken to stay at its bound, which gives one element of
the generalised Jacobian; `Linearization.degenerate` marks it. If the free block is singular, `x`
is not locally unique and has no derivative: that raises `numpy.linalg.LinAlgError`.

With friction, a contact that sticks goes on sticking, and one that slides goes on sliding.
"""

from __future__ import annotations

from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from ._api.active_set import active_set, require_solution
from ._api.sliding import Sliding, contacts_of, places_in_mu
from ._core.friction import Friction, law_of
from ._core.input import Array, real_array, require_finite, scalar_or_vector, vector
from ._core.matrix import as_matrix
from ._core.problem import Problem, as_problem
from ._linalg.arrays import Solve, max_norm, submatrix
from ._linalg.factors import Singular, factorize
from ._linalg.perron import row_numbers
from ._linalg.spectrum import random_start
from ._methods.scaled_problem import Equilibrated

__all__ = ["FrictionGradients", "Gradients", "Linearization", "jvp", "vjp"]

_SINGULAR_GROWTH = 1e13  # the norm of the equilibrated free block's inverse
_NEAR_THE_CONE = 1e-8  # of its radius


class Gradients(NamedTuple):
    """The gradients of a scalar function of `x`.

    Attributes
    ----------
    M : (n, n) ndarray or csr_array
        For a sparse `M`, at its stored entries only.
    q, lower, upper : (n,) ndarray
        For a scalar bound, take the sum.
    """

    M: Any
    q: Array
    lower: Array
    upper: Array


class FrictionGradients(NamedTuple):
    """`Gradients`, with friction.

    Attributes
    ----------
    M, q, lower, upper
    mu : ndarray
        Of the shape of ``friction.mu``.
    """

    M: Any
    q: Array
    lower: Array
    upper: Array
    mu: Array


class Linearization:
    """The derivative of the solution `x`. It keeps its factorisations, for many products.

    Parameters
    ----------
    M : (n, n) array_like or sparse matrix
    q : (n,) array_like
    x : (n,) array_like
        A solution: one that `solve` accepts, or one with a residual of 1e-6 or less.
    lower, upper : float or (n,) array_like, optional
    friction : Friction, optional

    Attributes
    ----------
    degenerate : (n,) ndarray of bool
        The unknowns that are at a bound although their `w` is zero, and the tangents that are on
        their cone although they do not slip.

    Examples
    --------
    >>> derivative = lcpfast.sensitivity.Linearization([[2, 1], [1, 2]], [-4, -2], [2, 0])
    >>> derivative.degenerate
    array([False,  True])
    >>> derivative.jvp(dq=[1, 0])
    array([-0.5,  0. ])
    """

    def __init__(
        self,
        M: Any,
        q: ArrayLike,
        x: ArrayLike,
        *,
        lower: ArrayLike | None = 0.0,
        upper: ArrayLike | None = np.inf,
        friction: Friction | None = None,
    ) -> None:
        problem = as_problem(M, q, lower, upper, friction=law_of(friction), x=x)
        self._matrix = as_matrix(problem.matrix.stored, copy=True)
        self._x = vector(x, self._matrix.n, "x").copy()
        self._jacobian, self._friction = self._matrix.stored, friction
        if friction is None:
            self._at_lower, self._at_upper, self.degenerate = active_set(problem, self._x)
        else:
            self._linearise_friction(problem)
        self._free = np.flatnonzero(~(self._at_lower | self._at_upper))
        self._solves: dict[bool, Solve] = {}

    def _linearise_friction(self, problem: Problem) -> None:
        x, M = self._x, self._matrix
        require_solution(problem, x, 0.0)
        self._contacts, mu, _ = contacts_of(self._friction, M.n)
        vectors = M.diagonal, x, problem.slack(x), np.array(mu)
        self._sliding = law = Sliding(np, np.asarray, self._contacts, *vectors)
        self._jacobian = (law.sparse if M.is_sparse else law.dense)(M.stored)
        lower, upper = (np.where(law.is_tangent, x, bound) for bound in problem.full_bounds())
        found = active_set(replace(problem, lower=lower, upper=upper, friction=None), x)
        self._at_lower, self._at_upper, self.degenerate = (m & ~law.is_tangent for m in found)
        is_near = np.abs(law.reach - law.radius) < _NEAR_THE_CONE * law.radius
        self.degenerate |= law.is_tangent & is_near

    def _places_in(self, mu: Array, name: str) -> Any:
        shape, places = places_in_mu(self._contacts, len(self._x), mu.shape, True, name)
        if len(shape) > 1:
            raise ValueError(f"{name} must have the shape of mu, not {mu.shape}")
        return places

    def jvp(
        self,
        *,
        dM: Any = None,
        dq: ArrayLike = 0.0,
        dlower: ArrayLike = 0.0,
        dupper: ArrayLike = 0.0,
        dmu: ArrayLike | None = None,
    ) -> Array:
        """Return the change of `x`, to first order, for these changes of the data.

        Parameters
        ----------
        dM : (n, n) array_like or sparse matrix, optional
        dq, dlower, dupper : float or (n,) array_like, optional
        dmu : float, (k,) or (k, 2) array_like, optional

        Returns
        -------
        (n,) ndarray
        """
        n = self._matrix.n
        dx = np.where(self._at_lower, scalar_or_vector(dlower, n, "dlower"), 0.0)
        dx += np.where(self._at_upper, scalar_or_vector(dupper, n, "dupper"), 0.0)
        dw = scalar_or_vector(dq, n, "dq")
        if dM is not None:
            dw += _change_of_matrix(dM, n) @ self._x
        if self._friction is not None:
            law, dmu = self._sliding, real_array(0.0 if dmu is None else dmu, "dmu")
            by_row = require_finite(np.append(dmu, 0.0), "dmu")[self._places_in(dmu, "dmu")]
            dw = law.times(law.D, dw) + law.times(law.E, by_row)
        elif dmu is not None:
            raise ValueError("dmu needs friction too")
        dw += self._jacobian @ dx
        dx[self._free] = self._solve(-dw[self._free], transposed=False)
        return dx

    def vjp(self, dx: ArrayLike) -> Gradients | FrictionGradients:
        """Return the gradients of a scalar function, given its gradient `dx` with respect to `x`.

        Parameters
        ----------
        dx : (n,) array_like

        Returns
        -------
        Gradients or FrictionGradients
        """
        M, by_x = self._matrix.stored, vector(dx, self._matrix.n, "dx")
        by_q = by_row = np.zeros(len(by_x))
        by_row[self._free] = self._solve(-by_x[self._free], transposed=True)
        if self._friction is not None:
            by_q = self._sliding.transposed_times(self._sliding.D, by_row)
        if self._matrix.is_sparse:
            by_M = M.copy()
            by_M.data = by_q[row_numbers(M)] * self._x[M.indices]
        else:
            by_M = np.outer(by_q, self._x)
        by_bound = by_x + by_row @ self._jacobian
        found = Gradients(by_M, by_q, by_bound * self._at_lower, by_bound * self._at_upper)
        if self._friction is None:
            return found
        mu, by_mu = self._friction.mu, self._sliding.transposed_times(self._sliding.E, by_row)
        by_mu = np.bincount(self._places_in(mu, "mu") + 1, by_mu, mu.size + 1)[1:]
        return FrictionGradients(*found, by_mu.reshape(mu.shape).astype(float))

    def _solve(self, b: Array, transposed: bool) -> Array:
        if transposed not in self._solves:
            block = submatrix(self._jacobian, self._free, self._free)
            self._solves[transposed] = _regular_solve(block.T if transposed else block)
        return self._solves[transposed](b)


def _change_of_matrix(dM: Any, n: int) -> Any:
    try:
        change = as_matrix(dM)
    except (ValueError, TypeError) as error:
        raise type(error)(f"d{error}") from None  # each message starts with "M"
    if change.n != n:
        raise ValueError(f"dM must have shape ({n}, {n}) to match M")
    return change


def _regular_solve(block: Any) -> Solve:
    scaling = Equilibrated(as_matrix(block))
    try:
        solve = factorize(scaling.matrix.stored)
        regular = max_norm(solve(random_start(block.shape[0]))) < _SINGULAR_GROWTH
    except Singular:
        regular = False
    if not regular:
        raise np.linalg.LinAlgError(
            "the free block of M is singular, so x is not locally unique and has no derivative. "
            "Add a small multiple of the identity to M, and solve again"
        )
    return lambda b: scaling.columns * solve(scaling.rows * b)


def jvp(
    M: Any,
    q: ArrayLike,
    x: ArrayLike,
    *,
    lower: ArrayLike | None = 0.0,
    upper: ArrayLike | None = np.inf,
    friction: Friction | None = None,
    dM: Any = None,
    dq: ArrayLike = 0.0,
    dlower: ArrayLike = 0.0,
    dupper: ArrayLike = 0.0,
    dmu: ArrayLike | None = None,
) -> Array:
    """Differentiate in forward mode: the change of `x` for given changes of the data.

    Parameters
    ----------
    M, q, x, lower, upper, friction
        As for `Linearization`.
    dM, dq, dlower, dupper, dmu
        As for `Linearization.jvp`.

    Returns
    -------
    (n,) ndarray

    Examples
    --------
    >>> lcpfast.sensitivity.jvp([[2, 1], [1, 2]], [-4, 1], [2, 0], dq=[1, 0])
    array([-0.5,  0. ])
    """
    derivative = Linearization(M, q, x, lower=lower, upper=upper, friction=friction)
    return derivative.jvp(dM=dM, dq=dq, dlower=dlower, dupper=dupper, dmu=dmu)


def vjp(
    M: Any,
    q: ArrayLike,
    x: ArrayLike,
    dx: ArrayLike,
    *,
    lower: ArrayLike | None = 0.0,
    upper: ArrayLike | None = np.inf,
    friction: Friction | None = None,
) -> Gradients | FrictionGradients:
    """Differentiate in reverse mode: the gradients of a scalar function of `x`.

    Parameters
    ----------
    M, q, x, lower, upper, friction
        As for `Linearization`.
    dx : (n,) array_like
        The function's gradient with respect to `x`.

    Returns
    -------
    Gradients or FrictionGradients

    Examples
    --------
    >>> lcpfast.sensitivity.vjp([[2, 1], [1, 2]], [-4, 1], [2, 0], [1, 1]).q
    array([-0.5,  0. ])
    """
    return Linearization(M, q, x, lower=lower, upper=upper, friction=friction).vjp(dx)
