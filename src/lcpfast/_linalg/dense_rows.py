"""Dense rows and columns of a sparse matrix: indices with far more edges than is usual.

Orderings and coarsenings take time or memory quadratic in such an index's edges, so they set it
aside.
"""

from __future__ import annotations

from typing import Any

import numpy as np

from .._core.input import Mask

_FEWEST_EDGES = 200  # below this the quadratic cost does not show
_OVER_THE_MEAN = 10


def unusually_long(lengths: Any) -> Mask:
    """Marks few enough that a dense block of them is in proportion to the sum of the lengths."""
    total = int(lengths.sum())
    least = max(_FEWEST_EDGES, _OVER_THE_MEAN * total / max(len(lengths), 1))
    most = int(2 * total**0.5)
    long: Mask = lengths > least
    if np.count_nonzero(long) > most:
        long[np.argsort(lengths, kind="stable")[:-most]] = False
    return long


def dense_rows_of(A: Any) -> Mask:
    """For a square CSR matrix."""
    in_columns = np.bincount(A.indices, minlength=A.shape[0])
    return unusually_long(np.maximum(np.diff(A.indptr), in_columns))


def without_edges(A: Any, is_dense: Mask) -> Any:
    """A CSR matrix with no entries but the diagonal one in the dense rows and columns."""
    if not is_dense.any():
        return A
    rows, cut = np.repeat(np.arange(A.shape[0]), np.diff(A.indptr)), A.copy()
    cut.data[(is_dense[rows] | is_dense[A.indices]) & (rows != A.indices)] = 0
    cut.eliminate_zeros()
    return cut
