"""The compiled path: ordinary calls stay on it, and batches get a problem in each lane."""

import sys

import numpy as np
import pytest
import trials
from problems import MATRICES, solvable, stacked
from scipy import sparse

import lcpfast
from lcpfast import Status

M = np.array([[4.0, 1, 0], [-1, 3, 1], [0, 1, 2]])
Q, X = np.array([-4.0, 1, -4]), np.array([1.0, 0, 2])


def python_calls(call):
    """How many functions written in Python it enters; checking a problem there takes dozens."""
    events = []
    sys.setprofile(lambda frame, event, argument: events.append(event))
    try:
        result = call()
    finally:
        sys.setprofile(None)
    return result, events.count("call")


@pytest.mark.parametrize(
    "spelling",
    [
        {"M": M.tolist(), "q": (-4, 1, -4)},
        {"M": np.asfortranarray(M), "q": Q[:, None]},
        {"M": M.astype(int), "q": Q.astype(np.float32)},
        {"x0": np.ones(3)},
        {"x0": [0, 0, 0]},
        {"tol": 1e-8, "max_iter": np.int64(50), "time_limit": 10, "workers": -1},
        {"lower": 0, "upper": 5},
        {"lower": np.zeros(3)},
        {"lower": np.float32(0), "upper": np.array([7, 8, 9])},
        {"lower": [-9, 0, 0], "upper": None},
        {"method": "lemke"},
        {"method": "single-pivot"},
    ],
    ids=str,
)
def test_an_ordinary_spelling_stays_compiled(spelling):
    result, calls = python_calls(lambda: lcpfast.solve(**{"M": M, "q": Q} | spelling))
    np.testing.assert_allclose(result.x, X, atol=1e-14)
    assert calls < python_calls(lambda: lcpfast.solve(M, Q, callback=lambda state: False))[1] / 3


def test_an_update_stays_compiled_and_copies():
    solver = lcpfast.Solver(np.eye(3), max_iter=50)
    solver.solve(Q)
    given, upper = 2 * M, np.array([9.0, 9, 0.5])
    assert python_calls(lambda: solver.update(given))[1] < 10
    given[:] = np.nan
    np.testing.assert_allclose(solver.solve(Q).x, X / 2, atol=1e-14)
    solver.update(M, upper=upper)
    upper[:] = 0
    np.testing.assert_allclose(solver.solve(Q).x, [1, 0, 0.5], atol=1e-14)


def test_the_fallbacks_see_an_updated_matrix():
    solver = lcpfast.Solver(sparse.eye_array(2))
    solver.update([[0, 2], [4, 0]])
    np.testing.assert_allclose(solver.solve([-1, -1]).x, [0.25, 0.5])
    assert "dense" in repr(solver)


@pytest.mark.usefixtures("each_vector_path")
@pytest.mark.parametrize("n", [1, 2, 3, 4, 5, 7, 8, 9, 12, 13, 16, 17])
@pytest.mark.parametrize("bounded", [False, True])
def test_lanes_find_planted_solutions_by_the_pivots_of_solve(n, bounded, rng):
    problems = [solvable(MATRICES[kind](n, rng), rng, bounded) for kind in ("spd", "pd", "p") * 7]
    stack, right = stacked(problems), np.array([problem.x for problem in problems])
    if not bounded:
        stack |= {"lower": 0, "upper": None}
    for x0 in None, right + (rng.random(right.shape) < 0.3):
        batch = lcpfast.solve_batch(**stack, x0=x0)
        np.testing.assert_allclose(batch.x, right, atol=1e-7)
        assert all(info is None for info in batch.info)  # none went on to Python
        for k, problem in enumerate(problems):
            alone = lcpfast.solve(*problem, **problem.bounds, x0=None if x0 is None else x0[k])
            assert (batch.method[k], batch.iterations[k]) == (alone.method, alone.iterations)
            np.testing.assert_allclose(batch.w[k], problem.M @ batch.x[k] + problem.q, atol=1e-9)


@pytest.mark.usefixtures("each_vector_path")
@pytest.mark.filterwarnings("ignore::lcpfast.SolveWarning")
@pytest.mark.parametrize("warm", [False, True])
@pytest.mark.parametrize("n", [3, 10])
def test_a_result_does_not_depend_on_its_neighbours_or_the_threads(n, warm, rng):
    kinds = rng.choice(["spd", "pd", "singular", "saddle"], 1200)
    stack = stacked([solvable(MATRICES[kind](n, rng), rng, rng.random() < 0.1) for kind in kinds])
    stack["M"][::100] *= 1e300
    stack["q"][1::50] = 1
    stack |= {"x0": rng.standard_normal((len(kinds), n))} if warm else {}
    order = rng.permutation(len(kinds))[:-3]
    whole = lcpfast.solve_batch(**stack, workers=1, max_iter=60)
    shuffled = {name: array[order] for name, array in stack.items()}
    other = lcpfast.solve_batch(**shuffled, workers=3, max_iter=60)
    for name in "x", "w", "residual", "iterations", "status", "method":
        np.testing.assert_array_equal(getattr(other, name), getattr(whole, name)[order])


@pytest.mark.usefixtures("each_vector_path")
@pytest.mark.filterwarnings("ignore::lcpfast.SolveWarning")
def test_lanes_give_no_wrong_verdict_in_any_units(rng):
    def path(problem, x0):
        arguments = problem.bounds | {"x0": x0, "method": "single-pivot", "max_iter": 50}
        batch = lcpfast.solve_batch(problem.M, [problem.q], **arguments)
        return batch.status[0], batch.x[0]

    kinds = ["definite", "p", "semidefinite", "infeasible"] * 60
    outcomes = [trials.outcome(trials.draw(kind, rng, 4), path) for kind in kinds]
    assert "wrong" not in outcomes and outcomes.count("right") > 60


def test_a_tolerance_is_held_strictly_in_the_lanes(rng):
    stack = stacked([solvable(MATRICES["spd"](6, rng), rng) for _ in range(40)])
    with pytest.warns(lcpfast.SolveWarning):
        batch = lcpfast.solve_batch(**stack, tol=1e-30)
    assert (batch.residual[batch.success] == 0).all() and Status.INACCURATE in batch.status
