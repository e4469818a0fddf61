"""The gallery's problem type, and ways to make a problem from any matrix."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np

from .._core.input import Array
from .._linalg.arrays import submatrix


@dataclass(frozen=True, eq=False)
class Example:
    """A problem. It unpacks as ``M, q``, so ``lcpfast.solve(*example, **example.bounds)`` works.

    Attributes
    ----------
    M : (n, n) ndarray, csr_array or LinearOperator
    q : (n,) ndarray
    x : (n,) ndarray or None
        A solution, if one is known.
    lower, upper : float or (n,) ndarray
    """

    M: Any
    q: Array
    x: Array | None = None
    lower: Array | float = 0.0
    upper: Array | float = np.inf

    def __iter__(self) -> Iterator[Any]:
        return iter((self.M, self.q))

    @property
    def bounds(self) -> dict[str, Any]:
        """`lower` and `upper` as keyword arguments."""
        return {"lower": self.lower, "upper": self.upper}


def interior(M: Any) -> Example:
    """Make the problem with ``x = (1, 2, 1, 2, ...)`` and ``w = 0``, as the H+ papers do.

    Parameters
    ----------
    M : (n, n) ndarray or sparse array

    Returns
    -------
    Example
    """
    x = 1.0 + np.arange(M.shape[0]) % 2
    return Example(M, -(M @ x), x)


def planted(M: Any, seed: int = 0) -> Example:
    """Make a problem with a random known solution, about half of whose entries are zero.

    Parameters
    ----------
    M : (n, n) ndarray or sparse array
    seed : int, optional

    Returns
    -------
    Example
    """
    difference = np.random.default_rng(seed).standard_normal(M.shape[0])  # x - w
    x = difference.clip(0)
    return Example(M, (x - difference) - M @ x, x)


def permuted(example: Example, seed: int = 0) -> Example:
    """Number the unknowns of a problem in a random order.

    Parameters
    ----------
    example : Example
    seed : int, optional

    Returns
    -------
    Example
    """
    order = np.random.default_rng(seed).permutation(len(example.q))
    M = submatrix(example.M, order, order)
    if not isinstance(M, np.ndarray):
        M.sort_indices()
    vectors: list[Any] = [example.q, example.x, example.lower, example.upper]
    return Example(M, *(v[order] if np.ndim(v) else v for v in vectors))
