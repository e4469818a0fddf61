"""The time and the extra memory of each form, at a usual size and at ten times that."""

from __future__ import annotations

from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np
from scipy import sparse

import lcpfast
from lcpfast import gallery

from . import forms, steps
from .measure import Call, measure
from .session import Session, Table

Posed = tuple[Call, tuple[Any, ...]]  # a call that returns a result, and the arrays that it takes


def _contact(contacts: int) -> Posed:
    *arrays, mu = steps.table(contacts)
    return partial(lcpfast.solve_contact, *arrays, friction=lcpfast.Friction(mu)), (*arrays, mu)


def _program(n: int) -> Posed:
    """The rising sequence that is nearest to noisy data."""
    data = np.linspace(0, 1, n) + 0.1 * np.random.default_rng(0).standard_normal(n)
    G = sparse.diags_array([1.0, -1.0], offsets=[0, 1], shape=(n - 1, n), format="csr")
    arrays = sparse.eye_array(n, format="csr"), -data, G, np.zeros(n - 1)
    return partial(lcpfast.solve_qp, *arrays), arrays


def _fit(m: int, n: int) -> Posed:
    arrays = forms.random_fit(m, n)
    return partial(lcpfast.solve_lsq, *arrays), arrays


def _nonlinear(side: int) -> Posed:
    problem = gallery.ignition(side)
    arrays = problem.x0, problem.jac(problem.x0)
    return partial(lcpfast.solve_nonlinear, **problem._asdict()), arrays


_CASES: dict[str, tuple[Callable[[int], Posed], tuple[int, int]]] = {
    "solve_contact, one body on {} points": (_contact, (600, 6000)),
    "solve_qp, isotonic regression of {}": (_program, (10_000, 100_000)),
    "solve_lsq, {} by 500": (partial(_fit, n=500), (2000, 20_000)),
    "solve_lsq, 500 by {}": (partial(_fit, 500), (2000, 20_000)),
    "solve_nonlinear, ignition({})": (_nonlinear, (127, 402)),
}


def _megabytes(A: Any) -> float:
    parts = (A.data, A.indices, A.indptr) if sparse.issparse(A) else (A,)
    return float(sum(part.nbytes for part in parts) / 1e6)


def run(session: Session) -> None:
    """The forms' own suites check their answers; here an unsolved one only does not count."""
    rows = []
    for name, (pose, sizes) in _CASES.items():
        for size in sizes:
            session.progress(name.format(size))
            call, arrays = pose(size)
            timing = measure(
                lambda solve: lambda: solve().success,
                call,
                0,
                10 * session.limit,
                session.seconds,
                lambda _, success: float(not success),
            )
            row = {"problem": name.format(size), "lcpfast": timing}
            given, extra = sum(map(_megabytes, arrays)), timing.megabytes or 0
            rows.append(row | {"arguments, MB": round(given, 1), "extra, MB": round(extra, 1)})
    session.tables.append(Table("The forms' growth", rows))
