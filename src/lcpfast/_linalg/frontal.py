"""Sparse factorisations that keep to the diagonal, and so can share one ordering."""

from __future__ import annotations

import os
from typing import Any

import numpy as np

from .._core.background import Poll, interruptibly
from .._core.input import Mask
from .._kernels.linalg.front_tree import FrontTree
from .._kernels.linalg.frontal import Frontal, bytes_needed
from .hubs import hubs_of, without_ties

SLOW_SPARSE = 3000  # rows from which a SuperLU call could keep Ctrl-C waiting


def reraise_if_out_of_memory(error: Exception) -> None:
    """SuperLU reports failed allocations in several ways, one of them as a bad argument."""
    if any(word in str(error).lower() for word in ("alloc", "memory", "invalid arguments")):
        raise MemoryError("there is no room for the sparse factorisation") from error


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


def postponed(A: Any, tree: FrontTree, last: Mask, poll: Poll) -> FrontTree:
    """The same order, but with some indices moved to its end."""
    pattern, rank = _pattern(A), _moved_to_end(tree.ranks, last)
    return interruptibly(lambda: FrontTree(pattern.indptr, pattern.indices, rank), poll)


def narrow(A: Any) -> Any:
    """As CSR with 32-bit indices."""
    A = A.tocsr()
    A.indptr, A.indices = (part.astype(np.int32, copy=False) for part in (A.indptr, A.indices))
    return A


def _physical_memory() -> float:
    try:
        return os.sysconf("SC_PAGE_SIZE") * os.sysconf("SC_PHYS_PAGES")
    except (AttributeError, ValueError, OSError):
        return np.inf


def frontal(A: Any, tree: FrontTree, symmetric: bool) -> Frontal:
    needed = bytes_needed(tree, symmetric)
    if needed > 0.8 * _physical_memory():  # the system might grant it, and kill the process later
        raise MemoryError(f"the sparse factorisation would take {needed / 1e9:.0f} GB")
    return Frontal(tree, (narrow(A),) if symmetric else (narrow(A), narrow(A.T)))
