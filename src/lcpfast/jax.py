"""`solve` as a differentiable JAX function. It needs the extra `jax`.

The solve and the product with its derivative are two primitives that call back to the host. Each
one's derivatives are written with the second, which gives every order and mode. A custom_jvp would
not do: JAX drops it from a scan that it has linearised.
"""

from __future__ import annotations

import math
from collections.abc import Callable
from functools import partial
from importlib import import_module
from importlib.util import find_spec
from typing import Any, NamedTuple

import numpy as np

try:
    import jax
    import jax.numpy as jnp
    from jax.extend.core import Primitive
    from jax.interpreters import ad, batching, mlir
except ImportError as error:
    raise ImportError("lcpfast.jax needs JAX: install the extra `jax`") from error

from ._api import layer as _layer
from ._api import sliding as _sliding
from ._api import stacked_program as _program
from ._core.friction import Friction
from ._core.input import bound_array as _bound_array
from ._core.precision import DOUBLE as _DOUBLE
from ._core.run import Settings as _Settings

__all__ = ["solve", "solve_qp"]

_BUFFER_CALLBACK = "jax.experimental.buffer_callback"  # from JAX 0.6.1 on

_type_of = getattr(jax, "typeof", None) or jax.core.get_aval  # the first is from JAX 0.5.1 on


class _Options(NamedTuple):
    limits: tuple[Any, ...]  # tol, max_iter and time_limit
    precision: float  # of the coarsest type among the data
    precision_of_M: float
    contacts: _sliding.Contacts | None
    primal: int  # the side of P, if M is the KKT system of a program


def _primitive(name: str, on_host: Callable[..., Any], results_like: Callable[..., Any]) -> Any:
    """The last argument has all the leading axes, and `results_like` describes results from it."""
    primitive = Primitive(f"lcpfast_{name}")
    primitive.multiple_results = True

    def call_back(*arguments: jax.Array, on_cpu: bool = False, **options: Any) -> Any:
        kinds = results_like(arguments[-1], **options)

        def call(*given: Any) -> Any:
            pairs = zip(on_host(*map(np.asarray, given), **options), kinds, strict=True)
            with np.errstate(over="ignore"):
                return [array.astype(dtype, copy=False) for array, (_, dtype) in pairs]

        def fill(context: Any, outputs: Any, *given: Any) -> None:
            for output, array in zip(outputs, call(*given), strict=True):
                np.copyto(np.asarray(output), array)

        results = [jax.ShapeDtypeStruct(*kind) for kind in kinds]
        if on_cpu and find_spec(_BUFFER_CALLBACK):  # pure_callback can wait for its own thread
            return import_module(_BUFFER_CALLBACK).buffer_callback(fill, results)(*arguments)
        return jax.pure_callback(call, results, *arguments)

    def abstract_results(*arguments: Any, **options: Any) -> Any:
        last, kinds = arguments[-1], results_like(arguments[-1], **options)
        return [last.update(shape=shape, dtype=dtype, weak_type=False) for shape, dtype in kinds]

    def mapped(arguments: Any, axes: Any, **options: Any) -> Any:
        """The mapped axis becomes one more leading axis."""
        pairs = list(zip(arguments, axes, strict=True))
        *moved, last = (a[None] if k is None else jnp.moveaxis(a, k, 0) for a, k in pairs)
        size = next(a.shape[k] for a, k in pairs if k is not None)
        found = primitive.bind(*moved, jnp.broadcast_to(last, (size, *last.shape[1:])), **options)
        return found, [0] * len(found)

    primitive.def_impl(call_back)
    primitive.def_abstract_eval(abstract_results)
    batching.primitive_batchers[primitive] = mapped
    mlir.register_lowering(primitive, mlir.lower_fun(call_back))
    mlir.register_lowering(primitive, mlir.lower_fun(partial(call_back, on_cpu=True)), "cpu")
    return primitive


def _solve_on_host(
    M: Any, lower: Any, upper: Any, mu: Any, *vectors: Any, options: _Options
) -> Any:
    q, x0, settings = vectors[-1], vectors[0] if vectors[1:] else None, _Settings(*options.limits)
    x, w, side, status = _layer.forward(
        (M, q, lower, upper, mu, x0), options.contacts, settings, options.precision, options.primal
    )
    return x, w, side, status[..., None]


def _solutions_like(q: Any, options: _Options) -> Any:
    return (
        (q.shape, q.dtype),
        (q.shape, q.dtype),
        (q.shape, np.int8),
        ((*q.shape[:-1], 1), np.int32),
    )


def _differentiate_on_host(*arrays: Any, parts: int, transposed: bool, options: _Options) -> Any:
    inputs: Any = *arrays, parts, transposed, options.precision_of_M
    return _layer.differentiate(*inputs)


def _products_like(vectors: Any, parts: int, **others: Any) -> Any:
    return [((*vectors.shape[:-2], parts, vectors.shape[-1]), vectors.dtype)]


_solve_p = _primitive("solve", _solve_on_host, _solutions_like)
_differentiate_p = _primitive("differentiate", _differentiate_on_host, _products_like)


def _zeros(shape: tuple[int, ...], *arrays: jax.Array) -> jax.Array:
    """They vary across the devices of a shard_map wherever one of the arrays does."""
    nothing = sum(jax.lax.stop_gradient(each).ravel()[:0].sum() for each in arrays)
    return jnp.broadcast_to(nothing, shape)


def _times(M: jax.Array, v: jax.Array) -> jax.Array:
    """An unsolved problem gets its NaN on the host, and only if the loss uses it."""
    v = jnp.where(jnp.isnan(v), 1, v)
    if math.prod(M.shape[:-2]) == 1:
        return jnp.matmul(v, M.reshape(M.shape[-2:]).T, precision="highest")
    return (M * v[..., None, :]).sum(axis=-1)


def _stacked(parts: list[Any], like: jax.Array) -> jax.Array:
    zeros = _zeros(like.shape, like)
    return jnp.stack([zeros if each is None else each + zeros for each in parts], axis=-2)


def _given(changes: Any) -> list[Any]:
    return [None if isinstance(each, ad.Zero) else each for each in changes]


def _as_bounded(contacts: _sliding.Contacts, x: Any, M: Any, q: Any, mu: Any) -> Any:
    """The matrix and the bounds of the problem that has the same derivative, and the law."""

    def finite(array: Any) -> Any:
        return jnp.where(jnp.isfinite(array), array, 0)

    M, x = finite(M), finite(x)
    vectors = M.diagonal(0, -2, -1), x, finite(_times(M, x) + q), mu
    law = _sliding.Sliding(jnp, np.asarray, contacts, *vectors)
    free = jnp.full((1,) * x.ndim, jnp.inf, x.dtype)
    return (law.dense(M).astype(x.dtype), -free, free), law


def _solve_jvp(data: Any, changes: Any, options: _Options) -> Any:
    x, w, side, _ = outputs = _solve_p.bind(*data, options=options)
    (dM, dlower, dupper, dmu, *_, dq), bounded = _given(changes), data[:3]
    if dM is not None:
        dq = _times(dM, x) if dq is None else _times(dM, x) + dq
    if options.contacts:
        bounded, law = _as_bounded(options.contacts, x, data[0], data[-1], data[3])
        terms = [law.times(*pair) for pair in ((law.D, dq), (law.E, dmu)) if pair[1] is not None]
        dq = sum(terms[1:], terms[0]) if terms else None
    vectors = _stacked([dq] if dlower is None and dupper is None else [dq, dlower, dupper], x)
    (dx,) = _differentiate_p.bind(
        *bounded, x, w, side, vectors, parts=1, transposed=False, options=options
    )
    return outputs, (dx[..., 0, :], *(ad.Zero(_type_of(a).to_tangent_aval()) for a in outputs[1:]))


def _differentiate_jvp(data: Any, changes: Any, **options: Any) -> Any:
    """It is linear in its vectors, and a change of M acts as one of q."""
    (product,), (dM, *_, change) = _differentiate_p.bind(*data, **options), _given(changes)
    first, pushed = product[..., 0, :], None
    if dM is not None:
        pushed = _times(dM.swapaxes(-1, -2) if options["transposed"] else dM, first)
    total = _stacked([pushed, None, None][: data[-1].shape[-2]], first)
    total = total if change is None else total + change
    return [product], _differentiate_p.bind(*data[:-1], total, **options)


def _differentiate_transpose(by_product: Any, *data: Any, **options: Any) -> Any:
    options |= {"parts": data[-1].aval.shape[-2], "transposed": not options["transposed"]}
    vectors = ad.instantiate_zeros(by_product[0])
    return [None] * (len(data) - 1) + list(_differentiate_p.bind(*data[:-1], vectors, **options))


ad.primitive_jvps[_solve_p] = _solve_jvp
ad.primitive_jvps[_differentiate_p] = _differentiate_jvp
ad.primitive_transposes[_differentiate_p] = _differentiate_transpose


def _solve(options: _Options, dtype: Any, *data: jax.Array) -> Any:
    shapes = _layer.aligned_shapes(*(each.shape for each in data))
    working = jnp.promote_types(dtype, np.float32)
    M, q, *others = (a.astype(working).reshape(s) for a, s in zip(data, shapes, strict=True))
    q += _zeros(_layer.solution_shape(M, q, *others), M, *others)
    x, _, _, status = _solve_p.bind(M, *others, q, options=options)
    return x.astype(dtype), status[..., 0]


_compiled = jax.jit(_solve, static_argnums=(0, 1))


def _epsilon(value: Any) -> float:
    dtype = jax.dtypes.canonicalize_dtype(getattr(value, "dtype", float))
    return float(jnp.finfo(dtype).eps) if jnp.issubdtype(dtype, jnp.floating) else _DOUBLE


def _as_array(value: Any, name: str, dtype: Any = None) -> Any:
    """What is not yet on a device is narrowed before it goes there, as some have no float64."""
    is_traced = any(isinstance(each, jax.Array) for each in jax.tree.leaves(value))
    if not is_traced and name in ("lower", "upper", "lb", "ub") and _epsilon(value) < 1e-6:
        value = _bound_array(value, name)
    if jnp.iscomplexobj(value := jnp.asarray(value) if is_traced else np.asarray(value)):
        raise TypeError(f"{name} must be real")
    with np.errstate(over="ignore"):
        return value if is_traced or dtype is None else value.astype(dtype)


def _mu_by_row(friction: Friction | None, mu: Any, n: int, dtype: Any) -> Any:
    contacts, coefficients, is_elliptic = _sliding.contacts_of(friction, n)
    held = np.array(coefficients, dtype)
    if mu is None or not contacts.rows:
        return contacts, held
    mu = jnp.asarray(_as_array(mu, "mu", dtype))
    shape, places = _sliding.places_in_mu(contacts, n, mu.shape, is_elliptic)
    return contacts, jnp.where(places < 0, held, mu.reshape(shape)[..., places.clip(0)])


def _solve_given(
    M: Any,
    q: Any,
    lower: Any,
    upper: Any,
    x0: Any,
    friction: Friction | None,
    mu: Any,
    settings: _Settings,
    primal: int = 0,
) -> Any:
    M, q = _as_array(M, "M"), _as_array(q, "q")
    dtype = jnp.result_type(M, q, float)
    working = jnp.promote_types(dtype, np.float32)
    contacts, by_row = None, 0.0
    if friction is not None or mu is not None:
        contacts, by_row = _mu_by_row(friction, mu, q.shape[-1] if q.ndim else 0, working)
    options = _Options(
        (settings.tol, settings.max_iter, settings.time_limit),
        max(map(_epsilon, (M, q, lower, upper))),
        _epsilon(M),
        contacts,
        primal,
    )
    given = [M, q, lower, upper, by_row] + ([] if x0 is None else [x0])
    data = (_as_array(*named, working) for named in zip(given, _layer.ARGUMENTS, strict=False))
    return _compiled(options, dtype, *data)


def solve(
    M: Any,
    q: Any,
    *,
    lower: Any = 0.0,
    upper: Any = math.inf,
    friction: Friction | None = None,
    mu: Any = None,
    x0: Any = None,
    tol: float | None = None,
    max_iter: int | None = None,
    time_limit: float | None = None,
    return_status: bool = False,
) -> Any:
    """Solve a batch of dense problems, with derivatives by M, q, the bounds and mu.

    They have every order, in forward and reverse mode. It works under ``jit``, ``vmap`` and
    ``shard_map``. The leading axes broadcast. The work is done in float64 on the CPU.

    Parameters
    ----------
    M : (..., n, n) Array
    q : (..., n) Array
    lower, upper : float or (..., n) Array, optional
        ``None`` means no bound.
    friction : Friction, optional
    mu : float, (..., k) or (..., k, 2) Array, optional
        Coefficients for the k contacts, in place of those of `friction`. One for each problem has
        the shape (..., 1). For two contacts, (..., 2, 2) is elliptic only if `friction` is.
    x0 : (..., n) Array, optional
        A hint, which has no derivative. A NaN in it counts as 0.
    tol, max_iter, time_limit : optional
        As for `lcpfast.solve`, for each problem. Under ``jit`` they must be static.
    return_status : bool, optional
        Whether to return the statuses too.

    Returns
    -------
    x : (..., n) Array
        Of the type of `M` and `q`. It is NaN for a problem that is unsolved or holds a NaN, and so
        are that problem's gradients, unless the loss leaves it out.
    status : (...) Array of int32
        Values of `lcpfast.Status`; only with `return_status`.

    Warns
    -----
    SolveWarning
        If a problem ends unsolved.
    scipy.linalg.LinAlgWarning
        With a derivative, if x is not locally unique. docs/derivatives.md says which is used.

    Examples
    --------
    >>> M = jnp.array([[2.0, 1.0], [1.0, 2.0]])
    >>> jax.grad(lambda q: lcpfast.jax.solve(M, q).sum())(jnp.array([-4.0, 1.0])).tolist()
    [-0.5, 0.0]
    """
    x, status = _solve_given(
        M, q, lower, upper, x0, friction, mu, _Settings(tol, max_iter, time_limit)
    )
    return (x, status) if return_status else x


def solve_qp(
    P: Any,
    q: Any,
    G: Any = None,
    h: Any = None,
    A: Any = None,
    b: Any = None,
    lb: Any = None,
    ub: Any = None,
    *,
    x0: Any = None,
    tol: float | None = None,
    max_iter: int | None = None,
    time_limit: float | None = None,
    return_status: bool = False,
) -> Any:
    """Solve a batch of dense convex programs, with derivatives by every argument.

    It is `lcpfast.solve_qp`, through this module's `solve`. The leading axes broadcast.

    Parameters
    ----------
    P : (..., n, n) Array or None
        Symmetric and positive semidefinite. Its gradient is symmetric too.
    q : (..., n) Array
    G, h : (..., m, n) and (..., m) Array, optional
    A, b : (..., p, n) and (..., p) Array, optional
    lb, ub : float or (..., n) Array, optional
    x0, tol, max_iter, time_limit, return_status : optional
        As for `solve`. A program that is unbounded has the status ``INFEASIBLE`` here.

    Returns
    -------
    x : (..., n) Array
        NaN for a program that is unsolved.
    """
    given = zip(_program.ARGUMENTS, (P, q, G, h, A, b, lb, ub, x0), strict=True)
    named = {name: each for name, each in given if each is not None}
    typed = (each for name, each in named.items() if name != "x0" and hasattr(each, "dtype"))
    dtype = jnp.result_type(*typed, float)
    data = {name: jnp.asarray(_as_array(each, name, dtype), dtype) for name, each in named.items()}
    system = _program.kkt_systems(jnp, partial(jnp.full, dtype=dtype), data)
    settings, n = _Settings(tol, max_iter, time_limit), data["q"].shape[-1]
    M, offsets, lower, upper, start = system
    x, status = _solve_given(M, offsets, lower, upper, start, None, None, settings, n)
    return (x[..., :n], status) if return_status else x[..., :n]
