"""Linear and quadratic programs, against planted solutions and SciPy."""

import numpy as np
import pytest
from problems import assert_certificate, assert_solves, rescaled, solvable, solve
from scipy import sparse
from scipy.optimize import linprog, lsq_linear

import lcpfast
from lcpfast import SolveWarning, Status
from lcpfast._linalg import ordering
from lcpfast.gallery import Example


def constraints(m, n, rng):
    columns = rng.integers(0, n, (m, 4))
    entries = rng.standard_normal(4 * m), (np.repeat(np.arange(m), 4), columns.ravel())
    return sparse.csr_array(entries, (m, n)) + sparse.eye_array(m, n)


def saddle(P, A):
    return sparse.block_array([[P, A.T], [-A, None]], format="csr")


def program(kind, rng, m=150, n=250):
    B = constraints(n // 3, n, rng)
    P = {"linear": 0 * sparse.eye_array(n), "semidefinite": B.T @ B}.get(kind)
    P = B.T @ B + sparse.eye_array(n) if P is None else P
    return solvable(saddle(P, constraints(m, n, rng)), rng, bounded=True)


def saddle_value(problem, point, n=250):
    """All solutions share it."""
    M, q, x, y = problem.M, problem.q, point[:n], point[n:]
    return x @ (M[:n, :n] @ x / 2 + q[:n]) - y @ (M[n:, :n] @ x + q[n:])


def stages(result):
    return [attempt["method"] for attempt in result.info["attempts"]]


@pytest.mark.parametrize("dense", [False, True])
@pytest.mark.parametrize("kind", ["linear", "semidefinite", "definite"])
def test_auto_goes_straight_to_an_exactly_complementary_optimum(kind, dense, rng):
    problem = program(kind, rng)
    result = lcpfast.solve(problem.M.toarray() if dense else problem.M, problem.q, **problem.bounds)
    assert stages(result) == ["interior-point"] and result.info["factorisations"] < 30
    inside = (result.x > problem.lower) & (result.x < problem.upper)
    assert_solves(problem, result)
    assert np.abs(problem.M @ result.x + problem.q)[inside].max() < 1e-9
    assert saddle_value(problem, result.x) == pytest.approx(saddle_value(problem, problem.x))
    assert solve(problem, workers=1).x.tobytes() == solve(problem, workers=2).x.tobytes()


def test_units_change_neither_the_plan_nor_the_unknowns(rng):
    problem = program("definite", rng)
    rows, columns = 10 ** rng.uniform(-9, 9, (2, 400))
    result = solve(rescaled(problem, rows, columns))
    assert result.success and stages(result) == ["interior-point"]
    np.testing.assert_allclose((result.x * columns)[:250], problem.x[:250], atol=1e-7)


@pytest.mark.filterwarnings("ignore::lcpfast.SolveWarning")
def test_verdicts_and_optima_are_those_of_highs(rng):
    seen = set()
    for b_shift, c_shift in [(2, 2), (0, 2), (2, 0)] * 3:
        A = sparse.vstack([constraints(200, 120, rng), np.full((1, 120), c_shift > 0)])
        b, c = b_shift + rng.uniform(-1, 1, 201), rng.uniform(-1, 1, 120)
        A = sparse.csr_array(A.multiply(np.arange(120) < 120 - (c_shift == 0)))
        c[-1] = -1
        problem = Example(saddle(None, A), np.append(c, b))
        result, reference = solve(problem), linprog(c, A, b)
        seen.add(reference.status)
        if reference.success:
            assert result.success and c @ result.x[:120] == pytest.approx(reference.fun)
        else:
            assert result.status is Status.INFEASIBLE and stages(result) == ["interior-point"]
            assert_certificate(problem, result.certificate)
    assert seen == {0, 2, 3}


def test_a_monotone_matrix_that_no_signs_make_symmetric(rng):
    B = constraints(250, 250, rng)
    P = B - B.T + 0.01 * sparse.eye_array(250)
    problem = solvable(saddle(P, constraints(150, 250, rng)), rng, bounded=True)
    result = solve(problem, method="interior-point")
    np.testing.assert_allclose(result.x[:250], problem.x[:250], atol=1e-7)


def test_least_squares_keeps_the_digits_that_the_normal_equations_lose(rng):
    A = np.vander(np.linspace(0, 1, 300), 9)
    b = A @ rng.uniform(-1.5, 1.5, 9)
    M = saddle(None, sparse.csr_array(A)) + sparse.diags_array(np.repeat([0.0, 1], [9, 300]))
    reach = np.repeat([1, np.inf], [9, 300])
    result = lcpfast.solve(M, np.append(np.zeros(9), b), lower=-reach, upper=reach)
    expected = lsq_linear(A, b, (-1, 1), method="bvls", tol=1e-15).x
    np.testing.assert_allclose(result.x[:9], expected, atol=1e-7)


def test_a_controller_keeps_its_ordering_and_gains_from_its_start(monkeypatch, rng):
    states, inputs, horizon = 8, 3, 20
    A, B = np.linalg.qr(rng.normal(size=(states, states)))[0], rng.normal(size=(states, inputs))
    delay, own = sparse.eye_array(horizon, k=-1), sparse.eye_array(horizon)
    E = sparse.hstack([sparse.eye_array(160) - sparse.kron(delay, A), -sparse.kron(own, B)])
    matrices = [saddle(weight * sparse.eye_array(220), E) for weight in np.linspace(1, 1.2, 12)]
    reach = np.repeat([np.inf, 0.3, np.inf], [160, 60, 160])
    state, warm, cold, orderings, plan = rng.normal(size=states), 0, 0, [], ordering._plan
    solver = lcpfast.Solver(matrices[0], lower=-reach, upper=reach)
    for M in matrices:
        q = np.concatenate([np.zeros(220), A @ state, np.zeros(152)])
        expected = lcpfast.solve(M, q, lower=-reach, upper=reach)
        with monkeypatch.context() as patch:
            patch.setattr(ordering, "_plan", lambda matrix: orderings.append(1) or plan(matrix))
            solver.update(M)
            result = solver.solve(q)
        np.testing.assert_allclose(result.x, expected.x, atol=1e-9)
        warm, cold = warm + result.info["factorisations"], cold + expected.info["factorisations"]
        state = result.x[:states] + 0.2 * rng.normal(size=states)
    assert len(orderings) == 1 and warm < 0.7 * cold


def test_limits_and_the_callback_count_interior_steps(rng):
    problem, seen = program("linear", rng), []
    with pytest.warns(SolveWarning):
        result = solve(problem, max_iter=3, callback=lambda state: seen.append(state.iterations))
    assert result.status is Status.ITERATION_LIMIT and seen == [1, 2, 3]
    with pytest.warns(SolveWarning):
        assert solve(problem, time_limit=1e-5).status is Status.TIME_LIMIT


def test_an_unsolved_semidefinite_problem_meets_no_restarts_search_or_doubt_of_its_class():
    M = saddle(None, sparse.csr_array([[1.0] * 6, [-1.0] * 6]))
    with pytest.warns(SolveWarning):  # infeasible, but by too little for a proof
        result = lcpfast.solve(M, [1.0] * 6 + [1, -1 - 3e-10], tol=1e-14)
    assert result.status is Status.NO_PROGRESS and "monotone" not in result.message
    assert not {"lemke-restarts", "search"} & set(stages(result))
