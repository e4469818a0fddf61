"""Small helpers that work alike on ndarrays and sparse arrays."""

from __future__ import annotations

from collections.abc import Callable
from typing import Any

import numpy as np

from .._core.input import Array, Indices, Mask

Solve = Callable[[Array], Array]


def max_norm(v: Array) -> float:
    return float(np.abs(v).max(initial=0.0))


def dot(a: Array, b: Array | Mask) -> float:
    """a @ b without waking the threads of NumPy's BLAS."""
    return float(np.einsum("i,i", a, b))


def submatrix(A: Any, rows: Indices, columns: Indices) -> Any:
    return A[np.ix_(rows, columns)] if isinstance(A, np.ndarray) else A[rows][:, columns]


def plus_diagonal(A: Any, diagonal: Array | float) -> Any:
    if isinstance(A, np.ndarray):
        total = A.copy()
        total.flat[:: len(A) + 1] += diagonal
        return total
    from scipy.sparse import diags_array

    return (A + diags_array(np.full(A.shape[0], diagonal))).tocsr()


def scaled(A: Any, rows: Array, columns: Array | None = None) -> Any:
    """diag(rows) @ A @ diag(columns), for an ndarray or a CSR array."""
    if isinstance(A, np.ndarray):
        return A * rows[:, None] * (1.0 if columns is None else columns)
    result = A.copy()
    result.data *= np.repeat(rows, np.diff(A.indptr))
    if columns is not None:
        result.data *= columns[A.indices]
    return result


def strictly_lower(A: Any) -> Any:
    if isinstance(A, np.ndarray):
        return np.tril(A, -1)
    from scipy.sparse import csr_array, tril

    return csr_array(tril(A, -1))


def narrow(A: Any) -> Any:
    """As CSR with 32-bit indices."""
    A = A.tocsr()
    A.indptr, A.indices = (part.astype(np.int32, copy=False) for part in (A.indptr, A.indices))
    return A
