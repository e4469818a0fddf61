"""Dense problems."""

from __future__ import annotations

import numpy as np
from scipy import linalg

from .._core.input import Array, choice
from ._example import Example, planted


def spd(n: int, cond: float = 1e3, seed: int = 0) -> Example:
    """Make a random symmetric positive definite problem.

    Parameters
    ----------
    n : int
    cond : float, optional
        The eigenvalues fall geometrically from 1 to ``1 / cond``.
    seed : int, optional

    Returns
    -------
    Example
    """
    rng = np.random.default_rng(seed)
    basis, _ = np.linalg.qr(rng.standard_normal((n, n)))
    half = basis * np.geomspace(1, 1 / cond, n) @ basis.T / 2
    return Example(half + half.T, rng.standard_normal(n))


def nonsymmetric_pd(n: int, seed: int = 0) -> Example:
    """Make the problem `spd`, with a random skew-symmetric matrix added to `M`.

    Parameters
    ----------
    n : int
    seed : int, optional

    Returns
    -------
    Example
    """
    symmetric = spd(n, 1e3, seed)
    noise = np.random.default_rng(seed + 1).standard_normal((n, n)) / np.sqrt(n)
    return Example(symmetric.M + 0.1 * (noise - noise.T), symmetric.q)


def singular_psd(n: int, seed: int = 0) -> Example:
    """Make a solvable problem whose `M` is positive semidefinite, of rank ``n // 2``.

    Parameters
    ----------
    n : int
    seed : int, optional

    Returns
    -------
    Example
        Its `x` need not be the only solution.
    """
    factor = np.random.default_rng(seed).standard_normal((n, n // 2))
    return planted(factor @ factor.T / n, seed + 1)


def tridiagonal(n: int, seed: int = 0) -> Example:
    """Make Hadjidimos and Tzoumas's problem: tridiag(-1, 2, -1), with `q` from U(-5, 5).

    Parameters
    ----------
    n : int
    seed : int, optional

    Returns
    -------
    Example
    """
    M = 2 * np.eye(n) - np.eye(n, k=1) - np.eye(n, k=-1)
    return Example(M, np.random.default_rng(seed).uniform(-5, 5, n))


def hilbert(n: int, seed: int = 0) -> Example:
    """Make Hadjidimos and Tzoumas's problem: the Hilbert matrix, with `q` from U(-5, 5).

    Parameters
    ----------
    n : int
    seed : int, optional

    Returns
    -------
    Example
    """
    return Example(linalg.hilbert(n), tridiagonal(n, seed).q)


def kappel_watson(n: int, kind: str = "general", seed: int = 0) -> Example:
    """Make a nonsymmetric P-matrix problem in the spirit of Kappel and Watson's two generators.

    Parameters
    ----------
    n : int
    kind : {"general", "blocks"}, optional
        ``"general"`` is full, with entries of both signs, and its symmetric part is mostly
        indefinite. ``"blocks"`` has 2 x 2 blocks on the diagonal. In both, all eigenvalues lie
        in the right half-plane, and `q` is from U(-10, 10).
    seed : int, optional

    Returns
    -------
    Example
    """
    rng = np.random.default_rng(seed)
    make = _general_p_matrix if choice(kind, "kind", ("general", "blocks")) == "general" else _pairs
    M = make(n, rng)
    while n and linalg.eigvals(M).real.min() <= 1e-2:
        M = make(n, rng)
    return Example(M, rng.uniform(-10, 10, n))


def _general_p_matrix(n: int, rng: np.random.Generator) -> Array:
    """Positive definite, then scaled by rows and columns, which keeps every minor positive."""
    factor, noise = rng.uniform(-0.8, 1, (2, n, n))
    definite = 3 * factor @ factor.T / n + 0.3 * np.eye(n) + (noise - noise.T) / np.sqrt(n)
    return np.asarray(rng.uniform(0.3, 3, (n, 1)) * definite * rng.uniform(0.3, 3, n))


def _pairs(n: int, rng: np.random.Generator) -> Array:
    M = np.diag(0.05 + rng.exponential(10, n))
    for i in range(0, n - 1, 2):
        mean, lopsided = np.sqrt(M[i, i] * M[i + 1, i + 1]), rng.uniform(0.2, 5)
        M[i, i + 1], M[i + 1, i] = mean * lopsided, mean * rng.uniform(-2, 0.9) / lopsided
    return M


def watson_matrix(y: float = 0.05) -> Array:
    """Make Watson's P-matrix with eigenvalues in the left half-plane, where the Cayley map expands.

    Parameters
    ----------
    y : float, optional
        Between 0 and 0.1.

    Returns
    -------
    (3, 3) ndarray
    """
    return np.array([[y, 1, 0], [y * y / 2, y, 1], [1, 0, y]])


def murty(n: int) -> Example:
    """Make Murty's triangular P-matrix problem, on which a one-pivot rule can take 2**n steps.

    Parameters
    ----------
    n : int

    Returns
    -------
    Example
    """
    return Example(np.eye(n) + 2 * np.tri(n, k=-1), -np.ones(n), np.eye(1, n)[0])


def liu_li(seed: int = 0) -> Example:
    """Make Liu and Li's 5 x 5 M-matrix problem. They give no `q`, so a solution is planted.

    Parameters
    ----------
    seed : int, optional

    Returns
    -------
    Example
    """
    couplings = [
        [0, 580, 19350, 25471, 3885],
        [28424, 0, 16748, 21780, 21577],
        [24764, 26973, 0, 18723, 8949],
        [13880, 1165, 25120, 0, 13236],
        [25809, 8162, 13940, 4890, 0],
    ]
    return planted(np.eye(5) - np.array(couplings) / 1e5, seed)


def liu_li_toeplitz(n: int) -> Example:
    """Make Liu and Li's Toeplitz M-matrix problem, with its sine taken at ``i / (n + 1)``.

    Parameters
    ----------
    n : int

    Returns
    -------
    Example
    """
    cycle = [-2 / n, 0, -1 / (n + 2)]
    row, column = (np.append(1, np.resize(values, n - 1)) for values in (cycle, cycle[::-1]))
    t = np.arange(1, n + 1) / (n + 1)
    return Example(linalg.toeplitz(column, row), -np.sin(np.pi * (1 - 2 * t)))
