"""Two-sided bounds on the spectral radius of a nonnegative matrix, such as |L + U| / D."""

from __future__ import annotations

from typing import Any

import numpy as np

from .._core.input import Array
from .._core.matrix import Matrix
from .arrays import plus_diagonal, scaled
from .factors import Singular, factorize
from .spectrum import ritz_range

MAX_FACTORED = 3000  # rows up to which the radius is found to full accuracy
_ROUGH_STEPS = 60


def jacobi_magnitudes(matrix: Matrix) -> Any:
    """|L + U| / |D| in CSR form. The diagonal must have no zero."""
    J = scaled(abs(plus_diagonal(matrix.csr(), -matrix.diagonal)), 1 / np.abs(matrix.diagonal))
    J.eliminate_zeros()
    return J


def row_numbers(J: Any) -> Any:
    return np.repeat(np.arange(J.shape[0], dtype=np.int32), np.diff(J.indptr))


def noda_step(J: Any, shift: float) -> Array | None:
    """A positive d with J d < shift d. There is one exactly if the radius is below `shift`."""
    n = J.shape[0]
    A = plus_diagonal(-J, shift)
    try:
        d = factorize(A.toarray() if 20 * A.nnz > n * n else A, exchange_rows=False)(np.ones(n))
    except Singular:
        return None
    return d / d.max() if np.isfinite(d).all() and d.min() > 0 else None


def largest_row_sum(J: Any) -> float:
    return float(J.sum(axis=1).max(initial=0.0))


def _irreducible_part(J: Any) -> tuple[Any, Any]:
    """J without the entries between strong components, which have no say in its spectrum."""
    from scipy.sparse.csgraph import connected_components

    components, labels = connected_components(J, connection="strong")
    if components > 1:
        J = J.copy()
        J.data[labels[row_numbers(J)] != labels[J.indices]] = 0
        J.eliminate_zeros()
    return J, labels


def _symmetrised(J: Any, labels: Any) -> Any:
    """A matrix similar to J. If any diagonal scaling makes J symmetric, this one is."""
    from scipy import sparse
    from scipy.sparse.csgraph import breadth_first_order

    n, transposed = J.shape[0], J.T.tocsr()
    if not (
        np.array_equal(J.indptr, transposed.indptr)
        and np.array_equal(J.indices, transposed.indices)
    ):
        return J
    # Logarithms of the scales add up along a tree, whose extra root n joins the components.
    roots = np.unique(labels, return_index=True)[1].astype(J.indices.dtype)
    edges = np.append(J.indices, roots), np.append(J.indptr, J.nnz + len(roots)).astype(roots.dtype)
    graph = sparse.csr_array((np.ones(len(edges[0])), *edges), shape=(n + 1, n + 1))
    parent = breadth_first_order(graph, n)[1]
    parent[n], rows = n, row_numbers(J)
    on_tree, level = parent[rows] == J.indices, np.zeros(n + 1)
    level[rows[on_tree]] = np.log(J.data[on_tree] / transposed.data[on_tree]) / 2
    while (parent != n).any():
        level, parent = level + level[parent], parent[parent]
    similar = J.copy()
    with np.errstate(over="ignore"):
        similar.data *= np.exp(level[J.indices] - level[rows])
    return similar if largest_row_sum(similar) <= largest_row_sum(J) else J


def radius_bounds(J: Any) -> tuple[float, float]:
    """Collatz and Wielandt's bounds: the least and largest row sums of any similar matrix."""
    J, labels = _irreducible_part(J)
    if J.nnz == 0:
        return 0.0, 0.0
    n, lower, upper = J.shape[0], 0.0, np.inf
    J = _symmetrised(J, labels)
    for _ in range(200 if n <= MAX_FACTORED else 2):
        sums, least = J.sum(axis=1), np.full(labels.max() + 1, np.inf)
        np.minimum.at(least, labels, sums)
        lower, upper = max(lower, float(least.max())), min(upper, float(sums.max()))
        if upper - lower <= 1e-12 * upper:
            return min(lower, upper), upper
        d = noda_step(J, upper * (1 + 1e-13)) if n <= MAX_FACTORED else _power_steps(J, upper)
        if d is None:
            break
        J = scaled(J, 1 / d, d)
    # The symmetric matrix of geometric means has a radius no larger than J's.
    means = J.sqrt().multiply(J.T.sqrt()).tocsr()
    lower = max(lower, ritz_range(lambda v: means @ v, np.ones(n), _ROUGH_STEPS)[1])
    return min(lower, upper), upper


def _power_steps(J: Any, upper: float) -> Array:
    d = np.ones(J.shape[0])
    for _ in range(_ROUGH_STEPS // 2):
        d = J @ d / upper + 0.25 * d  # the shift keeps d positive, and damps oscillation
    return d
