"""`analyze`: the classes of a matrix, and the parameter ranges proven for it."""

from __future__ import annotations

import math
from dataclasses import dataclass, field, fields
from functools import cached_property
from typing import Any

import numpy as np

from .._core.input import choice, number
from .._core.machine import worker_count
from .._core.matrix import Matrix, as_matrix
from .._linalg.arrays import strictly_lower
from .._linalg.classes import definiteness, is_h_plus, is_strictly_dominant, is_z_matrix
from .._linalg.perron import MAX_FACTORED, jacobi_magnitudes, radius_bounds
from .._linalg.spectrum import (
    MAX_EXACT,
    balancing_omega,
    eigenvalue_range,
    random_start,
    ritz_range,
)
from .._methods import METHODS
from .driver import check_method

_KNOWN = 5e-3  # two bounds this close, relatively, make a value known


@dataclass(frozen=True, repr=False, eq=False)
class Analysis:
    """What `analyze` found. None means unknown, or that the quantity does not apply.

    Attributes
    ----------
    n : int
    symmetric : bool
    positive_definite, positive_semidefinite : bool or None
        Of ``x @ M @ x``, so also for a nonsymmetric `M`, and to working precision.
    z_matrix : bool
        No entry off the diagonal is positive.
    m_matrix : bool or None
        A Z-matrix that is H+, that is, a nonsingular M-matrix.
    h_plus : bool or None
        The diagonal is positive and `rho` is below 1.
    diagonally_dominant : bool
        Strictly, by rows.
    bandwidth : (int, int)
        Below and above the diagonal.
    rho : float or None
        The spectral radius of ``|L + U| / |D|``, where ``M = D - L - U``: the upper of
        `rho_bounds`, if they agree to half a percent.
    rho_bounds : (float, float) or None
        Bounds on that radius, unless the diagonal has a zero.
    omega_star : float or None
        The best `omega` of ``fixed-point``, for a symmetric positive definite `M`.
    alpha_range : (float, float) or None
        The open interval of `alpha` in which ``msor`` and ``maor`` converge, for an H+ matrix.
    omega_range : (float, float) or None
        The open interval of `omega` in which ``psor`` and ``gaor`` converge, for an H+ matrix.
    accelerated_proven : tuple of str
        The accelerated methods that `accelerated_theorems` covers with their default options.
    """

    n: int
    symmetric: bool
    positive_definite: bool | None
    positive_semidefinite: bool | None
    z_matrix: bool
    m_matrix: bool | None
    h_plus: bool | None
    diagonally_dominant: bool
    bandwidth: tuple[int, int]
    rho: float | None
    rho_bounds: tuple[float, float] | None
    omega_star: float | None
    alpha_range: tuple[float, float] | None
    omega_range: tuple[float, float] | None
    _jacobi: Any = field(default=None)
    _stored: Any = field(default=None)  # a copy of M, if its diagonal is positive

    def beta_range(self, alpha: float = 1.0) -> tuple[float, float] | None:
        """Return the half-open interval of `beta` in which ``maor`` converges for this `alpha`.

        Parameters
        ----------
        alpha : float, optional
            Inside `alpha_range`.

        Returns
        -------
        (float, float) or None
            None if `alpha_range` is. Above 3,000 rows it may be only part of the proven range.
        """
        alpha = number(alpha, "alpha", positive=True)
        if self.alpha_range is None:
            return None
        if alpha >= self.alpha_range[1]:
            raise ValueError(f"alpha must be below {self.alpha_range[1]:.6g} for this M")
        radius = 2 / self.alpha_range[1] - 1
        gamma = _lower_weight(self._jacobi, radius, (1 - abs(1 - alpha)) / alpha)
        return 0.0, alpha * (gamma + 1) / 2

    def accelerated_theorems(
        self, method: str = "namgs", **options: Any
    ) -> tuple[bool | None, bool | None]:
        """Tell whether the two convergence theorems of the accelerated methods apply.

        They are Theorems 6 and 7 of Kumar, Deepmala and Das; docs/methods.md states them.

        Parameters
        ----------
        method : {"namj", "namgs", "namsor", "namaor", "accelerated-modulus"}, optional
        **options
            Its `omega`, `alpha` and `beta`, as for `solve`.

        Returns
        -------
        (bool or None, bool or None)
            Whether the conditions of Theorem 6 hold, and those of Theorem 7. Either proves
            convergence from any start. Above 2,000 rows an answer may be None, for unknown.

        Examples
        --------
        >>> lcpfast.analyze([[100, 90], [-90, 100]]).accelerated_theorems("namgs")
        (False, False)
        """
        from .._methods.modulus import conditions, splitting

        accelerated = [name for name, entry in METHODS.items() if entry.variant.get("accelerated")]
        check_method(choice(method, "method", accelerated), options)
        if self._stored is None:
            return False, False
        options.pop("z0", None)
        matrix = as_matrix(self._stored)
        own = splitting.parameters(matrix, **METHODS[method].variant, **options)
        with np.errstate(all="ignore"):
            return conditions.meets_theorem_6(matrix, own), conditions.meets_theorem_7(matrix, own)

    @cached_property
    def accelerated_proven(self) -> tuple[str, ...]:
        """The accelerated methods that a theorem is known to cover, with their default options."""
        names = ("namj", "namgs", "accelerated-modulus")
        return tuple(name for name in names if any(self.accelerated_theorems(name)))

    def __repr__(self) -> str:
        names = [entry.name for entry in fields(self)[1:] if not entry.name.startswith("_")]
        lines = [f"  {name:22} {self._describe(name)}" for name in names]
        none = "none" if self.n <= MAX_EXACT or self._stored is None else "none known"
        lines.append(f"  {'accelerated_proven':22} {', '.join(self.accelerated_proven) or none}")
        return "\n".join([f"Analysis of a {self.n} x {self.n} matrix", *lines])

    def _describe(self, name: str) -> str:
        value = getattr(self, name)
        if value is None:
            ruled_out = (
                (name.endswith("range") and self.h_plus is False)
                or (name == "omega_star" and False in (self.symmetric, self.positive_definite))
                or (name.startswith("rho") and self.rho_bounds is None)
            )
            return "does not apply" if ruled_out else "unknown"
        if isinstance(value, bool):
            return "yes" if value else "no"
        return f"({value[0]:.6g}, {value[1]:.6g})" if isinstance(value, tuple) else f"{value:.6g}"


def _lower_weight(J: Any, radius: float, target: float) -> float:
    """The gamma for which gamma L + U has the target radius, or a lower bound on it."""
    L = strictly_lower(J)
    if radius <= 1e-15:
        return math.inf
    low = max(1.0, target / radius)  # as gamma L + U <= gamma J
    if J.shape[0] > MAX_FACTORED:
        return low
    from scipy.optimize import brentq

    def excess(gamma: float) -> float:
        return radius_bounds(J + (gamma - 1) * L)[1] - target

    if excess(low) >= 0:
        return low
    while low < 1e12 and excess(4 * low) < 0:
        low *= 4
    return float(brentq(excess, low, 4 * low, rtol=1e-10)) if low < 1e12 else low


def _omega_star(matrix: Matrix) -> float | None:
    if matrix.n <= MAX_EXACT:
        return balancing_omega(*eigenvalue_range(matrix.dense("analyze")))
    # Lanczos's estimates lie inside the spectrum's range, and Gershgorin's outside it.
    inner = ritz_range(matrix.__matmul__, random_start(matrix.n), 80)
    sums = abs(matrix.stored).sum(axis=1)
    outer = float((2 * matrix.diagonal - sums).min()), float(sums.max())
    if not np.allclose(inner, outer, rtol=_KNOWN, atol=0):
        return None
    return balancing_omega(*inner)


def analyze(M: Any) -> Analysis:
    """Find the classes that `M` belongs to, and the parameters that are proven to converge.

    Up to 2,000 rows every answer is known. Above that it uses bounds that cost a few hundred
    products with `M`, never densifies it, and gives None where the bounds do not decide.

    Parameters
    ----------
    M : (n, n) array_like or sparse matrix

    Returns
    -------
    Analysis

    Examples
    --------
    >>> facts = lcpfast.analyze([[2, -1], [-1, 2]])
    >>> facts.m_matrix, facts.rho, facts.bandwidth
    (True, 0.5, (1, 1))
    """
    matrix = as_matrix(M, worker_count(None))
    with np.errstate(all="ignore"):
        J = jacobi_magnitudes(matrix) if matrix.diagonal.all() else None
        bounds = None if J is None else radius_bounds(J)
        h_plus, z_matrix = is_h_plus(matrix, bounds), is_z_matrix(matrix)
        definite, semidefinite = definiteness(matrix)
        symmetric = bool(matrix.symmetric)
        proven = (0.0, 2 / (1 + min(bounds[1], 1.0))) if h_plus and bounds else None
        return Analysis(
            n=matrix.n,
            symmetric=symmetric,
            positive_definite=definite,
            positive_semidefinite=semidefinite,
            z_matrix=z_matrix,
            m_matrix=z_matrix and h_plus,
            h_plus=h_plus,
            diagonally_dominant=is_strictly_dominant(matrix),
            bandwidth=matrix.view.bandwidths,
            rho=bounds[1] if bounds and bounds[0] >= (1 - _KNOWN) * bounds[1] else None,
            rho_bounds=bounds,
            omega_star=_omega_star(matrix) if symmetric and definite and matrix.n else None,
            alpha_range=proven,
            omega_range=proven,
            _jacobi=J if proven else None,
            _stored=matrix.stored.copy() if matrix.n and matrix.view.min_diagonal > 0 else None,
        )
