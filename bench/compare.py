"""lcpfast beside its peers and its own named methods, over a range of sizes."""

from __future__ import annotations

import math
from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np
from scipy import sparse
from scipy.sparse.linalg import cg

from lcpfast import gallery
from lcpfast.gallery import Example

from .measure import OUR_ACCURACY, Call, Prepare, Timing, measure
from .references import one_lu, optimal_sor_factor
from .session import Session, Table


class Family(NamedTuple):
    make: Callable[[int], Example]  # from about the number of unknowns
    methods: tuple[str, ...] = ()  # our own that are worth a column
    largest: int = 10**9
    linear: Prepare | None = None  # a fair solver of M x = b, whose growth ours is held against


def polyhedral(n: int, dim: int = 2, seed: int = 0) -> Example:
    """Random contacts with two friction directions for each tangent: copositive, but indefinite."""
    contacts, rng = max(n // (2 * dim), 1), np.random.default_rng(seed)
    normal, *tangents = rng.standard_normal((dim, contacts, dim * contacts)) / np.sqrt(contacts)
    J, eye = np.vstack([normal, *tangents, *np.negative(tangents)]), np.eye(contacts)
    E = np.vstack([eye] * 2 * len(tangents))
    M = np.block([[J @ J.T, np.vstack([0 * eye, E])], [np.hstack([0.5 * eye, -E.T]), 0 * eye]])
    return Example(M, np.append(J @ rng.standard_normal(dim * contacts), np.zeros(contacts)))


def _by_cg(problem: Example) -> Call:
    return lambda: cg(problem.M, -problem.q, rtol=1e-10, maxiter=100_000)[0]


def _by_lu(problem: Example) -> Call:
    return lambda: one_lu(sparse.csc_array(problem.M)).solve(-problem.q)


def _time_linear(session: Session, prepare: Prepare, M: Any) -> Timing:
    q = np.random.default_rng(0).standard_normal(M.shape[0])
    equations = Example(M, q, lower=-np.inf)
    return measure(prepare, equations, OUR_ACCURACY**0.5, 10 * session.limit, session.seconds)


def _side(n: int, per_node: int = 1) -> int:
    return max(round(math.sqrt(n / per_node)), 2)


DENSE = {
    "spd": Family(gallery.spd, ("block-pivot", "lemke")),
    "nonsymmetric_pd": Family(gallery.nonsymmetric_pd, ("block-pivot", "lemke")),
    "singular_psd": Family(gallery.singular_psd, ("lemke", "interior-point")),
    "friction": Family(polyhedral, ("lemke",)),
}
SPARSE = {
    "planted_grid": Family(
        lambda n: gallery.planted(gallery.grid_matrix(_side(n))), ("psor", "mgs")
    ),
    "obstacle": Family(lambda n: gallery.obstacle(_side(n)), ("multilevel", "optimal psor")),
    "obstacle_3d": Family(lambda n: gallery.obstacle(round(n ** (1 / 3)), 3), ("multilevel",)),
    "permuted": Family(lambda n: gallery.permuted(gallery.obstacle(_side(n)))),
    "unstructured": Family(gallery.unstructured_obstacle),
    "jumping": Family(lambda n: gallery.jumping_coefficients(_side(n))),
    "convection": Family(lambda n: gallery.convection_diffusion(_side(n))),
    "torsion": Family(lambda n: gallery.torsion(_side(n))),
    "elastic_contact": Family(lambda n: gallery.elastic_contact(_side(n, 2)), largest=300_000),
    "quadratic": Family(
        lambda n: gallery.quadratic_obstacle(max(round(math.log(n / 8, 4)), 1)),
        largest=600_000,
        linear=_by_lu,
    ),
    "plate": Family(lambda n: gallery.plate(_side(n)), largest=300_000, linear=_by_lu),
    "elastic_cube": Family(
        lambda n: gallery.elastic_cube(round((n / 3) ** (1 / 3))), largest=250_000, linear=_by_cg
    ),
    "half_space": Family(lambda n: gallery.half_space(_side(n)), largest=1_100_000, linear=_by_cg),
    "rigid_pile": Family(lambda n: gallery.rigid_pile(_side(n, 3)), largest=300_000),
    "saddle_point": Family(
        lambda n: gallery.rigid_pile(_side(n, 5), saddle_point=True), largest=300_000
    ),
}


def _time_method(session: Session, problem: Example, method: str) -> Timing:
    if method == "optimal psor":
        omega = optimal_sor_factor(math.isqrt(len(problem.q)))
        return session.time_ours(problem, "psor", omega=omega)
    return session.time_ours(problem, method)


def compare(
    session: Session, problem: Example, methods: tuple[str, ...], too_slow: set[str]
) -> dict[str, Any]:
    """One row. Whoever runs out of time joins `too_slow`, and is not asked again."""
    auto = session.time_ours(problem)
    wanted = [name for name in session.methods or methods if name not in (*too_slow, "auto")]
    own = {name: _time_method(session, problem, name) for name in wanted}
    peers = session.time_peers(problem, frozenset(too_slow))
    too_slow.update(
        name
        for name, timing in (own | peers).items()
        if timing.note.startswith("over") or (timing.seconds or 0) > session.limit / 2
    )
    best = min((timing.counted for timing in peers.values()), default=np.inf)
    lead = best / auto.counted if best < np.inf else None
    verdict = "" if lead is None else f"{lead:.3g}×" + " LOST" * (lead < 1)
    return {"n": len(problem.q), "auto": auto, "lead over peers": verdict} | own | peers


def sweep(session: Session, families: dict[str, Family], sizes: list[int]) -> None:
    for name, family in families.items():
        rows, too_slow = [], set[str]()
        for n in session.sizes or [n for n in sizes if n <= family.largest]:
            session.progress(f"{name}, about {n} unknowns")
            rows.append(compare(session, family.make(n), family.methods, too_slow))
        session.tables.append(Table(name, rows, plot=True))


def growth(session: Session, families: dict[str, Family], sizes: list[int]) -> None:
    """The time and the extra memory of `auto`, and of a linear solve for some families."""
    times, memory = [], []
    for n in session.sizes or sizes:
        row = {}
        for name, family in families.items():
            if n <= family.largest:
                session.progress(f"{name}, about {n} unknowns")
                row[name] = session.time_ours(problem := family.make(n))
                if family.linear:
                    row[f"{name}, linear"] = _time_linear(session, family.linear, problem.M)
        times.append({"n": n} | row)
        memory.append({"n": n} | {name: round(t.megabytes or 0) for name, t in row.items()})
    session.tables += [Table("growth", times, plot=True), Table("extra peak memory, MB", memory)]
