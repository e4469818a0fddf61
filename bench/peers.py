"""Other solvers. Converting a problem to a peer's own storage is not timed."""

from __future__ import annotations

import sys
from collections.abc import Callable
from dataclasses import dataclass
from functools import cache, partial
from importlib import import_module
from typing import Any

import numpy as np
from scipy import linalg, optimize, sparse

from lcpfast.gallery import Example

from . import petsc, siconos
from .measure import Call, Prepare

MAX_DENSE = 4000  # rows up to which a dense peer gets a sparse problem


def is_symmetric(M: Any) -> bool:
    return bool(abs(M - M.T).max() <= 1e-13 * abs(M).max())


def _dense(M: Any, order: Any = "C") -> Any:
    return np.array(M.toarray() if sparse.issparse(M) else M, float, order=order)


def _bounds(problem: Example, infinity: float = np.inf) -> list[Any]:
    return [np.full(len(problem.q), b).clip(-infinity, infinity) for b in problem.bounds.values()]


def _compile_quantecon() -> None:
    import_module("quantecon.optimize").lcp_lemke(np.eye(1), np.full(1, -1.0), max_iter=5)


def _quantecon(problem: Example) -> Call:
    lemke, M, q = import_module("quantecon.optimize").lcp_lemke, _dense(problem.M), problem.q
    most = 1000 + 20 * len(q)
    return lambda: lemke(M, q, max_iter=most).z


def _nnls(problem: Example) -> Call:
    M = _dense(problem.M)

    def call() -> Any:
        # x M x / 2 + q x is |R x - b|**2 / 2 plus a constant, for M = R.T R and R.T b = -q.
        R = linalg.cholesky(M, check_finite=False)
        return optimize.nnls(R, linalg.solve_triangular(R, -problem.q, "T", check_finite=False))[0]

    return call


def _daqp(problem: Example) -> Call:
    M, n, (lower, upper) = _dense(problem.M), len(problem.q), _bounds(problem, 1e30)
    solve = partial(import_module("daqp").solve, primal_tol=1e-10, iter_limit=100_000)
    if not is_symmetric(M):
        solve = partial(solve, is_avi=True)
    arguments = M, problem.q, np.empty((0, n)), upper, lower, np.zeros(n, np.intc)
    return lambda: solve(*arguments)[0]


def _piqp(problem: Example) -> Call:
    piqp, (lower, upper) = import_module("piqp"), _bounds(problem)
    is_sparse = sparse.issparse(problem.M)
    M = sparse.csc_matrix(problem.M) if is_sparse else _dense(problem.M, "F")

    def call() -> Any:
        solver = (piqp.SparseSolver if is_sparse else piqp.DenseSolver)()
        for measure, relative in ("eps", 1e-12), ("eps_duality_gap", 1e-13):
            setattr(solver.settings, f"{measure}_abs", 1e-11)
            setattr(solver.settings, f"{measure}_rel", relative)
        solver.setup(M, problem.q, x_l=lower, x_u=upper)
        solver.solve()
        return solver.result.x.copy()

    return call


def _osqp(problem: Example) -> Call:
    osqp, rows = import_module("osqp"), sparse.identity(len(problem.q), format="csc")
    data = sparse.csc_matrix(sparse.triu(problem.M)), problem.q, rows, *_bounds(problem)

    def call() -> Any:
        solver = osqp.OSQP()
        solver.setup(
            *data, eps_abs=1e-9, eps_rel=1e-9, max_iter=10**5, polishing=True, verbose=False
        )
        return solver.solve(raise_error=False).x

    return call


@dataclass(frozen=True)
class Peer:
    prepare: Prepare
    load: Callable[[], object]  # raises ImportError or OSError if the peer is missing
    install: str
    takes: tuple[str, ...]  # of "dense", "sparse", "bounds" and "nonsymmetric"

    def fits(self, problem: Example) -> bool:
        needs = {"dense"}
        if sparse.issparse(problem.M) and ("sparse" in self.takes or len(problem.q) > MAX_DENSE):
            needs = {"sparse"}
        if np.any(problem.lower) or np.isfinite(problem.upper).any():
            needs.add("bounds")
        return needs <= set(self.takes) and (
            "nonsymmetric" in self.takes or is_symmetric(problem.M)
        )


def from_pypi(name: str, prepare: Prepare, *takes: str) -> Peer:
    return Peer(prepare, partial(import_module, name), f"pip install {name}", takes)


def _from_siconos(solver: int, iterations: int) -> Peer:
    prepare = partial(siconos.lcp, solver, iterations)
    return Peer(prepare, siconos.library, siconos.INSTALL, ("dense", "nonsymmetric"))


PEERS = {
    "siconos-lemke": _from_siconos(200, 20_000),
    "siconos-newton-min": _from_siconos(208, 100),
    "siconos-pgs": _from_siconos(202, 2000),
    "quantecon": Peer(
        _quantecon, _compile_quantecon, "pip install quantecon", ("dense", "nonsymmetric")
    ),
    "daqp": from_pypi("daqp", _daqp, "dense", "bounds", "nonsymmetric"),
    "nnls": from_pypi("scipy", _nnls, "dense"),
    "piqp": from_pypi("piqp", _piqp, "dense", "sparse", "bounds"),
    "osqp": from_pypi("osqp", _osqp, "sparse", "bounds"),
    "petsc": Peer(
        petsc.Job, petsc.interpreter, "apt install python3-petsc4py-real",
        ("sparse", "bounds", "nonsymmetric"),
    ),
}  # fmt: skip


@cache
def can_load(name: str, peer: Peer) -> bool:
    try:
        peer.load()
    except (ImportError, OSError):
        print(f"Skipping {name}, which is missing. To add it: {peer.install}", file=sys.stderr)
        return False
    return True


def is_installed(name: str) -> bool:
    return can_load(name, PEERS[name])
