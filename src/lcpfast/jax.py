"""`solve` as a differentiable JAX function. It needs the extra `jax`."""

from __future__ import annotations

import math
from functools import partial
from typing import Any

import numpy as np

try:
    import jax
    import jax.numpy as jnp
except ImportError as error:
    raise ImportError("lcpfast.jax needs JAX: install the extra `jax`") from error

from ._api import layer as _layer

__all__ = ["solve"]


def _on_host(function: Any, results: Any, *arguments: jax.Array) -> Any:
    """`vmap` adds a leading axis to each argument, which the function takes as one more batch."""

    def call(*given: Any) -> Any:
        arrays = (np.asarray(a, np.int8 if a.dtype == np.int8 else np.float64) for a in given)
        pairs = zip(function(*arrays), results, strict=False)
        return tuple(array.astype(result.dtype, copy=False) for array, result in pairs)

    return jax.pure_callback(call, results, *arguments, vmap_method="expand_dims")


def _forward(dtype: Any, *data: jax.Array) -> tuple[jax.Array, Any]:
    shape = _layer.aligned_shapes(*(each.shape for each in data))[0]
    results = jax.ShapeDtypeStruct(shape, dtype), jax.ShapeDtypeStruct(shape, np.int8)
    x, side = _on_host(_layer.forward, results, *data)
    return x, (data, x, side)


def _backward(dtype: Any, saved: Any, by_x: jax.Array) -> tuple[jax.Array, ...]:
    data, x, side = saved
    backward = partial(_layer.backward, precision=float(jnp.finfo(data[0].dtype).eps))
    (by_q,) = _on_host(backward, (jax.ShapeDtypeStruct(x.shape, dtype),), data[0], x, side, by_x)
    pushed = by_x + jnp.einsum("...i,...ij->...j", by_q, data[0], precision="highest")
    gradients = [by_q[..., None] * jnp.nan_to_num(x)[..., None, :], by_q] + [
        jnp.where((side == held) | (side == _layer.UNSOLVED), pushed, 0)
        for held in (_layer.AT_LOWER, _layer.AT_UPPER)
    ]
    return tuple(
        gradient.sum(
            [k for k, size in enumerate(each.shape) if size == 1], each.dtype, keepdims=True
        )
        for gradient, each in zip(gradients, data, strict=True)
    )


def _solution(dtype: Any, M: jax.Array, q: jax.Array, lower: jax.Array, upper: jax.Array) -> Any:
    return _forward(dtype, M, q, lower, upper)[0]


_differentiable = jax.custom_vjp(_solution, nondiff_argnums=(0,))
_differentiable.defvjp(_forward, _backward)


def solve(M: Any, q: Any, *, lower: Any = 0.0, upper: Any = math.inf) -> jax.Array:
    """Solve a batch of dense problems, with first derivatives in reverse mode by all arguments.

    It works under ``jit``, ``vmap`` and ``grad``. The leading axes broadcast. The work is done in
    float64 on the CPU.

    Parameters
    ----------
    M : (..., n, n) Array
    q : (..., n) Array
    lower, upper : float or (..., n) Array, optional
        ``None`` means no bound.

    Returns
    -------
    (..., n) Array
        x, of the type of `M` and `q`. It is NaN for an unsolved problem, and so are that problem's
        gradients, unless the loss leaves it out.

    Warns
    -----
    SolveWarning
        If a problem ends unsolved.
    scipy.linalg.LinAlgWarning
        In the backward pass, if x is not locally unique. The derivative is then the least-norm one.

    Examples
    --------
    >>> M = jnp.array([[2.0, 1.0], [1.0, 2.0]])
    >>> jax.grad(lambda q: lcpfast.jax.solve(M, q).sum())(jnp.array([-4.0, 1.0])).tolist()
    [-0.5, 0.0]
    """
    given = M, q, -math.inf if lower is None else lower, math.inf if upper is None else upper
    data = [jnp.asarray(each) for each in given]
    if any(jnp.iscomplexobj(each) for each in data):
        raise TypeError("M, q, lower and upper must be real")
    shapes = _layer.aligned_shapes(*(each.shape for each in data))[1]
    aligned = (
        each.astype(jnp.result_type(each, float)).reshape(shape)
        for each, shape in zip(data, shapes, strict=True)
    )
    return _differentiable(jnp.result_type(*data[:2], float), *aligned)
