"""`solve_contact` on a folder of steps of running simulations, and on one body with many contacts.

A file holds `mass` and `H`, each as _data, _indices and _indptr; H_shape; f, w, and a `mu` for each
contact of 3 rows.
"""

from __future__ import annotations

from collections.abc import Iterator
from functools import partial
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
from scipy import sparse
from scipy.sparse.linalg import LinearOperator, splu

import lcpfast

from . import contacts, references, siconos
from .figures import Figure
from .measure import Call, Timing, best_time, measure
from .peers import is_installed
from .session import Session, Table

_TITLE = "Steps with contact"
_SECONDS, _PEER_SECONDS, _FEWEST_CONTACTS = 10, 8, 100


class Step(NamedTuple):
    mass: Any
    H: Any
    f: Any
    w: Any
    mu: Any

    def local(self, explicit: bool = False) -> contacts.Contacts:
        mass, H = self.mass.tocsc(), self.H
        solve = splu(mass).solve
        W: Any = LinearOperator((len(self.w),) * 2, lambda x: H.T @ solve(H @ x), dtype=float)
        if explicit:
            W = sparse.csr_array(H.T @ sparse.linalg.inv(mass) @ H)
        return contacts.Contacts("", W, H.T @ solve(self.f) + self.w, self.mu)


def _load(path: Path) -> Step:
    try:
        with np.load(path) as data:
            mass, H = (
                sparse.csr_array(
                    tuple(data[f"{name}_{k}"] for k in ("data", "indices", "indptr")), shape
                )
                for name, shape in (("mass", (len(data["f"]),) * 2), ("H", tuple(data["H_shape"])))
            )
            return Step(mass, H, data["f"], data["w"], data["mu"])
    except Exception as error:  # the readers raise many kinds
        raise ValueError(f"cannot read {path} as a step with contact: {error}") from error


def table(k: int) -> Step:
    """One body on k points of a plane, pushed so that it slides and turns. W would be full."""
    points = np.c_[np.random.default_rng(0).uniform(-1, 1, (k, 2)), np.full(k, -0.1)]
    axes = np.eye(3)[[2, 0, 1]]
    H = np.vstack([np.tile(axes.T, k), np.cross(points[:, None], axes).reshape(-1, 3).T])
    push = np.array([0.8, 0.1, -1, 0, 0, 0.3])
    return Step(
        sparse.eye_array(6).tocsr(), sparse.csr_array(H), push, np.zeros(3 * k), np.full(k, 0.4)
    )


def ours(step: Step) -> Call:
    return lambda: (
        lcpfast.solve_contact(*step[:4], friction=lcpfast.Friction(step.mu), time_limit=_SECONDS).x
    )


def error(step: Step, x: Any) -> float:
    return contacts.error(step.local(), x)


def _nsgs(step: Step) -> Call:
    return siconos.friction("siconos-nsgs", contacts.ACCURACY, step.local(explicit=True))


def _rows(session: Session) -> list[dict[str, Any]]:
    """Each step is timed once in a session."""
    if not session.contact:
        session.progress("skipping it: it needs --contact or LCPFAST_CONTACT")
        return []
    if timed := next((each for each in session.tables if each.title == _TITLE), None):
        return timed.rows
    rows = []
    lcpfast.solve_contact(**lcpfast.gallery.collapsing_pyramid(5).step())  # loads its modules
    for path in sorted(session.contact.glob("*.npz")):
        session.progress(path.stem)
        step = _load(path)
        time = partial(measure, problem=step, seconds=session.seconds, judge=error)
        whole = sparse.csc_array(step.mass + step.H @ step.H.T)
        row = {"step": path.stem, "contacts": len(step.mu)}
        row["lcpfast"] = time(ours, accuracy=contacts.ACCURACY, limit=_SECONDS + 2)
        row["one LU"] = Timing(
            best_time(lambda A=whole, f=step.f: references.one_lu(A).solve(f), 0.1)
        )
        if "siconos-nsgs" in session.peers and is_installed("siconos-lemke"):
            row["siconos-nsgs"] = time(_nsgs, accuracy=2 * contacts.ACCURACY, limit=_PEER_SECONDS)
        rows.append(row)
    session.tables.append(Table(_TITLE, rows))
    return rows


def _mean(name: str, pairs: Any, baseline: str, goal: float) -> Figure:
    mine, theirs = np.exp(np.log(pairs).mean(axis=0))
    return Figure(f"{len(pairs)} {name}, geometric mean", mine, baseline, theirs, goal)


def k2(session: Session) -> Iterator[Figure]:
    if rows := _rows(session):
        solved = sum(not row["lcpfast"].note for row in rows)
        yield Figure("steps in the folder", len(rows), "solved in 10 s", solved or 1e-9, 1, "steps")


def k3(session: Session) -> Iterator[Figure]:
    """An unsolved step counts with the time that it took."""
    rows = [row for row in _rows(session) if row["contacts"] >= _FEWEST_CONTACTS]
    if pairs := [(row["lcpfast"].seconds or _SECONDS, row["one LU"].seconds) for row in rows]:
        yield _mean("steps of 100 contacts or more", pairs, "one LU", 12)
        mine, theirs = max(pairs, key=lambda pair: pair[0] / pair[1])
        yield Figure("the worst of them", mine, "one LU", theirs, 300)


def k4(session: Session) -> Iterator[Figure]:
    rows = [row for row in _rows(session) if "siconos-nsgs" in row and not row["siconos-nsgs"].note]
    if pairs := [(row["lcpfast"].seconds or _SECONDS, row["siconos-nsgs"].seconds) for row in rows]:
        yield _mean("steps that Siconos solves", pairs, "its Gauss–Seidel", 1 / 20)


def k5(session: Session) -> Iterator[Figure]:
    large, small = table(6000), table(600)
    if not error(large, ours(large)()) <= contacts.ACCURACY:
        raise RuntimeError("the table's answer is wrong")
    mine, theirs = session.alternate(ours(large), ours(small))
    yield Figure("one body on 6,000 points", mine, "on 600", theirs, 20)


TARGETS = k2, k3, k4, k5
