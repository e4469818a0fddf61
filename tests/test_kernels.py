"""Each kernel, on each vector path, against a few lines of NumPy."""

import numpy as np
import pytest
from problems import MATRICES, random_bounds
from scipy import linalg, sparse

import lcpfast
from lcpfast import gallery
from lcpfast._kernels.cayley import CayleyIteration, reaching_threshold
from lcpfast._kernels.elimination import eliminate
from lcpfast._kernels.factor import Factor
from lcpfast._kernels.multigrid import Level
from lcpfast._kernels.partition import Outcome
from lcpfast._kernels.scaling import equilibration
from lcpfast._kernels.sweeps import Sweeper
from lcpfast._matrix import as_matrix
from lcpfast._problem import as_problem

pytestmark = pytest.mark.usefixtures("each_vector_path")
each_size = pytest.mark.parametrize("n", [1, 2, 7, 16, 33, 100])
each_storage = pytest.mark.parametrize("storage", [np.array, sparse.csr_array])


def close(found, expected):
    np.testing.assert_allclose(found, expected, rtol=1e-9, atol=1e-10)


def banded(n, rng):
    return np.triu(np.tril(rng.standard_normal((n, n)), 2), -3) + 8 * np.eye(n)


@each_size
@each_storage
def test_scan_and_product(n, storage, rng):
    M, x = banded(n, rng), rng.standard_normal(n)
    matrix, off = as_matrix(storage(M)), M / np.diag(M)[:, None] - np.eye(n)
    view = matrix.view
    close(matrix @ x, M @ x)
    close(view.row_max, np.abs(M).max(axis=1))
    close([view.dominance, view.positivity], [np.abs(off).sum(1).max(), off.clip(0).sum(1).max()])
    assert view.bandwidths == linalg.bandwidth(M) and view.nonzeros == np.count_nonzero(M)
    assert matrix.symmetric == (n == 1) and as_matrix(storage(M + M.T)).symmetric


@each_size
def test_cayley_sweeps_and_threshold(n, rng):
    C, b, z = rng.standard_normal((n, n)) / n, rng.standard_normal(n), rng.standard_normal(n)
    expected, kernel = z.copy(), CayleyIteration(C, b, z)
    for _ in range(5):
        expected = C @ np.abs(expected) + b
    kernel.sweep_unchecked(5)
    close(z, expected)
    close(kernel.x, np.abs(expected) + expected)
    threshold = np.sort(np.abs(z))[n // 2]
    assert list(reaching_threshold(z, threshold)) == list(np.flatnonzero(np.abs(z) >= threshold))
    assert list(reaching_threshold(z, np.inf)) == [np.abs(z).argmax()]


@pytest.mark.parametrize("n, k", [(1, 1), (5, 1), (5, 5), (80, 32), (100, 70)])
def test_elimination_leaves_the_schur_complement(n, k, rng):
    A = rng.standard_normal((n, n + 1)) + n * np.eye(n, n + 1)
    reduced, inner = A.copy(), np.linalg.solve(A[:k, :k], A[:k, k:])
    assert eliminate(reduced, k)
    close(reduced[k:, k:], A[k:, k:] - A[k:, :k] @ inner)
    close(linalg.solve_triangular(reduced[:k, :k], reduced[:k, k:]), inner)
    assert not eliminate(np.zeros((n, n + 1)), k)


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
    Sweeper(view, problem.judge(), q, x, view.diagonal, 0.9, alpha).sweep_unchecked(3)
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
        sweeper = Sweeper(view, problem.judge(), q, x, 2 * view.diagonal, 1, *extra)
        for sweeps in batches:
            sweeper.sweep_unchecked(sweeps)
        return x

    single = swept(1, [1] * 7)
    assert single.any()
    for workers in 1, 2, 5:
        np.testing.assert_array_equal(swept(workers, [7]), single)


@each_size
@pytest.mark.parametrize("kind", ["spd", "pd"])
def test_dense_factor(n, kind, rng):
    M, shift, b = MATRICES[kind](n, rng), rng.random(n), rng.standard_normal(n)
    free, expected = rng.random(n) < 0.7, np.zeros(n)
    expected[free] = np.linalg.solve((M + np.diag(shift))[np.ix_(free, free)], b[free])
    factor = Factor(as_matrix(M).view, kind == "spd")
    factor.start_shifted(free.view(np.int8), shift)
    assert factor.advance(np.inf) == Outcome.FINISHED
    close(factor.solve(b), expected)


@each_size
@pytest.mark.parametrize("method", ["auto", "block-pivot", "lemke"])
@pytest.mark.parametrize("kind", ["spd", "pd"])
def test_pivoting_kernels_find_a_planted_solution(n, method, kind, rng):
    problem = gallery.planted(MATRICES[kind](n, rng), seed=3)
    close(lcpfast.solve(*problem, method=method).x, problem.x)


@each_storage
def test_equilibration(storage, rng):
    rows, columns = 10.0 ** rng.uniform(-30, 30, (2, 20))
    M = rng.standard_normal((20, 20)) * rows[:, None] * columns
    rows, columns = equilibration(as_matrix(storage(M)).view)
    sizes = np.abs(M * rows[:, None] * columns)
    assert all(0.2 < size < 2.1 for axis in (0, 1) for size in sizes.max(axis))


def test_masked_cycle(rng):
    A, P = gallery.grid_matrix(4, 0), sparse.csr_array(rng.random((16, 3)))
    coarse, free = sparse.csr_array(P.T @ A @ P).sorted_indices(), rng.random(16) < 0.7
    below = Level(coarse, None, None)
    level, b = Level(A, P, below), rng.standard_normal(16) * free
    below.mask(np.ones(3, np.uint8))
    level.mask(free.view(np.uint8))

    def cycle(A, b, correction):
        x = np.linalg.solve(np.tril(A), b)
        x += correction(b - A @ x)
        return x + np.linalg.solve(np.triu(A), b - A @ x)

    block, R = A.toarray()[np.ix_(free, free)], P.toarray()[free]
    expected = cycle(block, b[free], lambda r: R @ cycle(coarse.toarray(), R.T @ r, np.zeros_like))
    close(level.precondition(b)[free], expected)
    close(level.multiply(b), (A @ b) * free)
