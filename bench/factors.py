"""What each factorisation written here gains over LAPACK, SuperLU or CHOLMOD, on the same job."""

from __future__ import annotations

from collections.abc import Iterator
from functools import partial
from typing import Any, NamedTuple

import numpy as np
from scipy.linalg import blas, lapack

import lcpfast
from lcpfast import gallery
from lcpfast._core.matrix import as_matrix
from lcpfast._kernels.modulus.elimination import eliminate
from lcpfast._linalg.factors import BlockFactors

from . import cholmod, references
from .measure import Call, Timing
from .session import Session, Table


class Job(NamedTuple):
    kernel: str
    what: str
    ours: Call
    library: str
    theirs: Call


def _on_block(M: Any, free: Any, b: Any) -> Call:
    factors, shift = BlockFactors(as_matrix(M, workers=2)), np.zeros(len(b))
    return lambda: factors.factor(free, shift, lambda: None, exchange_rows=False)(b)[free]


def _dense_block(make: Any, n: int) -> Job:
    (M, b), free = make(n), np.arange(n) % 2 == 0
    name = "dposv" if make is gallery.spd else "dgesv"

    def theirs() -> Any:
        return getattr(lapack, name)(np.asfortranarray(M[free][:, free]), b[free], overwrite_a=1)[
            -2
        ]

    return Job("dense L D U", f"half of {make.__name__}({n})", _on_block(M, free, b), name, theirs)


def _sparse(name: str, M: Any, with_superlu: bool = True) -> Iterator[Job]:
    b, by_columns = np.ones(M.shape[0]), M.tocsc()

    def first() -> Any:
        return _on_block(M, b > 0, b)()

    again, library = _on_block(M, b > 0, b), lambda: references.one_lu(by_columns).solve(b)
    if with_superlu:
        yield Job("multifrontal", f"{name}, with its ordering", first, "splu", library)
    if cholmod.is_installed() and not abs(M - M.T).max() > 1e-14 * M.max():
        kept = cholmod.Cholesky(by_columns)
        fresh = lambda: cholmod.Cholesky(by_columns).factor_and_solve(b)  # noqa: E731
        yield Job("multifrontal", f"{name}, with its ordering", first, "CHOLMOD", fresh)
        yield Job(
            "multifrontal", f"{name}, again", again, "CHOLMOD", partial(kept.factor_and_solve, b)
        )
    elif with_superlu:
        yield Job("multifrontal", f"{name}, again", again, "splu", library)


def _band() -> Job:
    M, payoff = gallery.american_put(2000, 10)
    q = M @ payoff - payoff
    return Job(
        "band passes",
        "a cold step of american_put(2000, 10)",
        lambda: lcpfast.solve(M, q).x,
        "block pivoting on dgtsv",
        lambda: references.tridiagonal_pivoting(M, q),
    )


def _tableau(n: int) -> Job:
    M, q = gallery.spd(n)
    return Job(
        "tableau",
        f"all of solve on spd({n})",
        lambda: lcpfast.solve(M, q).x,
        "block pivoting on dposv",
        lambda: references.dense_pivoting(M, q),
    )


def _elimination(n: int, k: int) -> Job:
    system = np.column_stack([*gallery.spd(n)])

    def ours() -> Any:
        A = system.copy()
        eliminate(A, k)
        return A[k:, k:]

    def theirs() -> Any:
        pivot_rows = lapack.dgesv(system[:k, :k], system[:k, k:])[2]
        return blas.dgemm(-1, system[k:, :k], pivot_rows, 1, system[k:, k:])

    return Job("Gauss elimination", f"{k} of {n} unknowns", ours, "dgesv and dgemm", theirs)


def _jobs() -> Iterator[Job]:
    for make in gallery.spd, gallery.nonsymmetric_pd:
        yield from (_dense_block(make, n) for n in (100, 2000))
    yield from _sparse("grid(200)", gallery.grid_matrix(200))
    yield from _sparse("convection_diffusion(200)", gallery.convection_diffusion(200).M)
    yield from _sparse("elastic_cube(22)", gallery.elastic_cube(22).M, with_superlu=False)
    yield _band()
    yield _tableau(50)
    yield from (_elimination(50, 1), _elimination(1000, 500))


def run(session: Session) -> None:
    rows = []
    for job in _jobs():
        session.progress(f"{job.kernel}: {job.what}")
        expected = job.theirs()
        np.testing.assert_allclose(job.ours(), expected, atol=1e-8 * np.abs(expected).max())
        mine, theirs = session.alternate(job.ours, job.theirs)
        rows.append({
            "kernel": job.kernel,
            "job": job.what,
            "lcpfast": Timing(mine),
            "library": job.library,
            "its time": Timing(theirs),
            "gain": f"{theirs / mine:.1f}×",
        })  # fmt: skip
    session.tables.append(Table("Factorisations", rows))
