"""Data is as exact as its type, and a loose tol is honoured."""

import c_api
import numpy as np
import pytest
from linear_programs import cheapest, transport
from scipy import sparse
from scipy.sparse.linalg import LinearOperator, aslinearoperator

import lcpfast
from lcpfast import Status


def by_solver(M, q, **options):
    solver = lcpfast.Solver(sparse.csr_array(M, dtype=float), **options)
    solver.update(M)
    return solver.solve(q)


def by_batch(M, q, **options):
    batch = lcpfast.solve_batch(M, [q], **options)
    return lcpfast.Result(*(getattr(batch, name)[0] for name in lcpfast.Result.__slots__))


each_door = pytest.mark.parametrize("solve", [lcpfast.solve, by_solver, by_batch])


def plans(k, copies, rng):
    """Independent plans, so as many redundant equations. Returns M, q, lower and the least cost."""
    M, lower = transport(k)
    q = np.c_[
        rng.random((copies, k * k)), rng.dirichlet(np.ones(k), (copies, 2)).reshape(-1, 2 * k)
    ]
    least = sum(cheapest(each[: k * k], each[k * k :]) for each in q)
    return np.kron(np.eye(copies), M), q.ravel(), np.tile(lower, copies), least


def cost_of(result, q, lower):
    return (result.x * q)[lower == 0].sum()


@each_door
@pytest.mark.parametrize("k, copies", [(3, 1), (5, 6), (20, 1), (6, 30)])
def test_float32_sums_are_solved_to_their_precision(solve, k, copies, rng):
    M, q, lower, least = plans(k, copies, rng)
    result = solve(M, np.float32(q), lower=lower)
    assert result.success and "float32" in result.message and result.certificate is None
    assert result.residual <= result.info["tol"] < 1e-6
    assert cost_of(result, q, lower) == pytest.approx(least, rel=1e-5)
    with pytest.warns(lcpfast.SolveWarning):
        assert not solve(M, np.float32(q).astype(float), lower=lower).success
    with pytest.warns(lcpfast.SolveWarning):
        assert not solve(M, np.float32(q), lower=lower, tol=1e-12).success


@each_door
def test_float32_is_no_excuse_for_a_real_conflict_or_a_rough_answer(solve, rng):
    M, q, lower, _ = plans(4, 1, rng)
    q[-1] += 1e-4
    with pytest.warns(lcpfast.SolveWarning):
        assert solve(np.float32(M), np.float32(q), lower=lower).status == Status.INFEASIBLE
    result = solve(np.float32([[3, 1], [1, 3]]), np.float32([-1, -1]))
    assert "float32" not in result.message and result.x == pytest.approx([0.25, 0.25], rel=1e-14)


@each_door
def test_a_float32_matrix_may_be_the_cause(solve):
    M, q = np.float32([[1, -1], [-1, 1]]), np.array([-1, 1 - 1e-8])
    result = solve(M, q)
    assert result.success and result.x[0] - result.x[1] == pytest.approx(1, rel=1e-6)


@pytest.mark.parametrize("method", ["auto", "lemke", "interior-point"])
@pytest.mark.parametrize("k, copies", [(3, 1), (4, 5), (18, 1)])
def test_a_point_that_passes_a_given_tol_is_found(method, k, copies, rng):
    """With each sum off by half of tol, the true plan passes."""
    M, q, lower, least = plans(k, copies, rng)
    for tol in 1e-7, 1e-3:
        wrong = q * (
            1 + tol / 2 * (lower < 0) * np.resize(np.repeat([0, 1, -1], [k * k, k, k]), len(q))
        )
        result = lcpfast.solve(M, wrong, lower=lower, tol=tol, method=method)
        assert result.success and cost_of(result, q, lower) == pytest.approx(least, rel=30 * tol)
        with pytest.warns(lcpfast.SolveWarning):
            result = lcpfast.solve(M, wrong, lower=lower, tol=tol / 30, method=method)
        assert result.status == Status.INFEASIBLE


def test_the_c_api_claims_no_infeasibility_that_tol_could_bridge(rng):
    api = c_api.load()
    for _ in range(50):
        M, q, lower, _ = plans(3, 2, rng)
        q[lower < 0] *= 1 + 1e-4 * rng.uniform(-0.9, 0.9, 12)
        workspace, x = api.create(len(q)), np.empty(len(q))
        api.set_matrix(workspace, M)
        loose, tight = (
            api.solve(workspace, q, lower, None, None, t, x, None) for t in (1e-4, 1e-9)
        )
        api.destroy(workspace)
        assert loose != Status.INFEASIBLE and tight == Status.INFEASIBLE


@pytest.mark.parametrize("convection", [0, 0.4])
@pytest.mark.parametrize("dtype", [np.float32, np.float64])
def test_an_operator_that_multiplies_in_float32_stops_there(convection, dtype, rng):
    A = sparse.csr_array(lcpfast.gallery.grid_matrix(40, 0, -1 - convection, convection - 1))
    q, single, products = rng.standard_normal(1600), A.astype(np.float32), []

    def multiply(v):
        products.append(1)
        return dtype(single @ np.float32(v))

    M, right = LinearOperator(A.shape, multiply, dtype=dtype), lcpfast.solve(single, q).x
    result = lcpfast.solve(M, q)
    assert result.success and "float32" in result.message and len(products) < 1000
    assert np.abs(result.x - right).max() < 1e-4 * right.max()
    with pytest.warns(lcpfast.SolveWarning):
        assert lcpfast.solve(M, q, tol=1e-12).status == Status.INACCURATE
    assert len(products) < 3000
    # SciPy's own operator multiplies the same matrix in float64.
    assert np.abs(lcpfast.solve(aslinearoperator(single), q).x - right).max() < 1e-7 * right.max()
