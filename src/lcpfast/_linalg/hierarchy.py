"""A Ruge-Stüben hierarchy, whose cycle serves any free set of any of its levels."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any

import numpy as np
from pyamg.classical.interpolate import direct_interpolation
from pyamg.classical.split import RS
from pyamg.strength import classical_strength_of_connection
from scipy.sparse import csr_array, csr_matrix

from .._core.background import Poll
from .._core.input import Indices, Mask
from .._core.matrix import Matrix, as_matrix
from .._kernels.linalg.multigrid import Level
from .dense_rows import dense_rows_of, without_edges

_COARSEST = 30  # rows
_STRONG = 0.25
_MAX_GROWTH = 100  # terms of a product for each entry of the level; a mesh needs under ten


@dataclass(slots=True)
class Grid:
    """One level. All but the coarsest have a coarser one, whose points are some of their own."""

    matrix: Matrix
    cycle: Level
    coarser: Grid | None = None
    prolongation: Any = None
    coarse_points: Indices | None = None

    def mask(self, free: Mask) -> None:
        self.cycle.mask(free.view(np.uint8))
        if self.coarser is not None:
            self.coarser.mask(free[self.coarse_points])


def _coarsen(matrix: Matrix, poll: Poll) -> tuple[Any, Indices, Matrix] | None:
    A = csr_matrix(matrix.stored)
    is_dense = dense_rows_of(A)
    strong = classical_strength_of_connection(without_edges(A, is_dense), theta=_STRONG, norm="min")
    poll()
    # Without the second pass, coarse solutions on irregular meshes misplace the free boundary.
    splitting = RS(strong, second_pass=True)
    splitting[is_dense] = (
        1  # interpolating one from its neighbours would couple them all to each other
    )
    points = np.flatnonzero(splitting)
    if not 0 < len(points) < 0.9 * matrix.n:
        return None
    poll()
    P = csr_array(direct_interpolation(A, strong, splitting))
    weights, most = np.diff(P.indptr).astype(np.int64), _MAX_GROWTH * A.nnz
    if not np.isfinite(P.data).all() or weights[A.indices].sum() > most:
        return None
    poll()
    product = matrix.stored @ P
    if (weights * np.diff(product.indptr)).sum() > most:
        return None
    poll()
    return _with_coarse_matrix(P, points, product, matrix.workers)


def _with_coarse_matrix(
    P: Any, points: Indices, product: Any, workers: int
) -> tuple[Any, Indices, Matrix] | None:
    product = P.T.tocsr() @ product
    product.sort_indices()
    coarse = as_matrix(product, workers)
    return (P, points, coarse) if coarse.view.min_diagonal > 0 else None


def build(matrix: Matrix, poll: Poll, like: Grid | None = None) -> Grid:
    """For a sparse matrix with a positive diagonal. It takes the interpolation of a like one."""
    if like is not None and like.coarse_points is not None:
        poll()
        P = like.prolongation
        found = _with_coarse_matrix(P, like.coarse_points, matrix.stored @ P, matrix.workers)
    else:
        found = _coarsen(matrix, poll) if matrix.n > _COARSEST else None
    if found is None:
        return Grid(matrix, Level(matrix.stored, None, None))
    P, points, coarse = found
    coarser = build(coarse, poll, like and like.coarser)
    return Grid(matrix, Level(matrix.stored, P, coarser.cycle), coarser, P, points)
