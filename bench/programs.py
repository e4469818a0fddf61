"""A folder of linear and quadratic programs, beside solvers that are made for them.

A file holds the optimality conditions of  min x @ P @ x / 2 + c @ x  with  A @ x <= b  and bounds:
M = [[P, A.T], [-A, 0]] as M_data, M_indices and M_indptr; q = [c, b]; `lower` and `upper`, which
leave the multiplier of an equation free; `n_primal`; and the `objective`, NaN if infeasible.
"""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cache, cached_property
from importlib import import_module
from pathlib import Path
from typing import Any

import numpy as np
from scipy import sparse
from scipy.optimize import linprog

import lcpfast
from lcpfast.gallery import Example

from .measure import Call, measure
from .peers import can_load, from_pypi
from .session import Session, Table

SHIFT = 0.01  # seconds; the mean discounts shorter times
_ACCURACY = 1e-6
_INFEASIBLE = np.empty(0)  # in place of x
_TITLE = "Programs"


@dataclass
class Program:
    name: str
    lcp: Example
    unknowns: int
    optimum: float

    @cached_property
    def cost(self) -> tuple[Any, Any]:
        n = self.unknowns
        return sparse.csc_matrix(self.lcp.M[:n, :n]), self.lcp.q[:n]

    def constraints(self, equations: bool) -> tuple[Any, Any]:
        n = self.unknowns
        rows = n + np.flatnonzero(np.isinf(self.lcp.lower[n:]) == equations)
        return sparse.csc_matrix(-self.lcp.M[rows][:, :n]), self.lcp.q[rows]

    @property
    def box(self) -> tuple[Any, Any]:
        return self.lcp.lower[: self.unknowns], self.lcp.upper[: self.unknowns]


def _load(path: Path) -> Program:
    try:
        with np.load(path) as data:
            q, arrays = (
                data["q"],
                tuple(data[f"M_{part}"] for part in ("data", "indices", "indptr")),
            )
            lcp = Example(
                sparse.csr_array(arrays, (len(q),) * 2), q, None, data["lower"], data["upper"]
            )
            program = Program(path.stem, lcp, int(data["n_primal"]), float(data["objective"]))
        lcpfast.residual(lcp.M, q, np.zeros(len(q)), **lcp.bounds)  # refuses bad data
    except Exception as error:  # the readers raise many kinds
        raise ValueError(f"cannot read {path} as a program: {error}") from error
    return program


@cache
def load_all(folder: Path) -> list[Program]:
    paths = sorted(folder.glob("*.npz"))
    if not paths:
        raise ValueError(f"there is no .npz file in {folder}")
    return [_load(path) for path in paths]


def error(program: Program, x: Any) -> float:
    """Of the objective and of the constraints, by the program's own data."""
    if x is None or np.isnan(program.optimum) or not len(x):
        return 0.0 if x is not None and np.isnan(program.optimum) and not len(x) else np.inf
    x, (P, c) = x[: program.unknowns], program.cost
    errors = [abs(x @ (P @ x / 2 + c) - program.optimum) / max(abs(program.optimum), 1)]
    for equations in True, False:
        A, b = program.constraints(equations)
        misses = (A @ x - b) / (1 + abs(A) @ np.abs(x) + np.abs(b))
        errors.append((np.abs(misses) if equations else misses).max(initial=0))
    return float(np.max(errors))


def _answer(x: Any, solved: bool, infeasible: bool) -> Any:
    return np.array(x) if solved else _INFEASIBLE if infeasible else None


def _lcpfast(program: Program) -> Call:
    def call() -> Any:
        result = lcpfast.solve(*program.lcp, **program.lcp.bounds)
        return _answer(result.x, result.success, result.status is lcpfast.Status.INFEASIBLE)

    return call


def _piqp(program: Program) -> Call:
    piqp, (G, h) = import_module("piqp"), program.constraints(False)
    data = *program.cost, *program.constraints(True), G, np.full(len(h), -np.inf), h, *program.box

    def call() -> Any:
        solver = piqp.SparseSolver()
        solver.settings.eps_abs = 1e-9
        solver.setup(*data)
        status = solver.solve().name
        return _answer(solver.result.x, status == "PIQP_SOLVED", status.endswith("INFEASIBLE"))

    return call


def _clarabel(program: Program) -> Call:
    clarabel, (P, c), (lower, upper) = import_module("clarabel"), program.cost, program.box
    (A, b), (G, h) = program.constraints(True), program.constraints(False)
    eye = sparse.identity(len(c), format="csr")
    low, high = np.isfinite(lower), np.isfinite(upper)
    rows = sparse.vstack([A, G, -eye[low], eye[high]], format="csc")
    limits = np.concatenate([b, h, -lower[low], upper[high]])
    cones = [clarabel.ZeroConeT(len(b)), clarabel.NonnegativeConeT(len(limits) - len(b))]
    triangle, settings = sparse.triu(P, format="csc"), clarabel.DefaultSettings()
    settings.verbose = False

    def call() -> Any:
        found = clarabel.DefaultSolver(triangle, c, rows, limits, cones, settings).solve()
        status = str(found.status)
        return _answer(found.x, status.endswith("Solved"), status.endswith("Infeasible"))

    return call


def _highs(program: Program) -> Call:
    data = program.cost[1], *program.constraints(False), *program.constraints(True)
    box = np.column_stack(program.box)

    def call() -> Any:
        found = linprog(*data, bounds=box)
        return _answer(found.x, found.status == 0, found.status in (2, 3))

    return call


PEERS = {
    "piqp": from_pypi("piqp", _piqp),
    "clarabel": from_pypi("clarabel", _clarabel),
    "highs": from_pypi("scipy", _highs),
}


def is_installed(name: str) -> bool:
    return can_load(name, PEERS[name])


def shifted_mean(seconds: Sequence[float]) -> float:
    return float(np.exp(np.log(SHIFT + np.array(seconds)).mean()) - SHIFT)


def timed(session: Session, peers: list[str]) -> Table:
    """Times each program once in a session, however many tables and targets need it."""
    assert session.programs is not None
    programs = load_all(session.programs)
    table = next((each for each in session.tables if each.title == _TITLE), None)
    if table is None:
        rows = [{"program": each.name, "n": len(each.lcp.q)} for each in programs]
        session.tables.append(table := Table(_TITLE, rows, profile=True))
    solvers = {"lcpfast": _lcpfast} | {name: PEERS[name].prepare for name in peers}
    lcpfast.solve([[0.0]], [-1.0], lower=-1, upper=1, method="interior-point")  # loads its modules
    for program, row in zip(programs, table.rows, strict=True):
        for name, prepare in solvers.items():
            if name not in row and (name != "highs" or not program.cost[0].nnz):
                row[name] = measure(
                    prepare, program, _ACCURACY, session.limit, session.seconds, error
                )
                row[name].note = "unsolved" if row[name].error == np.inf else row[name].note
    return table


def beside_piqp(session: Session) -> list[tuple[str, float, float]]:
    """The name and both times of each program that both get right."""
    if not (session.programs and "piqp" in session.peers and is_installed("piqp")):
        session.progress("skipping it: it needs PIQP, and --programs or LCPFAST_PROGRAMS")
        return []
    rows = timed(session, ["piqp"]).rows
    times = [(row["program"], row["lcpfast"].counted, row["piqp"].counted) for row in rows]
    return [each for each in times if max(each[1:]) < np.inf]


def run(session: Session) -> None:
    table = timed(session, [name for name in PEERS if name in session.peers and is_installed(name)])
    summary = []
    for name, ratios in table.ratios_to_fastest().items():
        pairs = [(row[name].counted, row["lcpfast"].counted) for row in table.rows if name in row]
        row = {"solver": name, "right": f"{sum(np.isfinite(ratios))} of {len(ratios)}"}
        if both := [pair for pair in pairs if max(pair) < np.inf]:
            theirs, ours = map(shifted_mean, zip(*both, strict=True))
            row["shifted mean"] = f"{1e3 * theirs:.3g} ms"
            row["lcpfast's, on the same"] = f"{1e3 * ours:.3g} ms"
        for factor in 1, 2, 5, 10:
            share = np.mean(np.array(ratios) <= factor)
            row["fastest" if factor == 1 else f"within {factor}×"] = f"{share:.0%}"
        summary.append(row)
    session.tables.append(Table("Programs, in sum", summary))
