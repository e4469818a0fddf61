"""The caller's vectors and settings, checked and converted. Nothing here writes to them."""

from __future__ import annotations

import math
import operator
import sys
from collections.abc import Collection
from numbers import Real
from typing import Any

import numpy as np
from numpy.typing import NDArray

from .._kernels.auto.arguments import plain_bounds
from .._kernels.core.check import all_finite

Array = NDArray[np.float64]
Mask = NDArray[np.bool_]
Indices = NDArray[np.intp]

_FLOAT64 = np.dtype(np.float64)
_BOUNDS = "lower", "upper"


def is_sparse(value: object) -> bool:
    # Whoever has a sparse matrix has imported scipy.sparse; others need not wait for it.
    sparse = sys.modules.get("scipy.sparse")
    return sparse is not None and bool(sparse.issparse(value))


def is_operator(value: object) -> bool:
    library = sys.modules.get("scipy.sparse.linalg")  # whoever has one has imported it
    return library is not None and isinstance(value, library.LinearOperator)


def real_array(value: Any, name: str) -> Array:
    """`value` as aligned float64 of any shape and order, copied only if it is not that."""
    if type(value) is np.ndarray and value.dtype is _FLOAT64 and value.flags.aligned:
        return value
    rows = value if isinstance(value, list | tuple) else [value]
    if "numpy.ma" in sys.modules and any(np.ma.is_masked(row) for row in rows):
        raise ValueError(f"{name} has masked entries; fill them first")
    try:
        array = np.asarray(value)
    except ValueError as error:
        raise ValueError(f"{name} is not a rectangular array of numbers") from error
    if array.dtype.kind == "c":
        raise TypeError(f"{name} must be real, not complex")
    if array.dtype.kind not in "biufO" or (
        array.dtype.kind == "O" and any(isinstance(v, str | bytes | complex) for v in array.flat)
    ):
        raise TypeError(f"{name} must hold real numbers, not {array.dtype}")
    try:
        with np.errstate(over="ignore"):
            return np.require(array, np.float64, "A")
    except (TypeError, ValueError, OverflowError) as error:
        raise TypeError(f"{name} must hold real numbers: {error}") from error


def require_finite(array: Array, name: str) -> Array:
    if not all_finite(array):
        raise ValueError(f"{name} contains NaN or infinity")
    return array


def _flat(value: Any, n: int, name: str, to_match: str = "M") -> Array:
    dense = type(value) is np.ndarray or not is_sparse(value)
    array = real_array(value, name) if dense else value
    if array.shape != (n,) and array.shape not in ((n, 1), (1, n)):
        raise ValueError(f"{name} must have shape ({n},) to match {to_match}, not {array.shape}")
    return (array if dense else real_array(value.toarray(), name)).ravel()


def vector(value: Any, n: int, name: str, *, finite: bool = True, to_match: str = "M") -> Array:
    """A contiguous vector; a row or a column will do."""
    array = _flat(value, n, name, to_match)
    return require_finite(array, name) if finite else array


def scalar_or_vector(value: Any, n: int, name: str) -> Array:
    """A finite vector that shares no memory with `value`."""
    array = real_array(value, name)
    return require_finite(np.full(n, array) if array.ndim == 0 else _flat(array, n, name), name) + 0


def positive_vector(value: Any, n: int, name: str) -> Array:
    array = scalar_or_vector(value, n, name)
    if n and array.min() <= 0:
        raise ValueError(f"{name} must be positive")
    return array


def check_order(lower: Array, upper: Array, names: tuple[str, str] = _BOUNDS) -> None:
    for name, bound, wrong_infinity in (names[0], lower, np.inf), (names[1], upper, -np.inf):
        if np.isnan(bound).any() or (bound == wrong_infinity).any():
            raise ValueError(f"{name} contains NaN or {wrong_infinity:+}")
    if (crossed := lower > upper).any():
        first = np.unravel_index(crossed.argmax(), crossed.shape)
        index = ", ".join(str(i) for i, size in zip(first, crossed.shape, strict=True) if size > 1)
        raise ValueError(
            f"{names[0]} must not exceed {names[1]}, but {lower[first]} > {upper[first]}"
            + (f" at index {index}" if index else "")
        )


def bound_array(value: Any, name: str) -> Array:
    """A lower or an upper bound, in which None means no bound."""
    none = -np.inf if name in ("lower", "lb") else np.inf
    array = real_array(none if value is None else value, name)
    if np.isnan(array).any():  # which is what None has become
        array = np.where(np.equal(np.asarray(value, object), np.array(None)), none, array)
    return array


def switch_off_rows(q: Array, lower: Array, upper: Array) -> tuple[Array, Array, Array]:
    """The same problem with a finite q. An infinite entry holds its unknown at a bound."""
    if np.isnan(q).any():
        raise ValueError("q contains NaN")
    held_at = np.where(q > 0, lower, upper)
    if (unheld := np.isinf(q) & np.isinf(held_at)).any():
        raise ValueError(
            f"q is infinite at index {', '.join(map(str, np.argwhere(unheld)[0]))}. That switches "
            "a row off only if it is +inf and lower is finite, or -inf and upper is finite"
        )
    off = np.isinf(q)
    return np.where(off, 0.0, q), np.where(off, held_at, lower), np.where(off, held_at, upper)


def bounds(
    lower: Any, upper: Any, n: int, names: tuple[str, str] = _BOUNDS, to_match: str = "M"
) -> tuple[Array, Array]:
    """Two new arrays of length n, or of length 1 if both bounds are scalars."""
    if plain := plain_bounds(lower, upper, n):
        return plain
    given = {names[0]: bound_array(lower, names[0]), names[1]: bound_array(upper, names[1])}
    length = n if any(bound.ndim for bound in given.values()) else 1
    low, high = (
        _flat(bound, n, name, to_match) if bound.ndim else np.full(length, bound)
        for name, bound in given.items()
    )
    check_order(low, high, names)
    return low.copy(), high.copy()


def number(value: Any, name: str, *, positive: bool = False, finite: bool = True) -> float:
    """A real number that is not negative."""
    if isinstance(value, np.ndarray) and value.ndim == 0:
        value = value.item()
    if isinstance(value, bool) or not isinstance(value, Real):
        raise TypeError(f"{name} must be a real number, not {value!r}")
    result = float(value)
    if not result >= 0 or (positive and result == 0) or (finite and math.isinf(result)):
        kind = "positive" if positive else "nonnegative"
        raise ValueError(f"{name} must be a {kind}{' finite' * finite} number, not {value!r}")
    return result


def count(value: Any, name: str, least: int = 0) -> int:
    if isinstance(value, bool) or not hasattr(value, "__index__"):
        raise TypeError(f"{name} must be an integer, not {value!r}")
    if value < least:
        raise ValueError(f"{name} must be at least {least}, not {value!r}")
    return operator.index(value)


def choice(value: Any, name: str, allowed: Collection[str | None]) -> Any:
    if not (value is None or isinstance(value, str)) or value not in allowed:
        raise ValueError(
            f"{name} must be one of {', '.join(map(repr, allowed))}; got {value!r}"
            + suggestion(value, allowed)
        )
    return value


def suggestion(mistyped: Any, known: Collection[str | None]) -> str:
    from difflib import get_close_matches

    others = [word for word in known if word is not None and word != mistyped]
    close = get_close_matches(str(mistyped).lower(), others, 1)
    return f". Did you mean {close[0]!r}?" if close else ""
