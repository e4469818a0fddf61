"""Problems as simulations bring them: higher-order elements, plates, solids and operators."""

from __future__ import annotations

from functools import reduce
from typing import Any

import numpy as np
from scipy import sparse

from .._core.input import Array
from ._example import Example
from ._grids import band, grid_matrix


def _with_midpoints(points: Array, triangles: Any) -> tuple[Array, Any, Any]:
    """Also the midpoint that faces each corner of each triangle, and those on the rim."""
    ends = np.sort([triangles[:, [1, 2, 0]], triangles[:, [2, 0, 1]]], axis=0).reshape(2, -1)
    edges, number, uses = np.unique(
        ends[0] * len(points) + ends[1], return_inverse=True, return_counts=True
    )
    middles = sum(points[end] for end in np.divmod(edges, len(points))) / 2
    count = len(points)
    return (
        np.vstack([points, middles]),
        count + number.reshape(-1, 3),
        count + np.flatnonzero(uses == 1),
    )


def quadratic_obstacle(refinements: int) -> Example:
    """Make a membrane on the unit disc over a wavy dome, with quadratic triangles.

    `M` has positive entries off its diagonal. The unknown is the height.

    Parameters
    ----------
    refinements : int
        Of a mesh of four triangles. There are about ``8 * 4**refinements`` unknowns.

    Returns
    -------
    Example
    """
    points = np.array([[0.0, 0], [1, 0], [0, 1], [-1, 0], [0, -1]])
    corners = np.array([[0, 1, 2], [0, 2, 3], [0, 3, 4], [0, 4, 1]])
    for _ in range(refinements):
        points, middles, rim = _with_midpoints(points, corners)
        points[rim] /= np.hypot(*points[rim].T)[:, None]
        at_corners = np.stack([corners, middles[:, [2, 0, 1]], middles[:, [1, 2, 0]]], axis=2)
        corners = np.vstack([middles, at_corners.reshape(-1, 3)])
    points, middles, rim = _with_midpoints(points, corners)
    sides = points[corners[:, [2, 0, 1]]] - points[corners[:, [1, 2, 0]]]
    linear = sides @ sides.swapaxes(1, 2) / (2 * np.abs(np.linalg.det(sides[:, :2])))[:, None, None]
    # Each shape function's derivatives by the barycentric coordinates, at each midpoint
    eye, local = np.eye(3), np.zeros((len(corners), 6, 6))
    for at in (1 - eye) / 2:
        across = np.roll(eye, 1, 1) * np.roll(at, 1)[:, None]
        across += np.roll(eye, 2, 1) * np.roll(at, 2)[:, None]
        slopes = np.vstack([np.diag(4 * at - 1), 4 * across])
        local += slopes @ linear @ slopes.T / 3
    nodes = np.hstack([corners, middles]).astype(np.int32)
    K = sparse.csr_array((local.ravel(), (nodes.repeat(6, 1).ravel(), np.tile(nodes, 6).ravel())))
    inner = np.setdiff1d(np.flatnonzero(np.hypot(*points.T) < 1 - 1e-12), rim)
    x, y = points[inner].T - [[0.03], [-0.05]]
    dome = 0.3 - 2 * (x**2 + y**2) + 0.05 * np.sin(9 * x)
    return Example(K[inner][:, inner].sorted_indices(), np.zeros(len(inner)), lower=dome)


def plate(m: int) -> Example:
    """Make a simply supported square plate that a dome pushes up. It touches at a few points.

    Parameters
    ----------
    m : int
        Grid points along each axis. The condition number grows as ``m**4``.

    Returns
    -------
    Example
    """
    laplacian, t = grid_matrix(m, 0), np.linspace(-1, 1, m + 2)[1:-1]
    squared = np.add.outer((t - 0.03) ** 2, (t + 0.05) ** 2).ravel()
    dome: Any = np.polyval([-1, 1.5, -2, 0.3], squared)
    return Example((laplacian @ laplacian).sorted_indices(), np.zeros(m * m), lower=dome)


def elastic_cube(m: int, poisson: float = 0.3) -> Example:
    """Make an elastic cube of trilinear elements, pressed by its top face onto a rigid bump.

    Parameters
    ----------
    m : int
        Nodes along each axis, so there are ``3 * m**3`` unknowns, node by node.
    poisson : float, optional

    Returns
    -------
    Example
    """
    lame, tables = 2 * poisson / (1 - 2 * poisson), []
    for clamped in True, False, False:  # the top is held
        loose = np.zeros(m)
        loose[0], loose[-1] = 1, not clamped
        mixed = band(m, {-1: 1, 0: np.where(np.arange(m) == 0, -loose, loose), 1: -1}) / 2
        mass, stiff = (
            band(m, {-1: 1, 0: 4 - 2 * loose, 1: 1}) / 6,
            band(m, {-1: -1, 0: 2 - loose, 1: -1}),
        )
        tables.append([[mass, mixed.T], [mixed, stiff]])

    def integrals(a: int, b: int) -> Any:
        """Of one shape function's derivative along axis a, times another's along b."""
        factors = (table[axis == a][axis == b] for axis, table in enumerate(tables))
        return reduce(lambda left, right: sparse.kron(left, right, "csr"), factors)

    eye = np.eye(3)
    M: Any = sum(
        sparse.kron(
            integrals(a, b),
            lame * np.outer(eye[a], eye[b]) + np.outer(eye[b], eye[a]) + (a == b) * eye,
            "csr",
        )
        for a in range(3)
        for b in range(3)
    )
    lower, t = np.full(3 * m**3, -np.inf), np.linspace(-1, 1, m) ** 2
    lower[: 3 * m * m : 3] = 0.02 - 0.03 * np.add.outer(t, t).ravel()
    return Example(sparse.csr_array(M).sorted_indices(), np.zeros(3 * m**3), lower=lower)


def heston_put(prices: int, variances: int, steps: int = 50) -> Example:
    """Make the first implicit Euler step of a one-year American put under Heston's model.

    The unknown is the value, and `lower` is the payoff. Each later step has ``q = -x``.

    Parameters
    ----------
    prices, variances : int
        Grid points up to four times the strike of 100, and up to a variance of 1.
    steps : int, optional

    Returns
    -------
    Example
    """
    rate, reversion, mean, volatility, correlation = 0.05, 2.0, 0.04, 0.4, -0.7
    i, v, h = np.arange(prices, dtype=float), np.linspace(0, 1, variances), 1 / (variances - 1)
    by_price = sparse.diags_array(i) @ band(prices, {-1: -0.5, 1: 0.5})
    twice_by_price = sparse.diags_array(i * i) @ band(prices, {-1: 1, 0: -2, 1: 1})
    # The difference is one-sided at no variance, and the value is level at the largest.
    first, inside = 1.0 * (v == 0), 1.0 * ((v > 0) & (v < 1))
    by_variance = (
        band(variances, {-1: -inside[1:] / 2, 0: -first, 1: (inside / 2 + first)[:-1]}) / h
    )
    twice_by_variance = band(variances, {-1: 2 - inside[1:], 0: -2, 1: 1}) / h**2
    V, drift = sparse.diags_array(v), sparse.diags_array(reversion * (mean - v))
    alone = volatility**2 / 2 * V @ twice_by_variance + drift @ by_variance
    mixed = rate * sparse.eye_array(variances) + correlation * volatility * V @ by_variance
    pairs: Any = (V / 2, twice_by_price), (mixed, by_price), (alone, sparse.eye_array(prices))
    generator: Any = sum(sparse.kron(outer, inner, "csr") for outer, inner in pairs)
    M = (1 + rate / steps) * sparse.eye_array(prices * variances) - generator / steps
    payoff = np.tile(np.maximum(100 - 400 * i / prices, 0), variances)
    return Example(sparse.csr_array(M).sorted_indices(), -payoff, lower=payoff)


def half_space(m: int, seed: int = 0) -> Example:
    """Make a rough sphere that is pressed into an elastic half-space, by boundary elements.

    The unknowns are the pressures on a square of cells. `M` is a convolution with Love's solution
    for one cell, as a `LinearOperator` that multiplies by FFT.

    Parameters
    ----------
    m : int
        Cells along each axis.
    seed : int, optional
        For the roughness.

    Returns
    -------
    Example
    """
    from scipy import fft
    from scipy.sparse.linalg import LinearOperator

    edges = np.arange(2 * m + 1) - m - 0.5
    half = edges[:, None] * np.arcsinh(edges / np.abs(edges[:, None]))
    influence = np.diff(np.diff(half + half.T, axis=0), axis=1) / m
    spectrum = fft.rfft2(fft.ifftshift(influence)).real

    def displacement(pressure: Array) -> Array:
        padded = fft.rfft2(pressure.reshape(m, m), influence.shape)
        return fft.irfft2(spectrum * padded)[:m, :m].ravel()

    waves = m * np.hypot(fft.fftfreq(m)[:, None], fft.rfftfreq(m))
    noise = fft.rfft2(np.random.default_rng(seed).standard_normal((m, m)))
    heights = fft.irfft2(noise * ((waves > 2) & (waves < m / 4)) / waves.clip(1) ** 1.8, (m, m))
    t = np.linspace(-1, 1, m) ** 2
    gap = np.add.outer(t, t) - 0.6 + 0.03 * heights / (heights.std() or 1)
    operator: Any = LinearOperator
    return Example(operator((m * m, m * m), displacement, displacement, dtype=float), gap.ravel())
