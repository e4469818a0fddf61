"""`solve_nonlinear` from near and far starts, beside PETSc's two methods for bounds."""

from __future__ import annotations

from collections.abc import Iterator
from functools import partial
from time import perf_counter
from typing import Any

import numpy as np

import lcpfast
from lcpfast import gallery
from lcpfast.gallery import Nonlinear

from . import petsc
from .figures import Figure
from .measure import Timing, best_time
from .peers import is_installed
from .session import Session, Table

_TITLE, _ACCURACY = "Nonlinear problems", 1e-8


def _quadratic(linear: Any, constant: Any) -> Nonlinear:
    """The four unknowns of Josephy, and of Kojima and Shindo."""
    squares, products = np.array([[3, 2], [2, 1], [3, 2], [1, 3]]), np.array([2, 0, 1, 0])
    A = np.array([[0, 0, 1, 3], [1, 0, linear[0], 2], [0, 0, 2, linear[1]], [0, 0, 2, 3]])
    return Nonlinear(
        lambda x: squares @ x[:2] ** 2 + products * x[0] * x[1] + A @ x - constant,
        np.ones(4),
        lambda x: A + np.c_[2 * squares * x[:2] + np.outer(products, x[1::-1]), np.zeros((4, 2))],
    )


def starts() -> Iterator[tuple[str, Nonlinear]]:
    problems = {
        "josephy": _quadratic([3, 3], [6, 2, 1, 3]),
        "kojima_shindo": _quadratic([10, 9], [6, 2, 9, 3]),
        "billups": Nonlinear(
            lambda x: (x - 1) ** 2 - 1.01, np.ones(1), lambda x: np.diag(2 * x - 2)
        ),
        "arctangent": Nonlinear(
            lambda x: np.arctan(x - 10), np.ones(1), lambda x: np.diag(1 / (1 + (x - 10) ** 2))
        ),
        "oligopoly(10)": gallery.oligopoly(10),
        "oligopoly(200)": gallery.oligopoly(200),
        "commuters(6)": gallery.commuters(6),
        "commuters(20)": gallery.commuters(20),
        "ignition(63)": gallery.ignition(63),
        "soap_film(300)": gallery.soap_film(300),
    }
    for name, problem in problems.items():
        for level in 0.01, 1, 100:
            x0 = np.full(len(problem.x0), float(level)).clip(problem.lower, problem.upper)
            yield f"{name} from {level}", problem._replace(x0=x0)


def error(problem: Nonlinear, x: Any) -> float:
    """The max norm of the natural map."""
    with np.errstate(all="ignore"):
        found = np.abs(problem.F(x).clip(x - problem.upper, x - problem.lower)).max()
    return float(np.nan_to_num(found, nan=np.inf))


def _timing(problem: Nonlinear, x: Any, seconds: float) -> Timing:
    found = error(problem, x)
    return Timing(seconds, found, note="" if found <= _ACCURACY else "unsolved")


def timed(session: Session) -> Table:
    if table := next((each for each in session.tables if each.title == _TITLE), None):
        return table
    rows, has_petsc = [], "petsc" in session.peers and is_installed("petsc")
    for name, problem in starts():
        session.progress(name)
        call, started = partial(lcpfast.solve_nonlinear, **problem._asdict()), perf_counter()
        result = call()
        seconds = min(perf_counter() - started, best_time(call, session.seconds / 5, 1))
        rows.append(
            {
                "start": name,
                "Jacobians": result.njev,
                "lcpfast": _timing(problem, result.x, seconds),
            }
        )
        for method in ("vinewtonrsls", "vinewtonssls") * has_petsc:
            rows[-1][f"petsc {method}"] = _timing(problem, *petsc.solve_nonlinear(problem, method))
    session.tables.append(table := Table(_TITLE, rows, profile=True))
    return table


def run(session: Session) -> None:
    session.tables.append(timed(session).in_sum())


def v1(session: Session) -> Iterator[Figure]:
    rows = timed(session).rows
    solved = sum(not row["lcpfast"].note for row in rows)
    yield Figure("starts of nonlinear problems", len(rows), "solved", solved, 1, "starts")


def v2(session: Session) -> Iterator[Figure]:
    median = float(np.median([row["Jacobians"] for row in timed(session).rows]))
    yield Figure("their median", median, "allowed", 10, 1, "Jacobians")


def v3(session: Session) -> Iterator[Figure]:
    F, x0, jac, _, upper = problem = gallery.ignition(255)
    ours = partial(lcpfast.solve_nonlinear, **problem._asdict())
    if not error(problem, ours().x) <= 1e-12:
        raise RuntimeError("the answer to ignition(255) is wrong")
    mine, theirs = session.alternate(ours, partial(lcpfast.solve, jac(x0), F(x0), upper=upper))
    yield Figure("ignition(255)", mine, "its first LCP", theirs, 3)


TARGETS = v1, v2, v3
