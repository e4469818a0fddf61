import numpy as np
import pytest
from scipy import sparse
from scipy.optimize import lsq_linear, nnls
from scipy.sparse.linalg import LinearOperator, aslinearoperator

from lcpfast import SolveWarning, Status, solve_lsq

each_storage = pytest.mark.parametrize(
    "store", [np.asarray, np.asfortranarray, sparse.csc_array, aslinearoperator]
)


def assert_fits_as_well(A, b, result, reference):
    ours, theirs = (np.linalg.norm(A @ x - b, axis=0) for x in (result.x, reference))
    assert (
        result.success and (ours <= theirs * (1 + 1e-6) + 1e-12 * np.linalg.norm(b, axis=0)).all()
    )
    np.testing.assert_allclose(result.rnorm, ours, atol=1e-12 * np.linalg.norm(b))


@each_storage
@pytest.mark.parametrize("m, n", [(1, 1), (30, 8), (400, 120)])
def test_a_unique_fit_within_bounds(m, n, store, rng):
    A, b = rng.standard_normal((m, n)), 5 * rng.standard_normal(m)
    lower, upper = rng.choice([-np.inf, 0, 0.1], n), rng.choice([np.inf, 0.3], n)
    before = A.copy(), b.copy()
    expected = lsq_linear(A, b, (lower, upper), "bvls", tol=1e-14).x
    for x0 in None, rng.standard_normal(n), expected, np.full(n, 1e15):
        result = solve_lsq(store(A), b, lower=lower, upper=upper, x0=x0)
        np.testing.assert_allclose(result.x, expected, atol=1e-9)
    np.testing.assert_allclose(result.w, A.T @ (A @ expected - b), atol=1e-7)
    assert (before[0] == A).all() and (b == before[1]).all()


@each_storage
@pytest.mark.parametrize("m, n", [(200, 50), (40, 200), (600, 150)])
@pytest.mark.parametrize("noise", [0, 1e-8, 1e-3])
def test_decays_that_the_normal_equations_cannot_tell_apart(m, n, noise, store, rng):
    A = np.exp(-np.outer(np.linspace(0, 5, m), np.geomspace(0.05, 20, n)))
    for _ in range(3):
        b = A[:, rng.choice(n, 3)] @ rng.uniform(0.5, 2, 3) + noise * rng.standard_normal(m)
        assert_fits_as_well(A, b, solve_lsq(store(A), b), nnls(A, b, maxiter=100 * n)[0])


@pytest.mark.parametrize("m, n, rank", [(30, 12, 4), (12, 30, 12), (300, 150, 40), (100, 400, 100)])
@pytest.mark.parametrize("lower", [0, None])
def test_any_rank(m, n, rank, lower, rng):
    A = rng.standard_normal((m, rank)) @ rng.standard_normal((rank, n))
    A[:, 0], A[:, 1], b = 0, A[:, 2], rng.standard_normal(m)
    best = nnls(A, b, maxiter=100 * n)[0] if lower == 0 else np.linalg.lstsq(A, b, rcond=1e-10)[0]
    result = solve_lsq(A, b, lower=lower)
    assert np.abs(result.x).max() < 1e4
    if np.abs(best).max() < 1e4:  # else the reference has fitted its own rounding
        assert_fits_as_well(A, b, result, best)


def test_a_polynomial_without_bounds(rng):
    t = np.linspace(0, 1, 300)
    A, b = np.vander(t, 14), np.sin(9 * t) + 1e-4 * rng.standard_normal(300)
    best = np.linalg.lstsq(A, b, rcond=0)[0]
    assert solve_lsq(A, b, lower=None).rnorm == pytest.approx(
        np.linalg.norm(A @ best - b), rel=1e-6
    )


@pytest.mark.parametrize("m, n", [(30, 8), (400, 120)])
@pytest.mark.parametrize("scale", [1e-170, 1, 1e170])
def test_units_do_not_matter(m, n, scale, rng):
    A, b, units = rng.standard_normal((m, n)), rng.standard_normal(m), 10 ** rng.uniform(-12, 12, n)
    result = solve_lsq(A * units * scale**0.5, b * scale)
    assert result.success
    np.testing.assert_allclose(result.x * units / scale**0.5, nnls(A, b)[0], atol=1e-10)


@pytest.mark.usefixtures("each_vector_path")
@pytest.mark.parametrize(
    "m, n, k", [(50, 7, 300), (50, 20, 3), (33, 17, 131), (6, 9, 12), (9, 3, 1)]
)
@pytest.mark.parametrize("order", "CF")
def test_many_right_hand_sides(m, n, k, order, rng):
    A, B = rng.random((m, n)), np.array(rng.standard_normal((m, k)), order=order)
    B[:, 0] = A @ rng.random(n)
    result = solve_lsq(A, B)
    assert result.x.shape == (n, k) and result.statuses.tolist() == [0] * k
    assert_fits_as_well(A, B, result, np.transpose([nnls(A, b)[0] for b in B.T]))
    np.testing.assert_allclose(result.w, A.T @ (A @ result.x - B), atol=1e-10)


@pytest.mark.parametrize("kind", ["sparse", "dense row", "operator", "wide"])
def test_a_large_planted_fit(kind, rng):
    line = sparse.diags_array([0.2, 0.6, 0.2], offsets=[-1, 0, 1], shape=(35, 35))
    A, x = sparse.kron(line, line, "csr"), rng.standard_normal(35**2)
    w, x = (-x).clip(0), x.clip(0)
    b = A @ x - sparse.linalg.spsolve(A.T.tocsc(), w)
    if kind == "dense row":
        A, b = sparse.vstack([A, np.ones((1, len(x)))]), np.append(b, x.sum())
    if kind == "wide":
        A = sparse.hstack([A, A])
    result = solve_lsq(aslinearoperator(A) if kind == "operator" else A, np.c_[b, 2 * b])
    assert result.success and result.x.min() >= 0
    np.testing.assert_allclose(result.x.reshape(-1, len(x), 2).sum(0), np.c_[x, 2 * x], atol=1e-6)


def test_nothing_to_fit():
    assert solve_lsq(np.empty((3, 0)), [0, 3, 4]).rnorm == 5
    assert solve_lsq(np.empty((0, 2)), [], lower=1).x.tolist() == [1, 1]
    assert solve_lsq(np.eye(2), np.empty((2, 0))).x.shape == (2, 0)


@pytest.mark.parametrize("m, n", [(30, 20), (100, 400)])
def test_limits(m, n, rng):
    A, b = rng.standard_normal((m, n)), rng.standard_normal(m)
    for limit, status in (
        ({"max_iter": 1}, Status.ITERATION_LIMIT),
        ({"time_limit": 0}, Status.TIME_LIMIT),
    ):
        with pytest.warns(SolveWarning):
            result = solve_lsq(A, b, **limit)
        assert result.status is status and result.x.min() >= 0


@pytest.mark.parametrize(
    "change, word",
    [
        ({"A": [[1, np.nan], [0, 1]]}, "A contains"),
        ({"A": [1, 2]}, "A must be a matrix"),
        ({"A": LinearOperator((2, 2), lambda x: x)}, "rmatvec"),
        ({"b": [1, 2, 3]}, "b must have shape"),
        ({"b": [1, np.inf]}, "b contains"),
        ({"b": np.full((2, 5), np.nan)}, "b contains"),
        ({"lower": [0, 0, 0]}, "lower must have shape"),
        ({"upper": -1}, "lower must not exceed upper"),
        ({"x0": [1, np.nan]}, "x0 contains"),
    ],
)
def test_errors_name_the_argument(change, word):
    given = {"A": np.eye(2), "b": [1, 1]} | change
    if word == "rmatvec":
        given = {"A": LinearOperator((1000, 1000), lambda x: x), "b": np.ones(1000)}
    with pytest.raises((ValueError, TypeError), match=word):
        solve_lsq(**given)
