"""M = G @ inv(K) @ G.T, held as its factors: the Delassus operator of a step with contact."""

from __future__ import annotations

from collections.abc import Callable
from functools import cached_property
from typing import Any

import numpy as np

from .._kernels.friction.inertia import Root
from .input import Array
from .matrix import Matrix, as_matrix
from .operator import Operator


class Delassus(Operator):
    """K is the identity, unless a mass and the solver of its systems are given."""

    has_diagonal = symmetric = True

    def __init__(
        self,
        root: Root,
        workers: int,
        mass: Matrix | None = None,
        solve_mass: Callable[[Array], Array] = np.asarray,
    ) -> None:
        self.root, self.mass, self.solve_mass = root, mass, solve_mass
        values, columns, starts = root.arrays
        if mass is not None:  # only the scales of the rows are needed
            root = Root(values / np.sqrt(mass.diagonal)[columns], starts, columns, root.freedoms)
        places = np.arange(len(starts), dtype=np.int32)
        Matrix.__init__(self, len(starts) - 1, (root.squares(), places, places[:-1]), workers)

    def __matmul__(self, x: Array) -> Array:
        return self.root.gather(self.solve_mass(self.root.spread(x)))

    def term_sizes(self, x: Array, product: Array) -> Array:
        """Those of the products that it takes, whose rounding w has."""
        speeds = self.root.spread(np.abs(x), True)
        if self.mass is not None:
            speeds = speeds / self.mass.diagonal + np.abs(self.solve_mass(self.root.spread(x)))
        return self.root.gather(speeds, True)

    @cached_property
    def unreduced(self) -> Matrix:
        """[[0, G], [-G.T, K]], whose Schur complement it is."""
        from scipy import sparse

        freedoms = self.root.freedoms
        G = sparse.csr_array(self.root.arrays, (self.n, freedoms))
        K = sparse.eye_array(freedoms, format="csr") if self.mass is None else self.mass.csr()
        blocks: Any = [[sparse.csr_array((self.n, self.n)), G], [-G.T.tocsr(), K]]
        return as_matrix(sparse.block_array(blocks, format="csr"), self.workers)

    def densified(self) -> Matrix:
        if self.mass is None:
            return as_matrix(self.root.gram(), self.workers)
        return super().densified()


def root_of(matrix: Matrix) -> Root | None:
    """G, if M is known to be G @ G.T."""
    return matrix.root if isinstance(matrix, Delassus) and matrix.mass is None else None
