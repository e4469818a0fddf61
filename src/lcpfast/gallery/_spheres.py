"""Running simulations of spheres that fall, roll and slide."""

from __future__ import annotations

from typing import Any

import numpy as np
from scipy import sparse
from scipy.spatial import KDTree

from .._core.friction import Friction
from .._core.input import Array, count

_STEP, _GRAVITY, _REACH = 0.02, 9.81, 0.5
_FLOOR, _WALL = -1, -2


class Spheres:
    """Spheres of unit radius and mass on a floor, in steps of 0.02 s.

    Contacts come and go, so each step is a new problem. It starts from the impulses that the same
    pairs had in the step before.

    Parameters
    ----------
    centres : (k, 3) array_like
    mu : float
    rolling : float or None
        The coefficient of rolling friction.
    bin_radius : float, optional
        Of a round wall about the z axis.

    Attributes
    ----------
    centres : (k, 3) ndarray
    velocities : (k, 6) ndarray
        Three speeds and three spins of each.
    mass : (6 k,) ndarray

    Examples
    --------
    >>> spheres = lcpfast.gallery.collapsing_pyramid(2)
    >>> for _ in range(5):
    ...     spheres.advance(lcpfast.solve_contact(**spheres.step()))
    """

    def __init__(
        self, centres: Any, mu: float, rolling: float | None, bin_radius: float = np.inf
    ) -> None:
        self.centres, self.bin_radius = np.array(centres, float), bin_radius
        self.velocities = np.zeros((len(self.centres), 6))
        self.mass = np.tile(np.repeat([1, 0.4], 3), len(self.centres))
        self._friction, self._rows = Friction(mu, rolling), 3 if rolling is None else 5
        self._impulses: dict[Any, Array] = {}

    def _contacts(self) -> tuple[Any, Array, Array]:
        """The pairs that may touch within a step, their gaps, and the normals toward the first."""
        centres, each = self.centres, np.arange(len(self.centres))
        pairs = KDTree(centres).query_pairs(2 + _REACH, output_type="ndarray")
        apart = np.vstack([centres[pairs[:, 0]] - centres[pairs[:, 1]], centres * [-1, -1, 0]])
        lengths, k = np.linalg.norm(apart, axis=1).clip(1e-300), len(pairs)
        gaps = np.concatenate(
            [lengths[:k] - 2, self.bin_radius - 1 - lengths[k:], centres[:, 2] - 1]
        )
        normals = np.vstack([apart / lengths[:, None], np.tile([0, 0, 1], (len(each), 1))])
        pairs = np.vstack([pairs, *(np.c_[each, 0 * each + other] for other in (_WALL, _FLOOR))])
        near = gaps < _REACH
        return pairs[near], gaps[near], normals[near]

    def step(self) -> dict[str, Any]:
        """Return the arguments of `lcpfast.solve_contact` for the next step."""
        pairs, gaps, normals = self._contacts()
        along = np.cross([0.6, 0.48, 0.64], normals)
        along /= np.linalg.norm(along, axis=1, keepdims=True)
        frames = np.stack([normals, along, np.cross(normals, along)], axis=1)
        shape = self._rows * len(pairs), len(self.mass)
        J: Any = sparse.csr_array(shape)
        for bodies, sign in (pairs[:, 0], 1), (pairs[:, 1], -1):
            blocks, moves = np.zeros((len(pairs), 5, 6)), bodies >= 0
            blocks[:, :3, :3], blocks[:, :3, 3:] = sign * frames, np.cross(frames, normals[:, None])
            blocks[:, 3:, 3:] = sign * frames[:, 1:]
            stored = blocks[moves, : self._rows], bodies[moves], np.append(0, moves.cumsum())
            J = J + sparse.bsr_array(stored, shape)
        w, self._pairs = np.zeros((len(pairs), self._rows)), list(map(tuple, pairs.tolist()))
        w[:, 0] = gaps.clip(0) / _STEP  # a gap may close, but no more
        free = self.velocities - [0, 0, _STEP * _GRAVITY, 0, 0, 0]
        x0 = np.ravel([self._impulses.get(pair, np.zeros(self._rows)) for pair in self._pairs])
        return {
            "mass": self.mass, "H": J.T, "f": self.mass * free.ravel(), "w": w.ravel(),
            "friction": self._friction, "x0": x0,
        }  # fmt: skip

    def advance(self, result: Any) -> None:
        """Move the spheres by the result of the last `step`."""
        self._impulses = dict(zip(self._pairs, result.x.reshape(-1, self._rows), strict=True))
        self.velocities = result.v.reshape(-1, 6)
        self.centres = self.centres + _STEP * self.velocities[:, :3]


def pour(spheres: int, mu: float = 0.5, rolling: float | None = None, seed: int = 0) -> Spheres:
    """Make spheres that fall into a round bin, where they end up about eight deep or less.

    Parameters
    ----------
    spheres : int
    mu : float, optional
    rolling : float, optional
        By default they roll freely.
    seed : int, optional

    Returns
    -------
    Spheres
    """
    radius = max(5.0, 1.5 * count(spheres, "spheres", 1) ** (1 / 3))
    ticks = 2.4 * np.arange(-(radius // 2), radius // 2 + 1)
    spots = (ticks + 1j * ticks[:, None]).ravel()
    spots = spots[np.abs(spots) < radius - 1.3]
    layer, place = np.divmod(np.arange(spheres), len(spots))
    spots = spots[place] * np.exp(1j * layer)
    centres = np.column_stack([spots.real, spots.imag, 1.3 + 2.4 * layer])
    centres += np.random.default_rng(seed).uniform(-0.15, 0.15, centres.shape)
    return Spheres(centres, mu, rolling, radius)


def collapsing_pyramid(layers: int, mu: float = 0.3, rolling: float | None = None) -> Spheres:
    """Make a square pyramid of spheres that touch, whose lowest layer is free to roll away.

    Parameters
    ----------
    layers : int
    mu : float, optional
    rolling : float, optional
        By default they roll freely.

    Returns
    -------
    Spheres
    """
    layer, i, j = np.indices((count(layers, "layers", 1),) * 3).reshape(3, -1)
    centres = np.column_stack(
        [2 * i + layer + 1 - layers, 2 * j + layer + 1 - layers, 1 + 2**0.5 * layer]
    )
    return Spheres(centres[np.maximum(i, j) < layers - layer], mu, rolling)
