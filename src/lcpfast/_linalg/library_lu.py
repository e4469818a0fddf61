"""LU with row exchanges, by LAPACK and by SuperLU."""

from __future__ import annotations

from typing import Any

import numpy as np
from scipy.linalg import lapack

from .._core.background import Poll, interruptibly
from .._core.input import Array, Indices
from .._core.run import Breakdown
from .._kernels.linalg.triangular import PermutedLu
from .arrays import Solve, narrow

# Rows from which a call could keep Ctrl-C waiting
SLOW_DENSE = 1000
SLOW_SPARSE = 3000


class Singular(Breakdown):
    """A factorisation met a pivot that it cannot use."""

    def __init__(self) -> None:
        super().__init__("a breakdown at a singular block")


def reraise_if_out_of_memory(error: Exception) -> None:
    """SuperLU reports failed allocations in several ways, one of them as a bad argument."""
    if any(word in str(error).lower() for word in ("alloc", "memory", "invalid arguments")):
        raise MemoryError("there is no room for the sparse factorisation") from error


def lapack_lu(A: Array, poll: Poll) -> Solve:
    lu, pivots, info = interruptibly(lambda: lapack.dgetrf(A), poll, slow=len(A) > SLOW_DENSE)
    if info > 0:
        raise Singular
    # SciPy's wrapper shifts the pivots in place without the GIL, so each call needs its own.
    return lambda b: lapack.dgetrs(lu, pivots.copy(), b)[0]


def superlu(A: Any, poll: Poll) -> PermutedLu:
    slow = A.shape[0] > SLOW_SPARSE
    return PermutedLu(*interruptibly(lambda: _superlu_factors(A), poll, slow=slow))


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
