"""Factorisations and small vector helpers, alike for ndarrays and sparse arrays."""

from __future__ import annotations

from collections.abc import Callable
from typing import Any

import numpy as np
from scipy.linalg import lapack

from .._core.background import SLICE_FLOPS, Poll, interruptibly, poll_set_up
from .._core.input import Array, Indices, Mask
from .._kernels.core.outcome import Outcome
from .._kernels.linalg.factor import Factor
from .._kernels.linalg.frontal import Frontal
from .._kernels.linalg.triangular import substitute
from .frontal import SLOW_SPARSE, front_tree, frontal, narrow, reraise_if_out_of_memory

Solve = Callable[[Array], Array]

SLOW_DENSE = 1000  # rows from which a LAPACK call could keep Ctrl-C waiting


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


def factorize(A: Any, poll: Poll = poll_set_up, *, exchange_rows: bool = True) -> Solve:
    """The function b -> solve(A, b).

    Without `exchange_rows` a sparse factor keeps to the diagonal, and so stays far sparser.
    That is stable if A is definite or an H-matrix.
    """
    if A.shape[0] == 0:
        return np.copy
    if isinstance(A, np.ndarray):
        return _dense_lu(A, poll)
    if exchange_rows:
        return _sparse_lu(A, poll)
    A, n = A.tocsr(), A.shape[0]
    kernel = frontal(A, front_tree(A, poll), symmetric=(A != A.T).nnz == 0)
    return factor_free_block(kernel, np.ones(n, bool), np.zeros(n), poll)


def _dense_lu(A: Array, poll: Poll) -> Solve:
    lu, pivots, info = interruptibly(lambda: lapack.dgetrf(A), poll, slow=len(A) > SLOW_DENSE)
    if info > 0:
        raise Singular
    # SciPy's wrapper shifts the pivots in place without the GIL, so each call needs its own.
    return lambda b: lapack.dgetrs(lu, pivots.copy(), b)[0]


def _sparse_lu(A: Any, poll: Poll) -> Solve:
    L, U, row_places, column_places = interruptibly(
        lambda: _superlu_factors(A), poll, slow=A.shape[0] > SLOW_SPARSE
    )
    ones, pivots = np.ones(A.shape[0]), U.diagonal()

    def solve(b: Array) -> Array:
        x = np.empty(len(b))
        x[row_places] = b
        substitute(L, ones, x, True)
        substitute(U, pivots, x, False)
        return x[column_places]

    return solve


def _superlu_factors(A: Any) -> tuple[Any, Any, Indices, Indices]:
    """Plain arrays, as SuperLU's own object must die on the thread that made it."""
    from scipy.sparse.csgraph import structural_rank
    from scipy.sparse.linalg import splu

    A = narrow(A.copy())
    A.eliminate_zeros()
    # SuperLU reads uninitialised memory if no permutation gives a full diagonal.
    if not A.diagonal().all() and structural_rank(A) < A.shape[0]:
        raise Singular
    try:
        factor = splu(A.tocsc())
    except (RuntimeError, SystemError) as error:
        reraise_if_out_of_memory(error)
        raise Singular from error
    return factor.L, factor.U, factor.perm_r.astype(np.intp), factor.perm_c.astype(np.intp)


def factor_free_block(
    kernel: Factor | Frontal, free: Mask, shift: Array, poll: Poll, *stop: int
) -> Solve:
    """Solves with (A + diag(shift))[free, free], until the kernel is used again.

    Vectors have full length, and solutions are zero outside the free set. `stop` is passed on
    to `advance`, for a partial factor.
    """
    kernel.start_shifted(free.astype(np.int8), shift)
    while (outcome := kernel.advance(SLICE_FLOPS, *stop)) == Outcome.RUNNING:
        poll()
    if outcome != Outcome.FINISHED:
        raise Singular
    return kernel.solve
