"""The NumPy half of the autograd layers. tests/autograd/ has the frameworks' halves."""

import numpy as np
import pytest
from problems import MATRICES, solvable
from scipy.linalg import LinAlgWarning

from lcpfast import sensitivity
from lcpfast._api import layer

EPSILON = np.finfo(float).eps


@pytest.mark.parametrize("n", [1, 4, 17, 70])
def test_the_compiled_backward_pass_agrees_with_sensitivity(n, rng):
    problems = [solvable(MATRICES["pd"](n, rng), rng, bounded=True) for _ in range(20)]
    M, q, lower, upper = (
        np.array([getattr(each, name) for each in problems])
        for name in ("M", "q", "lower", "upper")
    )
    q, g = q + 0.01 * rng.standard_normal((2, 20, n))  # which leaves none degenerate
    x, side = layer.forward(M, q, lower, upper)
    by_q, by_M = layer.backward(M, x, side, g, EPSILON, with_M=True)
    for k, each in enumerate(problems):
        expected = sensitivity.vjp(M[k], q[k], x[k], g[k], **each.bounds)
        np.testing.assert_allclose(by_q[k], expected.q, rtol=1e-7, atol=1e-10)
        np.testing.assert_allclose(by_M[k], expected.M, rtol=1e-7, atol=1e-10)


def test_a_singular_block_gives_the_least_norm_and_mere_units_do_not(rng):
    A, (x, g) = rng.standard_normal((2, 5, 3)), rng.random((2, 2, 5))
    units = 10.0 ** np.arange(-12, 13, 6)
    M = np.array([A[0] @ A[1].T, units[:, None] * (A[0] @ A[0].T + np.eye(5)) * units])
    with pytest.warns(LinAlgWarning, match="least-norm"):
        by_q, by_M = layer.backward(M, x, np.ones((2, 5), np.int8), g, EPSILON, with_M=True)
    regular = np.linalg.solve(A[0] @ A[0].T + np.eye(5), g[1] / units) / units
    np.testing.assert_allclose(by_q, [-g[0] @ np.linalg.pinv(M[0]), -regular], rtol=1e-8)
    np.testing.assert_array_equal(by_M, by_q[..., None] * x[:, None])


@pytest.mark.filterwarnings("error")
def test_a_block_that_is_only_ill_conditioned_gets_no_warning():
    M = np.array([[1, 1], [1, 1 + 2.0**-36]])
    by_q, _ = layer.backward(M, np.ones(2), np.ones(2, np.int8), np.array([0.0, 1]), EPSILON)
    np.testing.assert_allclose(by_q, [2.0**36, -(2.0**36)], rtol=1e-9)
