"""What the autograd layers share: a broadcast batch of solves, and its derivative, in NumPy.

All arguments have the same number of leading axes, and a bound's last axis has length 1 or n.
"""

from __future__ import annotations

import math
import warnings
from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np

from .._core.background import share_out
from .._core.friction import require_coefficients
from .._core.input import Array, real_array
from .._core.machine import worker_count
from .._core.result import BatchResult, Status
from .._core.run import Settings
from .._kernels.core.outcome import AT_UPPER, FREE, UNSOLVED
from .._kernels.linalg.derivative import Derivative
from .batch import checked_batch, slices_of_stack, solve_here, warn_of_unsolved
from .convexity import require_convex_stack
from .sliding import Contacts, Shape

ARGUMENTS = "M", "q", "lower", "upper", "mu", "x0"  # mu has an entry for each row, or is a scalar


def broadcast(shapes: Sequence[Shape]) -> Shape:
    """For shapes of one length that agree. Unlike NumPy's, it takes a compiler's symbolic sizes."""
    return tuple(
        next((size for size in sizes if size != 1), 1) for sizes in zip(*shapes, strict=True)
    )


def aligned_shapes(M: Shape, *vectors: Shape) -> list[Shape]:
    """Those of the ARGUMENTS, with leading ones added."""
    if len(M) < 2 or M[-1] != M[-2]:
        raise ValueError(f"M must have shape (..., n, n), not {M}")
    named = list(zip(ARGUMENTS[1:], vectors, strict=False))
    for name, shape in named:
        if name in ("q", "x0") and shape[-1:] != M[-1:]:
            raise ValueError(f"{name} must have shape (..., {M[-1]}) to match M, not {shape}")
        if shape[-1:] not in ((), (1,), M[-1:]):
            raise ValueError(f"{name} must be a scalar or have shape (..., {M[-1]}), not {shape}")
    rank = max(len(M) - 1, *map(len, vectors))
    shapes = [(1,) * (rank - len(shape)) + shape for shape in (M[:-1], *vectors)]
    whole = broadcast(shapes)
    if any(a != 1 and a != b for shape in shapes for a, b in zip(shape, whole, strict=True)):
        others = ", ".join(f"{name} {shape}" for name, shape in named)
        raise ValueError(f"the leading axes of M {M}, {others} do not broadcast")
    return [shapes[0] + M[-1:], *shapes[1:]]


def solution_shape(M: Any, *vectors: Any) -> Shape:
    return broadcast([M.shape[:-1], *(each.shape for each in vectors if each is not None)])


def _each_row(array: Any, shape: Shape) -> Any:
    flat = math.prod(shape[:-1]), shape[-1]
    return np.ascontiguousarray(np.broadcast_to(array, shape).reshape(flat))


def _each_matrix(M: Array, shape: Shape) -> Any:
    return _each_row(M, (*shape, shape[-1])).reshape(math.prod(shape[:-1]), *M.shape[-2:])


def forward(
    data: Sequence[Any],
    contacts: Contacts | None,
    settings: Settings,
    precision: float,
    primal: int = 0,
) -> tuple[Array, Array, Any, Any]:
    """x, which is NaN for a problem that is unsolved; w; each unknown's side; and the statuses.

    If M is the KKT system of a program, `primal` is the side of its P.
    """
    (M, q, lower, upper, mu, x0), shape = data, solution_shape(*data)
    M, q = real_array(M, "M"), _each_row(real_array(q, "q"), shape)
    if primal:
        require_convex_stack(M[..., :primal, :primal], precision)
    M = M.reshape(M.shape[-2:]) if math.prod(M.shape[:-2]) == 1 else _each_matrix(M, shape)
    lower, upper = (
        bound.item() if bound.size == 1 else _each_row(bound, shape)
        for bound in (real_array(lower, "lower"), real_array(upper, "upper"))
    )
    if primal and np.any(lower > upper):
        raise ValueError("lb must not exceed ub")
    if x0 is not None:  # which may be the NaN of an unsolved problem
        x0 = np.nan_to_num(_each_row(real_array(x0, "x0"), shape), posinf=0, neginf=0)
    law = contacts and contacts.law()

    def solve(M: Any, q: Any, lower: Any, upper: Any, mu: Any) -> BatchResult:
        batch = checked_batch(M, q, lower, upper, x0, law, "auto", {}, settings, worker_count(None))
        if contacts:
            batch.mu = require_coefficients(mu.take(contacts.tangents, axis=1), "mu")
        return solve_here(replace(batch, precision=precision))

    mu = _each_row(real_array(mu, "mu"), shape) if contacts else 0.0
    batch = _solve_finite_samples(solve, M, q, lower, upper, mu)
    warn_of_unsolved(batch)
    x, side = batch.x, (batch.x > lower).view(np.int8)
    if np.isfinite(upper).any():
        side[(x >= upper) & ((x > lower) | (batch.w < 0))] = AT_UPPER
    if contacts:
        side[:, contacts.tangents] = FREE
    unsolved = batch.status > Status.INACCURATE
    x[unsolved], side[unsolved] = np.nan, UNSOLVED
    status = batch.status.astype(np.int32).reshape(shape[:-1])
    return x.reshape(shape), batch.w.reshape(shape), side.reshape(shape), status


def _solve_finite_samples(
    solve: Callable[..., BatchResult], M: Array, q: Array, lower: Any, upper: Any, mu: Any
) -> BatchResult:
    """A sample with a NaN or an overflow ends unsolved. Only a refused batch is searched."""
    try:
        return solve(M, q, lower, upper, mu)
    except ValueError:
        unheld = np.isinf(q) & np.isinf(np.where(q > 0, lower, upper))
        spoilt = (np.isnan(q) | np.isnan(lower) | np.isnan(upper) | np.isnan(mu) | unheld).any(
            axis=1
        )
        spoilt |= ~np.isfinite(M).all(axis=(-2, -1))
        if not spoilt.any():
            raise
    vectors = (np.where(spoilt[:, None], np.zeros_like(q), each) for each in (q, lower, upper, mu))
    batch = solve(np.where(np.isfinite(M), M, 0.0), *vectors)
    batch.status[spoilt] = Status.NO_PROGRESS
    batch.message[spoilt] = "Not solved: its data contains NaN or infinity."
    return batch


def product_shape(side: Any, vectors: Any, parts: int) -> Shape:
    return *broadcast([side.shape[:-1], vectors.shape[:-2]]), parts, side.shape[-1]


def differentiate(
    M: Any,
    lower: Any,
    upper: Any,
    x: Any,
    w: Any,
    side: Any,
    vectors: Any,
    parts: int,
    transposed: bool,
    precision: float,
    with_M: bool = False,
) -> list[Array]:
    """The change of x for a change of the data or, if `transposed`, the gradients for one by x.

    Changes of the data and gradients have the shape (..., 1, n) for q alone, or (..., 3, n) for q
    and both bounds. Those of x have the shape (..., 1, n). The result has as many `parts`.
    `precision` is the epsilon of M's type, within which a free block counts as singular.
    It returns that product and, `with_M`, the gradient by each problem's M.
    """
    shape = product_shape(side, vectors, parts)
    if 0 in shape:
        return [np.zeros(shape), np.zeros((*shape[:-2], shape[-1], shape[-1]))][: 1 + with_M]
    # Vectors that share their problem, as those of a Jacobian do, share its factor too.
    order = sorted(range(len(shape) - 2), key=lambda axis: side.shape[axis] < shape[axis])
    order += [len(order), len(order) + 1]
    count, n = math.prod(side.shape[:-1]), shape[-1]
    given = np.broadcast_to(real_array(vectors, "a gradient"), shape[:-2] + vectors.shape[-2:])
    given = np.ascontiguousarray(given.transpose(order)).reshape(count, -1, *given.shape[-2:])
    found = [np.empty((*given.shape[:2], rows, n)) for rows in (parts, n)[: 1 + with_M]]
    data = _stacked(side, *(real_array(each, "the data") for each in (M, lower, upper, x, w)))
    slices, workers = slices_of_stack(count, n, worker_count(None))
    kernels = [Derivative(*data, precision, transposed) for _ in range(workers)]
    by_M = found[1] if with_M else None
    share_out(slices, [partial(kernel.apply, given, found[0], by_M) for kernel in kernels])
    if any(kernel.met_singular_block for kernel in kernels):
        _warn_of_singular_block()
    leading = [shape[axis] for axis in order[:-2]]
    return [each.reshape(*leading, -1, n).transpose(np.argsort(order)) for each in found]


def _stacked(
    side: Any, M: Array, lower: Array, upper: Array, x: Array, w: Array
) -> tuple[Any, Any, Any, Any, Any, Any, Any]:
    """The data as the kernel takes it, with no copy of a matrix that is shared."""
    shape, batch = side.shape, M.shape[:-2]
    which = _each_row(np.arange(math.prod(batch)).reshape(*batch, 1), (*shape[:-1], 1)).ravel()
    box = (1,) * len(shape) if lower.size == upper.size == 1 else shape
    return (
        np.ascontiguousarray(M).reshape(-1, *M.shape[-2:]), which, _each_row(lower, box),
        _each_row(upper, box), _each_row(x, shape), _each_row(w, shape), _each_row(side, shape),
    )  # fmt: skip


def _warn_of_singular_block() -> None:
    from scipy.linalg import LinAlgWarning

    warnings.warn(
        "M is singular on the free unknowns of a solution, as for redundant contacts, so x is not "
        "locally unique. The derivative is the least-norm one that suits the bounds",
        LinAlgWarning,
        stacklevel=2,
    )
