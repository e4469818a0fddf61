"""A limit of 1e20 or 1e30 that never binds changes neither the answer nor the status."""

from contextlib import nullcontext

import numpy as np
import pytest
import trials
from linear_programs import kkt_matrix
from problems import assert_certificate
from scipy import sparse
from scipy.optimize import linprog

import lcpfast
from lcpfast import Status, gallery
from lcpfast.gallery import Example

each_size = pytest.mark.parametrize("huge", [1e20, 1e30])
each_path = pytest.mark.parametrize("path", trials.PATHS)


def program(n, huge, rng):
    """Half of the rows of G x <= h have no limit, nor has x an upper one."""
    G, h, c = rng.uniform(-1, 2, (n, n)), rng.random(n), -rng.random(n)
    G *= rng.random((n, n)) < 10 / n
    G[0], is_real = 1, np.r_[True, True, rng.random(n - 2) < 0.5]
    upper = np.repeat([huge, np.inf], n)
    q = np.r_[c, np.where(is_real, h, huge)]
    return Example(kkt_matrix(np.zeros((n, n)), G), q, None, np.zeros(2 * n), upper), is_real


@each_size
@each_path
@pytest.mark.parametrize("n, count", [(10, 20), (50, 5), (160, 1)])
def test_a_linear_program_keeps_its_optimum(n, count, path, huge, rng):
    for _ in range(count):
        problem, is_real = program(n, huge, rng)
        status, x = path(problem, None)
        G, (c, h) = -problem.M[n:, :n], problem.q.reshape(2, n)
        assert status == Status.SOLVED
        np.testing.assert_allclose(x[:n], linprog(c, G[is_real], h[is_real]).x, atol=1e-7)


@each_size
@pytest.mark.parametrize("n", [10, 160])
def test_an_infeasible_one_keeps_its_certificate(n, huge, rng):
    for _ in range(10):
        (problem, _), slope = program(n, huge, rng), rng.uniform(0.1, 1)
        problem.M[n + 1, :n], problem.M[:n, n + 1], problem.q[n + 1] = slope, -slope, -1.1
        with pytest.warns(lcpfast.SolveWarning):
            result = lcpfast.solve(sparse.csr_array(problem.M), problem.q, **problem.bounds)
        assert result.status is Status.INFEASIBLE
        assert_certificate(Example(*problem), result.certificate)


@each_size
@pytest.mark.parametrize(
    "make",
    [
        lambda: gallery.bimatrix_game(10),
        lambda: gallery.rigid_pile(12),
        lambda: gallery.obstacle(70),
    ],
)
def test_the_answer_is_that_for_infinity_even_among_many(make, huge):
    M, q = make()
    q = np.where(np.arange(len(q)) % 10 == 9, np.inf, q) if len(q) > 20 else q
    expected = lcpfast.solve(M, q).x
    np.testing.assert_array_equal(lcpfast.solve(M, q.clip(None, huge), upper=huge).x, expected)


@each_size
def test_with_friction(huge):
    M, q, friction = gallery.sphere_pile(3)
    q[::15] = np.inf
    expected = lcpfast.solve(M, q, friction=friction).x
    result = lcpfast.solve(M, q.clip(None, huge), upper=huge, friction=friction)
    np.testing.assert_array_equal(result.x, expected)


@each_size
@each_path
def test_it_neither_makes_nor_hides_the_noise_of_a_zero_row(path, huge):
    def solve(q, upper):
        return path(Example(np.diag([1.0, 0, 1]), np.array(q), None, np.zeros(3), upper), None)

    status, x = solve([-1, -1e-17, 1], np.full(3, huge))
    assert status == Status.SOLVED and list(x) == [1, 0, 0]
    with pytest.warns(lcpfast.SolveWarning) if path is not trials.by_c_api else nullcontext():
        assert solve([-1, -1, huge], np.full(3, np.inf))[0] == Status.INFEASIBLE


@each_size
def test_one_that_binds_is_a_real_limit(huge):
    M = kkt_matrix(np.zeros((2, 2)), np.eye(2))  # max x + y with x <= 1 and y <= huge
    np.testing.assert_allclose(lcpfast.solve(M, [-1, -1, 1, huge]).x, [1, huge, 1, 1])
    result = lcpfast.solve([[1.0, 0], [0, 0]], [-1, -1], upper=huge)
    assert result.success and list(result.x) == [1, huge]
