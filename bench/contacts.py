"""A folder of problems with friction, beside Siconos's solvers.

A file holds W as W_data, W_indices and W_indptr, q, and a `mu` for each contact of 2 or 3 rows.
"""

from __future__ import annotations

from collections.abc import Iterator
from functools import cache, partial
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
from scipy import sparse

import lcpfast
from lcpfast import gallery

from . import siconos
from .figures import Figure
from .measure import Call, Timing, measure
from .peers import is_installed
from .session import Session, Table

ACCURACY = 1e-8
_MOST_CONTACTS = 1000  # of a problem that counts toward the target
_TITLE = "Coulomb friction"


class Contacts(NamedTuple):
    name: str
    W: Any
    q: Any
    mu: Any

    @property
    def dim(self) -> int:
        return len(self.q) // len(self.mu)


def _load(path: Path) -> Contacts:
    try:
        with np.load(path) as data:
            q, arrays = data["q"], tuple(data[f"W_{k}"] for k in ("data", "indices", "indptr"))
            problem = Contacts(path.stem, sparse.csr_array(arrays, (len(q),) * 2), q, data["mu"])
        friction = lcpfast.Friction(problem.mu, dim=problem.dim)
        lcpfast.residual(problem.W, q, 0 * q, friction=friction)  # refuses bad data
    except Exception as error:  # the readers raise many kinds
        raise ValueError(f"cannot read {path} as a problem with friction: {error}") from error
    return problem


@cache
def load_all(folder: Path) -> list[Contacts]:
    if not (problems := [_load(path) for path in sorted(folder.glob("*.npz"))]):
        raise ValueError(f"there is no .npz file in {folder}")
    return sorted(problems, key=lambda problem: len(problem.q))


def error(problem: Contacts, x: Any) -> float:
    """FCLIB's measure: De Saxcé's natural map in the 2-norm, over that of q."""
    if not np.isfinite(x).all():
        return np.inf
    mu, forces = problem.mu, x.reshape(-1, problem.dim)
    speeds = (problem.W @ x + problem.q).reshape(forces.shape)
    along = forces[:, 1:] - speeds[:, 1:]
    across = forces[:, 0] - speeds[:, 0] - mu * np.hypot.reduce(speeds[:, 1:], axis=1, initial=0)
    size = np.hypot.reduce(along, axis=1, initial=0)
    normal = np.maximum(across, (across + mu * size) / (1 + mu**2)).clip(0)
    along *= np.minimum(1, mu * normal / size.clip(1e-300))[:, None]
    return float(np.linalg.norm(forces - np.c_[normal, along]) / np.linalg.norm(problem.q))


def _lcpfast(problem: Contacts) -> Call:
    (_, W, q, mu), dim = problem, problem.dim
    return lambda: lcpfast.solve(W, q, friction=lcpfast.Friction(mu, dim=dim)).x


def _scenes() -> Iterator[Contacts]:
    for make, sizes in (gallery.sphere_pile, (3, 9, 19)), (gallery.brick_wall, (3, 11, 36)):
        for size in sizes:
            W, q, friction = make(size)
            yield Contacts(f"{make.__name__}({size})", W, q, np.full(len(q) // 3, friction.mu))


def _rows(session: Session, problems: list[Contacts]) -> list[dict[str, Any]]:
    names = [name for name in siconos.FRICTION_SOLVERS if name in session.peers]
    names, rows = names if names and is_installed("siconos-lemke") else [], []
    lcpfast.solve(*gallery.brick_wall(3)[:2], friction=lcpfast.Friction(1))  # loads its modules
    for problem in problems:
        session.progress(problem.name)
        time = partial(measure, problem=problem, seconds=session.seconds, judge=error)
        row = {"lcpfast": time(_lcpfast, accuracy=ACCURACY, limit=10 * session.limit)}
        for name in names:
            if problem.dim in siconos.FRICTION_SOLVERS[name]:
                peer = partial(siconos.friction, name, ACCURACY)
                row[name] = time(peer, accuracy=2 * ACCURACY, limit=session.limit)
        rows.append({"problem": problem.name, "contacts": len(problem.mu)} | row)
    return rows


def timed(session: Session) -> Table:
    """The folder's problems, or the gallery's without one. They are timed once in a session."""
    if not (table := next((each for each in session.tables if each.title == _TITLE), None)):
        problems = load_all(session.friction) if session.friction else list(_scenes())
        session.tables.append(table := Table(_TITLE, _rows(session, problems), profile=True))
    return table


def run(session: Session) -> None:
    session.tables.append(timed(session).in_sum())


def k1(session: Session) -> Iterator[Figure]:
    if not session.friction:
        return session.progress("skipping it: it needs --friction or LCPFAST_FRICTION")
    pairs = []
    for row in timed(session).rows:
        ours, *peers = (cell.counted for cell in row.values() if isinstance(cell, Timing))
        if row["contacts"] <= _MOST_CONTACTS and min(peers, default=np.inf) < np.inf:
            pairs.append((ours, min(peers)))
    if pairs:
        ours, theirs = np.exp(np.log(pairs).mean(axis=0))
        name = f"{len(pairs)} problems with friction, geometric mean"
        yield Figure(name, float(ours), "fastest of Siconos", float(theirs), 1 / 2)
