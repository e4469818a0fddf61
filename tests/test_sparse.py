"""Large and ill-conditioned sparse problems."""

import numpy as np
import pytest
from problems import MATRICES, MONOTONE, assert_certificate, assert_solves, solvable
from scipy import sparse

import lcpfast
from lcpfast import SolveWarning, gallery
from lcpfast._linear import Singular, factorize
from lcpfast._matrix import Matrix
from lcpfast.gallery import Example

M_MATRIX_PROBLEMS = {
    "2d": lambda: gallery.obstacle(100),
    "3d": lambda: gallery.obstacle(20, 3),
    "permuted": lambda: gallery.permuted(gallery.membrane(180)),
    "unstructured": lambda: gallery.unstructured_obstacle(8000),
    "jumping": lambda: gallery.jumping_coefficients(90),
    "jumping far": lambda: gallery.jumping_coefficients(150, 1e8),
    "convection": lambda: gallery.convection_diffusion(90),
    "two-sided": lambda: gallery.torsion(90),
}


@pytest.fixture
def never_densified(monkeypatch):
    monkeypatch.delattr(Matrix, "dense")


def solve(problem, **options):
    return lcpfast.solve(*problem, **problem.bounds, **options)


@pytest.mark.usefixtures("never_densified")
@pytest.mark.parametrize("name", M_MATRIX_PROBLEMS)
def test_multilevel_needs_few_steps(name):
    problem = M_MATRIX_PROBLEMS[name]()
    result = solve(problem, method="multilevel")
    assert_solves(problem, result)
    assert result.iterations <= 12 and result.info["cycles"] <= 80
    np.testing.assert_allclose(solve(problem).x, result.x, atol=1e-5)


@pytest.mark.parametrize("by_rows, by_columns", [(1, 0), (0, 1), (1, 1)])
def test_multilevel_undoes_a_scaling_of_rows_or_columns(by_rows, by_columns, rng):
    given, scales = gallery.torsion(70), 10 ** rng.uniform(-3, 3, 4900)
    rows, columns = scales**by_rows, scales**by_columns
    M = sparse.diags_array(rows) @ given.M @ sparse.diags_array(columns)
    problem = Example(M, given.q * rows, None, given.lower / columns, given.upper / columns)
    result = solve(problem, method="multilevel")
    assert_solves(problem, result)
    assert result.info["cycles"] <= 40


@pytest.mark.parametrize("symmetric", [False, True])
def test_a_random_graph_is_solved_without_a_factor(symmetric, rng, monkeypatch):
    n = 6000
    R = sparse.csr_array((rng.standard_normal(4 * n), rng.integers(0, n, (2, 4 * n))), (n, n))
    M = R @ R.T + 0.05 * sparse.eye_array(n) if symmetric else R - R.T + 2.5 * sparse.eye_array(n)
    problem = gallery.planted(M)
    monkeypatch.delattr("lcpfast._methods.shifted.frontal")
    result = solve(problem)
    assert result.method == "block-pivot"
    np.testing.assert_allclose(result.x, problem.x, atol=1e-6)


def test_auto_sweeps_an_easy_problem_and_moves_on_from_a_hard_one():
    assert solve(gallery.planted(gallery.grid_matrix(200))).method == "psor"
    result = solve(gallery.obstacle(220))
    assert [attempt["method"] for attempt in result.info["attempts"]] == ["psor", "multilevel"]
    assert result.success and result.iterations < 80


def test_auto_finds_nearly_the_best_sor_factor():
    problem = gallery.obstacle(60)
    best = solve(problem, method="psor", omega=2 / (1 + np.sin(np.pi / 61)))
    result = solve(problem)
    assert result.method == "psor" and result.iterations <= 1.2 * best.iterations


def test_the_membrane_converges_to_its_closed_form_at_second_order():
    errors = [
        np.abs(solve(gallery.membrane(m)).x - gallery.membrane_solution(m)).mean()
        for m in (31, 63, 127)
    ]
    assert errors[0] > 3 * errors[1] > 9 * errors[2] and errors[2] < 1e-4


@pytest.mark.usefixtures("never_densified")
@pytest.mark.parametrize(
    "make, method",
    [
        (lambda: gallery.elastic_contact(55), "block-pivot"),
        (lambda: gallery.rigid_pile(45), "interior-point"),
        (lambda: gallery.rigid_pile(35, saddle_point=True), "interior-point"),
    ],
)
def test_contact_problems(make, method):
    problem = make()
    result = solve(problem)
    assert_solves(problem, result)
    assert result.method == method


@pytest.mark.parametrize("bounded", [False, True])
@pytest.mark.parametrize("kind", MONOTONE)
def test_sparse_interior_point_on_random_problems(kind, bounded, rng):
    for n in rng.integers(1, 40, 5):
        problem = solvable(sparse.csr_array(MATRICES[kind](n, rng)), rng, bounded)
        assert_solves(problem, solve(problem, method="interior-point"))


@pytest.mark.parametrize("kind", ["spd", "p"])
def test_sparse_block_pivoting_on_random_problems(kind, rng):
    for n in rng.integers(1, 60, 10):
        problem = solvable(sparse.csr_array(MATRICES[kind](n, rng)), rng, bounded=True)
        assert_solves(problem, solve(problem, method="block-pivot"))


@pytest.mark.parametrize("skew", [0, 5e-4])
def test_block_pivoting_with_few_bounded_unknowns_that_change(skew):
    given = gallery.elastic_contact(55)
    M = given.M + skew * (sparse.triu(given.M, 1) - sparse.tril(given.M, -1))
    solver = lcpfast.Solver(M, lower=given.lower, method="block-pivot")
    for lower in given.lower, given.lower + 0.01, np.roll(given.lower, 55), given.lower:
        solver.update(lower=lower)
        assert_solves(Example(M, given.q, None, lower), solver.solve(given.q))


def test_block_pivoting_on_a_small_free_set_of_a_large_matrix():
    M, q = gallery.grid_matrix(100, 0), np.ones(10_000)
    q[5000:5050] = -3
    assert_solves(Example(M, q), lcpfast.solve(M, q, method="block-pivot"))


def test_a_floating_membrane_that_is_pushed_up_is_proved_infeasible():
    M = gallery.grid_matrix(30, 0)
    problem = Example(M - sparse.diags_array(M.sum(axis=1)), -np.ones(900))
    with pytest.warns(SolveWarning, match="no solution"):
        assert_certificate(problem, solve(problem).certificate)


@pytest.mark.usefixtures("each_vector_path")
@pytest.mark.parametrize("symmetric", [False, True])
@pytest.mark.parametrize("n, density", [(1, 1), (9, 0), (40, 0.05), (150, 1), (400, 0.01)])
def test_multifrontal_factor(n, density, symmetric, rng):
    A = rng.standard_normal((n, n)) * (rng.random((n, n)) < density)
    A = A + symmetric * A.T
    A += np.diag((1 + np.abs(A).sum(axis=1)) * rng.choice([-2, 2], n))
    b = rng.standard_normal(n)
    found = factorize(sparse.csr_array(A), exchange_rows=False)(b)
    np.testing.assert_allclose(found, np.linalg.solve(A, b), atol=1e-12)
    A[n // 2] = 0
    with pytest.raises(Singular):
        factorize(sparse.csr_array(A), exchange_rows=False)


@pytest.mark.parametrize("method", ["lemke", "ma", "sebma", "search", "banded"])
def test_a_method_that_would_densify_a_large_matrix_refuses(method):
    with pytest.raises(ValueError, match="auto"):
        solve(gallery.obstacle(400), method=method)
