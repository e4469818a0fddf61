"""A batch of quadratic programs as KKT systems, in the arrays of PyTorch or JAX.

Their own rules then carry the derivatives back to each argument.
"""

from __future__ import annotations

import math
from collections.abc import Callable
from typing import Any

from .layer import broadcast

ARGUMENTS = "P", "q", "G", "h", "A", "b", "lb", "ub", "x0"
_ASYMMETRY = 1e-3  # of the diagonal; it leaves room for finite differences by one entry


def _leading_axes(data: dict[str, Any]) -> dict[str, tuple[int, ...]]:
    """After a check of the last ones."""
    if data["q"].ndim == 0:
        raise ValueError("q must have shape (..., n), not ()")
    n, leading = data["q"].shape[-1], {}
    last = {"P": (n, n), "q": (n,), "lb": (n,), "ub": (n,), "x0": (n,)}
    for rows, limits in "Gh", "Ab":
        if (rows in data) != (limits in data):
            raise ValueError(
                f"{rows} needs {limits} too" if rows in data else f"{limits} needs {rows} too"
            )
        if rows in data:
            m = data[rows].shape[-2] if data[rows].ndim > 1 else 1
            last |= {rows: (m, n)[-max(data[rows].ndim, 1) :], limits: (m,)}
    for name, array in data.items():
        shape, wanted = tuple(array.shape), last[name]
        if shape[-len(wanted) :] != wanted and not (
            name in ("h", "b", "lb", "ub") and shape[-1:] in ((), (1,))
        ):
            raise ValueError(
                f"{name} must have shape (..., {', '.join(map(str, wanted))}), not {shape}"
            )
        leading[name] = shape[: -len(wanted)]
    rank = max(map(len, leading.values()))
    leading = {name: (1,) * (rank - len(shape)) + shape for name, shape in leading.items()}
    whole = broadcast(list(leading.values()))
    if any(
        a != 1 and a != b for shape in leading.values() for a, b in zip(shape, whole, strict=True)
    ):
        shapes = ", ".join(f"{name} {tuple(array.shape)}" for name, array in data.items())
        raise ValueError(f"the leading axes of {shapes} do not broadcast")
    return leading


def kkt_systems(xp: Any, full: Callable[[Any, float], Any], data: dict[str, Any]) -> list[Any]:
    """M, q, lower, upper and x0 or None, from the ARGUMENTS that were given.

    `full` makes an array. A matrix that all share stays so.
    """
    leading, n = _leading_axes(data), data["q"].shape[-1]
    m, p = (0 if k not in data else data[k].shape[-2] if data[k].ndim > 1 else 1 for k in "GA")

    def parts(*specs: tuple[str, tuple[int, ...], float]) -> list[Any]:
        """Each by its name, its last axes and its default, with the same leading axes."""
        batch = broadcast(
            [(1,) * len(leading["q"]), *(leading[k] for k, _, _ in specs if k in data)]
        )
        return [
            xp.broadcast_to(data[name], batch + last)
            if name in data
            else full(batch + last, default)
            for name, last, default in specs
        ]

    def joined(*specs: tuple[str, int, float]) -> Any:
        return xp.concatenate(parts(*((name, (size,), v) for name, size, v in specs)), axis=-1)

    P, G, A, corner = parts(
        ("P", (n, n), 0), ("G", (m, n), 0), ("A", (p, n), 0), ("", (m + p, m + p), 0)
    )
    # The cost depends on the symmetric part alone. What is far from that is left to be refused.
    mirror, sizes = P.swapaxes(-1, -2), xp.abs(P.diagonal(0, -2, -1))
    is_far = xp.abs(P - mirror) > _ASYMMETRY * (sizes[..., None] + sizes[..., None, :])
    B = xp.concatenate([G, A], axis=-2)
    rows = [xp.where(is_far, P, (P + mirror) / 2), B.swapaxes(-1, -2)], [-B, corner]
    return [
        xp.concatenate([xp.concatenate(row, axis=-1) for row in rows], axis=-2),
        joined(("q", n, 0), ("h", m, 0), ("b", p, 0)),
        joined(("lb", n, -math.inf), ("", m, 0), ("", p, -math.inf)),
        joined(("ub", n, math.inf), ("", m + p, math.inf)),
        joined(("x0", n, 0), ("", m + p, 0)) if "x0" in data else None,
    ]
