"""The data of a least-squares fit, and the test of an answer on A and b themselves."""

from __future__ import annotations

from typing import Any, NamedTuple

import numpy as np

from .._core.input import Array, bounds, is_operator, is_sparse, real_array, require_finite
from .._core.machine import worker_count
from .._core.matrix import as_rectangle
from .._kernels.core.fit_check import gradients_of_many, misfits

_FEW_ENTRIES = 500_000  # of a dense copy of A, or else
_DENSE_FILL = 4  # times those that it stores
_CHUNK_ENTRIES = 50_000  # of the residuals that are held at a time, so that they stay in the cache
_PROBES = 8
_SAFE_NORMS = 1e-140, 1e140


def norms_of(columns: Any) -> Array:
    """Of each column, without overflow or underflow."""
    with np.errstate(all="ignore"):
        squares = (
            columns.multiply(columns).sum(axis=0)
            if is_sparse(columns)
            else np.einsum("ij,ij->j", columns, columns)
        )
        norms: Array = np.sqrt(squares)
    if not is_sparse(columns) and (unsafe := ~is_safe(norms)).any():
        norms[unsafe] = np.hypot.reduce(columns[:, unsafe], axis=0, initial=0)
    return norms


def is_safe(norms: Array) -> Any:
    return (norms > _SAFE_NORMS[0]) & (norms < _SAFE_NORMS[1])


class _Products:
    """A LinearOperator whose products are checked."""

    def __init__(self, operator: Any, transposed: bool = False) -> None:
        self.operator, self.transposed = operator, transposed
        self.shape = operator.shape[:: -1 if transposed else 1]

    @property
    def T(self) -> _Products:
        return _Products(self.operator, not self.transposed)

    def __matmul__(self, X: Array) -> Array:
        apply = self.operator.rmatvec if self.transposed else self.operator.matvec
        try:
            products = [np.array(apply(x.copy())) for x in np.atleast_2d(X.T)]
        except NotImplementedError as error:
            raise TypeError("A needs rmatvec too, for products with its transpose") from error
        found = require_finite(real_array(products, "a product with A"), "a product with A")
        return found.reshape(*X.shape[1:], self.shape[0]).T


def _in_best_storage(A: Any) -> Any:
    if is_operator(A):
        (m, n), A = A.shape, _Products(A)
        if m * n > _FEW_ENTRIES:
            return A
        return np.ascontiguousarray(A @ np.eye(n) if n <= m else (A.T @ np.eye(m)).T)
    if not is_sparse(A) and (A := real_array(A, "A")).ndim == 2 and A.flags.f_contiguous:
        return as_rectangle(A.T, "A").values.T
    rows = as_rectangle(A, "A")
    is_full = rows.shape[0] * rows.shape[1] <= max(_FEW_ENTRIES, _DENSE_FILL * rows.values.size)
    return rows.dense() if is_full else rows.csr()


class Verdict(NamedTuple):
    """For each right-hand side."""

    gradient: Array
    rnorm: Array
    residual: Array  # the largest violation of a unit column's gradient, over the size of the terms
    violation: Array  # their 2-norm


class Fit:
    """A is an array, a CSR array or an operator. B and X have a column for each right-hand side."""

    def __init__(self, A: Any, b: Any, lower: Any, upper: Any) -> None:
        self.A = A = _in_best_storage(A)
        self.box = bounds(lower, upper, A.shape[1], to_match="A")
        self.lower, self.upper = (np.broadcast_to(each, A.shape[1]) for each in self.box)
        b = real_array(b.toarray() if is_sparse(b) else b, "b")
        if b.ndim not in (1, 2) or len(b) != A.shape[0]:
            m = A.shape[0]
            raise ValueError(f"b must have shape ({m},) or ({m}, k) to match A, not {b.shape}")
        self.is_single, self.B = b.ndim == 1, b[:, None] if b.ndim == 1 else b
        if isinstance(A, _Products):  # which would get the blame
            require_finite(np.ascontiguousarray(b), "b")
        with np.errstate(all="ignore"):
            self.q, self.b_norms = self._gradients(None, self.B)
        require_finite(self.b_norms, "b")
        if isinstance(A, _Products):
            images = A.T @ np.random.default_rng(0).standard_normal((A.shape[0], _PROBES))
            self.norms = norms_of(images.T) / _PROBES**0.5
        else:
            self.norms = norms_of(A)

    def verdict(self, X: Array, chosen: Any = slice(None)) -> Verdict:
        X, B = np.ascontiguousarray(X[:, chosen]), self.B[:, chosen]
        gradient, rnorm = self._gradients(X, B)
        return Verdict(
            gradient, rnorm, *misfits(gradient, X, *self.box, self.norms, self.b_norms[chosen])
        )

    def _gradients(self, X: Array | None, B: Array) -> tuple[Array, Array]:
        """And the norms of the residuals. None stands for zeros."""
        n, k = self.A.shape[1], B.shape[1]
        if isinstance(self.A, np.ndarray) and k > n and B.flags.c_contiguous:
            gradient, squares = gradients_of_many(self.A, X, B, worker_count(None))
            if is_safe(rnorm := np.sqrt(squares)).all():
                return gradient, rnorm
        gradient, rnorm = np.empty((n, k)), np.empty(k)
        width = max(_CHUNK_ENTRIES // max(len(B), 1), 1)
        for part in (slice(first, first + width) for first in range(0, k, width)):
            residuals = -B[:, part] if X is None else self.A @ X[:, part] - B[:, part]
            gradient[:, part], rnorm[part] = self.A.T @ residuals, norms_of(residuals)
        return gradient, rnorm
