"""The complete search."""

import numpy as np
import pytest
from problems import (
    MATRICES,
    assert_solves,
    solvable,
    solve,
)

from lcpfast.gallery import Example


@pytest.mark.parametrize("upper, large", [(1e8, 1), (1e15, 1), (np.inf, 1e9), (1e12, 1e7)])
def test_search_copes_with_loose_bounds_and_large_entries_of_q(upper, large, rng):
    for n in 5, 12, 19:
        M, x = rng.standard_normal((n, n)), rng.random(n) * (np.arange(n) % 2)
        w = (x == 0) * rng.random(n) * np.where(np.arange(n) % 4, 1, large)
        problem = Example(M, w - M @ x, None, 0.0, upper)
        assert_solves(problem, solve(problem, method="search"), 1e-6)


def test_search_beyond_enumeration(rng):
    problem = solvable(MATRICES["arbitrary"](18, rng), rng)
    assert_solves(problem, solve(problem, method="search"))
