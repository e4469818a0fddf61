"""Free-boundary problems, whose M-matrices grow more ill-conditioned with their size."""

from __future__ import annotations

from typing import Any

import numpy as np
from scipy import sparse

from .._core.input import Array
from ._example import Example
from ._grids import along_axes, band

# The root of r**2 (1 + log(2 / r)) = 1, where the membrane leaves the hemisphere at a tangent
_CONTACT_RADIUS = 0.697965148223374


def _laplacian(m: int, dimensions: int = 2) -> Any:
    return along_axes(*[band(m, {-1: -1, 0: 2, 1: -1})] * dimensions)


def _radii(m: int, dimensions: int = 2) -> Array:
    """Distances from the centre of (-2, 2)**dimensions, boundary points included."""
    axes = np.meshgrid(*[np.linspace(-2, 2, m + 2)] * dimensions, sparse=True)
    return np.sqrt(sum(axis**2 for axis in axes))


def _inner(values: Array) -> Array:
    return values[(slice(1, -1),) * values.ndim].ravel()


def _hemisphere(radius: Array) -> Array:
    return np.where(radius < 1, np.sqrt((1 - radius**2).clip(0)), -1.0)


def _gap_above_hemisphere(M: Any, radius: Array) -> Example:
    return Example(M, M @ _hemisphere(radius))


def obstacle(m: int, dimensions: int = 2) -> Example:
    """Make a membrane over a unit hemisphere, held at zero around a square of side 4.

    The unknown is the gap above the obstacle.

    Parameters
    ----------
    m : int
        Grid points along each axis.
    dimensions : int, optional

    Returns
    -------
    Example
    """
    return _gap_above_hemisphere(_laplacian(m, dimensions), _inner(_radii(m, dimensions)))


def _height(radius: Array) -> Array:
    slope = _CONTACT_RADIUS**2 / np.sqrt(1 - _CONTACT_RADIUS**2)
    lifted = slope * np.log(2 / radius.clip(_CONTACT_RADIUS))
    return np.where(radius < _CONTACT_RADIUS, _hemisphere(radius), lifted)


def membrane(m: int) -> Example:
    """Make the hemisphere problem with boundary values for which `membrane_solution` is exact.

    The unknown is the height, and `lower` is the obstacle.

    Parameters
    ----------
    m : int
        Grid points along each axis.

    Returns
    -------
    Example
    """
    edge = _height(_radii(m))
    edge[1:-1, 1:-1] = 0
    pull = edge[:-2, 1:-1] + edge[2:, 1:-1] + edge[1:-1, :-2] + edge[1:-1, 2:]
    return Example(_laplacian(m), -pull.ravel(), lower=_hemisphere(_inner(_radii(m))))


def membrane_solution(m: int) -> Array:
    """Evaluate the closed-form solution that `membrane` approaches at second order.

    Parameters
    ----------
    m : int

    Returns
    -------
    (m * m,) ndarray
    """
    return _inner(_height(_radii(m)))


def torsion(m: int, twist: float = 10.0) -> Example:
    """Make elastic-plastic torsion of a square bar, twisted oppositely in its two halves.

    Each unknown lies within its distance to the boundary, so both bounds come into play.

    Parameters
    ----------
    m : int
        Grid points along each axis.
    twist : float, optional

    Returns
    -------
    Example
    """
    t = np.arange(1, m + 1) / (m + 1)
    distance = np.minimum.outer(*[np.minimum(t, 1 - t)] * 2).ravel()
    load = 3 * twist * np.repeat(np.sin(2 * np.pi * t), m) / (m + 1) ** 2
    return Example(_laplacian(m), -load, lower=-distance, upper=distance)


def jumping_coefficients(m: int, contrast: float = 1e4) -> Example:
    """Make `obstacle` for a membrane whose stiffness jumps across a 5 x 5 checkerboard.

    Parameters
    ----------
    m : int
        Grid points along each axis.
    contrast : float, optional

    Returns
    -------
    Example
    """
    square = np.arange(m + 2) * 5 // (m + 2)
    stiffness = np.where((square[:, None] + square) % 2, contrast, 1.0)
    edges = 2 / (1 / stiffness[1:-1, :-1] + 1 / stiffness[1:-1, 1:])
    difference, eye = sparse.eye_array(m + 1, m) - sparse.eye_array(m + 1, m, k=-1), band(m, {0: 1})
    across, down = sparse.kron(eye, difference, "csr"), sparse.kron(difference, eye, "csr")
    M = across.T @ sparse.diags_array(edges.ravel()) @ across
    M += down.T @ sparse.diags_array(edges.T.ravel()) @ down
    return _gap_above_hemisphere(sparse.csr_array(M).sorted_indices(), _inner(_radii(m)))


def convection_diffusion(m: int, peclet: float = 50.0) -> Example:
    """Make `obstacle` with an oblique flow, by upwind differences. `M` is not symmetric.

    Parameters
    ----------
    m : int
        Grid points along each axis.
    peclet : float, optional
        The flow's speed times the side of the square.

    Returns
    -------
    Example
    """
    cell = peclet / (m + 1)
    with_order = band(m, {-1: -1 - 0.8 * cell, 0: 2 + 0.8 * cell, 1: -1})
    against_order = band(m, {-1: -1, 0: 2 + 0.6 * cell, 1: -1 - 0.6 * cell})
    return _gap_above_hemisphere(along_axes(with_order, against_order), _inner(_radii(m)))


def unstructured_obstacle(n: int, seed: int = 0) -> Example:
    """Make `obstacle` by linear finite elements on a Delaunay mesh of random points.

    Parameters
    ----------
    n : int
        Interior points.
    seed : int, optional

    Returns
    -------
    Example
    """
    from scipy.spatial import Delaunay

    side = np.linspace(-2, 2, int(np.sqrt(n)) + 2)
    rim = np.column_stack([side[:-1], np.full(len(side) - 1, -2.0)])
    turned = rim[:, ::-1] * [-1, 1]
    inside = np.random.default_rng(seed).uniform(-1, 1, (n, 2)) * (2 - (side[1] - side[0]) / 2)
    points = np.vstack([inside, rim, -rim, turned, -turned])
    corners = Delaunay(points).simplices
    edges = points[np.roll(corners, 1, axis=1)] - points[np.roll(corners, -1, axis=1)]
    area = np.abs(np.linalg.det(edges[:, :2])) / 2
    local = np.einsum("tik,tjk->tij", edges, edges) / (4 * area[:, None, None])
    places = np.repeat(corners, 3, axis=1).ravel(), np.tile(corners, 3).ravel()
    M = sparse.csr_array((local.ravel(), places))[:n, :n]
    return _gap_above_hemisphere(M, np.hypot(*inside.T))
