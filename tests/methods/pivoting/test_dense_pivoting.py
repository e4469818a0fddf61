"""Block pivoting and Lemke's method on dense problems."""

import numpy as np
import pytest
from problems import (
    MATRICES,
    assert_honest,
    assert_solves,
    solvable,
    solve,
)

import lcpfast
from lcpfast import Status, gallery
from lcpfast.gallery import Example

unsolved_is_allowed = pytest.mark.filterwarnings("ignore::lcpfast.SolveWarning")


@pytest.mark.parametrize("transposed", [False, True])
def test_murtys_examples_take_few_steps(transposed):
    M, q = gallery.murty(100)
    for problem in Example(M, q), Example(M, -np.ones(100)), Example(M @ M.T, -np.ones(100)):
        problem = Example(problem.M.T, problem.q) if transposed else problem
        result = solve(problem)
        assert_solves(problem, result)
        assert result.iterations < 10_000


def test_lemke_takes_murtys_exponential_path_and_a_covering_vector_shortens_it():
    problem = Example(gallery.murty(8).M, -np.cumsum(2.0 ** np.arange(8, 0, -1)))
    assert solve(problem, method="lemke", covering=1).iterations == 2**8
    assert solve(problem, method="lemke", covering=4.0 ** np.arange(8)).iterations <= 9


@unsolved_is_allowed
def test_lemke_does_not_cycle_on_ties(rng):
    for n in rng.integers(3, 12, 300):
        A = rng.integers(-1, 2, (n, n))
        problem = Example(
            1.0 * (A - A.T + np.diag(rng.integers(0, 2, n))), -1.0 * rng.integers(0, 2, n)
        )
        result = solve(problem, method="lemke")
        assert result.status in (Status.SOLVED, Status.INFEASIBLE)
        assert_honest(problem, result)


@pytest.mark.parametrize("kind", ["singular", "linear program", "saddle"])
def test_lemke_keeps_a_singular_free_block_monotone(kind, rng):
    for n in rng.integers(10, 40, 300):
        problem = solvable(MATRICES[kind](n, rng), rng, bounded=True)
        assert_solves(problem, solve(problem, method="lemke"))


def test_lemke_keeps_its_digits_when_it_starts_from_a_distant_bound(rng):
    for _ in range(20):
        M, q = MATRICES["pd"](10, rng), rng.standard_normal(10)
        found = lcpfast.solve(M, q, lower=-1e9, method="lemke").x
        np.testing.assert_allclose(found, np.linalg.solve(M, -q), atol=1e-9)
