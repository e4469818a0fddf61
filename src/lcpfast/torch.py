"""`solve` as a differentiable PyTorch function. It needs the extra `torch`.

The solve and the product with its derivative are operators of the dispatcher, so that tracers
record them. Each one's derivatives are written with the second, which gives every order and mode.
"""

from __future__ import annotations

import math
from collections.abc import Callable
from typing import Any

import numpy as np

try:
    import torch
    from torch.autograd import forward_ad
except ImportError as error:
    raise ImportError("lcpfast.torch needs PyTorch: install the extra `torch`") from error

from ._api import layer as _layer
from ._api import sliding as _sliding
from ._api import stacked_program as _program
from ._core.friction import Friction
from ._core.input import bound_array as _bound_array
from ._core.input import real_array as _real_array
from ._core.precision import DOUBLE as _DOUBLE
from ._core.precision import precision_of as _precision_of
from ._core.run import Settings as _Settings

__all__ = ["solve", "solve_qp"]

_library = torch.library.Library("lcpfast", "DEF")
_library.define(
    "solve(Tensor M, Tensor q, Tensor lower, Tensor upper, Tensor mu, Tensor? x0, int[]? contacts, "
    "float? tol, int? max_iter, float? time_limit, float precision, int primal) "
    "-> (Tensor, Tensor, Tensor, Tensor)"
)
_SAVED = "Tensor M, Tensor lower, Tensor upper, Tensor x, Tensor w, Tensor side"
_library.define(f"differentiate({_SAVED}, Tensor vectors, int parts, bool transposed) -> Tensor")
_library.define(f"last_gradients({_SAVED}, Tensor by_x, int parts) -> (Tensor, Tensor)")


def _epsilon(tensor: torch.Tensor) -> float:
    return float(torch.finfo(tensor.dtype).eps) if tensor.is_floating_point() else _DOUBLE


def _as_array(tensor: torch.Tensor | None) -> Any:
    if tensor is None:
        return None
    return (tensor.double() if tensor.is_floating_point() else tensor).numpy(force=True)


def _solve_on_cpu(*arguments: Any) -> tuple[torch.Tensor, ...]:
    data = [*map(_as_array, arguments[:6])]
    contacts = arguments[6] and _sliding.Contacts.from_list(arguments[6])
    found = _layer.forward(data, contacts, _Settings(*arguments[7:10]), *arguments[10:])
    return tuple(map(torch.from_numpy, found))


def _solve_on_shapes(M: torch.Tensor, *arguments: Any) -> tuple[torch.Tensor, ...]:
    shape = _layer.solution_shape(M, *arguments[:5])
    x, w, side = (M.new_empty(shape, dtype=t) for t in (torch.float64, torch.float64, torch.int8))
    return x, w, side, M.new_empty(shape[:-1], dtype=torch.int32)


def _differentiate_on_cpu(*arguments: Any) -> torch.Tensor:
    inputs: Any = *map(_as_array, arguments[:7]), *arguments[7:], _epsilon(arguments[0])
    return torch.from_numpy(_layer.differentiate(*inputs)[0]).contiguous()


def _differentiate_on_shapes(*arguments: Any) -> torch.Tensor:
    return arguments[3].new_empty(_layer.product_shape(*arguments[5:8]))


def _last_gradients_on_cpu(*arguments: Any) -> tuple[torch.Tensor, ...]:
    inputs: Any = *map(_as_array, arguments[:7]), arguments[7], True, _epsilon(arguments[0]), True
    return tuple(torch.from_numpy(each).contiguous() for each in _layer.differentiate(*inputs))


def _last_gradients_on_shapes(*arguments: Any) -> tuple[torch.Tensor, ...]:
    by_vectors = _differentiate_on_shapes(*arguments)
    return by_vectors, by_vectors.new_empty(by_vectors.shape[:-2] + arguments[0].shape[-2:])


def _times(M: torch.Tensor, v: torch.Tensor) -> torch.Tensor:
    """M @ v, with no copy of an M that all problems share."""
    if math.prod(M.shape[:-2]) == 1:
        return v @ M.double().reshape(M.shape[-2:]).transpose(0, 1)
    return (M.double() @ v.unsqueeze(-1)).squeeze(-1)


def _outer(u: torch.Tensor, v: torch.Tensor, M: torch.Tensor) -> torch.Tensor:
    """The gradient by M of the sum of u @ M @ v."""
    if math.prod(M.shape[:-2]) > 1:
        return (u.unsqueeze(-1) * v.unsqueeze(-2)).sum_to_size(M.shape)
    flat = math.prod(u.shape[:-1]), u.shape[-1]
    return (u.reshape(flat).transpose(0, 1) @ v.expand_as(u).reshape(flat)).reshape(M.shape)


def _finite(x: torch.Tensor) -> torch.Tensor:
    """An unsolved problem gets its NaN from `_Differentiate`, and only if the loss uses it."""
    return x.nan_to_num(1.0)


def _stacked(parts: list[torch.Tensor | None], x: torch.Tensor) -> torch.Tensor:
    filled = [torch.zeros_like(x) if each is None else each.double().expand_as(x) for each in parts]
    return torch.stack(filled, -2)


def _constant(array: Any) -> torch.Tensor:
    return torch.tensor(array, device="cpu")


def _as_bounded(contacts: list[int], saved: Any) -> tuple[Any, _sliding.Sliding]:
    """What `_Differentiate` takes, for the problem with bounds that has the same derivative."""
    M, lower, _, x, w, side, q, mu = saved
    finite = M.double().nan_to_num(0.0, 0.0, 0.0)
    slack = (_times(finite, _finite(x)) + q).nan_to_num(0.0, 0.0, 0.0)
    law = _sliding.Sliding(
        torch, _constant, _sliding.Contacts.from_list(contacts), finite.diagonal(0, -2, -1),
        _finite(x), slack, mu.double(),
    )  # fmt: skip
    free = torch.full_like(lower, math.inf, dtype=torch.float64)
    return (
        law.dense(finite).to(M.dtype if M.is_floating_point() else x.dtype),
        -free,
        free,
        x,
        w,
        side,
    ), law


class _Operator(torch.autograd.Function):
    name: str

    @classmethod
    def register(cls, on_cpu: Callable[..., Any], on_shapes: Callable[..., Any]) -> None:
        _library.impl(cls.name, on_cpu, "CPU")
        _library.impl(cls.name, on_shapes, "Meta")
        _library.impl(cls.name, cls.apply, "Autograd")  # a traced graph has derivatives too

    @classmethod
    def dispatch(cls, *arguments: Any) -> Any:
        with torch._C._AutoDispatchBelowAutograd():
            return getattr(torch.ops.lcpfast, cls.name).default(*arguments)

    @classmethod
    def vmap(cls, info: Any, axes: tuple[int | None, ...], *arguments: Any) -> tuple[Any, int]:
        """The mapped axis becomes one more leading axis."""
        moved = [
            each if not torch.is_tensor(each) else each[None] if k is None else each.movedim(k, 0)
            for each, k in zip(arguments, axes, strict=True)
        ]
        return cls.apply(*moved), 0

    @classmethod
    def jvp(cls, context: Any, *changes: torch.Tensor | None) -> Any:
        # PyTorch turns forward mode off here, which would make an outer jvp of this one zero.
        saved = [forward_ad.unpack_dual(each).primal for each in context.saved_tensors]
        with forward_ad._set_fwd_grad_enabled(True):
            return cls.push_forward(context, saved, *changes)


class _Solve(_Operator):
    name = "solve"

    @staticmethod
    def forward(*arguments: Any) -> Any:
        return _Solve.dispatch(*arguments)

    @staticmethod
    def setup_context(context: Any, inputs: Any, outputs: Any) -> None:
        (M, q, lower, upper, mu, _, context.contacts, *_), (x, w, side, status) = inputs, outputs
        context.shapes = q.shape, lower.shape, upper.shape, mu.shape
        context.mark_non_differentiable(w, side, status)
        context.set_materialize_grads(False)
        saved = [M, lower.detach().clone(), upper.detach().clone(), x, w, side]
        saved += [q, mu] if context.contacts else []
        context.save_for_backward(*saved)
        context.save_for_forward(*saved)

    @staticmethod
    def push_forward(context: Any, saved: Any, dM: Any, dq: Any, *others: Any) -> Any:
        x, bounds = saved[3], list(others[:2])
        if dM is not None:
            dq = _times(dM, _finite(x)) if dq is None else _times(dM, _finite(x)) + dq
        if context.contacts:
            saved, law = _as_bounded(context.contacts, saved)
            pairs = (law.D, dq), (law.E, others[2])
            dq = sum(
                (law.times(*pair) for pair in pairs if pair[1] is not None), torch.zeros_like(x)
            )
        changes = [dq] if bounds[0] is None and bounds[1] is None else [dq, *bounds]
        dx = _Differentiate.apply(*saved, _stacked(changes, x), 1, False)
        return dx.squeeze(-2), None, None, None

    @staticmethod
    def backward(context: Any, by_x: torch.Tensor | None, *unused: Any) -> Any:
        saved, wanted, gradients = context.saved_tensors, context.needs_input_grad, [None] * 12
        if by_x is None:
            return tuple(gradients)
        M, x, parts = saved[0], saved[3], 3 if wanted[2] or wanted[3] else 1
        is_last = not (
            torch.is_grad_enabled() or forward_ad._current_level >= 0 or context.contacts
        )
        if context.contacts:
            saved, law = _as_bounded(context.contacts, saved)
        if wanted[0] and is_last and M.shape[:-1] == by_x.shape:
            product, gradients[0] = _LastGradients.apply(*saved, by_x.unsqueeze(-2), parts)
        else:
            product = _Differentiate.apply(*saved, by_x.unsqueeze(-2), parts, True)
        found: Any = [*product.unbind(-2), None, None, None][:4]
        if context.contacts:
            found[0], found[3] = (law.transposed_times(block, found[0]) for block in (law.D, law.E))
        if wanted[0] and gradients[0] is None:
            gradients[0] = _outer(found[0], _finite(x), M)
        for k, (each, shape) in enumerate(zip(found, context.shapes, strict=True), 1):
            gradients[k] = each.sum_to_size(shape) if wanted[k] else None
        return tuple(gradients)


class _Differentiate(_Operator):
    """It is linear in its vectors, and a change of M acts as one of q."""

    name = "differentiate"

    @staticmethod
    def forward(*arguments: Any) -> Any:
        return _Differentiate.dispatch(*arguments)

    @staticmethod
    def setup_context(context: Any, inputs: Any, output: torch.Tensor) -> None:
        context.shape, (context.parts, context.transposed) = inputs[6].shape, inputs[7:]
        context.set_materialize_grads(False)
        context.save_for_backward(*inputs[:6], output)
        context.save_for_forward(*inputs[:6], output)

    @staticmethod
    def push_forward(context: Any, saved: Any, dM: Any, *others: Any) -> Any:
        first, change = saved[6].select(-2, 0), others[5]
        pushed = None
        if dM is not None:
            pushed = _times(dM.transpose(-1, -2) if context.transposed else dM, first)
        total = _stacked([pushed, None, None][: context.shape[-2]], first)
        total = total if change is None else total + change
        return _Differentiate.apply(*saved[:6], total, context.parts, context.transposed)

    @staticmethod
    def backward(context: Any, by_product: torch.Tensor | None) -> Any:
        (*data, product), gradients = context.saved_tensors, [None] * 9
        if by_product is not None:
            back = _Differentiate.apply(
                *data, by_product, context.shape[-2], not context.transposed
            )
            gradients[6] = back.sum_to_size(context.shape)
            if context.needs_input_grad[0]:
                by_q, dx = (product, back) if context.transposed else (back, product)
                gradients[0] = _outer(by_q.select(-2, 0), _finite(dx.select(-2, 0)), data[0])
        return tuple(gradients)


class _LastGradients(_Operator):
    """With the gradient by M in the same pass, for when nothing will differentiate them again.

    PyTorch's own outer product would leave its threads spinning on the cores of the next solve.
    """

    name = "last_gradients"

    @staticmethod
    def forward(*arguments: Any) -> Any:
        return _LastGradients.dispatch(*arguments)

    @staticmethod
    def setup_context(context: Any, inputs: Any, outputs: Any) -> None:
        """With no `backward` or `push_forward`, a derivative of it raises."""


_LastGradients.register(_last_gradients_on_cpu, _last_gradients_on_shapes)
_Solve.register(_solve_on_cpu, _solve_on_shapes)
_Differentiate.register(_differentiate_on_cpu, _differentiate_on_shapes)


def _on_cpu(value: Any, name: str) -> torch.Tensor:
    if torch.is_tensor(value):
        if value.is_complex() or value.layout != torch.strided:
            raise TypeError(f"{name} must be real and dense")
        return value.cpu()
    if isinstance(value, float | torch.SymFloat):
        return torch.full((), value, dtype=torch.float64, device="cpu")
    array = (
        _bound_array(value, name)
        if name in ("lower", "upper", "lb", "ub")
        else _real_array(value, name)
    )
    is_narrow = isinstance(value, np.ndarray) and _precision_of(value) > _DOUBLE
    return torch.tensor(
        np.array(array, value.dtype.char if is_narrow else "d", order="C"), device="cpu"
    )


def _type_of(value: Any, tensor: torch.Tensor) -> torch.dtype:
    """Python's own numbers have none."""
    is_typed = hasattr(value, "dtype") and (torch.is_tensor(value) or value.dtype.kind == "f")
    return tensor.dtype if is_typed else torch.int64


@torch.compiler.assume_constant_result
def _contacts_of(friction: Friction | None, n: int, identity: int) -> Any:
    """A Friction never changes, and taking its id makes the compiler watch for another one."""
    contacts, *others = _sliding.contacts_of(friction, n)
    return (*contacts[:3], *contacts.rows), *others


def _mu_by_row(mu: torch.Tensor | None, numbers: Any, held: Any, is_elliptic: bool) -> Any:
    held = torch.tensor(held, dtype=torch.float64, device="cpu")
    if mu is None:
        return held
    contacts = _sliding.Contacts.from_list(numbers)
    shape, places = _sliding.places_in_mu(contacts, len(held), tuple(mu.shape), is_elliptic)
    if not contacts.rows:
        return held
    return torch.where(
        _constant(places < 0), held, mu.reshape(shape)[..., _constant(places.clip(0))]
    )


@torch.compiler.allow_in_graph
def _solve(given: Any, law: Any, tol: Any, max_iter: Any, time_limit: Any, primal: int = 0) -> Any:
    limits = _Settings(tol, max_iter, time_limit)
    pairs = zip(given, _layer.ARGUMENTS, strict=False)
    data: Any = [
        None if each is None and name == "mu" else _on_cpu(each, name) for each, name in pairs
    ]
    data[4] = _mu_by_row(data[4], *law) if law else _on_cpu(0.0, "mu")
    shapes = _layer.aligned_shapes(*(tuple(each.shape) for each in data))
    M, q, lower, upper, mu, *x0 = (a.reshape(shape) for a, shape in zip(data, shapes, strict=True))
    x, _, _, status = _Solve.apply(
        M, q, lower, upper, mu, x0[0].detach() if x0 else None, law and list(law[0]), limits.tol,
        limits.max_iter, limits.time_limit, max(map(_epsilon, data[:4])), primal,
    )  # fmt: skip
    dtype = torch.promote_types(_type_of(given[0], M), _type_of(given[1], q))
    device = next((each.device for each in given[1::-1] if torch.is_tensor(each)), "cpu")
    # Narrowed first, as some devices have no float64; and copied, as the caller may change it.
    x = x.to(dtype if dtype.is_floating_point else torch.get_default_dtype(), copy=True)
    return x.to(device), status.to(device)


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

    They have every order, in forward and reverse mode. It works under ``torch.func``,
    ``torch.vmap`` and ``torch.compile``. The leading axes broadcast. The work is done in float64
    on the CPU.

    Parameters
    ----------
    M : (..., n, n) Tensor
    q : (..., n) Tensor
    lower, upper : float or (..., n) Tensor, optional
        ``None`` means no bound.
    friction : Friction, optional
    mu : float, (..., k) or (..., k, 2) Tensor, optional
        Coefficients for the k contacts, in place of those of `friction`. One for each problem has
        the shape (..., 1). For two contacts, (..., 2, 2) is elliptic only if `friction` is.
    x0 : (..., n) Tensor, optional
        A hint, which has no derivative. A NaN in it counts as 0.
    tol, max_iter, time_limit : optional
        As for `lcpfast.solve`, for each problem.
    return_status : bool, optional
        Whether to return the statuses too.

    Returns
    -------
    x : (..., n) Tensor
        Of the type of `M` and `q`, on the device of `q`. It is NaN for a problem that is unsolved
        or holds a NaN, and so are that problem's gradients, unless the loss leaves it out.
    status : (...) Tensor of int32
        Values of `lcpfast.Status`; only with `return_status`.

    Warns
    -----
    SolveWarning
        If a problem ends unsolved.
    scipy.linalg.LinAlgWarning
        With a derivative, if x is not locally unique. docs/derivatives.md says which is used.

    Examples
    --------
    >>> q = torch.tensor([-4.0, 1.0], requires_grad=True)
    >>> x = lcpfast.torch.solve(torch.tensor([[2.0, 1.0], [1.0, 2.0]]), q)
    >>> x.sum().backward()
    >>> q.grad
    tensor([-0.5000,  0.0000])
    """
    given = [M, q, -math.inf if lower is None else lower, math.inf if upper is None else upper, mu]
    law = None
    if friction is not None or mu is not None:
        shape = q.shape if torch.is_tensor(q) else np.shape(q)
        law = _contacts_of(friction, int(shape[-1]) if shape else 0, id(friction))
    x, status = _solve(given if x0 is None else [*given, x0], law, tol, max_iter, time_limit)
    return (x, status) if return_status else x


@torch.compiler.allow_in_graph
def _solve_program(given: Any, *limits: Any) -> Any:
    named = {k: each for k, each in zip(_program.ARGUMENTS, given, strict=True) if each is not None}
    data, dtype = {name: _on_cpu(each, name) for name, each in named.items()}, torch.int64
    for name in data.keys() - {"x0"}:
        dtype = torch.promote_types(dtype, _type_of(named[name], data[name]))
    dtype = dtype if dtype.is_floating_point else torch.get_default_dtype()

    def full(shape: Any, value: float) -> torch.Tensor:
        return torch.full(shape, value, dtype=dtype, device="cpu")

    data = {name: each.to(dtype) for name, each in data.items()}
    *system, x0 = _program.kkt_systems(torch, full, data)
    n = data["q"].shape[-1]
    x, status = _solve([*system, None] + ([] if x0 is None else [x0]), None, *limits, n)
    device = next((each.device for each in given if torch.is_tensor(each)), "cpu")
    return x[..., :n].to(device, copy=True), status.to(device)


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
    P : (..., n, n) Tensor or None
        Symmetric and positive semidefinite. Its gradient is symmetric too.
    q : (..., n) Tensor
    G, h : (..., m, n) and (..., m) Tensor, optional
    A, b : (..., p, n) and (..., p) Tensor, optional
    lb, ub : float or (..., n) Tensor, optional
    x0, tol, max_iter, time_limit, return_status : optional
        As for `solve`. A program that is unbounded has the status ``INFEASIBLE`` here.

    Returns
    -------
    x : (..., n) Tensor
        NaN for a program that is unsolved.
    """
    x, status = _solve_program([P, q, G, h, A, b, lb, ub, x0], tol, max_iter, time_limit)
    return (x, status) if return_status else x
