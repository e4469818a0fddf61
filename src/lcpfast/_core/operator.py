"""M as a SciPy LinearOperator: known only by its products, and perhaps its diagonal."""

from __future__ import annotations

from collections.abc import Callable
from typing import Any

import numpy as np

from .input import Array, is_operator, real_array, vector
from .matrix import Matrix, as_matrix, side_of
from .precision import DOUBLE, SINGLE

_PROBES, _SIGN_PROBES = 4, 2
_CHANCE = 1e-3, 4.0  # the range of a row's estimate over the truth, as good as always
_ASYMMETRY = {DOUBLE: 1e-9, SINGLE: 1e-4}  # of the terms of u @ M @ v
_SINGLE_NOISE = 1e-10, 1e-5  # the range of the error of a product in float32
_OVERFLOWING = {DOUBLE: 1e100, SINGLE: 1e25}  # the function is not to blame for such an argument


def guarded(
    function: Callable[[Array], Any], n: int, name: str, precision: float = DOUBLE
) -> Callable[[Array], Array]:
    """The caller's function, which may keep or change its argument, and reuse its result."""

    def call(x: Array) -> Array:
        if not np.abs(x).max(initial=0) < _OVERFLOWING[precision]:
            return np.full(n, np.nan)
        try:
            product = function(x.copy())
        except Exception as error:
            error.add_note(f"This came from {name}, which was to map a vector of length {n} to one")
            raise
        return vector(product, n, f"the product with {name}").copy()

    return call


class Operator(Matrix):
    """Its entries are those of a diagonal matrix of the scales of its rows, and `@` is its own.

    The scales are its `diagonal()`, or else the 2-norms of the rows, from random products.
    """

    is_operator = True

    def __init__(self, given: Any, workers: int) -> None:
        self.n = n = side_of(given.shape)
        self.stored, self._multiply = given, guarded(given.matvec, n, "M")
        own = getattr(given, "diagonal", None)
        scales = (
            np.abs(vector(own() if callable(own) else own, n, "M.diagonal()"))
            if (own is not None)
            else np.zeros(n)
        )
        self.has_diagonal = bool(scales.all())
        images = [self @ self.probe(k) for k in range(2 if self.has_diagonal else _PROBES)]
        scales = scales if self.has_diagonal else _row_norms(images)
        self.precision = self._precision(images[0], scales)
        self._multiply = guarded(given.matvec, n, "M", self.precision)
        u, v = self.probe(0), self.probe(1)
        gap, terms = (u * images[1] - v * images[0]).sum(), np.hypot.reduce(u * images[1])
        self.symmetric = bool(abs(gap) <= _ASYMMETRY[self.precision] * terms)
        places = np.arange(n + 1, dtype=np.int32)
        super().__init__(n, (scales, places, places[:n]), workers)

    def __matmul__(self, x: Array) -> Array:
        return self._multiply(x)

    def probe(self, k: int) -> Array:
        return np.random.default_rng(k).standard_normal(self.n)

    def term_sizes(self, x: Array, product: Array) -> Array:
        """A lower bound on |M| @ |x|, which errs on the strict side, from x under random signs."""
        most: Array = np.maximum(np.abs(product), self.has_diagonal * self.diagonal * np.abs(x))
        for k in range(_SIGN_PROBES if x.any() else 0):
            most = np.maximum(most, np.abs(self @ (np.sign(self.probe(k)) * x)))
        return most

    def _precision(self, image: Array, scales: Array) -> float:
        """Its dtype cannot tell: SciPy multiplies a float32 matrix by our vectors in float64."""
        noise = np.abs((self @ (self.probe(0) / 3) - image / 3) / scales).max()
        least, most = np.multiply(_SINGLE_NOISE, np.abs(image / scales).max())
        return SINGLE if least < noise < most else DOUBLE

    def densified(self) -> Matrix:
        columns = [self @ unit for unit in np.eye(self.n)]
        return as_matrix(np.transpose(columns), self.workers)


def _row_norms(images: list[Array]) -> Array:
    norms: Array = np.hypot.reduce(images) / len(images) ** 0.5
    typical = np.median(norms) if norms.any() else 1.0
    # Chance must not set equal rows apart, as that would slow the iterations down.
    if _CHANCE[0] * typical < norms.min() and norms.max() < _CHANCE[1] * typical:
        return np.full(len(norms), typical)
    return np.where(norms > 0, norms, norms.max() or 1.0)


def as_matrix_or_operator(M: Any, workers: int = 1, *, copy: bool = False) -> Matrix:
    if type(M) is np.ndarray or not is_operator(M):
        return as_matrix(M, workers, copy=copy)
    return Operator(M, workers) if M.shape != (0, 0) else as_matrix(np.empty((0, 0)))


def as_preconditioner(given: Any, n: int) -> Callable[[Array], Array]:
    """As in SciPy, it stands for the inverse of M."""
    given = real_array(given, "preconditioner") if isinstance(given, list) else given
    # A matrix or an operator has the first, and a factorisation such as SuperLU the last.
    ways = (getattr(given, name, None) for name in ("dot", "__call__", "matvec", "solve"))
    if not (apply := next(filter(callable, ways), None)):
        raise TypeError(
            "preconditioner must be a function, an operator, a matrix or a factorisation with a "
            f"solve method, not {given!r}"
        )
    if getattr(given, "shape", (n, n)) != (n, n):
        raise ValueError(f"preconditioner must have shape ({n}, {n}), not {given.shape}")
    return guarded(given if callable(given) else apply, n, "the preconditioner")
