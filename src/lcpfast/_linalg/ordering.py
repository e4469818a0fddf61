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
from .dense_rows import unusually_long
from .dissection import separator_stages

_THREADED_ENTRIES = 5000  # of M, from which an ordering takes longer than a thread takes to start
# Flops of the greedy order from which a dissection saves more than it takes: in all, and for each
# entry of M
_DISSECTED_FLOPS, _DISSECTED_FLOPS_PER_ENTRY = 4e9, 5e3
_SLOW_ENTRIES = 100_000  # of M, from which an ordering could keep Ctrl-C waiting


def _plan(matrix: Matrix, left: Mask | None = None, dissect: bool = False) -> FrontTree:
    indptr, indices = adjacency(matrix.view)
    degrees, stages = np.diff(indptr), np.zeros(matrix.n, np.int8)
    left = stages > 0 if left is None else left
    is_dense = unusually_long(degrees)
    if dissect:
        stages[~(is_dense | left)] = separator_stages(indptr, indices, ~(is_dense | left))
    stages[left] = stages.max() + 1
    stages[is_dense] = -1
    rank = minimum_fill(indptr, indices, stages)
    if is_dense.any():
        rank = _moved_to_end(rank, np.where(left, matrix.n, is_dense * degrees))
    return FrontTree(indptr, indices, rank, int(left.sum()))


def _improved(tree: FrontTree, matrix: Matrix, poll: Poll, left: Mask | None = None) -> FrontTree:
    if tree.flops < max(_DISSECTED_FLOPS, _DISSECTED_FLOPS_PER_ENTRY * len(matrix.values)):
        return tree
    other = interruptibly(partial(_plan, matrix, left, dissect=True), poll)
    return other if other.flops < tree.flops else tree


def _moved_to_end(rank: Any, lateness: Any) -> Any:
    moved = np.empty_like(rank)
    moved[np.lexsort((rank, lateness))] = np.arange(len(rank))
    return moved


def order_ahead(matrix: Matrix) -> Pending[FrontTree] | None:
    """Starts on a spare core what `greedy_ordering` will ask for, unless that is known."""
    if matrix.workers == 1 or not matrix.is_sparse or len(matrix.values) < _THREADED_ENTRIES:
        return None
    return None if _is_known(matrix) else Pending(partial(_plan, matrix))


def _is_known(matrix: Matrix) -> bool:
    pairs = list(zip(matrix.memory.pattern, (matrix.indptr, matrix.indices), strict=False))
    return bool(pairs) and all(old is new or np.array_equal(old, new) for old, new in pairs)


def greedy_ordering(
    matrix: Matrix, poll: Poll, ahead: Pending[FrontTree] | None = None
) -> FrontTree:
    """For a sparse matrix that is not empty. It is found once for each pattern."""
    memory = matrix.memory
    if not _is_known(matrix):
        ahead = ahead or Pending(partial(_plan, matrix), len(matrix.values) > _SLOW_ENTRIES)
        memory.tree, memory.is_best = ahead.result(poll), False
    memory.pattern = matrix.indptr, matrix.indices
    return memory.tree


def ordering_of(matrix: Matrix, poll: Poll) -> FrontTree:
    """The same, or a nested dissection where that pays."""
    tree, memory = greedy_ordering(matrix, poll), matrix.memory
    if not memory.is_best:
        memory.tree, memory.is_best = _improved(tree, matrix, poll), True
    return memory.tree


def partial_ordering(matrix: Matrix, left: Mask, poll: Poll, most_flops: float) -> FrontTree | None:
    """One that eliminates all but the indices `left`, unless that costs too much."""
    slow = len(matrix.values) > _SLOW_ENTRIES
    tree = interruptibly(partial(_plan, matrix, left), poll, slow=slow)
    return _improved(tree, matrix, poll, left) if tree.flops <= most_flops else None
