"""Block pivoting on sparse problems."""

import numpy as np
import pytest
from problems import MATRICES, assert_solves, solvable, solve
from scipy import sparse

import lcpfast
from lcpfast import gallery
from lcpfast.gallery import Example


@pytest.mark.parametrize("kind", ["spd", "p"])
def test_sparse_block_pivoting_on_random_problems(kind, rng):
    for n in rng.integers(1, 60, 10):
        problem = solvable(sparse.csr_array(MATRICES[kind](n, rng)), rng, bounded=True)
        assert_solves(problem, solve(problem, method="block-pivot"))


@pytest.mark.parametrize("skew", [0, 5e-4])
def test_block_pivoting_with_few_bounded_unknowns_that_change(skew):
    given = gallery.elastic_contact(55)
    M = given.M + skew * (sparse.triu(given.M, 1) - sparse.tril(given.M, -1))
    solver = lcpfast.Solver(M, lower=given.lower, method="block-pivot")
    for lower in given.lower, given.lower + 0.01, np.roll(given.lower, 55), given.lower:
        solver.update(lower=lower)
        assert_solves(Example(M, given.q, None, lower), solver.solve(given.q))


def test_block_pivoting_on_a_small_free_set_of_a_large_matrix():
    M, q = gallery.grid_matrix(100, 0), np.ones(10_000)
    q[5000:5050] = -3
    assert_solves(Example(M, q), lcpfast.solve(M, q, method="block-pivot"))
