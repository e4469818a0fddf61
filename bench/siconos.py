"""Siconos's numerics library, through ctypes: its LCP solvers, and those for friction."""

from __future__ import annotations

import ctypes
from functools import cache, partial
from typing import Any

import numpy as np
from scipy import sparse

from lcpfast.gallery import Example

from .measure import Call

INSTALL = "apt install libsiconos-numerics-dev"
_DENSE, _BLOCKS, _TRIPLETS = range(3)  # its kinds of storage
_INT, _ADDRESS = ctypes.c_int, ctypes.c_void_p


class _Lcp(ctypes.Structure):
    _fields_ = [("n", _INT), ("matrix", _ADDRESS), ("vector", _ADDRESS)]


class _Options(ctypes.Structure):
    """The leading fields of SolverOptions."""

    _fields_ = [
        ("solver", _INT),
        ("ready", ctypes.c_bool),
        ("integer_count", _INT),
        ("integers", ctypes.POINTER(_INT)),
        ("real_count", _INT),
        ("reals", ctypes.POINTER(ctypes.c_double)),
    ]


@cache
def library() -> ctypes.CDLL:
    return ctypes.CDLL("libsiconos_numerics.so")


def _function(name: str, *types: Any) -> Any:
    """Any result is read as an address."""
    return ctypes.CFUNCTYPE(_ADDRESS, *types)((name, library()))


def _options(solver: int, iterations: int, tol: float) -> int:
    address: int = _function("solver_options_create", _INT)(solver)
    fields = _Options.from_address(address)
    fields.integers[0], fields.reals[0] = iterations, tol
    return address


def _matrix(M: Any, storage: int, block: int = 1) -> tuple[int, Any]:
    """Its address, and the memory that must outlive it."""
    n, wrap = M.shape[0], _function("NM_create_from_data", _INT, _INT, _INT, _ADDRESS)
    if storage == _DENSE:
        columns = np.array(M.toarray() if sparse.issparse(M) else M, order="F")
        return wrap(_DENSE, n, n, columns.ctypes.data), columns
    triplets, entries = _function("NM_create", _INT, _INT, _INT)(_TRIPLETS, n, n), M.tocoo()
    _function("NM_triplet_alloc", _ADDRESS, ctypes.c_int64)(triplets, entries.nnz)
    add = _function("NM_entry", _ADDRESS, _INT, _INT, ctypes.c_double)
    for entry in zip(*(a.tolist() for a in (entries.row, entries.col, entries.data)), strict=True):
        add(triplets, *entry)
    if storage == _TRIPLETS:
        return triplets, None
    blocks, by_columns = _function("SBM_new")(), _function("NM_csc", _ADDRESS)(triplets)
    _function("SBM_from_csparse", _INT, _ADDRESS, _ADDRESS)(block, by_columns, blocks)
    return wrap(_BLOCKS, n, n, blocks), None


def _call(driver: str, problem: int, n: int, options: int, *alive: object) -> Call:
    x, w = np.zeros((2, n))
    drive = partial(_function(driver, *[_ADDRESS] * 4), problem, x.ctypes.data, w.ctypes.data)

    def call(alive: object = alive) -> Any:
        x.fill(0)
        drive(options)
        return x

    return call


def lcp(solver: int, iterations: int, problem: Example) -> Call:
    (matrix, memory), q = _matrix(problem.M, _DENSE), problem.q.copy()
    described, options = _Lcp(len(q), matrix, q.ctypes.data), _options(solver, iterations, 1e-10)
    address = ctypes.addressof(described)
    return _call("linearComplementarity_driver", address, len(q), options, memory, q, described)


# By name and dimension: the solver's number, its iterations, and the storage that suits it
FRICTION_SOLVERS = {
    "siconos-nsgs": {3: (500, 100_000, _BLOCKS), 2: (400, 100_000, _BLOCKS)},
    "siconos-admm": {3: (523, 100_000, _TRIPLETS)},
    "siconos-newton": {3: (504, 200, _TRIPLETS)},
    "siconos-prox": {3: (502, 200, _TRIPLETS)},
    "siconos-lemke": {2: (404, 100_000, _DENSE)},
}


def friction(name: str, tol: float, problem: Any) -> Call:
    solver, iterations, storage = FRICTION_SOLVERS[name][problem.dim]
    matrix, memory = _matrix(problem.W, storage, problem.dim)
    q, mu = problem.q.copy(), problem.mu.copy()
    describe = _function("frictionContactProblem_new_with_data", _INT, _INT, *[_ADDRESS] * 3)
    address = describe(problem.dim, len(mu), matrix, q.ctypes.data, mu.ctypes.data)
    options = _options(solver, iterations, tol)
    return _call(f"fc{problem.dim}d_driver", address, len(q), options, memory, q, mu)
