"""`auto` on large and ill-conditioned sparse problems."""

import numpy as np
import pytest
from problems import assert_certificate, assert_solves, solve
from scipy import sparse

from lcpfast import SolveWarning, gallery
from lcpfast._core.matrix import Matrix
from lcpfast.gallery import Example


@pytest.fixture
def never_densified(monkeypatch):
    monkeypatch.delattr(Matrix, "dense")


@pytest.mark.parametrize("symmetric", [False, True])
def test_a_random_graph_is_solved_without_a_factor(symmetric, rng, monkeypatch):
    n = 6000
    R = sparse.csr_array((rng.standard_normal(4 * n), rng.integers(0, n, (2, 4 * n))), (n, n))
    M = R @ R.T + 0.05 * sparse.eye_array(n) if symmetric else R - R.T + 2.5 * sparse.eye_array(n)
    problem = gallery.planted(M)
    monkeypatch.delattr("lcpfast._linalg.factors.Multifrontal")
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


def test_a_floating_membrane_that_is_pushed_up_is_proved_infeasible():
    M = gallery.grid_matrix(30, 0)
    problem = Example(M - sparse.diags_array(M.sum(axis=1)), -np.ones(900))
    with pytest.warns(SolveWarning, match="no solution"):
        assert_certificate(problem, solve(problem).certificate)


@pytest.mark.parametrize("method", ["lemke", "ma", "sebma", "search", "banded"])
def test_a_method_that_would_densify_a_large_matrix_refuses(method):
    with pytest.raises(ValueError, match="auto"):
        solve(gallery.obstacle(400), method=method)
