"""Nonlinear complementarity problems: a market, a road network and two membranes."""

from __future__ import annotations

from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np
from scipy import sparse

from .._core.input import Array, count
from ._grids import band


class Nonlinear(NamedTuple):
    """A problem for ``lcpfast.solve_nonlinear(**problem._asdict())``.

    Attributes
    ----------
    F, jac : callable
    x0 : (n,) ndarray
    lower, upper : float or (n,) ndarray
    """

    F: Callable[[Array], Array]
    x0: Array
    jac: Callable[[Array], Any]
    lower: Array | float = 0.0
    upper: Array | float = np.inf


def oligopoly(firms: int, elasticity: float = 1.3, seed: int = 0) -> Nonlinear:
    """Make Cournot's market, in which the dearest firms stay out and the cheapest are at capacity.

    x holds the outputs, and F each firm's marginal cost less its marginal revenue.

    Parameters
    ----------
    firms : int
    elasticity : float, optional
        Of the demand.
    seed : int, optional

    Returns
    -------
    Nonlinear
    """
    rng, power = np.random.default_rng(seed), 1 / elasticity
    cost, capacity = rng.uniform(1, 4, count(firms, "firms", 1)), rng.uniform(1, 3, firms)

    def price(x: Array) -> Any:
        return 3 * (firms / x.sum()) ** power

    def F(x: Array) -> Array:
        return np.asarray(cost + np.sqrt(x) - price(x) * (1 - power * x / x.sum()))

    def jac(x: Array) -> Any:
        slope = power * price(x) / x.sum()
        return np.diag(0.5 / np.sqrt(x) + slope) + slope * (1 - (1 + power) * x / x.sum())[:, None]

    return Nonlinear(F, np.full(firms, 0.5), jac, 0.0, capacity)


def commuters(side: int, trips: float = 1.0, seed: int = 0) -> Nonlinear:
    """Make Wardrop's equilibrium on a grid of two-way roads, with all trips ending at one corner.

    x holds the flow on each road, and then the time from each crossing. Only the quickest routes
    are used, and a road slows down with the fourth power of its flow.

    Parameters
    ----------
    side : int
    trips : float, optional
        From each crossing.
    seed : int, optional

    Returns
    -------
    Nonlinear
    """
    eye = sparse.eye_array(count(side, "side", 2), format="csr")
    one_way = sparse.vstack(
        [sparse.kron(eye[1:] - eye[:-1], eye), sparse.kron(eye, eye[1:] - eye[:-1])]
    )
    leaving: Any = sparse.vstack([one_way, -one_way], "csr")[:, 1:]  # crossing 0 is the goal
    (roads, crossings), rng = leaving.shape, np.random.default_rng(seed)
    free_time, capacity = rng.uniform(1, 2, roads), side**2 / rng.uniform(4, 12, roads)
    links: Any = sparse.block_array([[None, -leaving], [leaving.T, None]], format="csr")

    def F(x: Array) -> Array:
        times = free_time * (1 + 0.15 * (x[:roads] / capacity) ** 4)
        return np.asarray(links @ x + np.append(times, np.full(crossings, -trips)))

    def jac(x: Array) -> Any:
        slopes = 0.6 * free_time * x[:roads] ** 3 / capacity**4
        return links + sparse.diags_array(np.append(slopes, np.zeros(crossings)))

    return Nonlinear(F, np.zeros(roads + crossings), jac)


def ignition(m: int, strength: float = 6.0, ceiling: float = 0.45) -> Nonlinear:
    """Make Bratu's equation ``-laplace(u) = strength * exp(u)`` under a wavy ceiling.

    Without the ceiling it has no solution above a strength of about 6.8.

    Parameters
    ----------
    m : int
        Inner points along each side of the unit square.
    strength, ceiling : float, optional

    Returns
    -------
    Nonlinear
    """
    line, (x, y) = band(m, {-1: -1, 0: 2, 1: -1}), (np.indices((m, m)).reshape(2, -1) + 1) / (m + 1)
    L, load = sparse.csr_array(sparse.kronsum(line, line)), strength / (m + 1) ** 2
    return Nonlinear(
        lambda u: L @ u - load * np.exp(u),
        np.zeros(m * m),
        lambda u: L - sparse.diags_array(load * np.exp(u)),
        upper=ceiling + 0.1 * np.sin(9 * x) * np.cos(7 * y),
    )


def soap_film(m: int, height: float = 0.4) -> Nonlinear:
    """Make the section of a film of least area over a cylinder, with slopes that are not small.

    Parameters
    ----------
    m : int
        Inner points of the interval from -1 to 1, at whose ends the film is held at 0.
    height : float, optional
        The radius of the cylinder, whose centre is at the origin.

    Returns
    -------
    Nonlinear
    """
    place, eye = np.linspace(-1, 1, count(m, "m", 1) + 2)[1:-1], sparse.eye_array(m + 1, m)
    D: Any = sparse.csr_array(eye - sparse.eye_array(m + 1, m, k=-1)) * ((m + 1) / 2)
    return Nonlinear(
        lambda u: D.T @ (D @ u / np.hypot(1, D @ u)),
        np.full(m, height),
        lambda u: D.T @ sparse.diags_array(np.hypot(1, D @ u) ** -3) @ D,
        np.sqrt((height**2 - place**2).clip(0)),
    )
