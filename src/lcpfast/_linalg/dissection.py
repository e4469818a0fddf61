"""The top of a nested dissection: the separators that are to be eliminated last.

On a three-dimensional mesh it halves the flops of a greedy order. METIS does the same, but its
Python bindings hold the GIL for seconds, which would stop Ctrl-C and time_limit.
"""

from __future__ import annotations

from typing import Any, NamedTuple

import numpy as np

from .._kernels.linalg.bisection import SEPARATOR, Thinning, contracted, paired

DEPTH = 7  # below this, the greedy order is as good
_SMALLEST_SPLIT = 400  # nodes
_COARSEST = 80  # nodes
_FIRST_GUESSES = 4  # on the coarsest graph
_TOP_TRIES = 3  # of each of the first three separators, which make most of the flops


class _Graph(NamedTuple):
    indptr: Any
    indices: Any
    edges: Any
    weights: Any

    def merged(self, label: Any) -> _Graph:
        weights = np.bincount(label + 1, self.weights)[1:].astype(np.int32)
        return _Graph(*contracted(self.indptr, self.indices, self.edges, label), weights)

    def part(self, chosen: Any) -> _Graph:
        return self.merged(np.where(chosen, chosen.cumsum() - 1, -1).astype(np.int32))

    def thin(self, side: Any) -> tuple[int, Any]:
        return Thinning(self.indptr, self.indices, self.weights, side).run(), side


def _first_guess(graph: _Graph, rng: np.random.Generator) -> tuple[int, Any]:
    """A ball around a random node, with half of the weight."""
    from scipy.sparse import csr_array
    from scipy.sparse.csgraph import dijkstra

    n = len(graph.weights)
    A: Any = csr_array((1.0 / graph.edges, graph.indices, graph.indptr), (n, n))
    order = dijkstra(A, indices=[rng.integers(n)])[0].argsort(kind="stable")
    side = np.zeros(n, np.int8)
    side[order[2 * graph.weights[order].cumsum() > graph.weights.sum()]] = 1
    side[(A @ side > 0) & (side == 0)] = SEPARATOR
    return graph.thin(side)


def _bisect(graph: _Graph, rng: np.random.Generator) -> tuple[int, Any]:
    n = len(graph.weights)
    if n > _COARSEST:
        heaviest = 2 * int(graph.weights.sum()) // _COARSEST
        label = paired(*graph, rng.permutation(n), heaviest)
        if label.max() < 0.9 * n:
            return graph.thin(_bisect(graph.merged(label), rng)[1][label])
    return min((_first_guess(graph, rng) for _ in range(_FIRST_GUESSES)), key=lambda each: each[0])


def _stages(graph: _Graph, depth: int, rng: np.random.Generator) -> Any:
    stages = np.zeros(len(graph.weights), np.int8)
    if depth and len(stages) > _SMALLEST_SPLIT:
        tries = _TOP_TRIES if depth > DEPTH - 2 else 1
        side = min((_bisect(graph, rng) for _ in range(tries)), key=lambda each: each[0])[1]
        stages[side == SEPARATOR] = depth
        for chosen in side == 0, side == 1:
            if chosen.any():
                stages[chosen] = _stages(graph.part(chosen), depth - 1, rng)
    return stages


def _alike(indptr: Any, indices: Any, rng: np.random.Generator) -> Any:
    """Equal labels for the unknowns of one node of a mesh, which have the same neighbours."""
    marks = rng.integers(0, 2**31, len(indptr) - 1)
    totals = np.append(0, marks[indices].cumsum())[indptr]
    _, first, label = np.unique(np.diff(totals) + marks, return_index=True, return_inverse=True)
    return first.argsort().argsort()[label].astype(np.int32)


def separator_stages(indptr: Any, indices: Any, chosen: Any) -> Any:
    """For the chosen nodes, from 0 for those in no separator to DEPTH for those in the first."""
    rng = np.random.default_rng(0)
    edges, weights = np.ones(len(indices), np.int32), np.ones(len(chosen), np.int32)
    graph = _Graph(indptr, indices, edges, weights).part(chosen)
    label = _alike(graph.indptr, graph.indices, rng)
    return _stages(graph.merged(label), DEPTH, rng)[label]
