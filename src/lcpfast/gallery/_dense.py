"""Dense problems."""

from __future__ import annotations

import numpy as np
from scipy import linalg

from .._core.input import Array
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


def bimatrix_game(strategies: int, seed: int = 0) -> Example:
    """Make a two-player game with random costs between 1 and 2.

    Each half of a solution, divided by its sum, is one player's mix in a Nash equilibrium.

    Parameters
    ----------
    strategies : int
        Of each player. The problem has twice as many unknowns.
    seed : int, optional

    Returns
    -------
    Example
    """
    A, B = np.random.default_rng(seed).uniform(1, 2, (2, strategies, strategies))
    return Example(np.block([[0 * A, A], [B, 0 * B]]), -np.ones(2 * strategies))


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
