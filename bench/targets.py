"""The speed targets. Each is a ratio of two times taken in this run."""

from __future__ import annotations

import tracemalloc
from collections.abc import Callable, Iterator
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
from scipy import sparse
from scipy.linalg.lapack import dgetrf, dgtsv, dpotrf

import lcpfast
from lcpfast import gallery
from lcpfast.gallery import Example

from . import (
    compiled,
    contacts,
    forms,
    layers,
    limits,
    meshes,
    nonlinear,
    programs,
    references,
    stages,
    steps,
)
from .figures import Figure, beside, check
from .measure import Call, Timing, best_time, ours
from .peers import PEERS, is_installed
from .session import Session, Table


def s1(session: Session) -> Iterator[Figure]:
    """The memory of the problem of R1."""
    M = (problem := gallery.interior(gallery.grid_matrix(1000))).M
    tracemalloc.start()
    lcpfast.solve(*problem)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    held = sum(array.nbytes for array in (M.data, M.indices, M.indptr, problem.q))
    yield Figure(
        "extra memory for interior(grid(1000))", peak / 1e6, "M and q", held / 1e6, 2, "MB"
    )


def s2(session: Session) -> Iterator[Figure]:
    problem, alpha = gallery.interior(gallery.grid_matrix(1000)), 0.91
    call = ours(
        "namsor", alpha=alpha, omega=problem.M.diagonal() / (2 * alpha**2), z0=2 - problem.x,
        tol=0, max_iter=15,
    )(problem)  # fmt: skip
    check(problem, call(), 1e-8)  # 15 sweeps reach the paper's accuracy, not the default
    mine, product = session.alternate(call, lambda: problem.M @ problem.q)
    yield Figure("namsor, 15 sweeps", mine, "SpMV", product, 30)


def s3(session: Session) -> Iterator[Figure]:
    problem = gallery.tridiagonal(50)
    check(problem, references.modulus_algorithm(*problem))
    times = beside(
        session, problem, ours("ma")(problem), lambda: references.modulus_algorithm(*problem)
    )
    yield Figure("ma, tridiagonal(50)", times[0], "NumPy", times[1], 1 / 4)


def s4(session: Session) -> Iterator[Figure]:
    problem = gallery.obstacle(511)
    M = sparse.csr_matrix(problem.M)
    times = beside(
        session, problem, ours()(problem), lambda: references.multigrid_solve(M, problem.q)
    )
    yield Figure("obstacle(511)", times[0], "PyAMG", times[1], 3)


def s5(session: Session) -> Iterator[Figure]:
    large = gallery.obstacle(1023)
    times = beside(session, large, ours()(large), ours()(gallery.obstacle(511)))
    yield Figure("obstacle(1023)", times[0], "obstacle(511)", times[1], 5.5)


def _against_peers(
    session: Session, name: str, problem: Example, goal: float, only: str | None = None
) -> Iterator[Figure]:
    timings = session.time_peers(problem, frozenset(set(PEERS) - {only} if only else ()))
    fastest = min(timings, key=lambda peer: timings[peer].counted, default=None)
    if fastest is None or timings[fastest].note:
        session.progress(f"no peer solved {name}")
        return
    # One timing is too noisy to rank close peers, so those are timed again.
    close = [peer for peer in timings if timings[peer].counted < 2.5 * timings[fastest].counted]
    call = ours()(problem)
    check(problem, call())
    mine, *again = session.alternate(call, *(PEERS[peer].prepare(problem) for peer in close))
    theirs, fastest = min(
        (min(seconds, timings[peer].counted), peer)
        for seconds, peer in zip(again, close, strict=True)
    )
    yield Figure(name, min(mine, session.time_ours(problem).counted), fastest, theirs, goal)


def d1(session: Session) -> Iterator[Figure]:
    yield from _against_peers(session, "spd(1000, 1e3)", gallery.spd(1000, 1e3), 1 / 7)
    yield from _against_peers(session, "spd(1000, 1e6)", gallery.spd(1000, 1e6), 1 / 7)
    yield from _against_peers(
        session, "nonsymmetric_pd(1000)", gallery.nonsymmetric_pd(1000), 1 / 7
    )


def d2(session: Session) -> Iterator[Figure]:
    yield from _against_peers(session, "spd(200, 1e3)", gallery.spd(200), 1 / 5)


def d3(session: Session) -> Iterator[Figure]:
    yield from _against_peers(session, "spd(50, 1e3)", gallery.spd(50), 1 / 1.2)
    yield from _against_peers(session, "singular_psd(300)", gallery.singular_psd(300), 1 / 1.2)


def d4(session: Session) -> Iterator[Figure]:
    for name in "contact-boxes-12", "contact-pile-24":
        path = Path(session.corpus or "", f"{name}.npz")
        if not path.exists():
            session.progress(f"skipping {name}: set LCPFAST_CORPUS to a folder that holds it")
            continue
        with np.load(path) as data:
            yield from _against_peers(session, name, Example(data["M"], data["q"]), 1 / 4)


def d5(session: Session) -> Iterator[Figure]:
    yield from _against_peers(session, "spd(10, 1e3)", gallery.spd(10), 1.5, "quantecon")


def l1(session: Session) -> Iterator[Figure]:
    M, payoff = gallery.american_put(2000, 1000)
    bands, offset = [M.diagonal(k) for k in (-1, 0, 1)], M @ payoff - payoff

    def american(is_checked: bool = False) -> None:
        solver, x = lcpfast.Solver(M), np.zeros(len(payoff))
        for _ in range(1000):
            q = offset - x
            x = solver.solve(q).x
            if is_checked:
                check(Example(M, q), x)

    def linear() -> None:
        x = np.zeros(len(payoff))
        for _ in range(1000):
            x = dgtsv(*bands, x - offset)[3]

    american(is_checked=True)
    mine, theirs = session.alternate(american, linear)
    yield Figure("american_put(2000, 1000)", mine, "dgtsv loop", theirs, 1.25)


def l2(session: Session) -> Iterator[Figure]:
    if "siconos-lemke" not in session.peers or not is_installed("siconos-lemke"):
        return
    distinct = [gallery.spd(10, seed=seed) for seed in range(100_000 if session.full else 5000)]
    copies = 100_000 // len(distinct)
    M, q = (np.array(part * copies) for part in zip(*distinct, strict=True))
    calls = [PEERS["siconos-lemke"].prepare(problem) for problem in distinct]
    for problem, x in zip(distinct, lcpfast.solve_batch(M, q).x, strict=False):
        check(problem, x)

    def loop() -> None:
        for call in calls:
            call()

    mine, theirs = session.alternate(lambda: lcpfast.solve_batch(M, q), loop)
    yield Figure("100,000 of spd(10, 1e3)", mine, "Siconos loop", theirs * copies, 1 / 4)


def l3(session: Session) -> Iterator[Figure]:
    M, q = gallery.spd(500)
    drift = 1e-3 * np.random.default_rng(1).standard_normal((100, len(q)))
    path, solver = q + np.cumsum(drift, axis=0), lcpfast.Solver(M)
    for q in path:
        check(Example(M, q), solver.solve(q).x)
    warm, cold = session.alternate(
        lambda: [solver.solve(q) for q in path],
        lambda: [lcpfast.solve(M, q) for q in path],
    )
    yield Figure(
        "spd(500, 1e3), drifting q", warm / len(path), "cold solve", cold / len(path), 1 / 5
    )


def c1(session: Session) -> Iterator[Figure]:
    M, q = problem = gallery.spd(10)
    solve, zeros, nearby = lcpfast.solve, np.zeros(10), lcpfast.solve(M, q + 0.01).x
    spellings: dict[str, Call] = {
        "x0 nearby": lambda: solve(M, q, x0=nearby).x,
        "x0 of zeros": lambda: solve(M, q, x0=zeros).x,
        "tol": lambda: solve(M, q, tol=1e-9).x,
        "max_iter": lambda: solve(M, q, max_iter=100).x,
        "time_limit": lambda: solve(M, q, time_limit=1.0).x,
        "an array for lower": lambda: solve(M, q, lower=zeros).x,
        "lower=0, upper=1": lambda: solve(M, q, lower=0, upper=1).x,
    }
    for name, call in spellings.items():
        posed = Example(M, q, upper=1.0) if "upper" in name else problem
        mine, plain = beside(session, posed, call, ours()(problem))
        yield Figure(f"spd(10, 1e3), {name}", mine, "plain call", plain, 2)


def c2(session: Session) -> Iterator[Figure]:
    M, q = problem = gallery.spd(10)
    solver, matrices = lcpfast.Solver(M), [M, M + 0.01 * np.eye(10)]

    def step() -> Any:
        matrices.reverse()
        solver.update(matrices[0])
        return solver.solve(q).x

    mine, plain = beside(session, Example(matrices[1], q), step, ours()(problem))
    yield Figure("update(M) and solve, n = 10", mine, "plain call", plain, 3)


def c3(session: Session) -> Iterator[Figure]:
    rng = np.random.default_rng(0)
    for n, goal in (4, 4), (10, 2.5):
        A, q = rng.standard_normal((50_000, n, n)), rng.standard_normal((50_000, n))
        M = A @ A.swapaxes(1, 2) + 0.1 * np.eye(n)
        for k, x in enumerate(lcpfast.solve_batch(M, q).x):
            check(Example(M[k], q[k]), x)
        mine, product = session.alternate(
            partial(lcpfast.solve_batch, M, q), partial(np.einsum, "kij,kj->ki", M, q)
        )
        yield Figure(f"a batch of 50,000, n = {n}", mine, "einsum", product, goal)


def _beside_cholesky(session: Session, method: str, goal: float) -> Iterator[Figure]:
    problem = gallery.spd(1000)
    times = beside(session, problem, ours(method)(problem), lambda: dpotrf(problem.M.T, lower=1))
    yield Figure(f"{method}, spd(1000, 1e3)", times[0], "dpotrf", times[1], goal)


def n2(session: Session) -> Iterator[Figure]:
    yield from _beside_cholesky(session, "fixed-point", 10)


def n3(session: Session) -> Iterator[Figure]:
    M, q = problem = gallery.planted(gallery.grid_matrix(300))
    mine, product = beside(session, problem, ours("modified-modulus")(problem), lambda: M @ q)
    yield Figure("modified-modulus, planted(grid(300))", mine, "SpMV", product, 600)


def p1(session: Session) -> Iterator[Figure]:
    if times := programs.beside_piqp(session):
        _, mine, theirs = zip(*times, strict=True)
        name, mean = f"{len(times)} programs, shifted mean", programs.shifted_mean
        yield Figure(name, mean(mine), "PIQP", mean(theirs), 1)


def p2(session: Session) -> Iterator[Figure]:
    shift = programs.SHIFT
    if times := programs.beside_piqp(session):
        name, mine, theirs = max(times, key=lambda each: (each[1] + shift) / (each[2] + shift))
        yield Figure(f"the worst, {name}, plus 10 ms", mine + shift, "PIQP", theirs + shift, 5)


def p3(session: Session) -> Iterator[Figure]:
    games = [gallery.bimatrix_game(180, seed) for seed in range(30)]
    seconds = [best_time(ours()(game), 0.01) for game in games]
    for game in games:
        check(game, ours()(game)())
    for name, rank in ("median", len(games) // 2), ("slowest", -1):
        game = games[np.argsort(seconds)[rank]]
        mine, lu = session.alternate(ours()(game), partial(dgetrf, game.M.T))
        yield Figure(f"bimatrix_game(180), the {name} of 30", mine, "dgetrf", lu, 30)


TARGETS: dict[str, Callable[[Session], Iterator[Figure]]] = {
    target.__name__.upper(): target
    for target in (
        s1, s2, s3, s4, s5, d1, d2, d3, d4, d5, l1, l2, l3, c1, c2, c3, n2, n3, p1, p2, p3,
        *meshes.TARGETS, contacts.k1, *steps.TARGETS, *forms.TARGETS,
        *nonlinear.TARGETS, compiled.b1, layers.g1, stages.e1, *limits.TARGETS,
    )
}  # fmt: skip


def run(session: Session, names: list[str]) -> None:
    rows = []
    for name in names:
        session.progress(f"target {name}")
        for figure in TARGETS[name](session):
            ratio, faster = figure.ours / figure.theirs, figure.goal < 1
            shown = Timing if figure.unit == "s" else f"{{:.3g}} {figure.unit}".format
            rows.append({
                "target": name,
                "problem": figure.problem,
                "lcpfast": shown(figure.ours),
                "baseline": figure.baseline,
                "its figure": shown(figure.theirs),
                "measured": f"{1 / ratio:.3g}× as fast" if faster else f"{ratio:.3g}×",
                "goal": f"≥ {1 / figure.goal:.3g}×" if faster else f"≤ {figure.goal:.3g}×",
                "met": "yes" if ratio <= figure.goal else "NO",
            })  # fmt: skip
    session.tables.append(Table("Targets", rows))
