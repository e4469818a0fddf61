"""Problems with friction whose answers are known, and a measure that owes nothing to lcpfast."""

from typing import Any, NamedTuple

import numpy as np

from lcpfast import Friction


class Planted(NamedTuple):
    M: Any
    q: Any
    x: Any
    options: dict


def cone_error(M, q, mu, x):
    """De Saxcé's form: x is in the cone, the modified w in its dual, and they are orthogonal."""
    x, w = x.reshape(len(mu), -1), (M @ x + q).reshape(len(mu), -1)
    force, slip = (np.linalg.norm(v[:, 1:], axis=1) for v in (x, w))
    assert (force <= mu * x[:, 0]).all() and (x[:, 0] >= 0).all()
    power = ((x * w).sum(axis=1) + mu * slip * x[:, 0]) / (np.abs(x).max() or 1)
    return max(-w[:, 0].min(), np.abs(power).max()) / np.abs(q).max()


def planted(rng, contacts, dim=3, cone="round", others=0, rank=None, skew=0.0):
    """Contacts on shuffled rows that separate, stick or slide, beside joints and limits.

    With full rank M is close enough to a diagonal for x to be the only solution.
    """
    n = contacts * dim + others
    J = rng.standard_normal((n, rank or n)) / np.sqrt(n)
    M = J @ J.T + (0 if rank else 4) * np.eye(n)
    M *= 1 + skew * rng.standard_normal((n, n))
    mu = rng.choice([0, 0.1, 0.3, 0.6], contacts)
    state = rng.integers(3, size=contacts)
    x, w = np.zeros((2, contacts, dim))
    x[:, 0], w[:, 0] = (state > 0) * rng.uniform(1, 2, contacts), (state == 0) * 1.0
    way = rng.standard_normal((contacts, dim - 1))
    way = way / np.linalg.norm(way, axis=1, keepdims=True) if cone == "round" else np.sign(way)
    x[:, 1:] = way * (mu * x[:, 0] * np.where(state == 1, 0.5, 1))[:, None]
    w[:, 1:] = -way * ((state != 1) * rng.uniform(1, 2, contacts))[:, None]
    side = rng.integers(-1, 2, others)
    lower, upper = np.where(side == 0, -np.inf, -1.0), np.where(side == 0, np.inf, 1.0)
    order = rng.permutation(n) if others else np.arange(n)
    rows = order.argsort()[: contacts * dim].reshape(contacts, dim)
    x, w = np.append(x, side + 0.3 * (side == 0))[order], np.append(w, -side)[order]
    options = {
        "friction": Friction(mu, normal=rows[:, 0], tangents=rows[:, 1:], cone=cone),
        "lower": np.append(np.zeros(contacts * dim), lower)[order],
        "upper": np.append(np.full(contacts * dim, np.inf), upper)[order],
    }
    return Planted(M, w - M @ x, x, options)


def planted_law(rng, contacts, cone="round", turning=True):
    """Elliptic cones, with rolling and spinning, in which each group sticks or slides by itself.

    Returns M, q, x, and the coefficients of `Friction`.
    """
    groups = {"mu": [1, 2], "rolling": [3, 4], "spinning": [5]} if turning else {"mu": [1, 2]}
    rows = 6 if turning else 3
    x, w = np.zeros((2, contacts, rows))
    closed = np.arange(contacts) % 4 != 3
    x[:, 0], w[:, 0], law = closed * rng.uniform(1, 2, contacts), ~closed, {}
    for k, (name, columns) in enumerate(groups.items()):
        law[name] = mu = rng.uniform(0.1, 0.6, (contacts, len(columns)))
        way, slides = rng.standard_normal(mu.shape), (np.arange(contacts)[:, None] + k) % 3 > 0
        way /= np.linalg.norm(way, axis=1, keepdims=True) if cone == "round" else np.abs(way)
        x[:, columns] = mu * x[:, :1] * way * np.where(slides, 1, 0.5)
        w[:, columns] = -way / mu * (slides | ~closed[:, None]) * rng.uniform(0.2, 1, (contacts, 1))
    J = rng.standard_normal((x.size, x.size)) / np.sqrt(x.size)
    M = J @ J.T + 4 * np.eye(x.size)
    return M, w.ravel() - M @ x.ravel(), x.ravel(), law
