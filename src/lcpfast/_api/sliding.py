"""The friction law near a solution, which makes its derivative that of a problem with bounds.

A tangent that sticks keeps w = 0. One that slides keeps Alart and Curnier's equation

    x_t = mu x_n z / |z|,   z = x_t / a - a w_t / d,

where a is the aspect of the ellipse and d any stiffness. Row by row, either one differentiates to
A dx + D dw + E dmu = 0. So A + D M takes the place of M, and D dq + E dmu that of dq.

It is written for NumPy, PyTorch and JAX alike, whose own rules then give the higher derivatives.
"""

from __future__ import annotations

from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

from .._core.friction import Friction, law_of, rows_of
from .._kernels.core.cones import LARGEST_MU, Description

Shape = tuple[int, ...]


class Contacts(NamedTuple):
    """Where the contacts are, in plain numbers, which a tracer can hash and keep."""

    width: int  # rows beside a normal
    is_round: int
    turning: int
    rows: tuple[int, ...]  # each normal, and then the rows beside it

    @classmethod
    def from_list(cls, numbers: Any) -> Contacts:
        return cls(numbers[0], numbers[1], numbers[2], tuple(numbers[3:]))

    @property
    def tangents(self) -> Any:
        return np.array(self.rows, np.int32).reshape(-1, 1 + self.width)[:, 1:].copy()

    def law(self) -> Description:
        """With every coefficient 1."""
        normal, mu = np.array(self.rows[:: 1 + self.width], np.int32), np.ones(self.tangents.shape)
        return Description(mu, self.width, bool(self.is_round), normal, self.tangents, self.turning)


def contacts_of(friction: Friction | None, n: int) -> tuple[Contacts, tuple[float, ...], bool]:
    """Their rows, the coefficient of each of the n rows, and whether the cones are elliptic."""
    if friction is None or (law := law_of(friction)) is None:
        raise ValueError("mu needs friction too, which says where the contacts are")
    rows = tuple(np.column_stack(rows_of(law, n)).ravel().tolist())
    contacts = Contacts(law.dim - 1, int(law.is_round), law.turning, rows)
    return contacts, tuple(law.by_row(n)[2].tolist()), friction.mu.ndim == 2


def places_in_mu(
    contacts: Contacts, n: int, shape: Shape, is_elliptic: bool, name: str = "mu"
) -> tuple[Shape, Any]:
    """The shape of mu with one last axis, and each row's place on that axis, or -1."""
    tangents = contacts.tangents[:, : contacts.width - contacts.turning]
    k, width = tangents.shape
    has_both = len(shape) > 1 and shape[-1] == width and (is_elliptic or width not in (1, k))
    leading, last = (
        (shape[:-2], shape[-2:]) if has_both else (shape[:-1], (*(shape[-1:] or (1,)), 1))
    )
    if last[0] not in (1, k):
        raise ValueError(
            f"{name} must be a scalar or have shape (..., {k}), (..., 1) or (..., {k}, {width}), "
            f"not {shape}"
        )
    places = np.full(n, -1)
    places[tangents] = np.arange(last[0] * last[1]).reshape(last)
    return (*leading, last[0] * last[1]), places


class Sliding:
    """A, D and E. `xp` is the array library, and `constant` makes its arrays from NumPy's.

    The vectors have a last axis of n rows, and must be finite but for mu.
    """

    def __init__(
        self, xp: Any, constant: Callable[[Any], Any], contacts: Contacts, *vectors: Any
    ) -> None:
        diagonal, x, w, mu = vectors
        n, self.constant = x.shape[-1], constant
        self.normals, self.mates, ones = contacts.law().by_row(n)
        normals, mates = constant(self.normals), constant(self.mates)
        self._mates = mates
        mu, pressure = xp.where(mu < LARGEST_MU, mu, LARGEST_MU), x[..., normals]
        widest = xp.maximum(mu, self.partner(mu))
        least = xp.minimum(mu, self.partner(mu))
        is_flat = (least < widest) & ((least == 0) | (widest == LARGEST_MU))  # as two intervals
        is_disc = constant(self.mates != np.arange(n)) & ~is_flat
        has_shape = is_disc & (widest > 0)
        aspect = xp.where(has_shape, mu, 1.0) / xp.where(has_shape, widest, 1.0)
        d = aspect**2 * xp.abs(diagonal)
        d = (d + self.partner(d)) / 2
        d = xp.where(d > 0, d, 1.0)
        z = x / aspect - aspect * w / d
        squares = z**2 + xp.where(is_disc, self.partner(z**2), 0.0)
        size = xp.sqrt(xp.where(squares > 0, squares, 1.0))
        self.reach, self.radius = xp.where(squares > 0, size, 0.0), mu / aspect * pressure
        self.is_tangent = constant(ones > 0)
        slides = self.is_tangent & (self.reach >= self.radius)
        along = xp.where(slides, z / size, 0.0)
        turn = xp.where(slides & is_disc & (squares > 0), d * mu * pressure / size, 0.0)
        across = turn * self.partner(along) ** 2, -turn * along * self.partner(along)

        def through_z(rate: Any, own: Any) -> tuple[Any, Any]:
            return own - across[0] * rate, -across[1] * self.partner(rate)

        by_shape = xp.where(has_shape, x / aspect + aspect * w / d, 0.0) / xp.where(mu > 0, mu, 1.0)
        # Each is a row's factor for its own entry and for its mate's; A has its normal's too.
        self.A = *through_z(1 / aspect, xp.where(slides, d, 0.0)), -d * mu * along
        self.D = through_z(-aspect / d, xp.where(slides, 0 * d, 1.0))
        self.E = through_z(-by_shape, -d * pressure * along)

    def partner(self, v: Any) -> Any:
        return v[..., self._mates]

    def times(self, block: tuple[Any, Any], v: Any) -> Any:
        return block[0] * v + block[1] * self.partner(v)

    def transposed_times(self, block: tuple[Any, Any], v: Any) -> Any:
        return block[0] * v + self.partner(block[1] * v)

    def dense(self, M: Any) -> Any:
        """A + D M."""
        eye = np.eye(M.shape[-1], dtype=bool)
        rows = [M, M[..., self._mates, :]]
        rows += map(self.constant, (eye, eye[self.mates], eye[self.normals]))
        return sum(a[..., None] * b for a, b in zip((*self.D, *self.A), rows, strict=True))

    def sparse(self, M: Any) -> Any:
        from scipy.sparse import csr_array

        own = np.arange(M.shape[0])
        A, D = (
            csr_array((np.ravel(block), (np.tile(own, len(block)), np.ravel(columns))), M.shape)
            for block, columns in (
                (self.A, (own, self.mates, self.normals)),
                (self.D, (own, self.mates)),
            )
        )
        return A + D @ M
