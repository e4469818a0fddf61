"""`solve` for code that Numba compiles. It needs the extra `numba`."""

from __future__ import annotations

import warnings
from typing import Any

import numpy as np

try:
    from llvmlite import binding
    from numba import types
    from numba.extending import get_cython_function_address, overload
except ImportError as error:
    raise ImportError("lcpfast.numba needs Numba: install the extra `numba`") from error

from ._api.solve import solve as _solve
from ._core.result import SolveWarning as _SolveWarning

__all__ = ["solve"]

# By name, since cached machine code cannot hold an address.
binding.add_symbol(
    "lcpfast_solve_once", get_cython_function_address("lcpfast.capi", "lcpfast_solve_once")
)
_solve_once = types.ExternalFunction(
    "lcpfast_solve_once", types.intc(types.intp, *[types.uintp] * 6)
)
_REAL = types.Integer, types.Float, types.Boolean


def solve(M: Any, q: Any, lower: Any = 0.0, upper: Any = np.inf, x0: Any = None) -> tuple[Any, int]:
    """Solve one dense problem inside ``@njit``, with ``nogil``, ``parallel`` or ``cache`` too.

    It takes the GIL only to make a thread's first workspace, and if the compiled stages fail.

    Parameters
    ----------
    M : (n, n) ndarray
    q : (n,) ndarray
        Both of any layout and real type.
    lower, upper : float or (n,) ndarray, optional
        ``None`` means no bound.
    x0 : (n,) ndarray, optional
        A hint.

    Returns
    -------
    x : (n,) ndarray of float64
        If it is unsolved, the best point. There is no warning.
    status : int
        A value of `lcpfast.Status`.

    Raises
    ------
    ValueError
        For a wrong shape, a NaN, or ``lower > upper``.

    Examples
    --------
    >>> import numba
    >>> @numba.njit
    ... def first(M, q):
    ...     x, status = lcpfast.numba.solve(M, q, upper=1.5)
    ...     return x[0] if status == lcpfast.Status.SOLVED else np.nan
    >>> first(np.eye(2), np.array([-4.0, 1]))
    1.5
    """
    with warnings.catch_warnings(action="ignore", category=_SolveWarning):
        result = _solve(M, q, lower=lower, upper=upper, x0=x0)
    return result.x, int(result.status)


def _doubles(array: Any) -> Any:
    """Contiguous and of float64. Like the next two, it exists only in compiled code."""


def _vector(value: Any, n: int, none: Any, usual: float) -> Any:
    """n numbers; or none at all if `value` is the `usual` one, for which the C API takes NULL."""


def _address(vector: Any) -> Any:
    """0 for None."""


@overload(_doubles)
def _doubles_for(array):
    if array.dtype == types.float64 and array.layout == "C" and array.aligned:
        return lambda array: array
    return lambda array: np.ascontiguousarray(array.astype(np.float64))


@overload(_vector)
def _vector_for(value, n, none, usual):
    def of_array(value, n, none, usual):
        if value.shape != (n,):
            raise ValueError("lower, upper and x0 must have the shape of q")
        return _doubles(value)

    if isinstance(value, types.Optional):
        return lambda value, n, none, usual: (
            _vector(none, n, none, usual) if value is None else _vector(value + 0, n, none, usual)
        )
    if isinstance(value, types.NoneType):
        return lambda value, n, none, usual: _vector(none, n, none, usual)
    if isinstance(value, _REAL):
        return lambda value, n, none, usual: None if value == usual else np.full(n, float(value))
    if not _is_real_array(value, 1):
        raise TypeError("lower, upper and x0 must be real vectors; a bound may be a number or None")
    return of_array


@overload(_address)
def _address_for(vector):
    if isinstance(vector, types.NoneType):
        return lambda vector: np.uintp(0)
    return lambda vector: np.uintp(0) if vector is None else np.uintp(vector.ctypes.data)


def _is_real_array(kind: Any, ndim: int) -> bool:
    return isinstance(kind, types.Array) and kind.ndim == ndim and isinstance(kind.dtype, _REAL)


@overload(solve)
def _solve_for(M, q, lower=0.0, upper=np.inf, x0=None):
    if not (_is_real_array(M, 2) and _is_real_array(q, 1)):
        raise TypeError("M must be a real array of shape (n, n), and q one of shape (n,)")

    def compiled(M, q, lower=0.0, upper=np.inf, x0=None):
        n = len(q)
        if M.shape != (n, n):
            raise ValueError("M must have shape (n, n), for a q of shape (n,)")
        given = (
            _doubles(M), _doubles(q), _vector(lower, n, -np.inf, 0.0),
            _vector(upper, n, np.inf, np.inf), _vector(x0, n, 0.0, 0.0), np.empty(n),
        )  # fmt: skip
        status = _solve_once(
            n, _address(given[0]), _address(given[1]), _address(given[2]), _address(given[3]),
            _address(given[4]), _address(given[5]),
        )  # fmt: skip
        if status < 0:
            raise ValueError("the data has a NaN or an infinity, lower > upper, or no room")
        return given[5], np.intp(status)  # which keeps the copies alive until here

    return compiled
