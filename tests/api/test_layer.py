"""The NumPy half of the autograd layers. tests/autograd/ has the frameworks' halves."""

import numpy as np
import pytest
from linear_programs import kkt_matrix
from problems import MATRICES, solvable, stacked
from scipy.linalg import LinAlgWarning
from scipy.optimize import linprog

from lcpfast import sensitivity
from lcpfast._api import layer
from lcpfast._core.run import Settings

EPSILON = np.finfo(float).eps


def derivative(M, q, lower=-np.inf, upper=np.inf, x0=None, precision=EPSILON):
    """x, and a function for products with its derivative."""
    bounds = [np.broadcast_to(each, q.shape) for each in (lower, upper)]
    x, w, side, _ = layer.forward((M, q, *bounds, 0 * q, x0), None, Settings(), precision)

    def product(vectors, transposed=True):
        parts = 3 if transposed else 1
        return layer.differentiate(M, *bounds, x, w, side, vectors, parts, transposed, precision)[0]

    return x, product


@pytest.mark.parametrize("n", [1, 4, 17, 70])
def test_both_modes_agree_with_sensitivity(n, rng):
    problems = [solvable(MATRICES["pd"](n, rng), rng, bounded=True) for _ in range(20)]
    data, changes = stacked(problems), rng.standard_normal((20, 3, n))
    data["q"] += 0.01 * rng.standard_normal((20, n))  # which leaves none degenerate
    x, product = derivative(**data)
    gradients, dx = product(changes[:, :1]), product(changes, transposed=False)
    for k, (each, (dq, dlower, dupper)) in enumerate(zip(problems, changes, strict=True)):
        right = sensitivity.Linearization(each.M, data["q"][k], x[k], **each.bounds)
        np.testing.assert_allclose(gradients[k], right.vjp(dq)[1:], rtol=1e-7, atol=1e-9)
        expected = right.jvp(dq=dq, dlower=dlower, dupper=dupper)
        np.testing.assert_allclose(dx[k, 0], expected, rtol=1e-7, atol=1e-9)


@pytest.mark.parametrize("n, rank", [(5, 3), (5, 1), (30, 8), (30, 29), (60, 40)])
@pytest.mark.parametrize("dtype", [np.float64, np.float32])
def test_a_singular_block_gives_the_pseudoinverse(n, rank, dtype, rng):
    A = rng.standard_normal((10, n, rank))
    exact = A @ (np.eye(rank) + np.triu(np.ones(rank), 1) / rank) @ A.swapaxes(1, 2)
    exact *= 10 ** rng.uniform(-1, 1, (10, n, 1))
    M, precision = dtype(exact).astype(float), np.finfo(dtype).eps
    _, product = derivative(M, np.zeros((10, n)), precision=precision)
    g, inverse = rng.standard_normal((10, 1, n)), np.linalg.pinv(exact, 1e-11)
    conditions = np.linalg.norm(exact, 2, (1, 2)) * np.linalg.norm(inverse, 2, (1, 2))
    with pytest.warns(LinAlgWarning, match="least-norm"):
        found = product(g)[:, :1], product(g, transposed=False)
    for each, right in zip(found, (-g @ inverse, -g @ inverse.swapaxes(1, 2)), strict=True):
        errors = np.linalg.norm(each - right, axis=2)[:, 0] / np.linalg.norm(right, axis=2)[:, 0]
        assert (errors < 1e3 * precision * conditions).all()


@pytest.mark.filterwarnings("error")
def test_a_block_that_is_only_badly_scaled_or_ill_conditioned_is_regular(rng):
    A, units = rng.standard_normal((5, 5)), 10.0 ** np.arange(-12, 13, 6)
    for even, scales, precision in (
        (A @ A.T + np.eye(5), units, EPSILON),
        (np.array([[1, 1], [1, 1 + 2.0**-36]]), np.ones(2), EPSILON),
        (kkt_matrix(np.eye(3), A[:2, :3]), np.r_[1e-5, 1e-5, 1e-5, 1e5, 1e5], 2.0**-23),
    ):
        g = rng.standard_normal(len(even))
        _, product = derivative(scales[:, None] * even * scales, 0 * g, precision=precision)
        right = -np.linalg.solve(even.T, g / scales) / scales
        np.testing.assert_allclose(product(g[None])[0], right, rtol=1e-4)


@pytest.mark.filterwarnings("ignore::scipy.linalg.LinAlgWarning")
@pytest.mark.parametrize("is_quadratic", [False, True])
def test_the_gradient_of_a_cost_is_made_of_multipliers_that_solve_the_program(is_quadratic, rng):
    """Many rows meet at the planted x, which starts with multipliers that are no vertex."""
    for n, m in rng.integers(1, 9, (100, 2)):
        G, B = rng.integers(-2, 3, (2, m, n)) * 1.0
        P, x = is_quadratic * B.T @ B, rng.integers(0, 2, n) * 1.0
        z, equal = rng.integers(0, 3, m) * rng.random(m), rng.random(m) < 0.3
        slope = (x == 0) * rng.integers(0, 2, n) - G.T @ z
        h = G @ x + (z == 0) * ~equal * rng.integers(0, 2, m)
        lower = np.r_[np.zeros(n), np.where(equal, -np.inf, 0)]
        q = np.r_[slope - P @ x, h]
        found, product = derivative(kkt_matrix(P, G), q, lower, x0=np.r_[x, z])
        by_q, by_lower, _ = product(np.r_[P @ found[:n] + q[:n], np.zeros(m)][None])
        multipliers, reduced = -by_q[n:], slope + G.T @ -by_q[n:]
        assert np.abs(by_q[:n]).max() < 1e-9 and (multipliers[~equal] > -1e-9).all()
        assert (reduced > -1e-9).all() and np.allclose(by_lower[:n], reduced, atol=1e-9)
        least = linprog(slope, G[~equal], h[~equal], G[equal], h[equal]).fun
        assert -multipliers @ h == pytest.approx(least, abs=1e-8)
