"""`auto`, and the methods behind it, on dense problems of every class."""

import numpy as np
import pytest
from problems import (
    MATRICES,
    MONOTONE,
    assert_certificate,
    assert_honest,
    assert_solves,
    enumerate_solution,
    random_bounds,
    rescaled,
    solvable,
    solve,
)
from scipy import linalg, sparse

import lcpfast
from lcpfast import SolveWarning, Status, gallery
from lcpfast.gallery import Example

unsolved_is_allowed = pytest.mark.filterwarnings("ignore::lcpfast.SolveWarning")


def scalings(n, rng):
    ones, rows, columns = np.ones(n), *10.0 ** rng.uniform(-6, 6, (2, n))
    yield from [(ones, ones), (rows, columns), (rows, ones), (rows, rows)]
    for whole in 1e-100, 1e100:
        yield from [(whole * ones, ones), (whole * ones, ones / whole)]


@pytest.mark.parametrize("bounded", [False, True])
@pytest.mark.parametrize("kind", [*MONOTONE, "p"])
def test_solvable_monotone_and_p_problems_are_solved_at_any_scale(kind, bounded, rng):
    for n in [*rng.integers(1, 30, 25), 70, 130]:
        problem = solvable(MATRICES[kind](n, rng), rng, bounded)
        for rows, columns in scalings(n, rng):
            scaled = rescaled(problem, rows, columns)
            assert_solves(scaled, solve(scaled), 1e-6)


@pytest.mark.parametrize("bounded", [False, True])
@pytest.mark.parametrize("kind", ["singular", "monotone", "linear program", "saddle"])
@unsolved_is_allowed
def test_a_monotone_problem_is_solved_or_proved_infeasible(kind, bounded, rng):
    statuses = set()
    for n in rng.integers(1, 20, 15):
        box = random_bounds(n, rng) if bounded else (np.zeros(n), np.full(n, np.inf))
        problem = Example(MATRICES[kind](n, rng), rng.standard_normal(n), None, *box)
        for rows, columns in scalings(n, rng):
            scaled = rescaled(problem, rows, columns)
            result = solve(scaled)
            assert_honest(scaled, result)
            statuses.add(result.status)
    assert statuses == {Status.SOLVED, Status.INFEASIBLE}


@pytest.mark.parametrize("bounded", [False, True])
@pytest.mark.parametrize("kind", ["copositive", "arbitrary", "integer"])
@unsolved_is_allowed
def test_other_problems_are_solved_whenever_enumeration_can(kind, bounded, rng, capfd):
    for n in rng.integers(1, 7, 10):
        box = random_bounds(n, rng) if bounded else (np.zeros(n), np.full(n, np.inf))
        problem = Example(MATRICES[kind](n, rng), rng.standard_normal(n), None, *box)
        has_solution = enumerate_solution(*problem, *box) is not None
        for rows, columns in scalings(n, rng):
            scaled = rescaled(problem, rows, columns)
            result = solve(scaled)
            assert_honest(scaled, result)
            assert result.success or not has_solution
    assert capfd.readouterr() == ("", "")


@pytest.mark.parametrize("bounded", [False, True])
@pytest.mark.parametrize(
    "method, kinds",
    [
        ("block-pivot", ("spd", "pd", "p")),
        ("lemke", (*MONOTONE, "p")),
        ("interior-point", MONOTONE),
    ],
)
def test_named_methods_solve_their_classes(method, kinds, bounded, rng):
    for kind in kinds:
        for n in [*rng.integers(1, 40, 10), 90]:
            problem = solvable(MATRICES[kind](n, rng), rng, bounded)
            result = solve(problem, method=method)
            assert_solves(problem, result)
            at_bound = (result.x == problem.lower) | (result.x == problem.upper)
            assert (
                np.abs(result.w[~at_bound]).max(initial=0) < 1e-8 * np.abs(problem.q).max() + 1e-12
            )


@pytest.mark.parametrize("method", ["auto", "lemke", "interior-point"])
def test_infeasibility_comes_with_a_proof(method, rng):
    for n in 2, 5, 30:
        y, A = rng.uniform(0.5, 1, n), rng.standard_normal((n, n))
        A -= np.outer(y, y @ A) / (y @ y)
        problem = Example(A @ A.T, -y)
        with pytest.warns(SolveWarning, match="no solution"):
            result = solve(problem, method=method)
        assert result.status is Status.INFEASIBLE
        assert_certificate(problem, result.certificate)


def game(size, rng):
    A, B = rng.integers(1, 50, (2, size, size))
    return Example(np.block([[0 * A, A], [B, 0 * B]]) * 1.0, -np.ones(2 * size))


@pytest.mark.parametrize("size", [2, 5, 20])
def test_bimatrix_games_where_lemke_ends_on_a_ray(size, rng):
    problem = game(size, rng)
    with pytest.warns(SolveWarning, match="ray"):
        assert solve(problem, method="lemke").status is Status.NO_PROGRESS
    assert_solves(problem, solve(problem))


def test_feasible_but_unsolvable_is_not_called_infeasible():
    with pytest.warns(SolveWarning, match="search"):
        assert lcpfast.solve([[0, 1], [0, 1]], [-2, -1]).status is Status.NO_PROGRESS


def test_redundant_contacts_with_widely_different_masses(rng):
    J = np.repeat(rng.standard_normal((40, 30)), 4, axis=0) + 1e-9 * rng.standard_normal((160, 30))
    problem = Example(J * 10.0 ** rng.uniform(-3, 3, 30) @ J.T, J @ rng.standard_normal(30))
    assert_solves(problem, solve(problem), 1e-6)


def test_zero_rows_and_an_answer_far_from_the_origin():
    assert list(lcpfast.solve(np.diag([0.0, 1]), [0, -1]).x) == [0, 1]
    assert list(lcpfast.solve(np.zeros((2, 2)), [-1, 1], lower=-2, upper=3).x) == [3, -2]
    assert list(lcpfast.solve([[1, -1], [-1, 1]], [-1, -1], upper=1e20).x) == [1e20, 1e20]
    assert lcpfast.solve([[1e-200]], [-1e100]).x == pytest.approx([1e300])


def test_huge_finite_bounds_act_as_none(rng):
    problem = solvable(MATRICES["saddle"](12, rng), rng, bounded=True)
    boxed = Example(*problem, None, problem.lower.clip(-1e20), problem.upper.clip(None, 1e20))
    assert_solves(boxed, solve(boxed))


def test_a_warm_start_saves_steps():
    M, q = gallery.spd(150)
    cold = lcpfast.solve(M, q, method="block-pivot")
    warm = lcpfast.solve(M, q * 1.01, method="block-pivot", x0=cold.x)
    assert warm.iterations == 1 < cold.iterations


def tried(result):
    assert all(attempt["why"] for attempt in result.info["attempts"])
    return [attempt["method"] for attempt in result.info["attempts"]]


def test_auto_finds_structure_in_a_dense_array(rng):
    blocks = linalg.block_diag(*(MATRICES[kind](130, rng) for kind in ("spd", "singular", "p")))
    for M, first in (
        (blocks, "blocks"),
        (gallery.grid_matrix(30).toarray(), "psor"),
        (gallery.tridiagonal(200).M, "banded"),
    ):
        problem = solvable(M, rng)
        problem = problem if first == "banded" else gallery.permuted(problem)
        result = solve(problem)
        assert_solves(problem, result)
        assert tried(result) == [first]


def test_an_infeasible_block_proves_the_whole_infeasible():
    M = sparse.block_diag([gallery.spd(60).M, gallery.spd(60, seed=1).M, [[-1.0]]]).toarray()
    problem = Example(M, -np.ones(121))
    with pytest.warns(SolveWarning):
        assert_certificate(problem, solve(problem).certificate)
