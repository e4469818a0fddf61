"""`solve_qp` beside DAQP, and `solve_lsq` beside SciPy's `nnls`."""

from __future__ import annotations

import ctypes
from collections.abc import Iterator
from functools import partial
from importlib import import_module
from itertools import product
from typing import Any

import numpy as np
from scipy.optimize import nnls

import lcpfast

from .figures import Figure
from .measure import Call, Timing
from .peers import is_installed
from .session import Session, Table

_TITLE = "Small quadratic programs"


def inverse_kinematics(n: int) -> tuple[Any, ...]:
    """Damped joint velocities for a task, with speed limits and n / 2 rows against collisions."""
    rng, m = np.random.default_rng(0), n // 2
    J, G = rng.standard_normal((2, m, n))
    P, q = J.T @ J + 1e-3 * np.eye(n), -3 * rng.standard_normal(m) @ J
    return P, q, G, rng.random(m), np.zeros((0, n)), np.zeros(0), -np.ones(n), np.ones(n)


def predictive_control(n: int) -> tuple[Any, ...]:
    """n forces bring a mass to rest, with limits on the force and on its speed."""
    speed = 5 / n * np.tri(n)
    place, G = speed @ speed, np.vstack([speed, -speed])
    P, q = place.T @ place + 0.01 * np.eye(n), np.random.default_rng(0).uniform(2, 3) * place.sum(0)
    return P, q, G, np.full(2 * n, 0.8), np.zeros((0, n)), np.zeros(0), -np.ones(n), np.ones(n)


def portfolio(n: int) -> tuple[Any, ...]:
    """Weights that add up to one, with a cap on each and on five sectors."""
    rng = np.random.default_rng(0)
    factors, sectors = rng.standard_normal((n, 5)), np.eye(5)[:, np.arange(n) % 5].copy()
    P, q = factors @ factors.T + np.diag(rng.uniform(0.5, 2, n)), -rng.random(n)
    return (
        P,
        q,
        sectors,
        np.full(5, 0.25),
        np.ones((1, n)),
        np.ones(1),
        np.zeros(n),
        np.full(n, 5 / n),
    )


def random_fit(m: int, n: int) -> tuple[Any, Any]:
    A = (rng := np.random.default_rng(0)).random((m, n))
    return A, A @ rng.standard_normal(n).clip(0) + rng.standard_normal(m)


def unmixing(k: int) -> tuple[Any, Any]:
    """k spectra of 200 bands, each a mixture of 10."""
    rng, offsets = np.random.default_rng(0), np.arange(200)[:, None] - np.linspace(10, 190, 10)
    A = np.exp(-((offsets / 20) ** 2))
    return A, A @ rng.dirichlet(np.full(10, 0.3), k).T + 0.01 * rng.standard_normal((200, k))


def exponentials(m: int, n: int, noise: float, seed: int) -> tuple[Any, Any]:
    rng = np.random.default_rng(seed)
    A = np.exp(-np.linspace(0, 5, m)[:, None] * np.geomspace(0.05, 20, n))
    signal = A[:, rng.choice(n, 3, replace=False)] @ rng.uniform(0.5, 2, 3)
    return A, signal + noise * rng.standard_normal(m)


def fits_as_well(A: Any, b: Any, x: Any, reference: Any) -> bool:
    ours, theirs, size = (np.linalg.norm(v, axis=0) for v in (A @ x - b, A @ reference - b, b))
    return bool(x.min() >= 0 and (ours <= (1 + 1e-6) * theirs + 1e-12 * size).all())


def _daqp(P: Any, q: Any, G: Any, h: Any, A: Any, b: Any, lb: Any, ub: Any) -> Call:
    kinds = np.repeat([0, 5], [len(q) + len(h), len(b)]).astype(ctypes.c_int)
    data = P, q, np.vstack([G, A]), np.r_[ub, h, b], np.r_[lb, np.full(len(h), -1e30), b], kinds
    solve = import_module("daqp").solve
    return lambda: solve(*data, primal_tol=1e-10, iter_limit=100_000)[0]


def _programs(session: Session) -> list[Figure]:
    if "daqp" not in session.peers or not is_installed("daqp"):
        return []
    if not (table := next((each for each in session.tables if each.title == _TITLE), None)):
        session.tables.append(table := Table(_TITLE, []))
        for make, n in product((inverse_kinematics, predictive_control, portfolio), (12, 48, 190)):
            ours, theirs = partial(lcpfast.solve_qp, *make(n)), _daqp(*make(n))
            np.testing.assert_allclose(ours().x, theirs(), atol=1e-6)
            mine, peer = session.alternate(ours, theirs)
            table.rows.append(
                {"program": f"{make.__name__}({n})", "lcpfast": Timing(mine), "daqp": Timing(peer)}
            )
    return [
        Figure(row["program"], row["lcpfast"].seconds, "DAQP", row["daqp"].seconds, 1.5)
        for row in table.rows
    ]


def q1(session: Session) -> Iterator[Figure]:
    if figures := _programs(session):
        mine, theirs = np.exp(np.log([(each.ours, each.theirs) for each in figures]).mean(axis=0))
        yield Figure("9 small programs, geometric mean", mine, "DAQP", theirs, 0.7)


def q2(session: Session) -> Iterator[Figure]:
    if figures := _programs(session):
        worst = max(figures, key=lambda each: each.ours / each.theirs)
        yield worst._replace(problem=f"the worst, {worst.problem}")


def _beside_nnls(session: Session, name: str, A: Any, b: Any, goal: float) -> Iterator[Figure]:
    columns = np.atleast_2d(b.T).copy()

    def theirs() -> Any:
        return [nnls(A, column)[0] for column in columns]

    x = lcpfast.solve_lsq(A, b).x
    if not fits_as_well(A, b, x, np.transpose(theirs()).reshape(x.shape)):
        raise RuntimeError(f"the fit of {name} is worse than that of nnls")
    mine, peer = session.alternate(partial(lcpfast.solve_lsq, A, b), theirs)
    yield Figure(name, mine, "nnls", peer, goal)


def q3(session: Session) -> Iterator[Figure]:
    yield from _beside_nnls(session, "random_fit(2000, 500)", *random_fit(2000, 500), 1 / 5)


def q4(session: Session) -> Iterator[Figure]:
    yield from _beside_nnls(session, "random_fit(500, 2000)", *random_fit(500, 2000), 1)


def q5(session: Session) -> Iterator[Figure]:
    yield from _beside_nnls(session, "unmixing(10_000)", *unmixing(10_000), 1 / 20)


def q6(session: Session) -> Iterator[Figure]:
    cases = product([(200, 50), (50, 200)], [0, 1e-8, 1e-3], range(10))
    fits = [exponentials(*shape, noise, seed) for shape, noise, seed in cases]
    good = sum(
        fits_as_well(A, b, lcpfast.solve_lsq(A, b).x, nnls(A, b, maxiter=10**4)[0]) for A, b in fits
    )
    yield Figure("sums of exponentials", len(fits), "as good as by nnls", good, 1, "fits")


TARGETS = q1, q2, q3, q4, q5, q6
