"""A search for a Farkas certificate, as a linear program for HiGHS.

    minimise    max of y @ (M x + q) over the box
    over        -1 <= y <= 1, with the signs that make y @ w >= 0 at any solution

A negative minimum is the certificate, by Farkas's lemma.
"""

from __future__ import annotations

from typing import Any

import numpy as np

from ..._core.background import interruptibly
from ..._core.run import Breakdown, Run
from ..._linalg.arrays import max_norm
from ..base import Method
from ..directions import try_direction
from ..scaled_problem import Equilibrated

_LP_SECONDS = 60.0


class CertificateSearch(Method):
    def solve(self, run: Run) -> None:
        from scipy import sparse
        from scipy.optimize import linprog

        scaling, n = Equilibrated(self.matrix), self.matrix.n
        lower, upper = (bound / scaling.columns for bound in run.problem.full_bounds())
        no_lower, no_upper = np.isinf(lower), np.isinf(upper)
        # The slope M.T @ y is split into its positive and negative parts.
        eye = sparse.eye_array(n)
        equations: Any = sparse.hstack([scaling.matrix.csr().T, -eye, eye])
        cost = np.concatenate([run.problem.q * scaling.rows, upper, -lower])
        least = np.concatenate([-1.0 * no_lower, np.zeros(2 * n)])
        most = np.concatenate([1.0 * no_upper, np.where(np.isinf(cost[n:]), 0, np.inf)])
        cost[np.isinf(cost)] = 0
        cost /= max_norm(np.minimum(cost[:n] * most[:n], cost[:n] * least[:n])) or max_norm(cost)
        options: Any = {
            "time_limit": min(_LP_SECONDS, run.seconds_left()),
            "primal_feasibility_tolerance": 1e-9,
            "dual_feasibility_tolerance": 1e-9,
        }
        box: Any = np.column_stack([least, most])
        found = interruptibly(
            lambda: linprog(
                np.nan_to_num(cost).clip(-1e15, 1e15), A_eq=equations, b_eq=np.zeros(n),
                bounds=box, options=options,
            ),
            run.check_time,
        )  # fmt: skip
        if found.x is not None:
            try_direction(run, found.x[:n] * scaling.rows, scaling.rows)
        raise Breakdown("no Farkas certificate was found")
