"""All of `auto`, for a caller of the C API whose compiled stages have failed."""

from __future__ import annotations

from typing import Any

from .._core.friction import Friction, friction_of
from .._core.input import Array
from .._core.result import Result
from .._core.run import Settings
from .._kernels.core.cones import Description
from .solver import InnerSolver


class Fallback:
    """It keeps the set-up for a matrix of the same size."""

    def __init__(self) -> None:
        self.solver: InnerSolver | None = None
        self.kind: Any = None

    def solve(
        self, arrays: Any, law: Any, q: Array, lower: Array, upper: Array, x0: Any, limits: Any
    ) -> Result:
        """`arrays` are those of a CSR matrix, or a dense one's numbers and None."""
        n, friction = len(q), _friction(*law)
        if arrays[2] is None:
            M = arrays[0].reshape(n, n)
        else:
            from scipy.sparse import csr_array

            M = csr_array(arrays, (n, n))
        if self.solver is None or self.kind != (n, friction is None):
            self.solver = InnerSolver(M, lower=lower, upper=upper, friction=friction)
            self.kind = n, friction is None
        else:
            self.solver.update(M, lower, upper, friction=friction)
        return self.solver.attempt(q, x0, Settings(*limits))


def _friction(mu: Array, width: int, is_round: bool, normal: Any, tangents: Any) -> Friction | None:
    tangents = None if normal is None else tangents.reshape(-1, width)
    return friction_of(Description(mu, width, is_round, normal, tangents)) if len(mu) else None
