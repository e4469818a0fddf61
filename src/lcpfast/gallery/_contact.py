"""Sparse contact problems, whose matrices are not M-matrices."""

from __future__ import annotations

import numpy as np
from scipy import sparse

from ._example import Example
from ._grids import band


def elastic_contact(m: int, poisson: float = 0.3) -> Example:
    """Make a square elastic block, pressed by its top edge onto a rigid parabolic bump.

    It has bilinear elements in plane strain. The unknowns are all horizontal displacements,
    then all vertical ones; only those of the bottom edge have a bound.

    Parameters
    ----------
    m : int
        Nodes along each axis, so there are ``2 * m * m`` unknowns.
    poisson : float, optional

    Returns
    -------
    Example
    """
    shear, lame = 1.0, 2 * poisson / (1 - 2 * poisson)
    factors = []
    for clamped in False, True:  # along x both ends are loose, and along y the top is held
        loose = np.zeros(m)
        loose[0], loose[-1] = 1, 0 if clamped else 1
        flux = np.where(np.arange(m) == 0, -loose, loose)
        factors.append((
            band(m, {-1: -1, 0: 2 - loose, 1: -1}),
            band(m, {-1: 1, 0: 4 - 2 * loose, 1: 1}) / 6,
            band(m, {-1: 1, 0: flux, 1: -1}) / 2,
        ))  # fmt: skip
    (stiff_x, mass_x, mixed_x), (stiff_y, mass_y, mixed_y) = factors
    xx, yy = sparse.kron(mass_y, stiff_x, "csr"), sparse.kron(stiff_y, mass_x, "csr")
    xy = sparse.kron(mixed_y.T, mixed_x, "csr")
    coupling, axial = lame * xy + shear * xy.T, lame + 2 * shear
    blocks = [[axial * xx + shear * yy, coupling], [coupling.T, axial * yy + shear * xx]]
    lower = np.full(2 * m * m, -np.inf)
    lower[m * m : m * m + m] = 0.02 - 0.1 * np.linspace(-1, 1, m) ** 2
    return Example(sparse.block_array(blocks, format="csr"), np.zeros(2 * m * m), lower=lower)


def rigid_pile(m: int, seed: int = 0, *, saddle_point: bool = False) -> Example:
    """Make one frictionless time step of m x m discs, closely packed in a box under gravity.

    The unknowns are about ``3 * m * m`` impulses. They outnumber the discs' degrees of freedom,
    so `M` is singular.

    Parameters
    ----------
    m : int
    seed : int, optional
        For the discs' masses and velocities.
    saddle_point : bool, optional
        Keep the new velocities as free unknowns, ahead of the impulses.

    Returns
    -------
    Example
    """
    rng, disc = np.random.default_rng(seed), np.arange(m * m)
    row, column = np.divmod(disc, m)
    touching = []  # a disc, its neighbour or -1 for a wall, and the direction from that to the disc
    for down, across, angle in (0, -1, 0), (1, row % 2 - 1, 60), (1, row % 2, 120):
        other_row, other_column = row - down, column + across
        inside = (other_row >= 0) & (other_column >= 0) & (other_column < m)
        touching.append((disc[inside], (other_row * m + other_column)[inside], angle))
    for wall, angle in (row == 0, 90), (column == 0, 0), (column == m - 1, 180):
        touching.append((disc[wall], np.full(m, -1), angle))
    first, second = (np.concatenate([group[k] for group in touching]) for k in (0, 1))
    angles = np.radians(np.concatenate([np.full(len(group[0]), group[2]) for group in touching]))
    discs = sparse.eye_array(m * m + 1, m * m, format="csr")  # its last row is the wall's
    apart = discs[first] - discs[second]
    J = sparse.hstack([sparse.diags_array(f(angles)) @ apart for f in (np.cos, np.sin)], "csr")
    mass = np.tile(rng.uniform(0.5, 2, m * m), 2)
    velocity = rng.standard_normal(2 * m * m) - np.repeat([0, 0.1], m * m)
    if not saddle_point:
        M = sparse.csr_array(J @ sparse.diags_array(1 / mass) @ J.T).sorted_indices()
        return Example(M, J @ velocity)
    M = sparse.block_array([[sparse.diags_array(mass), -J.T], [J, None]], format="csr")
    lower = np.repeat([-np.inf, 0.0], J.shape[::-1])
    return Example(M, np.append(-mass * velocity, np.zeros(J.shape[0])), lower=lower)
