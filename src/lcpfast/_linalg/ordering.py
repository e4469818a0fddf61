"""The order of elimination of a sparse factor that keeps to the diagonal."""

from __future__ import annotations

from typing import Any

import numpy as np

from .._core.background import Poll, interruptibly
from .._core.input import Mask
from .._core.matrix import Matrix
from .._kernels.linalg.front_tree import FrontTree
from .._kernels.linalg.graph import adjacency
from .._kernels.linalg.minimum_fill import minimum_fill
from .hubs import unusually_long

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


def ordering_of(matrix: Matrix, poll: Poll) -> FrontTree:
    """For a sparse matrix that is not empty. It is found once for each pattern."""
    memory, pattern = matrix.memory, (matrix.indptr, matrix.indices)
    pairs = zip(memory.pattern, pattern, strict=False)
    if not (memory.pattern and all(old is new or np.array_equal(old, new) for old, new in pairs)):
        slow = len(matrix.values) > _SLOW_ENTRIES
        memory.tree = interruptibly(lambda: _plan(matrix), poll, slow=slow)
    memory.pattern = pattern
    return memory.tree


def postponed(matrix: Matrix, last: Mask, poll: Poll) -> FrontTree:
    """The usual order, but with some indices moved to its end."""
    rank = _moved_to_end(ordering_of(matrix, poll).ranks, last)
    return interruptibly(lambda: FrontTree(*adjacency(matrix.view), rank), poll)
