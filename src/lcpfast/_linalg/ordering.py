"""The order of elimination of a sparse factor that keeps to the diagonal."""

from __future__ import annotations

from functools import partial
from typing import Any

import numpy as np

from .._core.background import Pending, Poll, interruptibly
from .._core.input import Mask
from .._core.matrix import Matrix
from .._kernels.linalg.front_tree import FrontTree
from .._kernels.linalg.graph import adjacency
from .._kernels.linalg.minimum_fill import minimum_fill
from .hubs import unusually_long

_THREADED_ENTRIES = 2500  # of M, from which an ordering takes longer than a thread takes to start
_SLOW_ENTRIES = 100_000  # of M, from which an ordering could keep Ctrl-C waiting


def _plan(matrix: Matrix) -> FrontTree:
    indptr, indices = adjacency(matrix.view)
    ties = np.diff(indptr)
    hubs = unusually_long(ties)
    rank = minimum_fill(indptr, indices, hubs.view(np.int8))
    return FrontTree(indptr, indices, _moved_to_end(rank, hubs * ties) if hubs.any() else rank)


def _moved_to_end(rank: Any, lateness: Any) -> Any:
    moved = np.empty_like(rank)
    moved[np.lexsort((rank, lateness))] = np.arange(len(rank))
    return moved


def order_ahead(matrix: Matrix) -> Pending[FrontTree] | None:
    """Starts on a spare core what `ordering_of` will ask for, unless that is known."""
    if matrix.workers == 1 or not matrix.is_sparse or len(matrix.values) < _THREADED_ENTRIES:
        return None
    return None if _is_known(matrix) else Pending(partial(_plan, matrix))


def _is_known(matrix: Matrix) -> bool:
    pairs = list(zip(matrix.memory.pattern, (matrix.indptr, matrix.indices), strict=False))
    return bool(pairs) and all(old is new or np.array_equal(old, new) for old, new in pairs)


def ordering_of(matrix: Matrix, poll: Poll, ahead: Pending[FrontTree] | None = None) -> FrontTree:
    """For a sparse matrix that is not empty. It is found once for each pattern."""
    if not _is_known(matrix):
        ahead = ahead or Pending(partial(_plan, matrix), len(matrix.values) > _SLOW_ENTRIES)
        matrix.memory.tree = ahead.result(poll)
    matrix.memory.pattern = matrix.indptr, matrix.indices
    return matrix.memory.tree


def postponed(matrix: Matrix, last: Mask, poll: Poll) -> FrontTree:
    """The usual order, but with some indices moved to its end."""
    rank = _moved_to_end(ordering_of(matrix, poll).ranks, last)
    return interruptibly(lambda: FrontTree(*adjacency(matrix.view), rank), poll)
