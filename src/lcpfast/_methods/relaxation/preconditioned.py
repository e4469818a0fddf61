"""`pgaor`: `gaor` on (P M, P q), for an M-matrix that is scaled to a unit diagonal.

If q[k] < 0 then w[k] = 0, so row k may be added to the others without changing the solution:

    P = I + outer(p, e_k),    p[i] = -(gamma[i] M[i, k] + beta[i]) for i != k.

P M is again an M-matrix if M[i, k] <= gamma[i] M[i, k] + beta[i] <= 0. Outside that range the
sweeps run unproven, as in the paper's Table 4, and the check on the original problem decides.

References
----------
Liu and Li (2012), A new preconditioned generalised AOR method for the linear complementarity
    problem based on a generalised Hadjidimos preconditioner: Algorithm 2.1 and Theorem 3.1.
"""

from __future__ import annotations

from typing import Any

import numpy as np

from ..._core.input import Array, choice, count, scalar_or_vector
from ..._core.matrix import Matrix, as_matrix
from ..._core.run import Run
from ..._linalg.arrays import scaled
from ..._linalg.classes import is_h_plus, is_z_matrix
from .projected import Projected

# The parameters that each named case leaves to the caller.
_CASES = {
    None: ("gamma", "beta"),
    "milaszewicz": (),
    "hadjidimos": ("gamma",),
    "evans": (),
    "wang": ("gamma", "beta"),
}
_LAST_ROW_ONLY = ("evans", "wang")


class Preconditioned(Projected):
    def __init__(
        self,
        matrix: Matrix,
        name: str,
        preconditioner: Any = None,
        gamma: Any = None,
        beta: Any = None,
        row: Any = None,
        **relaxation: Any,
    ) -> None:
        super().__init__(matrix, name, **relaxation)
        case = preconditioner.lower() if isinstance(preconditioner, str) else preconditioner
        self.case = choice(case, "preconditioner", _CASES)
        for option, value in ("gamma", gamma), ("beta", beta):
            if value is not None and option not in _CASES[self.case]:
                raise ValueError(f"preconditioner {preconditioner!r} fixes {option}; leave it out")
        self.gamma = scalar_or_vector(1.0 if gamma is None else gamma, matrix.n, "gamma")
        self.beta = scalar_or_vector(0.0 if beta is None else beta, matrix.n, "beta")
        if ((self.gamma < 0) | (self.gamma > 1)).any():
            raise ValueError("gamma must lie between 0 and 1")
        self.row = None if row is None else count(row, "row")
        if self.row is not None and self.row >= matrix.n:
            raise ValueError(f"row must be less than {matrix.n}")
        if not is_z_matrix(matrix) or is_h_plus(matrix) is False:
            raise ValueError(
                "method 'pgaor' needs M to be an M-matrix. Use method='gaor' or 'auto'"
            )
        self.unit_diagonal = as_matrix(scaled(matrix.stored, 1 / matrix.diagonal), matrix.workers)
        self.preconditioned: tuple[int, Matrix, Array] | None = None  # k, P M, multiples

    def precondition(self, k: int) -> tuple[Matrix, Array]:
        """P M, and the multiples of row k that P adds to each row."""
        n, M = self.matrix.n, self.unit_diagonal.stored
        column = self.unit_diagonal @ np.eye(1, n, k)[0]
        multiples = -(self.gamma * column + self.beta)
        multiples[k] = 0
        if self.case in _LAST_ROW_ONLY:
            multiples[: n - 1 - (k == n - 1)] = 0
        if self.matrix.is_sparse:
            added = type(M)(multiples[:, None]) @ M[[k]]
        else:
            added = np.outer(multiples, M[k])
        product = as_matrix(M + added, self.matrix.workers)
        if product.view.min_diagonal <= 0:
            raise ValueError(
                "beta is out of range: P M has no positive diagonal to sweep with. It has one if "
                f"m <= gamma * m + beta <= 0, for m = M[:, {k}] / diag(M)"
            )
        return product, multiples

    def system(self, run: Run) -> tuple[Matrix, Array]:
        # P leaves the solution alone because q[k] < 0 forces w[k] = 0.
        q = run.problem.q / self.matrix.diagonal
        k = run.info["row"] = int(np.argmax(q < 0)) if self.row is None else self.row
        if q[k] >= 0:
            raise ValueError(f"row must have q[row] < 0, but q[{k}] is {run.problem.q[k]}")
        if self.preconditioned is None or self.preconditioned[0] != k:
            self.preconditioned = k, *self.precondition(k)
        _, product, multiples = self.preconditioned
        return product, q + multiples * q[k]
