"""Plain NumPy and SciPy baselines."""

from __future__ import annotations

import math
from collections.abc import Callable
from typing import Any

import numpy as np
from scipy.linalg import lapack
from scipy.sparse.linalg import splu


def modulus_algorithm(M: Any, q: Any) -> Any:
    """`ma` as one would first write it, for a symmetric positive definite M."""
    n = len(q)
    if n == 1:
        return np.maximum(-q / M[0], 0)
    eye = np.eye(n)
    C, b = np.linalg.solve(eye + M, eye - M), -np.linalg.solve(eye + M, q)
    c, z = np.abs(np.linalg.eigvalsh(C)).max(), np.zeros(n)
    for _ in range(math.ceil(math.log((1 - c) / (1 + c) / (1 + n**0.5)) / math.log(c))):
        z = C @ np.abs(z) + b
    i = int(np.abs(z).argmax())
    rest = np.arange(n) != i
    column = M[rest, i] / M[i, i] * (z[i] > 0)
    x = modulus_algorithm(M[rest][:, rest] - np.outer(column, M[i, rest]), q[rest] - column * q[i])
    return np.insert(x, i, -(q[i] + M[i, rest] @ x) / M[i, i] if z[i] > 0 else 0)


def multigrid_solve(M: Any, b: Any) -> Any:
    import pyamg

    return pyamg.ruge_stuben_solver(M).solve(b, tol=1e-10, accel="cg")


def one_lu(by_columns: Any) -> Any:
    """SuperLU at its best on a definite mesh."""
    return splu(by_columns, "MMD_AT_PLUS_A", diag_pivot_thresh=0, options={"SymmetricMode": True})


def optimal_sor_factor(m: int) -> float:
    """For the Laplacian on a grid with m points along each axis."""
    return 2 / (1 + math.sin(math.pi / (m + 1)))


def _block_pivoting(M: Any, q: Any, solve_on: Callable[[Any], Any]) -> Any:
    free = q < 0
    while True:
        x = np.zeros(len(q))
        x[free] = solve_on(free)
        wrong = np.where(free, x, M @ x + q) < -1e-14
        if not wrong.any():
            return x
        free ^= wrong


def dense_pivoting(M: Any, q: Any) -> Any:
    return _block_pivoting(M, q, lambda free: lapack.dposv(M[free][:, free], -q[free])[1])


def tridiagonal_pivoting(M: Any, q: Any) -> Any:
    below, diagonal, above = (M.diagonal(k) for k in (-1, 0, 1))

    def solve_on(free: Any) -> Any:
        both = free[1:] & free[:-1]
        return lapack.dgtsv(below * both, diagonal, above * both, -q * free)[3][free]

    return _block_pivoting(M, q, solve_on)
