"""Bimatrix games, judged by the definition of an equilibrium."""

import numpy as np
import pytest
from scipy import sparse
from scipy.optimize import linprog

import lcpfast
from lcpfast import gallery


def as_lcp(A, B):
    m, n = A.shape
    return np.block([[np.zeros((m, m)), A], [B, np.zeros((n, n))]]), -np.ones(m + n)


def assert_equilibrium(A, B, x):
    first, second = (part / part.sum() for part in np.split(x, [len(A)]))
    assert x.min() >= 0
    assert first @ A @ second == pytest.approx((A @ second).min(), rel=1e-10)
    assert second @ B @ first == pytest.approx((B @ first).min(), rel=1e-10)


@pytest.mark.parametrize("seed", range(6))
def test_a_large_random_game(seed):
    M, q = gallery.bimatrix_game(180, seed)
    result = lcpfast.solve(M, q)
    assert result.success and result.method == "lemke-howson"
    assert_equilibrium(M[:180, 180:], M[180:, :180], result.x)


@pytest.mark.parametrize("levels", [2, 3, 10**6])
@pytest.mark.parametrize("m, n", [(1, 1), (1, 6), (4, 4), (30, 9), (40, 40)])
def test_ties_any_order_and_any_units(m, n, levels, rng):
    for storage in np.array, sparse.csr_array:
        A, B = 1.0 + rng.integers(0, levels, (m, n)), 1.0 + rng.integers(0, levels, (n, m))
        (M, q), order = as_lcp(A, B), rng.permutation(m + n)
        rows, columns = 10 ** rng.uniform(-8, 8, (2, m + n))
        M = (M * rows[:, None] * columns)[np.ix_(order, order)]
        result = lcpfast.solve(storage(M), (q * rows)[order])
        assert result.success
        assert_equilibrium(A, B, result.x[order.argsort()] * columns)


def test_a_zero_sum_game_has_the_value_of_its_linear_program(rng):
    A = 1 + rng.random((50, 50))
    x = lcpfast.solve(*as_lcp(A, 3 - A.T)).x
    assert x[50:].sum() == pytest.approx(linprog(np.ones(50), -A, -np.ones(50)).fun)
