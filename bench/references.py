"""Plain NumPy and SciPy baselines."""

from __future__ import annotations

import math
from typing import Any

import numpy as np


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


def optimal_sor_factor(m: int) -> float:
    """For the Laplacian on a grid with m points along each axis."""
    return 2 / (1 + math.sin(math.pi / (m + 1)))
