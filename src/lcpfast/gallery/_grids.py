"""Finite-difference matrices on uniform grids."""

from __future__ import annotations

from functools import reduce
from typing import Any

import numpy as np
from scipy import sparse

from .._core.input import Array


def band(m: int, entries: dict[int, Any]) -> Any:
    """An m x m matrix from its diagonals, by offset."""
    fitting = {offset: np.asarray(v, float) for offset, v in entries.items() if abs(offset) < m}
    return sparse.diags_array(list(fitting.values()), offsets=list(fitting), shape=(m, m))


def along_axes(*operators: Any) -> Any:
    """The sum of one-dimensional operators, the first acting on neighbouring numbers."""
    return sparse.csr_array(reduce(lambda a, b: sparse.kronsum(a, b, format="csr"), operators))


def grid_matrix(m: int, shift: float = 4.0, below: float = -1.0, above: float = -1.0) -> Any:
    """Make the five-point matrix on an m x m grid, as in the 2012 and 2024 papers.

    Parameters
    ----------
    m : int
    shift : float, optional
        The diagonal is ``4 + shift``. The papers take 4 or 2.
    below, above : float, optional
        The entries for earlier and later neighbours. The papers also take -1.5 and -0.5.

    Returns
    -------
    (m * m, m * m) csr_array
    """
    return along_axes(
        band(m, {-1: below, 0: 4 + shift, 1: above}), band(m, {-1: below, 0: 0, 1: above})
    )


def upper_grid_matrix(m: int, shift: float = 4.0) -> Any:
    """Make the block upper triangular matrix of the 2024 paper's third example.

    Parameters
    ----------
    m : int
    shift : float, optional
        The diagonal is ``4 + shift``.

    Returns
    -------
    (m * m, m * m) csr_array
    """
    return along_axes(band(m, {-1: -1, 0: 4 + shift, 1: -1}), band(m, {0: 0, 1: -1, 2: -1}))


def american_put(
    n: int,
    steps: int,
    spot_max: float = 400.0,
    strike: float = 100.0,
    rate: float = 0.05,
    vol: float = 0.2,
    years: float = 1.0,
) -> tuple[Any, Array]:
    """Make the implicit Euler matrix of the Black-Scholes equation, and a put's payoff.

    One step back in time solves for the new value with ``q = -value`` and ``lower=payoff``.

    Parameters
    ----------
    n : int
        Spot prices, at ``i * spot_max / n``.
    steps : int
        Time steps.
    spot_max, strike, rate, vol, years : float, optional

    Returns
    -------
    M : (n, n) csr_array
    payoff : (n,) ndarray
    """
    node, dt = np.arange(n), years / steps
    spread, trend = dt * (vol * node) ** 2 / 2, dt * rate * node / 2
    M = band(
        n, {-1: (trend - spread)[1:], 0: 1 + dt * rate + 2 * spread, 1: -(trend + spread)[:-1]}
    )
    return sparse.csr_array(M), (strike - node * spot_max / n).clip(0)
