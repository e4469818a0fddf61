"""The sweeps, on each vector path, against a few lines of NumPy."""

import numpy as np
import pytest
from kernel_cases import banded, close, each_size, each_storage
from problems import random_bounds

import lcpfast
from lcpfast import gallery
from lcpfast._core.problem import as_problem
from lcpfast._kernels.relaxation.sweeps import Sweeper

pytestmark = pytest.mark.usefixtures("each_vector_path")


@each_size
@each_storage
@pytest.mark.parametrize("alpha", [0, 0.6, 1])
def test_projected_sweeps(n, storage, alpha, rng):
    M, q, (lower, upper) = banded(n, rng), 9 * rng.standard_normal(n), random_bounds(n, rng)
    problem, x = as_problem(storage(M), q, lower, upper), np.clip(0, lower, upper)
    expected = x.copy()
    for _ in range(3):
        old = expected.copy()
        for i in range(n):
            w = M[i] @ old + q[i] + alpha * M[i, :i] @ (expected - old)[:i]
            expected[i] = np.clip(old[i] - 0.9 * w / M[i, i], lower[i], upper[i])
    view = problem.matrix.view
    Sweeper(view, problem.check(), q, x, view.diagonal, 0.9, alpha).sweep_unchecked(3)
    close(x, expected)


@each_size
@each_storage
@pytest.mark.parametrize("method", ["maor", "namaor", "modified-modulus", "accelerated-modulus"])
def test_splittings_follow_their_defining_equation(n, storage, method, rng):
    M, q, omega, z = banded(n, rng), -rng.random(n), rng.uniform(6, 9, n), rng.standard_normal(n)
    options, L, F = {"omega": omega, "z0": z}, -np.tril(M, -1), M
    if method.endswith("aor"):
        options |= {"alpha": 0.9, "beta": 0.7}
        F = (np.diag(np.diag(M)) - 0.7 * L) / 0.9
    if method[0] in "na":
        F = F + np.eye(n) - L
    states = []

    def record(state):
        states.append(state)
        return len(states) == 3

    lcpfast.solve(storage(M), q, method=method, callback=record, **options)
    assert states
    for state in states:
        right = (F - M) @ z + (np.diag(omega) - M) @ np.abs(z) - 2 * q
        z = np.linalg.solve(np.diag(omega) + F, right)
        close(state.x, np.maximum(z, 0))


@pytest.mark.parametrize("modulus", [False, True])
def test_pipelined_sweeps_equal_single_ones_exactly(modulus):
    M, q = gallery.planted(gallery.grid_matrix(300, 1))

    def swept(workers, batches):
        problem, x = as_problem(M, q, 0.0, np.inf, workers), np.zeros(len(q))
        view = problem.matrix.view
        extra = (0.5, x.copy(), view.diagonal) if modulus else (1,)
        sweeper = Sweeper(view, problem.check(), q, x, 2 * view.diagonal, 1, *extra)
        for sweeps in batches:
            sweeper.sweep_unchecked(sweeps)
        return x

    single = swept(1, [1] * 7)
    assert single.any()
    for workers in 1, 2, 5:
        np.testing.assert_array_equal(swept(workers, [7]), single)
