"""Every way of calling follows one plan, and reports what ran."""

import c_api
import numpy as np
import pytest
from problems import MATRICES, assert_solves, solvable, solve
from scipy import sparse

import lcpfast
from lcpfast import SolveWarning, Status, gallery
from lcpfast.gallery import Example

# Each with the stages that it takes.
PROBLEMS = {
    "tiny": (lambda: gallery.spd(10), ["single-pivot"]),
    "beyond the lanes": (lambda: gallery.spd(50), ["single-pivot"]),
    "small": (lambda: gallery.spd(150), ["block-pivot"]),
    "full": (lambda: gallery.nonsymmetric_pd(420), ["block-pivot"]),
    "band": (lambda: gallery.tridiagonal(100), ["banded"]),
    "sparse band": (lambda: in_csr(gallery.tridiagonal(700)), ["banded"]),
    "small sparse": (lambda: gallery.obstacle(10), ["block-pivot"]),
    "tiny program": (lambda: program(10), ["single-pivot", "lemke"]),
    "program": (lambda: program(90), ["block-pivot", "lemke"]),
}
each_problem = pytest.mark.parametrize("name", PROBLEMS)


def in_csr(problem):
    return Example(sparse.csr_array(problem.M), problem.q)


def program(n):
    A = np.random.default_rng(0).random((n // 2, n // 2))
    return Example(np.block([[0 * A, A.T], [-A, 0 * A]]), np.repeat([-1.0, 1], n // 2))


def ways_to_solve(M, q, **options):
    yield lcpfast.solve(M, q, **options)
    yield lcpfast.solve(M, q, callback=lambda state: False, **options)
    yield lcpfast.solve(M, q, **({"max_iter": 10**6, "time_limit": 600} | options))
    yield lcpfast.Solver(M, **options).solve(q)


@each_problem
def test_every_entry_point_runs_the_same_stages(name):
    make, stages = PROBLEMS[name]
    M, q = problem = make()
    first, *others = ways_to_solve(M, q)
    assert_solves(problem, first)
    assert [attempt["method"] for attempt in first.info["attempts"]] == stages
    for result in others:
        assert result.info["attempts"] == first.info["attempts"]
        assert (result.method, result.iterations) == (stages[-1], first.iterations)
        np.testing.assert_allclose(result.x, first.x, atol=1e-12 * first.x.max())
    for stack in [M] if sparse.issparse(M) else [M, [M, M]]:
        batch = lcpfast.solve_batch(stack, [q, q])
        assert set(batch.method) == {stages[-1]} and set(batch.iterations) == {first.iterations}
    api, x = c_api.load(), np.empty(len(q))
    workspace = api.create(len(q))
    api.set_matrix(workspace, sparse.csr_array(M).toarray())
    assert api.solve(workspace, q, None, None, None, 0, x, None) == Status.SOLVED
    assert api.last_iterations(workspace) == first.iterations
    np.testing.assert_allclose(x, first.x, atol=1e-9 * first.x.max())
    api.destroy(workspace)


@each_problem
def test_an_iteration_limit_ends_each_at_the_same_place(name):
    M, q = PROBLEMS[name][0]()
    limit = lcpfast.solve(M, q).iterations - 1
    with pytest.warns(SolveWarning):
        first, *others = ways_to_solve(M, q, max_iter=limit)
        batch = lcpfast.solve_batch(M, [q], max_iter=limit)
    assert (batch.status[0], batch.iterations[0]) == (Status.ITERATION_LIMIT, limit)
    for result in first, *others:
        assert (result.status, result.iterations) == (Status.ITERATION_LIMIT, limit)
        assert result.info["attempts"] == first.info["attempts"]
        assert result.residual == pytest.approx(lcpfast.residual(M, q, result.x))


@pytest.mark.parametrize("contacts", [4, 12, 40])
@pytest.mark.parametrize("is_warm", [False, True])
def test_with_friction_too_all_take_the_same_steps_to_the_same_x(contacts, is_warm, rng):
    api, n, friction, seen = c_api.load(), 3 * contacts, lcpfast.Friction(1.5), set()
    for _ in range(12):
        J = rng.standard_normal((n, 2 * contacts))
        W, q = J * 10 ** rng.uniform(-2, 2, J.shape[1]) @ J.T, J @ rng.standard_normal(J.shape[1])
        x0, x = rng.random(n) if is_warm else None, np.empty(n)
        first = lcpfast.solve(W, q, friction=friction, x0=x0)
        stages = [attempt["method"] for attempt in first.info.get("attempts", [])]
        if "certificate" in stages:  # which only Python has
            continue
        seen.update(stages)
        workspace = api.create(n)
        api.set_matrix(workspace, W)
        api.set_contacts(workspace, contacts, 3, 0, np.full(contacts, 1.5), None, None)
        assert api.solve(workspace, q, None, None, x0, 0, x, None) == Status.SOLVED
        batch = lcpfast.solve_batch(W, [q], friction=friction, x0=x0)
        kept = lcpfast.Solver(W, friction=friction).solve(q, x0=x0)
        counts = api.last_iterations(workspace), batch.iterations[0], kept.iterations
        assert set(counts) == {first.iterations}
        np.testing.assert_array_equal([x, batch.x[0], kept.x], [first.x] * 3)
        api.destroy(workspace)
    assert "block-gauss-seidel" in seen and seen & {"smoothing-newton", "interior-point"}


def test_python_goes_on_from_the_compiled_stages_without_repeating_them():
    M, q = np.array([[0.0, 2], [4, 0]]), -np.ones(2)
    states = []
    stepped, resumed = lcpfast.solve(M, q, callback=states.append), lcpfast.solve(M, q)
    assert resumed.info["attempts"] == stepped.info["attempts"]
    assert len(resumed.info["attempts"]) > 2 and resumed.iterations == len(states)
    np.testing.assert_allclose(resumed.x, [0.25, 0.5])


@pytest.mark.parametrize("n", [6, 30, 60, 120])
@pytest.mark.parametrize("kind", ["spd", "pd", "p"])
def test_a_good_start_takes_one_step_and_any_start_will_do(kind, n, rng):
    problem = solvable(MATRICES[kind](n, rng), rng, bounded=True)
    inside = (problem.x > problem.lower) & (problem.x < problem.upper)
    near = solve(problem, x0=problem.x + 1e-7 * inside)
    assert near.iterations <= 1
    for result in near, solve(problem, x0=5 * rng.standard_normal(n)):
        assert len(result.info.get("attempts", [])) <= 1
        np.testing.assert_allclose(result.x, problem.x, atol=1e-7)
