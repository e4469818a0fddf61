"""What SOLVED promises, point by point as in docs/statuses.md. x itself is what is compared."""

import numpy as np
import pytest
import trials
from problems import assert_certificate, rescaled, string
from scipy import linalg, sparse
from scipy.optimize import linprog

import lcpfast
from lcpfast import SolveWarning, Status, gallery
from lcpfast._methods import METHODS
from lcpfast.gallery import Example

each_path = pytest.mark.parametrize("path", trials.PATHS)
quietly = pytest.mark.filterwarnings("ignore::lcpfast.SolveWarning")


def plain(M, q, lower=0.0, upper=np.inf):
    n = len(q)
    return Example(
        np.array(M, float), np.array(q, float), None, *np.full((n, 2), [lower, upper]).T.copy()
    )


def assert_close(x, right, tol=1e-6):
    np.testing.assert_allclose(x, right, rtol=0, atol=tol * np.abs(right).max())


@each_path
@pytest.mark.parametrize("kind", [*trials.KINDS, "infeasible"])
def test_the_verdict_is_right_in_any_units_and_from_any_start(kind, path, rng):
    outcomes = [trials.outcome(trials.draw(kind, rng), path) for _ in range(40)]
    assert "wrong" not in outcomes
    # The C API has two methods and no fallbacks, so it may end without a verdict.
    assert outcomes.count("right") >= (32 if path is trials.by_c_api else 40)


@pytest.mark.parametrize("method", [name for name in METHODS if METHODS[name].bounds])
def test_a_named_method_gives_no_wrong_verdict(method, rng):
    def path(problem, x0):
        return trials.by_solve(problem, x0, method=method, max_iter=2000)

    drawn = [trials.draw("definite", rng, 8, 1) for _ in range(30)]
    if method == "conjugate-gradient":
        drawn = [each for each in drawn if abs(each.problem.M - each.problem.M.T).max() == 0]
    outcomes = [trials.outcome(each, path) for each in drawn]
    assert "wrong" not in outcomes and "right" in outcomes


@pytest.mark.parametrize(
    "make",
    [
        lambda: gallery.grid_matrix(70, shift=0),
        lambda: gallery.grid_matrix(70),
        lambda: gallery.convection_diffusion(60).M,
        lambda: string(3000),
    ],
)
def test_meshes_in_any_units(make, rng):
    problem = gallery.planted(make())
    rows, columns = 10 ** rng.uniform(-12, 12, (2, len(problem.q)))
    result = lcpfast.solve(*rescaled(problem, rows, columns))
    assert_close(result.x * columns, problem.x)


@each_path
@pytest.mark.parametrize("unit", [1e-13, 1e-10, 1e10, 1e13])
def test_a_linear_program_whose_costs_are_in_other_units(unit, path, rng):
    for _ in range(5):
        A, b, cost = rng.random((12, 25)), 1 + rng.random(12), -1 - rng.random(25)
        M = np.block([[np.zeros((25, 25)), A.T], [-A, np.zeros((12, 12))]])
        status, x = path(plain(M, np.append(unit * cost, b)), None)
        assert status == Status.SOLVED
        assert_close(x[:25], linprog(cost, A, b).x)


@each_path
@pytest.mark.parametrize(
    "M, q, x",
    [
        (np.eye(3), [-1e14, -1, 1], [1e14, 1, 0]),
        ([[1, 1e13, 0], [0, 1, 0], [0, 0, 1]], [-2, 1, -1], [2, 0, 1]),
        ([[2e-13, 0, 1], [0, 1e-13, 1], [-1, -1, 0]], [-1e-6, -1e-6, 3e6], [1e6, 2e6, 8e-7]),
    ],
)
def test_a_large_entry_hides_no_other_row(M, q, x, path):
    status, found = path(plain(M, q), None)
    assert status == Status.SOLVED
    np.testing.assert_allclose(found, x, rtol=1e-8)


@quietly
@pytest.mark.parametrize("decades", [0, 12])
def test_rounded_zeros_in_a_program_hide_no_row(decades, rng):
    solved = 0
    for n in rng.integers(4, 16, 120):
        problem = trials.with_one_solution("lp", n, 0.2, rng)
        noisy = problem.M + (problem.M == 0) * 1e-16 * trials.integers((n, n), 0.3, rng)
        rows, columns = 10 ** rng.uniform(-decades, decades, (2, n))
        lower, upper = problem.lower / columns, problem.upper / columns
        M, q = rows[:, None] * noisy * columns, rows * problem.q
        result = lcpfast.solve(M, q, lower=lower, upper=upper)
        solved += result.success
        if result.success:  # the noise can add solutions near 1e16, so x is not unique
            x = result.x * columns
            w, terms = noisy @ x + problem.q, np.abs(noisy) @ np.abs(x) + np.abs(problem.q)
            violation = np.maximum(w * (result.x > lower), -w * (result.x < upper))
            assert (violation <= 1e-8 * terms + 1e-12).all()
    assert solved >= (100 if decades else 120)


@quietly
@each_path
def test_a_large_block_hides_no_infeasible_one(path):
    M = linalg.block_diag(3, [[1, -1], [-1, 1]])
    assert path(plain(M, [-1e13, -1, -1]), None)[0] == Status.INFEASIBLE


@pytest.mark.parametrize("method", ["auto", "lemke", "interior-point", "psor", "block-pivot"])
def test_a_solution_that_decays_is_right_far_from_its_load(method):
    M, q = string(121).toarray() + 0.1 * np.eye(121), -np.eye(121)[60]
    x = lcpfast.solve(M, q, method=method).x
    np.testing.assert_allclose(x, np.linalg.solve(M, -q), rtol=1e-6, atol=1e-13)


def pressed_string(n):
    """Held at height 1, it meets the floor a quarter of the way from each end."""
    q, place = np.full(n, 32 / (n + 1) ** 2), np.arange(1, n + 1) / (n + 1)
    q[[0, -1]] -= 1
    return Example(string(n), q, (4 * np.abs(place - 0.5) - 1).clip(0) ** 2)


def test_a_stale_start_on_a_fine_mesh_is_only_a_hint():
    problem = pressed_string(799_999)
    stale = np.ones(len(problem.q))
    assert lcpfast.residual(*problem, stale) < 1e-10
    assert_close(lcpfast.solve(*problem, x0=stale).x, problem.x, 1e-5)


@pytest.mark.parametrize("shuffled", [False, True])
def test_a_solver_follows_a_small_change_of_load(shuffled):
    M, q = gallery.permuted(gallery.obstacle(90)) if shuffled else gallery.obstacle(90)
    solver = lcpfast.Solver(M)
    solver.solve(q)
    before, after = (lcpfast.solve(M, q - load, method="block-pivot").x for load in (0, 3e-11))
    assert_close(solver.solve(q - 3e-11).x - before, after - before, 0.05)


def test_a_solver_follows_a_load_that_is_tiny_beside_the_bounds():
    n = 1200
    place = np.arange(1, n + 1) / (n + 1)
    solver = lcpfast.Solver(string(n) @ string(n), lower=0.05 - 3 * (place - 0.6) ** 2)
    solver.solve(np.zeros(n))
    lifted = solver.solve(np.full(n, -24 / (n + 1) ** 4)).x
    assert_close(lifted, place - 2 * place**3 + place**4, 1e-4)


def test_a_start_is_returned_unchanged_only_if_it_is_right_up_to_rounding():
    M, x = np.array([[2.0, 1], [1, 2]]), np.array([1.0, 3])
    assert lcpfast.solve(M, -M @ x, x0=x).iterations == 0
    assert_close(lcpfast.solve(M, -M @ x, x0=x + 1e-12).x, x, 1e-15)


@quietly
@each_path
@pytest.mark.parametrize("size", [1e6, 1e10, 1e15, 1e30])
def test_a_huge_x_earns_nothing(size, path):
    problem = plain([[1, -1], [-1, 1]], [-1, 1 - 1e-7])
    assert path(problem, np.array([size + 1, size]))[0] == Status.INFEASIBLE


@quietly
@each_path
@pytest.mark.parametrize("excess", [2.0**-30, 2.0**-40, 2.0**-46])
def test_a_definite_matrix_is_never_infeasible(excess, path):
    status, x = path(plain([[1, -1], [-1, 1 + excess]], [-1, -1]), None)
    assert status != Status.INFEASIBLE
    if status == Status.SOLVED or path is not trials.by_c_api:
        assert_close(x, [2 / excess + 1, 2 / excess])


@quietly
@each_path
def test_noise_in_a_row_of_zeros_counts_as_zero(path):
    M = np.diag([1.0, 0])
    status, x = path(plain(M, [-1, -1e-17]), None)
    assert status == Status.SOLVED and x[0] == 1
    assert path(plain(M, [-1, -1e-12]), None)[0] == Status.INFEASIBLE


@quietly
def test_certificates_hold_in_exact_arithmetic(rng):
    for _ in range(30):
        problem = trials.draw("infeasible", rng).problem
        assert_certificate(problem, lcpfast.solve(*problem, **problem.bounds).certificate)


def test_auto_stops_at_the_best_answer_that_float64_allows():
    n = 900
    place = np.arange(1, n + 1) / (n + 1)
    with pytest.warns(SolveWarning, match="rounding"):
        result = lcpfast.solve(string(n) @ string(n), np.full(n, -24 / (n + 1) ** 4))
    assert result.status is Status.INACCURATE and len(result.info["attempts"]) == 1
    assert_close(result.x, place - 2 * place**3 + place**4, 1e-5)


@quietly
@pytest.mark.parametrize("n", [400, 5000])
def test_a_beam_on_a_flat_floor(n):
    """With the load 24 and the floor at -a**4, it lies flat from `a` on, by beam theory."""
    a, place = 0.3, np.arange(1, n + 1) / (n + 1)
    s = np.minimum(place, 1 - place).clip(0, a)
    result = lcpfast.solve(string(n) @ string(n), np.full(n, 24 / (n + 1) ** 4), lower=-(a**4))
    assert result.status in (Status.SOLVED, Status.INACCURATE)
    assert_close(result.x, -(s**4) + 2 * a * s**3 - 2 * a**3 * s, 1e-3)


@pytest.mark.parametrize("decades", [0, 9])
def test_only_an_indefinite_matrix_is_said_to_maybe_have_no_solution(decades, rng):
    def advice(M):
        """No method gets far with the second block, which has no certificate either."""
        rows = np.outer([-1.0, 1], np.ones(6))
        M = linalg.block_diag(M, np.block([[np.zeros((6, 6)), -rows.T], [rows, np.zeros((2, 2))]]))
        units, q = 10 ** rng.uniform(-decades, decades, len(M)), np.ones(len(M))
        q[-1] = -1 - 3e-10
        with pytest.warns(SolveWarning):
            result = lcpfast.solve(units[:, None] * M * units, units * q, tol=1e-14)
        assert result.status is Status.NO_PROGRESS
        return result.message

    assert "may be none" not in advice(linalg.hilbert(14))
    assert "may be none" not in advice((string(60) @ string(60)).toarray())
    assert "may be none" in advice(np.array([[1.0, 2], [2, 1]]))


@pytest.mark.parametrize("storage", [np.array, sparse.csr_array])
def test_info_tells_what_ran(storage):
    def attempts(M, q):
        result = lcpfast.solve(storage(M, dtype=float), np.array(q, float))
        return result.method, [(a["method"], a["outcome"]) for a in result.info.get("attempts", [])]

    assert attempts(np.eye(2), [1, 1]) == ("auto", [])
    assert attempts(np.eye(2), [-1, 1]) == ("single-pivot", [("single-pivot", "solved")])
    method, (first, second) = attempts([[0, -1], [1, 0]], [1, -1])
    assert method == "lemke" and second == ("lemke", "solved")
    assert first[0] == "single-pivot" and first[1] != "solved"
