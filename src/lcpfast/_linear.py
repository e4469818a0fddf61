"""Factorisations and small vector helpers, alike for ndarrays and sparse arrays."""

from __future__ import annotations

from collections.abc import Callable
from typing import Any

import numpy as np
from scipy.linalg import lapack

from ._background import Outsourced, Poll, interruptibly, never
from ._input import Array, Indices

Solve = Callable[[Array], Array]

SLOW_DENSE = 1000  # rows from which a LAPACK call could keep Ctrl-C waiting
_SLOW_SPARSE = 3000


class Singular(ArithmeticError):
    """A factorisation met a pivot of exactly zero."""


def max_norm(v: Array) -> float:
    return float(np.abs(v).max(initial=0.0))


def dot(a: Array, b: Array) -> float:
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


def factorize(A: Any, poll: Poll = never, *, exchange_rows: bool = True) -> Solve:
    """The function b -> solve(A, b).

    Without `exchange_rows` a sparse factor keeps to the diagonal, and so stays far sparser.
    That is stable if A is definite or an H-matrix.
    """
    if A.shape[0] == 0:
        return np.copy
    return _dense_lu(A, poll) if isinstance(A, np.ndarray) else _sparse_lu(A, poll, exchange_rows)


def _dense_lu(A: Array, poll: Poll) -> Solve:
    lu, pivots, info = interruptibly(lambda: lapack.dgetrf(A), poll, slow=len(A) > SLOW_DENSE)
    if info > 0:
        raise Singular
    return lambda b: lapack.dgetrs(lu, pivots, b)[0]


def _sparse_lu(A: Any, poll: Poll, exchange_rows: bool) -> Solve:
    from scipy.sparse.linalg import splu

    columns = A.tocsc()
    options: dict[str, Any] = {}
    if not exchange_rows:
        options = {
            "permc_spec": "MMD_AT_PLUS_A",
            "diag_pivot_thresh": 0.0,
            "options": {"SymmetricMode": True},
        }
    try:
        factor = Outsourced(lambda: splu(columns, **options), poll, slow=A.shape[0] > _SLOW_SPARSE)
    except (RuntimeError, SystemError) as error:
        # SuperLU reports some failed allocations as a bad argument.
        if any(word in str(error).lower() for word in ("alloc", "memory", "invalid arguments")):
            raise MemoryError("there is no room for the sparse factorisation") from error
        raise Singular from error
    return lambda b: factor.value.solve(b)
