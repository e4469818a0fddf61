"""Rigid bodies with friction, for one time step."""

from __future__ import annotations

from typing import Any, NamedTuple

import numpy as np
from scipy import sparse
from scipy.spatial import KDTree

from .._core.friction import Friction
from .._core.input import Array, choice, count


class Scene(NamedTuple):
    """A problem with friction: ``lcpfast.solve(scene.M, scene.q, friction=scene.friction)``.

    x holds the impulses, and w the velocities at the contacts after the step.

    Attributes
    ----------
    M : (n, n) csr_array
    q : (n,) ndarray
    friction : Friction
    """

    M: Any
    q: Array
    friction: Friction


class _Contacts(NamedTuple):
    first: Any  # body
    second: Any  # -1 for the ground
    points: Array
    normals: Array  # from the second to the first


def _scene(
    centres: Array, inverse_mass: Array, velocity: Array, contacts: _Contacts, mu: float, dim: int
) -> Scene:
    """Bodies have three speeds and three spins each. In 2D all lies in the plane y = 0."""
    normals = contacts.normals
    along = np.cross(np.where(np.abs(normals[:, 1:2]) < 0.9, [0, 1, 0], [1, 0, 0]), normals)
    along /= np.linalg.norm(along, axis=1, keepdims=True)
    frames = np.stack([normals, along, np.cross(normals, along)][:dim], axis=1)
    J: Any = 0
    for bodies, sign in (contacts.first, 1), (contacts.second, -1):
        moves = bodies >= 0
        arms = (contacts.points - centres[bodies])[:, None]
        blocks = sign * np.concatenate([frames, np.cross(arms, frames)], axis=2)[moves]
        starts, shape = np.append(0, moves.cumsum()), (dim * len(bodies), 6 * len(centres))
        J = J + sparse.bsr_array((blocks, bodies[moves], starts), shape).tocsr()
    M = sparse.csr_array(J @ sparse.diags_array(inverse_mass.ravel()) @ J.T).sorted_indices()
    return Scene(M, J @ velocity.ravel(), Friction(mu, dim=dim))


def _falling(bodies: int, dim: int, shake: float, seed: int) -> Array:
    velocity = shake * np.random.default_rng(seed).standard_normal((bodies, 6))
    return np.asarray((velocity - [0, 0, 1, 0, 0, 0]) * (1 if dim == 3 else [1, 0, 1, 0, 1, 0]))


def sphere_pile(m: int, mu: float = 0.3, dim: int = 3, shake: float = 0.1, seed: int = 0) -> Scene:
    """Make a pyramid of spheres, each resting on four below it, or on two in 2D.

    The lowest layer is fixed. Strong shaking under high friction makes a hard problem.

    Parameters
    ----------
    m : int
        Layers that move. There are about ``4 * m**3 / 3`` contacts, or ``m**2`` in 2D.
    mu : float, optional
    dim : {2, 3}, optional
    shake : float, optional
        Random velocities, beside the unit one that gravity has added.
    seed : int, optional

    Returns
    -------
    Scene
    """
    choice(str(dim), "dim", ("2", "3"))
    m = count(m, "m", 1) + 1
    layer, i, j = np.indices((m, m, m if dim == 3 else 1)).reshape(3, -1)
    spacing = 2.2  # of radii, so that the spheres of one layer do not touch
    rise = np.sqrt(4 - (dim - 1) * spacing**2 / 4)
    centres = np.column_stack(
        [spacing * (i + layer / 2), spacing * (j + layer / 2) * (dim - 2), 1 + rise * layer]
    )[np.maximum(i, j) < m - layer]
    pairs = KDTree(centres).query_pairs(2.01, output_type="ndarray")
    second, first = pairs[np.lexsort(pairs.T)].T
    normals, fixed = (centres[first] - centres[second]) / 2, m ** (dim - 1)
    centres, first, second = centres[fixed:], first - fixed, (second - fixed).clip(-1)
    contacts = _Contacts(first, second, centres[first] - normals, normals)
    masses = np.random.default_rng(seed + 1).uniform(0.5, 2, (len(centres), 1))
    velocity = _falling(len(centres), dim, shake, seed)
    return _scene(centres, np.repeat([1, 2.5], 3) / masses, velocity, contacts, mu, dim)


def brick_wall(m: int, mu: float = 0.6, dim: int = 3, shake: float = 0.1, seed: int = 0) -> Scene:
    """Make a wall in running bond. Faces touch at their corners, so `M` is highly singular.

    Parameters
    ----------
    m : int
        Courses, and bricks in each. There are about ``8 * m**2`` contacts, or half as many in 2D.
    mu : float, optional
    dim : {2, 3}, optional
    shake : float, optional
        Random velocities, beside the unit one that gravity has added.
    seed : int, optional

    Returns
    -------
    Scene
    """
    choice(str(dim), "dim", ("2", "3"))
    course, place = np.divmod(np.arange(count(m, "m", 1) ** 2), m)
    size = np.array([2.0, 1.0, 0.6])
    centres = np.column_stack([2.0 * place + course % 2, 0 * place, size[2] * (course + 0.5)])
    first, second, points = [], [], []
    for half in -1, 1:
        below = place + (course % 2 * 2 - 1 + half) // 2
        rests = (course == 0) | ((below >= 0) & (below < m))
        for x in 0.05 * half, 0.95 * half:
            for y in (-0.5, 0.5) if dim == 3 else (0,):
                first.append(np.flatnonzero(rests))
                second.append(np.where(course, (course - 1) * m + below, -1)[rests])
                points.append(centres[rests] + [x, y, -size[2] / 2])
    order = np.concatenate(first).argsort(kind="stable")
    parts: Any = [np.concatenate(part)[order] for part in (first, second, points)]
    contacts = _Contacts(parts[0], parts[1], parts[2], np.tile([0.0, 0, 1], (len(order), 1)))
    inverse_mass = np.tile(np.append([1, 1, 1], 12 / (size @ size - size**2)), (m * m, 1))
    return _scene(centres, inverse_mass, _falling(m * m, dim, shake, seed), contacts, mu, dim)
