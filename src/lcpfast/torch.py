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
from ._core.input import bound_array as _bound_array
from ._core.input import real_array as _real_array
from ._core.precision import DOUBLE as _DOUBLE
from ._core.precision import precision_of as _precision_of
from ._core.run import Settings as _Settings

__all__ = ["solve"]

_library = torch.library.Library("lcpfast", "DEF")
_library.define(
    "solve(Tensor M, Tensor q, Tensor lower, Tensor upper, Tensor? x0, float? tol, int? max_iter, "
    "float? time_limit, float precision) -> (Tensor, Tensor, Tensor, Tensor)"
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
    M, q, lower, upper, x0 = map(_as_array, arguments[:5])
    found = _layer.forward(M, q, lower, upper, x0, _Settings(*arguments[5:8]), arguments[8])
    return tuple(map(torch.from_numpy, found))


def _solve_on_shapes(M: torch.Tensor, *arguments: Any) -> tuple[torch.Tensor, ...]:
    shape = _layer.solution_shape(M, *arguments[:4])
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
        (M, q, lower, upper, *_), (x, w, side, status) = inputs, outputs
        context.shapes = q.shape, lower.shape, upper.shape
        context.mark_non_differentiable(w, side, status)
        context.set_materialize_grads(False)
        saved = M, lower.detach().clone(), upper.detach().clone(), x, w, side
        context.save_for_backward(*saved)
        context.save_for_forward(*saved)

    @staticmethod
    def push_forward(context: Any, saved: Any, dM: Any, dq: Any, *others: Any) -> Any:
        x, bounds = saved[3], list(others[:2])
        if dM is not None:
            dq = _times(dM, _finite(x)) if dq is None else _times(dM, _finite(x)) + dq
        changes = [dq] if bounds[0] is None and bounds[1] is None else [dq, *bounds]
        dx = _Differentiate.apply(*saved, _stacked(changes, x), 1, False)
        return dx.squeeze(-2), None, None, None

    @staticmethod
    def backward(context: Any, by_x: torch.Tensor | None, *unused: Any) -> Any:
        saved, wanted, gradients = context.saved_tensors, context.needs_input_grad, [None] * 9
        if by_x is not None:
            parts = 3 if wanted[2] or wanted[3] else 1
            is_last = not torch.is_grad_enabled() and forward_ad._current_level < 0
            if wanted[0] and is_last and saved[0].shape[:-1] == by_x.shape:
                found, gradients[0] = _LastGradients.apply(*saved, by_x.unsqueeze(-2), parts)
            else:
                found = _Differentiate.apply(*saved, by_x.unsqueeze(-2), parts, True)
                if wanted[0]:
                    gradients[0] = _outer(found.select(-2, 0), _finite(saved[3]), saved[0])
            pairs = zip(found.unbind(-2), context.shapes, strict=False)
            for k, (each, shape) in enumerate(pairs, 1):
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
    array = _bound_array(value, name) if name in ("lower", "upper") else _real_array(value, name)
    is_narrow = isinstance(value, np.ndarray) and _precision_of(value) > _DOUBLE
    return torch.tensor(
        np.array(array, value.dtype.char if is_narrow else "d", order="C"), device="cpu"
    )


def _type_of(value: Any, tensor: torch.Tensor) -> torch.dtype:
    """Python's own numbers have none."""
    is_typed = hasattr(value, "dtype") and (torch.is_tensor(value) or value.dtype.kind == "f")
    return tensor.dtype if is_typed else torch.int64


@torch.compiler.allow_in_graph
def _solve(given: Any, tol: Any, max_iter: Any, time_limit: Any) -> Any:
    limits = _Settings(tol, max_iter, time_limit)
    data = [_on_cpu(each, name) for each, name in zip(given, _layer.ARGUMENTS, strict=False)]
    shapes = _layer.aligned_shapes(*(tuple(each.shape) for each in data))
    M, q, lower, upper, *x0 = (a.reshape(shape) for a, shape in zip(data, shapes, strict=True))
    x, _, _, status = _Solve.apply(
        M, q, lower, upper, x0[0].detach() if x0 else None, limits.tol, limits.max_iter,
        limits.time_limit, max(map(_epsilon, data[:4])),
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
    x0: Any = None,
    tol: float | None = None,
    max_iter: int | None = None,
    time_limit: float | None = None,
    return_status: bool = False,
) -> Any:
    """Solve a batch of dense problems, with derivatives by M, q and the bounds.

    They have every order, in forward and reverse mode. It works under ``torch.func``,
    ``torch.vmap`` and ``torch.compile``. The leading axes broadcast. The work is done in float64
    on the CPU.

    Parameters
    ----------
    M : (..., n, n) Tensor
    q : (..., n) Tensor
    lower, upper : float or (..., n) Tensor, optional
        ``None`` means no bound.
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
    given = [M, q, -math.inf if lower is None else lower, math.inf if upper is None else upper]
    x, status = _solve(given if x0 is None else [*given, x0], tol, max_iter, time_limit)
    return (x, status) if return_status else x
