"""Which stages of `auto` win, and at what cost. The order of the plan follows this count."""

from __future__ import annotations

import sys
from collections import Counter, defaultdict
from collections.abc import Iterator
from dataclasses import dataclass
from importlib import import_module
from pathlib import Path
from typing import Any

import numpy as np
from scipy.sparse.linalg import aslinearoperator

import lcpfast
from lcpfast import gallery
from lcpfast._auto.plan import PLAN
from lcpfast._kernels.auto.engine import tally_with

from . import compare, contacts, files, programs
from .figures import Figure
from .measure import Timing
from .session import Session, Table

Case = tuple[str, Any, Any, dict[str, Any]]  # its source, M, q and the options of solve


def indefinite(n: int, seed: int = 0) -> gallery.Example:
    """A Gaussian M with a planted solution, which no one path is sure to find."""
    rng = np.random.default_rng(seed)
    M, x = rng.standard_normal((n, n)), rng.random(n) * (rng.random(n) < 0.5)
    return gallery.Example(M, np.where(x > 0, 0, rng.random(n)) - M @ x)


def _from_tests(module: str) -> Any:
    sys.path.insert(0, str(Path(__file__).parents[1] / "tests"))
    try:
        return import_module(module)
    finally:
        del sys.path[0]


def _random_cases(count: int) -> Iterator[Case]:
    trials, problems, rng = _from_tests("trials"), _from_tests("problems"), np.random.default_rng(0)
    for seed in range(count):
        trial = trials.seeded(seed)[0]
        yield "trials", *trial.problem, trial.problem.bounds | {"x0": trial.x0}
    for seed in range(count // 100):
        yield "indefinite", *indefinite(5 + seed % 40, seed), {}
    for k in range(count // 400):
        for kind, make in problems.MATRICES.items():
            problem = problems.solvable(make(int(rng.integers(2, 60)), rng), rng, k % 2 == 1)
            yield kind, *problem, problem.bounds


def _gallery_cases(sizes: list[int]) -> Iterator[Case]:
    examples = [gallery.murty(12), gallery.hilbert(10), gallery.tridiagonal(5000)]
    examples += [gallery.bimatrix_game(k, k) for k in (5, 30, 200)]
    examples += [gallery.kappel_watson(15, seed=seed) for seed in range(10)]
    for size in sizes:
        examples += [family.make(min(size // 10, 1000)) for family in compare.DENSE.values()]
        examples += [family.make(size) for family in compare.SPARSE.values()]
        mesh = gallery.convection_diffusion(int(size**0.5))
        yield "gallery", aslinearoperator(mesh.M), mesh.q, mesh.bounds
    for example in examples:
        yield "gallery", *example, example.bounds
    for make in gallery.sphere_pile, gallery.brick_wall:
        for side, dim, mu in (3, 3, 0.3), (6, 3, 0.9), (6, 2, 1.5), (20, 2, 0.5):
            scene = make(side, mu, dim)
            yield "gallery", scene.M, scene.q, {"friction": scene.friction}


def cases(session: Session) -> Iterator[Case]:
    yield from _random_cases(20_000 if session.full else 400)
    yield from _gallery_cases(session.sizes or ([200, 2000, 20_000] if session.full else [200]))
    for path in sorted(session.corpus.glob("*.npz")) if session.corpus else ():
        example = files.load(path, None)
        yield "corpus", *example, example.bounds
    for program in programs.load_all(session.programs) if session.programs else ():
        yield "programs", *program.lcp, program.lcp.bounds
    for each in contacts.load_all(session.friction) if session.friction else ():
        yield "friction", each.W, each.q, {"friction": lcpfast.Friction(each.mu, dim=each.dim)}


@dataclass
class _Count:
    runs: int = 0
    wins: int = 0
    seconds: float = 0.0


def run(session: Session) -> None:
    """The time of a stage that hands parts to `auto` includes theirs."""
    counts: defaultdict[tuple[int, int], _Count] = defaultdict(_Count)

    def tally(problem_class: int, stage: int, has_won: bool, seconds: float) -> None:
        count = counts[problem_class, stage]
        count.runs, count.wins = count.runs + 1, count.wins + has_won
        count.seconds += seconds

    unsolved: Counter[str] = Counter()
    tally_with(tally)
    try:
        for source, M, q, options in cases(session):
            result = lcpfast.solve(M, q, time_limit=session.limit, **options)
            unsolved[source] += not result.success and result.certificate is None
    finally:
        tally_with(None)
    rows = [
        {
            "class": problem_class.name.lower(),
            "stage": stage.name.lower().replace("_", " "),
            "runs": count.runs,
            "wins": count.wins,
            "time": Timing(count.seconds),
            "for each win": Timing(count.seconds / count.wins) if count.wins else "",
        }
        for problem_class, table in PLAN.items()
        for stage in dict(table)
        if (count := counts[problem_class, stage.number]).runs
    ]
    session.tables.append(Table("The stages of auto", rows))
    session.progress(f"without a verdict: {dict(+unsolved) or 'none'}")


def e1(session: Session) -> Iterator[Figure]:
    problems = [indefinite(5 + seed % 25, seed) for seed in range(300)]

    def solved(**options: Any) -> int:
        return sum(lcpfast.solve(*problem, **options).success for problem in problems)

    if (count := solved()) < 297:
        raise RuntimeError(f"only {count} of the 300 indefinite problems are solved")
    ours, lemke = session.alternate(solved, lambda: solved(method="lemke"))
    yield Figure(f"300 of indefinite(n), {count} solved", ours, "lemke", lemke, 100)
