"""The headline paths beside the machine's limits, and the problems on which peers come close."""

from __future__ import annotations

from collections.abc import Iterator
from concurrent.futures import ThreadPoolExecutor
from functools import partial
from itertools import product
from typing import Any

import numpy as np
from scipy import sparse
from scipy.linalg.blas import dgemm
from scipy.linalg.lapack import dpotrf

import lcpfast
from lcpfast import gallery
from lcpfast._core.machine import worker_count

from . import programs, references
from .compare import polyhedral
from .figures import Figure, beside
from .measure import Timing, best_time, ours
from .peers import PEERS, is_installed
from .session import Session, Table


def bandwidth() -> float:
    """Bytes a second that all the workers can read, from more memory than any cache holds."""
    parts = np.ones((worker_count(None), 2**26 // worker_count(None)), np.int64)
    with ThreadPoolExecutor(len(parts)) as pool:
        return parts.nbytes / best_time(lambda: list(pool.map(np.bitwise_or.reduce, parts)))


def blas_rate() -> float:
    """Flops a second of a large matrix product."""
    A = np.ones((2000, 2000), order="F")
    return 2 * len(A) ** 3 / best_time(partial(dgemm, 1.0, A, A))


def _row(name: str, seconds: float, work: str, least: float) -> dict[str, Any]:
    row = {"problem": name, "lcpfast": Timing(seconds), "its work": work}
    return row | {"at the limit": Timing(least), "over that": f"{seconds / least:.2g}×"}


def run(session: Session) -> None:
    speed, rate, rows, M = bandwidth(), blas_rate(), [], gallery.grid_matrix(1000)
    # A sweep reads M, q and the diagonal, and reads and writes x.
    size = M.data.nbytes + M.indices.nbytes + M.indptr.nbytes + 4 * 8 * M.shape[0]
    for make in gallery.planted, gallery.interior:
        problem = make(M)
        sweeps, seconds = lcpfast.solve(*problem).iterations, best_time(ours()(problem))
        work = f"{sweeps} sweeps of {size / 1e6:.0f} MB, at {speed / 1e9:.0f} GB/s"
        rows.append(_row(f"{make.__name__}(grid(1000))", seconds, work, sweeps * size / speed))
    problem = gallery.spd(1000)
    cycles = lcpfast.solve(*problem, method="nsebma").info["cycles"]
    # A cycle takes four Cholesky factors and about one LU, and each sweep a product.
    flops = sum(2 * each["size"] ** 2 * (each["size"] + each["sweeps"]) for each in cycles)
    work = f"{flops / 1e9:.1f} Gflop in {len(cycles)} cycles, at {rate / 1e9:.0f} Gflop/s"
    seconds = best_time(ours("nsebma")(problem))
    rows.append(_row("nsebma, spd(1000, 1e3)", seconds, work, flops / rate))
    session.tables.append(Table("The machine's limits", rows))


def r1(session: Session) -> Iterator[Figure]:
    M = gallery.grid_matrix(1000)
    for make in gallery.planted, gallery.interior:
        problem, name = make(M), f"{make.__name__}(grid(1000))"
        mine, theirs = beside(session, problem, ours()(problem), lambda x=problem.x: M @ x)
        yield Figure(name, mine, "SpMV", theirs, 10)


def r2(session: Session) -> Iterator[Figure]:
    problem = gallery.spd(1000)
    factor = partial(dpotrf, problem.M.T, lower=1)
    mine, theirs = beside(session, problem, ours("nsebma")(problem), factor)
    yield Figure("nsebma, spd(1000, 1e3)", mine, "dpotrf", theirs, 8)


def r3(session: Session) -> Iterator[Figure]:
    for name, problem in {
        "unstructured_obstacle(250_000)": gallery.unstructured_obstacle(250_000),
        "permuted(obstacle(500))": gallery.permuted(gallery.obstacle(500)),
    }.items():
        linear = partial(references.multigrid_solve, sparse.csr_matrix(problem.M), problem.q)
        mine, theirs = beside(session, problem, ours()(problem), linear)
        yield Figure(name, mine, "PyAMG", theirs, 0.6)


def r4(session: Session) -> Iterator[Figure]:
    if "quantecon" not in session.peers or not is_installed("quantecon"):
        return
    for dim, n in product((2, 3), (24, 48, 96)):
        problems = [polyhedral(n, dim, seed) for seed in range(5)]
        pairs = [
            beside(session, each, ours()(each), PEERS["quantecon"].prepare(each))
            for each in problems
        ]
        mine, theirs = np.exp(np.log(pairs).mean(axis=0))
        yield Figure(f"polyhedral friction, {n} rows in {dim}D", mine, "QuantEcon", theirs, 1 / 1.2)


def r5(session: Session) -> Iterator[Figure]:
    if times := programs.beside_piqp(session):
        mine, theirs = np.exp(np.log([each[1:] for each in times]).mean(axis=0))
        yield Figure(f"{len(times)} programs, geometric mean", mine, "PIQP", theirs, 0.7)


def r6(session: Session) -> Iterator[Figure]:
    if times := sorted(programs.beside_piqp(session), key=lambda each: each[1] / each[2]):
        name, mine, theirs = times[int(0.95 * len(times))]
        yield Figure(f"their 95th percentile, {name}", mine, "PIQP", theirs, 1.5)


TARGETS = r1, r2, r3, r4, r5, r6
