"""The targets on large problems: meshes that are not M-matrices, time steps, and operators."""

from __future__ import annotations

from collections.abc import Iterator
from typing import Any

import numpy as np
from scipy import sparse
from scipy.sparse.linalg import LinearOperator

import lcpfast
from lcpfast import gallery
from lcpfast.gallery import Example

from .figures import Figure, beside, check
from .measure import best_time, ours
from .references import one_lu
from .session import Session

_STEPS = 30  # of a drifting q, after the cold one


def _against_one_lu(
    session: Session, name: str, problem: Example, goal: float, shift: float = 0.0
) -> Iterator[Figure]:
    A = sparse.csc_array(problem.M + shift * sparse.eye_array(len(problem.q)))
    mine, lu = beside(session, problem, ours()(problem), lambda: one_lu(A).solve(problem.q + 1))
    yield Figure(name, mine, "one LU", lu, goal)


def f1(session: Session) -> Iterator[Figure]:
    return _against_one_lu(session, "quadratic_obstacle(7)", gallery.quadratic_obstacle(7), 1.5)


def f2(session: Session) -> Iterator[Figure]:
    return _against_one_lu(session, "plate(200)", gallery.plate(200), 3)


def f3(session: Session) -> Iterator[Figure]:
    return _against_one_lu(session, "rigid_pile(200)", gallery.rigid_pile(200), 1.5, shift=1e-6)


def w1(session: Session) -> Iterator[Figure]:
    put = gallery.heston_put(400, 200)
    by_columns = sparse.csc_array(put.M)

    def american(is_checked: bool = False) -> None:
        solver, value = lcpfast.Solver(put.M, lower=put.lower), put.lower
        for _ in range(50):
            q, value = -value, solver.solve(-value).x
            if is_checked:
                check(Example(put.M, q, lower=put.lower), value)

    def european() -> None:
        lu, value = one_lu(by_columns), put.lower
        for _ in range(50):
            value = lu.solve(value)

    american(is_checked=True)
    mine, linear = session.alternate(american, european)
    yield Figure("50 steps of heston_put(400, 200)", mine, "one LU and 50 solves", linear, 2)


def _drifting(session: Session, name: str, shift: float, goal: float) -> Iterator[Figure]:
    """The mean over the warm steps, the first one's factor included."""
    M, q = problem = gallery.obstacle(300)
    path = q * np.cumprod(1 + 1e-3 * np.random.default_rng(1).standard_normal((_STEPS, len(q))), 0)
    matrices = [M + (k + 1) * shift * sparse.eye_array(len(q)) for k in range(_STEPS)]

    def step(solver: lcpfast.Solver, k: int) -> Any:
        if shift:
            solver.update(matrices[k])
        return solver.solve(path[k]).x

    warm, cold = [], []
    for _ in range(3):
        solver, found = lcpfast.Solver(M), []
        solver.solve(q)
        warm.append(
            best_time(
                lambda s=solver, f=found: f.extend(step(s, k) for k in range(_STEPS)), 1e-9, 1
            )
        )
        cold.append(best_time(ours()(problem), session.seconds))
    for A, offset, x in zip(matrices, path, found, strict=True):
        check(Example(A, offset), x)
    yield Figure(f"obstacle(300), {name}", min(warm) / _STEPS, "cold solve", min(cold), 1 / goal)


def w2(session: Session) -> Iterator[Figure]:
    return _drifting(session, "drifting q", 0.0, 6)


def w3(session: Session) -> Iterator[Figure]:
    return _drifting(session, "drifting q and M", 1e-6, 4)


def o1(session: Session) -> Iterator[Figure]:
    M, q = problem = gallery.half_space(512)
    products = []
    counted = LinearOperator(M.shape, lambda x: products.append(1) or M @ x, dtype=float)
    check(problem, lcpfast.solve(counted, q, tol=1e-9).x, 1e-8)
    yield Figure("half_space(512), tol=1e-9", len(products), "the budget", 200, 1, "products")


TARGETS = f1, f2, f3, w1, w2, w3, o1
