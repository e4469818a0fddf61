"""Data is as exact as its type: the epsilon of the caller's arrays, and the tol it allows."""

from __future__ import annotations

from typing import Any

import numpy as np

from .._kernels.core.verdict import TOL_PER_EPSILON

DOUBLE, SINGLE, HALF = 2.0**-52, 2.0**-23, 2.0**-10
_BY_TYPE_CODE = {"f": SINGLE, "e": HALF}


def precision_of(value: Any) -> float:
    """For anything that has passed the input checks."""
    if type(value) is np.ndarray:
        return _BY_TYPE_CODE.get(value.dtype.char, DOUBLE)
    if isinstance(value, list | tuple):
        return precision_of(value[0]) if value else DOUBLE
    dtype = getattr(value, "dtype", None)
    dtype = dtype if isinstance(dtype, np.dtype) else np.asarray(value).dtype
    return _BY_TYPE_CODE.get(dtype.char, DOUBLE)


def solved_message_at(precision: float) -> str:
    name = "float32" if precision == SINGLE else "half-precision"
    return (
        f"Solved to the precision of the {name} data, with tol={TOL_PER_EPSILON * precision:.1e}. "
        "Its rounding puts the default tol out of reach."
    )
