"""The residual, and the verdicts that rest on it."""

import numpy as np
import pytest
from problems import random_bounds, reference_residual
from scipy import sparse

import lcpfast
from lcpfast import SolveWarning, Status, gallery
from lcpfast._core.problem import as_problem
from lcpfast.gallery import Example


@pytest.mark.usefixtures("each_vector_path")
@pytest.mark.parametrize("n", [1, 3, 8, 13, 70])
def test_residual_matches_its_definition(n, rng):
    M, q, x = rng.standard_normal((n, n)), -rng.random(n), rng.standard_normal(n)
    for lower, upper in (0.0, np.inf), (-3.0, 4.0), (-np.inf, np.inf), random_bounds(n, rng):
        expected = reference_residual(Example(M, q, None, lower, upper), x)
        for stored in M, sparse.csr_array(M):
            found = lcpfast.residual(stored, q, x, lower=lower, upper=upper)
            assert found == pytest.approx(expected, rel=1e-11)


def test_residual_ignores_the_scale_of_q_and_of_rows(rng):
    (M, q), x, rows = gallery.spd(9), rng.random(9), 10.0 ** rng.uniform(-100, 100, 9)
    expected = pytest.approx(lcpfast.residual(M, q, x))
    assert lcpfast.residual(M, 1e-150 * q, 1e-150 * x) == expected
    assert lcpfast.residual(rows[:, None] * M, rows * q, x) == expected


def test_residual_is_not_loosened_by_huge_q_or_x():
    assert lcpfast.residual(np.eye(2), [1e30, -1], [0, 0.5]) == 0.5
    for size in 1e16, 1e100, 1e308:
        assert lcpfast.residual([[1, -1], [-1, 1]], [-1, -1], [size, size]) >= 1
    # Here M @ x + q is exactly zero in floating point, but only by rounding.
    assert lcpfast.residual([[1, -1], [-1, 1]], [-1, 0.5], [1e17, 1e17]) > 0.1


@pytest.mark.parametrize("bad", [np.nan, np.inf, -np.inf])
def test_residual_of_a_point_that_is_not_finite(bad):
    for M in np.eye(2), sparse.csr_array((2, 2)):
        assert lcpfast.residual(M, [1, 1], [0, bad]) == np.inf


def test_a_given_tol_is_strict_and_the_default_follows_the_rounding_floor():
    n = 20_000
    M = sparse.diags_array([-1.0, 2.0, -1.0], offsets=[-1, 0, 1], shape=(n, n))
    q = -np.random.default_rng(0).uniform(0.5, 1, n)
    result = lcpfast.solve(M, q)
    assert result.success and 1e-10 < result.residual < 1e-6
    with pytest.warns(SolveWarning, match="rounding"):
        assert lcpfast.solve(M, q, tol=1e-10).status is Status.INACCURATE


def test_a_loose_tol_saves_sweeps():
    problem = gallery.planted(gallery.grid_matrix(10))
    loose, tight = (lcpfast.solve(*problem, method="psor", tol=tol) for tol in (1e-3, 1e-13))
    assert tight.residual <= 1e-13 < loose.residual <= 1e-3
    assert loose.iterations < tight.iterations


@pytest.mark.parametrize(
    "M, q, upper, y, valid",
    [
        ([[1, -1], [-1, 1]], [-1, -1], np.inf, [1, 1], True),
        ([[1, -1], [-1, 1]], [-1, -1], 5.0, [1, 1], False),
        ([[1, -1], [-1, 1]], [-1, 1], np.inf, [1, 1], False),
        ([[1, -1], [-1, 1 + 1e-9]], [-1, -1], np.inf, [1, 1], False),
        ([[1, 0], [0, 1]], [1, 1], np.inf, [-1, -1], False),
        ([[-1, 0], [0, -1]], [-1, -1], np.inf, [0, 0], False),
        ([[-1, 0], [0, -1]], [-1, -1], np.inf, [np.nan, 1], False),
    ],
)
def test_only_a_true_certificate_passes(M, q, upper, y, valid):
    assert as_problem(M, q, 0.0, upper).check().offer_certificate(np.array(y, float)) == valid


def test_results_print_in_a_few_lines():
    text = repr(lcpfast.solve(*gallery.spd(100)))
    assert "SOLVED by block-pivot" in text and len(text.splitlines()) == 3
    assert "2 SOLVED" in repr(lcpfast.solve_batch(np.eye(2), -np.eye(2)))
