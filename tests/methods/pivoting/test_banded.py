import numpy as np
import pytest
from problems import assert_solves, enumerate_solution, random_bounds, solvable
from scipy import sparse

import lcpfast
from lcpfast import gallery
from lcpfast.gallery import Example


def band_matrix(n, below, above, rng):
    B = np.triu(np.tril(rng.standard_normal((n, n)), above), -below) * (1 - np.eye(n))
    return B + np.diag(np.abs(B).sum(axis=1) * rng.uniform(1, 1.5, n) + 0.01)


@pytest.mark.parametrize("below, above", [(1, 1), (0, 1), (1, 0), (0, 0), (2, 3), (4, 0)])
def test_random_bands(below, above, rng):
    for n in 1, 2, 3, 5, 6:
        M, q, (lower, upper) = (
            band_matrix(n, below, above, rng),
            rng.normal(size=n),
            random_bounds(n, rng),
        )
        result = lcpfast.solve(M, q, lower=lower, upper=upper, method="banded")
        np.testing.assert_allclose(result.x, enumerate_solution(M, q, lower, upper), atol=1e-8)
    for bounded in False, True:
        problem = solvable(sparse.csr_array(band_matrix(300, below, above, rng)), rng, bounded)
        result = lcpfast.solve(*problem, **problem.bounds)
        assert result.method == "banded"
        np.testing.assert_allclose(result.x, problem.x, atol=1e-7)


SPOTS = np.arange(200) * 2.0
PUT = (100 - SPOTS).clip(0)


@pytest.mark.parametrize(
    "payoff, cap",
    [
        (PUT, np.inf),
        ((SPOTS - 100).clip(0), np.inf),
        ((20 - np.abs(SPOTS - 100)).clip(0), np.inf),
        (np.abs(SPOTS - 100), np.inf),
        (PUT, PUT + 2),
    ],
    ids=["put", "call", "butterfly", "straddle", "callable put"],
)
def test_payoffs_against_lemke(payoff, cap):
    M, value = gallery.american_put(200, 20)[0], payoff
    solver = lcpfast.Solver(M, lower=payoff, upper=cap)
    for _ in range(20):
        expected = lcpfast.solve(M, -value, lower=payoff, upper=cap, method="lemke").x
        result = solver.solve(-value)
        assert_solves(Example(M, -value, None, payoff, cap), result)
        np.testing.assert_allclose(result.x, expected, atol=1e-7)
        assert result.method == "banded" and result.iterations <= 6
        value = result.x


def test_a_long_free_boundary_moves_in_a_few_steps():
    n = 50_000
    M = sparse.diags_array([-1.0, 2.0, -1.0], offsets=[-1, 0, 1], shape=(n, n), format="csr")
    problem = Example(M, np.cos(np.linspace(0, 20, n)) + 0.3)
    result = lcpfast.solve(*problem)
    assert_solves(problem, result, 1e-6)
    assert result.iterations <= 30
