"""Nonsymmetric P-matrices, after Kappel and Watson."""

from __future__ import annotations

import numpy as np
from scipy import linalg

from .._core.input import Array, choice
from ._example import Example

_MOST_ROWS = 22  # of `method-1`, which visits all 2**n minors
# The paper gives none of these. They yield about the eigenvalues that it describes.
_ENTRY_SIZE, _ENTRIES_PER_ROW, _SLACK_KEPT = 8, 2.5, 0.12
_LEAST_SLACK = 0.02  # keeps each minor clear of rounding


def kappel_watson(n: int, kind: str = "general", seed: int = 0) -> Example:
    """Make a nonsymmetric P-matrix problem after Kappel and Watson's two generators.

    In each, all eigenvalues lie in the right half-plane, and `q` is from U(-10, 10).

    Parameters
    ----------
    n : int
    kind : {"general", "blocks", "method-1", "method-2"}, optional
        The last two follow the paper as far as its text goes. ``"method-1"`` has up to 22 rows, and
        its principal pivots may have eigenvalues in the left half-plane.
        ``"method-2"`` has 2 x 2 blocks on the diagonal. ``"general"`` and ``"blocks"`` are their
        tame relatives of any size, which a diagonal scaling makes positive definite.
    seed : int, optional

    Returns
    -------
    Example
    """
    rng = np.random.default_rng(seed)
    makers = {
        "general": _general_p_matrix,
        "blocks": _pairs,
        "method-1": _barely_p_matrix,
        "method-2": _wide_pairs,
    }
    make = makers[choice(kind, "kind", makers)]
    if make is _barely_p_matrix and n > _MOST_ROWS:
        raise ValueError(f"n must be at most {_MOST_ROWS} for kind 'method-1', not {n}")
    M, least = make(n, rng), 0 if kind.startswith("method") else 1e-2
    while n and linalg.eigvals(M).real.min() <= least:
        M = make(n, rng)
    return Example(M, rng.uniform(-10, 10, n))


def _least_pivot(M: Array, i: int) -> float:
    """How far M[i, i] can fall before a principal minor of this P-matrix reaches zero."""
    order = np.roll(np.arange(len(M)), -i - 1)
    reduced = M[np.ix_(order, order)][..., None]  # a Schur complement for each subset so far
    while len(reduced) > 1:
        rest = reduced[1:, 1:]
        pivoted = rest - reduced[1:, :1] * (reduced[:1, 1:] / reduced[0, 0])
        reduced = np.concatenate([rest, pivoted], axis=-1)
    return float(reduced.min())


def _barely_p_matrix(n: int, rng: np.random.Generator) -> Array:
    """Random entries, under a dominant diagonal that is then lowered nearly as far as it may be."""
    M: Array = _ENTRY_SIZE * rng.uniform(-0.9, 1, (n, n))
    M *= n * rng.random((n, n)) < _ENTRIES_PER_ROW
    np.fill_diagonal(M, _ENTRY_SIZE * n)
    for i in np.concatenate([rng.permutation(n), rng.permutation(n)]):
        slack = _least_pivot(M, i)
        M[i, i] -= max(slack - max(slack * rng.uniform(0, _SLACK_KEPT), _LEAST_SLACK), 0)
    return M


def _wide_pairs(n: int, rng: np.random.Generator) -> Array:
    M = np.diag(rng.exponential(12, n))
    for i in range(0, n - 1, 2):
        mean, lopsided = np.sqrt(M[i, i] * M[i + 1, i + 1]), rng.uniform(0.2, 5)
        M[i, i + 1], M[i + 1, i] = mean * lopsided, mean * rng.uniform(-1, 1) / lopsided
    return M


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
