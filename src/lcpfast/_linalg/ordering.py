"""The order of elimination of a sparse factor that keeps to the diagonal."""

from __future__ import annotations

from typing import Any

import numpy as np

from .._core.background import Poll, interruptibly
from .._core.input import Mask
from .._core.matrix import Matrix
from .._kernels.linalg.front_tree import FrontTree
from .arrays import narrow
from .hubs import hubs_of, without_ties
from .library_lu import SLOW_SPARSE, reraise_if_out_of_memory


def _pattern(A: Any) -> Any:
    """Symmetric, with a unit diagonal that dwarfs the rest."""
    from scipy.sparse import csr_array, eye_array

    faint = csr_array((np.full(len(A.indices), 1e-30), A.indices, A.indptr), shape=A.shape)
    return narrow(faint + faint.T + eye_array(A.shape[0], format="csr"))


def _plan(A: Any) -> FrontTree:
    from scipy.sparse.linalg import spilu

    # SciPy offers its minimum-degree ordering only with a factor. This one drops all but the
    # diagonal, so it costs little.
    pattern = _pattern(A)
    hubs = hubs_of(pattern)
    try:
        rank = spilu(
            without_ties(pattern, hubs).T, drop_tol=1, fill_factor=1, permc_spec="MMD_AT_PLUS_A",
            diag_pivot_thresh=0, relax=1, panel_size=1, options={"SymmetricMode": True},
        ).perm_c.astype(np.int32)  # fmt: skip
    except (RuntimeError, SystemError) as error:
        reraise_if_out_of_memory(error)
        raise
    if hubs.any():
        rank = _moved_to_end(rank, hubs * np.diff(pattern.indptr))
    return FrontTree(pattern.indptr, pattern.indices, rank)


def _moved_to_end(rank: Any, lateness: Any) -> Any:
    return np.lexsort((rank, lateness)).argsort().astype(np.int32)


def front_tree(A: Any, poll: Poll) -> FrontTree:
    """For a CSR array that is not empty."""
    return interruptibly(lambda: _plan(A), poll, slow=A.shape[0] > SLOW_SPARSE)


def ordering_of(matrix: Matrix, poll: Poll) -> FrontTree:
    """Found once for each pattern."""
    owner = matrix.pattern_of or matrix
    owner.ordering = owner.ordering or front_tree(owner.stored, poll)
    return owner.ordering


def postponed(A: Any, tree: FrontTree, last: Mask, poll: Poll) -> FrontTree:
    """The same order, but with some indices moved to its end."""
    pattern, rank = _pattern(A), _moved_to_end(tree.ranks, last)
    return interruptibly(lambda: FrontTree(pattern.indptr, pattern.indices, rank), poll)
