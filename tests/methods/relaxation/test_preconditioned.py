"""`pgaor` away from its named cases."""

import numpy as np
import pytest
from problems import MATRICES, assert_solves, solvable
from scipy import sparse

import lcpfast


def test_pgaor_with_any_diagonal_pivot_row_and_parameters(rng):
    for trial in range(20):
        problem = solvable(MATRICES["m"](8, rng), rng)
        row, gamma = rng.choice(np.flatnonzero(problem.q < 0)), rng.random(8)
        column = problem.M[:, row] / np.diag(problem.M)
        M = sparse.csr_array(problem.M) if trial % 2 else problem.M
        beta = column * (rng.random(8) - gamma)
        result = lcpfast.solve(M, problem.q, method="pgaor", row=row, gamma=gamma, beta=beta)
        assert_solves(problem, result)
        np.testing.assert_allclose(result.w, problem.M @ result.x + problem.q, atol=1e-12)
    with pytest.raises(ValueError, match="row"):
        lcpfast.solve(np.eye(2), [1, -1], method="pgaor", row=0)
