"""`solve` as a differentiable PyTorch function. It needs the extra `torch`."""

from __future__ import annotations

import math
from typing import Any

try:
    import torch
except ImportError as error:
    raise ImportError("lcpfast.torch needs PyTorch: install the extra `torch`") from error

from ._api import layer as _layer
from ._core.input import real_array as _real_array

__all__ = ["solve"]


def _as_array(tensor: torch.Tensor) -> Any:
    return tensor.to("cpu", torch.float64).numpy(force=True)


class _Solve(torch.autograd.Function):
    @staticmethod
    def forward(context: Any, dtype: torch.dtype, *data: torch.Tensor) -> torch.Tensor:
        x, context.side = _layer.forward(*map(_as_array, data))
        context.x, context.shapes = x, [each.shape for each in data]
        context.save_for_backward(data[0])
        return torch.from_numpy(x).to(data[1].device, dtype, copy=True)

    @staticmethod
    def backward(context: Any, by_x: torch.Tensor) -> tuple[torch.Tensor | None, ...]:
        gradients: tuple[torch.Tensor | None, ...] = _gradients(context, by_x)
        return None, *gradients


def _first_gradients(context: Any, by_x: torch.Tensor) -> tuple[torch.Tensor | None, ...]:
    (M,), x, side, wanted = context.saved_tensors, context.x, context.side, context.needs_input_grad
    matrix, g = _as_array(M), _as_array(by_x)
    precision = torch.finfo(M.dtype).eps if M.is_floating_point() else 0.0
    each_has_own = M.shape[:-1] == by_x.shape
    by_q, by_M = _layer.backward(matrix, x, side, g, precision, wanted[1] and each_has_own)
    gradients: list[Any] = [
        None if by_M is None else torch.from_numpy(by_M),
        torch.from_numpy(by_q),
        None,
        None,
    ]
    if wanted[1] and not each_has_own:
        rows, columns = gradients[1], torch.from_numpy(x).nan_to_num()
        if math.prod(M.shape[:-2]) == 1:  # one product, in place of a stack of outer ones
            rows, columns = (each[None].flatten(0, -2) for each in (rows, columns))
            gradients[0] = (rows.T @ columns).reshape(M.shape)
        else:
            gradients[0] = rows[..., None] * columns[..., None, :]
    if wanted[3] or wanted[4]:
        by_w = torch.from_numpy(by_q)[..., None, :] @ torch.from_numpy(matrix)
        pushed, sides = torch.tensor(g) + by_w[..., 0, :], torch.from_numpy(side)
        gradients[2:] = (
            torch.where((sides == held) | (sides == _layer.UNSOLVED), pushed, 0)
            for held in (_layer.AT_LOWER, _layer.AT_UPPER)
        )
    return tuple(
        gradient.sum_to_size(shape).to(by_x.device) if is_wanted and gradient is not None else None
        for gradient, shape, is_wanted in zip(gradients, context.shapes, wanted[1:], strict=True)
    )


_gradients = torch.autograd.function.once_differentiable(_first_gradients)


def solve(M: Any, q: Any, *, lower: Any = 0.0, upper: Any = math.inf) -> torch.Tensor:
    """Solve a batch of dense problems, with first derivatives by all four arguments.

    The leading axes broadcast. The work is done in float64 on the CPU.

    Parameters
    ----------
    M : (..., n, n) Tensor
    q : (..., n) Tensor
    lower, upper : float or (..., n) Tensor, optional
        ``None`` means no bound.

    Returns
    -------
    (..., n) Tensor
        x, of the type of `M` and `q`, on the device of `q`. It is NaN for an unsolved problem, and
        so are that problem's gradients, unless the loss leaves it out.

    Warns
    -----
    SolveWarning
        If a problem ends unsolved.
    scipy.linalg.LinAlgWarning
        In the backward pass, if x is not locally unique. The derivative is then the least-norm one.

    Examples
    --------
    >>> q = torch.tensor([-4.0, 1.0], requires_grad=True)
    >>> x = lcpfast.torch.solve(torch.tensor([[2.0, 1.0], [1.0, 2.0]]), q)
    >>> x.sum().backward()
    >>> q.grad
    tensor([-0.5000,  0.0000])
    """
    given: Any = M, q, -math.inf if lower is None else lower, math.inf if upper is None else upper
    data: list[Any] = [
        each if torch.is_tensor(each) else torch.tensor(_real_array(each, name))
        for each, name in zip(given, ("M", "q", "lower", "upper"), strict=True)
    ]
    if any(each.is_complex() or each.layout != torch.strided for each in data):
        raise TypeError("M, q, lower and upper must be real and dense")
    M, q = (torch.as_tensor(each) for each in given[:2])
    dtype = torch.promote_types(M.dtype, q.dtype)
    shapes = _layer.aligned_shapes(*(tuple(each.shape) for each in data))[1]
    aligned = (each.reshape(shape) for each, shape in zip(data, shapes, strict=True))
    return _Solve.apply(dtype if dtype.is_floating_point else torch.get_default_dtype(), *aligned)
