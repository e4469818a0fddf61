"""What the autograd layers share: a broadcast batch of solves, and its backward pass, in NumPy.

All arguments have the same number of leading axes, and a bound's last axis has length 1 or n.
"""

from __future__ import annotations

import math
import warnings
from typing import Any

import numpy as np

from .._core.background import share_out
from .._core.input import Array, real_array
from .._core.machine import worker_count
from .._core.result import Status
from .._kernels.linalg.adjoint import adjoint_stack
from .._linalg.arrays import EPSILON
from .batch import slices_of_stack, solve_batch

Shape = tuple[int, ...]

AT_LOWER, FREE, AT_UPPER, UNSOLVED = range(4)  # the side of an unknown
_DOUBTFUL = 0.6  # the power of the data's precision below which a pivot calls for an SVD


def aligned_shapes(M: Shape, q: Shape, lower: Shape, upper: Shape) -> tuple[Shape, list[Shape]]:
    """The shape of x, and those of the arguments with leading ones added."""
    if len(M) < 2 or M[-1] != M[-2]:
        raise ValueError(f"M must have shape (..., n, n), not {M}")
    if q[-1:] != M[-1:]:
        raise ValueError(f"q must have shape (..., {M[-1]}) to match M, not {q}")
    for name, shape in ("lower", lower), ("upper", upper):
        if shape[-1:] not in ((), (1,), q[-1:]):
            raise ValueError(f"{name} must be a scalar or have shape (..., {M[-1]}), not {shape}")
    try:
        whole = np.broadcast_shapes(M[:-1], q, lower, upper)
    except ValueError:
        raise ValueError(
            f"the leading axes of M {M}, q {q}, lower {lower} and upper {upper} do not broadcast"
        ) from None
    vectors = [(1,) * (len(whole) - len(shape)) + shape for shape in (q, lower, upper)]
    return whole, [(1,) * (len(whole) + 1 - len(M)) + M, *vectors]


def _rows(array: Any, batch: Shape, own: Shape) -> Any:
    """One for each problem, or one for all if it has no batch of its own."""
    if math.prod(array.shape[: len(batch)]) == 1:
        batch, array = (), array[(0,) * len(batch)]
    return np.ascontiguousarray(np.broadcast_to(array, batch + own).reshape(math.prod(batch), *own))


def _each_row(array: Any, shape: Shape) -> Any:
    flat = math.prod(shape[:-1]), shape[-1]
    return np.ascontiguousarray(np.broadcast_to(array, shape).reshape(flat))


def forward(M: Any, q: Any, lower: Any, upper: Any) -> tuple[Array, Any]:
    """x, which is NaN for a problem that is unsolved, and the side of each unknown."""
    M, q = real_array(M, "M"), real_array(q, "q")
    lower, upper = real_array(lower, "lower"), real_array(upper, "upper")
    shape = np.broadcast_shapes(M.shape[:-1], q.shape, lower.shape, upper.shape)
    M = _rows(M, shape[:-1], M.shape[-2:])
    lower, upper = (
        bound.item() if bound.size == 1 else _each_row(bound, shape) for bound in (lower, upper)
    )
    batch = solve_batch(M[0] if len(M) == 1 else M, _each_row(q, shape), lower=lower, upper=upper)
    x, side = batch.x, (batch.x > lower).view(np.int8)
    if np.isfinite(upper).any():
        side[(x >= upper) & ((x > lower) | (batch.w < 0))] = AT_UPPER
    unsolved = batch.status > Status.INACCURATE
    x[unsolved], side[unsolved] = np.nan, UNSOLVED
    return x.reshape(shape), side.reshape(shape)


def backward(
    M: Any, x: Any, side: Any, by_x: Any, precision: float, with_M: bool = False
) -> tuple[Array, Any]:
    """The gradient by q of each problem, and, if wanted, that by its M.

    `precision` is the epsilon of M's type, within which a free block counts as singular.
    """
    shape = np.broadcast_shapes(M.shape[:-1], side.shape, by_x.shape)
    M = _rows(real_array(M, "M"), shape[:-1], M.shape[-2:])
    x, g = (_each_row(real_array(array, "a gradient"), shape) for array in (x, by_x))
    side, (k, n) = _each_row(side, shape), g.shape
    by_q, pivots = np.empty((k, n)), np.ones(k)
    by_M = np.empty((k, n, n)) if with_M else None
    if k and n:
        slices, workers = slices_of_stack(k, n, worker_count(None))

        def work(rows: slice) -> None:
            adjoint_stack(M, side, g, x, by_q, by_M, pivots, rows.start, rows.stop)

        share_out(slices, [work] * workers)
        doubtful = np.flatnonzero(~(pivots > max(precision, EPSILON) ** _DOUBTFUL))
        if len(doubtful):
            blocks = M[doubtful if len(M) > 1 else [0]]
            by_q[doubtful] = _least_norm(blocks, side[doubtful] == FREE, g[doubtful], precision)
        unsolved = np.flatnonzero(side[:, 0] == UNSOLVED)
        by_q[unsolved] = np.where(g[unsolved].any(axis=1, keepdims=True), np.nan, 0)
        if by_M is not None:
            redone = np.append(doubtful, unsolved)
            by_M[redone] = by_q[redone, :, None] * np.nan_to_num(x[redone, None])
    return by_q.reshape(shape), by_M if by_M is None else by_M.reshape(*shape, n)


def _least_norm(M: Array, free: Any, g: Array, precision: float) -> Array:
    """The rank is that in even units, and the norm is that in the caller's."""
    from scipy.linalg import LinAlgWarning

    blocks, sizes = M * (free[:, :, None] & free[:, None]), free.sum(axis=1, keepdims=True)
    even = blocks
    for axis in (1, 2) * 4:
        largest = np.abs(even).max(axis=axis, keepdims=True)
        even = even / np.sqrt(np.where(largest > 0, largest, 1))
    values = np.linalg.svd(even, compute_uv=False)
    noise = np.maximum(2 * np.sqrt(sizes) * precision, 4 * sizes * EPSILON) * values[:, :1]
    kept = values > noise
    singular = kept.sum(axis=1) < sizes[:, 0]
    by_q = np.empty_like(g)
    regular = blocks[~singular] + np.eye(g.shape[1]) * ~free[~singular, None]
    by_q[~singular] = np.linalg.solve(regular.swapaxes(1, 2), -(g * free)[~singular, :, None])[
        ..., 0
    ]
    if singular.any():
        U, values, Vt = np.linalg.svd(blocks[singular])
        weights = np.einsum("kij,kj->ki", Vt, -(g * free)[singular])
        weights /= np.where(kept[singular] & (values > 0), values, np.inf)
        by_q[singular] = np.einsum("kij,kj->ki", U, weights) * free[singular]
        warnings.warn(
            "M is singular on the free unknowns of a solution, as for redundant contacts, so x is "
            "not locally unique. Its least-norm derivative is used",
            LinAlgWarning,
            stacklevel=2,
        )
    return by_q
