"""Time steps and surface contact, against block pivoting on the whole problem."""

import numpy as np
import pytest
from problems import solve
from scipy import sparse

import lcpfast
from lcpfast import SolveWarning, Status, gallery
from lcpfast._core.background import poll_set_up
from lcpfast._core.matrix import as_matrix
from lcpfast._linalg import hierarchy, ordering
from lcpfast._linalg.condensation import Condensation


def assert_as_cold(result, M, q, **bounds):
    expected = lcpfast.solve(M, q, method="block-pivot", x0=result.x * (1 + 1e-6), **bounds).x
    assert result.success
    np.testing.assert_allclose(result.x, expected, atol=1e-8 * np.abs(expected).max())


@pytest.mark.parametrize("kind", ["symmetric", "weighted", "nonsymmetric"])
def test_the_schur_complement_and_its_two_half_solves(kind, rng):
    A = gallery.grid_matrix(15, 0.1)
    A.data *= rng.uniform(0.5, 1, A.nnz) ** ((A.data < 0) * (kind == "nonsymmetric"))
    A = sparse.csr_array(sparse.diags_array(rng.uniform(1, 9, 225) ** (kind == "weighted")) @ A)
    role, b = rng.choice(3, 225, p=[0.6, 0.3, 0.1]), rng.standard_normal(225)
    condensed = Condensation(as_matrix(A), role == 0, role == 1, poll_set_up, np.inf)
    expected = np.zeros(225)
    expected[role < 2] = np.linalg.solve(A.toarray()[np.ix_(role < 2, role < 2)], b[role < 2])
    kept = np.linalg.solve(condensed.complement.stored.toarray(), condensed.reduce(b))
    np.testing.assert_allclose(condensed.expand(kept), expected, atol=1e-12)


def test_a_solid_with_bounds_on_one_face_takes_one_dissected_factor(monkeypatch):
    monkeypatch.setattr(ordering, "_DISSECTED_FLOPS", 0)
    monkeypatch.setattr(ordering, "_DISSECTED_FLOPS_PER_ENTRY", 0)
    problem = gallery.elastic_cube(13)
    result = solve(problem)
    assert result.info["factorisations"] == 1
    assert_as_cold(result, *problem, **problem.bounds)
    matrix = as_matrix(problem.M)
    greedy = ordering.greedy_ordering(matrix, poll_set_up).flops
    assert ordering.ordering_of(matrix, poll_set_up).flops < 0.8 * greedy


def test_most_steps_of_an_option_need_no_new_factor():
    put = gallery.heston_put(120, 60, steps=20)
    solver, value, factors = lcpfast.Solver(put.M, lower=put.lower), put.lower, 0
    for _ in range(20):
        result = solver.solve(-value)
        assert_as_cold(result, put.M, -value, lower=put.lower)
        value, factors = result.x, factors + result.info.get("factorisations", 0)
    assert 1 <= factors <= 5 and result.iterations == 1


@pytest.mark.parametrize("drift, most_factors", [(1e-6, 2), (0.05, 12)])
def test_an_old_factor_serves_a_new_matrix_while_it_pays(drift, most_factors):
    problem, factors = gallery.torsion(80), 0
    solver = lcpfast.Solver(problem.M, **problem.bounds)
    for k in range(8):
        solver.update(M := problem.M + k * drift * sparse.eye_array(6400))
        result = solver.solve(problem.q)
        assert_as_cold(result, M, problem.q, **problem.bounds)
        factors += result.info.get("factorisations", 0)
    assert 1 <= factors <= most_factors


def test_any_jump_of_the_load_or_the_bounds_is_followed(rng):
    problem = gallery.membrane(70)
    solver, lower, upper = lcpfast.Solver(problem.M, lower=problem.lower), problem.lower, np.inf
    for k in range(25):
        q = problem.q + rng.choice([0, 1e-9, 1e-4, -1e-2, 1e-2]) + (k == 9) * rng.normal(size=4900)
        if k % 4 == 3:
            lower = problem.lower + rng.uniform(-0.05, 0.05)
            upper = np.where(rng.random(4900) < 0.002, lower, lower + rng.choice([1.2, np.inf]))
            solver.update(lower=lower, upper=upper)
        assert_as_cold(solver.solve(q), problem.M, q, lower=lower, upper=upper)


def test_a_step_that_runs_out_of_time_spoils_nothing(monkeypatch):
    M, q = gallery.obstacle(80)
    solver = lcpfast.Solver(M, time_limit=100)
    solver.solve(q)
    with monkeypatch.context() as patch, pytest.warns(SolveWarning):
        patch.setattr("lcpfast._api.solver.monotonic", lambda: -1e3)  # it began long ago
        solver.update(M := M + 1e-3 * sparse.eye_array(6400))
        assert solver.solve(q).status is Status.TIME_LIMIT
    assert_as_cold(solver.solve(q), M, q)


def test_a_hierarchy_keeps_its_coarse_points_for_a_like_matrix(monkeypatch):
    M, q = gallery.obstacle(60)
    solver = lcpfast.Solver(M, method="multilevel")
    solver.solve(q)
    monkeypatch.delattr(hierarchy, "RS")
    solver.update(M := M + 1e-3 * sparse.eye_array(3600))
    assert_as_cold(solver.solve(q), M, q)


@pytest.mark.parametrize("make", [lambda: gallery.plate(75), lambda: gallery.quadratic_obstacle(5)])
def test_meshes_that_are_not_m_matrices_take_few_steps(make):
    problem = make()
    result = solve(problem)
    assert_as_cold(result, *problem, **problem.bounds)
    assert result.iterations < 45
