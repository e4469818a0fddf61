import pickle
import tracemalloc
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest
from problems import MATRICES, assert_solves, random_bounds
from scipy import sparse

import lcpfast
from lcpfast import Solver, SolveWarning, Status, gallery
from lcpfast.gallery import Example

PROBLEMS = {
    "tiny": lambda: gallery.spd(8),
    "dense": lambda: gallery.spd(150),
    "nonsymmetric": lambda: gallery.nonsymmetric_pd(120),
    "band": lambda: gallery.tridiagonal(300),
    "sweeps": lambda: gallery.planted(gallery.grid_matrix(30)),
    "multilevel": lambda: gallery.convection_diffusion(70),
    "sparse singular": lambda: gallery.rigid_pile(17),
}
each_problem = pytest.mark.parametrize("name", PROBLEMS)


@each_problem
def test_a_drifting_sequence_is_right_and_earlier_results_stay(name, rng):
    M, q = PROBLEMS[name]()
    solver, results = Solver(M), []
    for size in 0, 1e-3, 1e-3, 0.1, 1, 1e-3:
        q = q + size * np.abs(q).mean() * (M @ rng.standard_normal(len(q)))
        results.append((Example(M, q), solver.solve(q)))
    for problem, result in results:
        assert_solves(problem, result)
        np.testing.assert_allclose(result.w, M @ result.x + problem.q, atol=1e-9)


@each_problem
def test_changes_to_the_callers_arrays_do_not_reach_it(name):
    problem = PROBLEMS[name]()
    M, lower = problem.M.copy(), np.zeros(len(problem.q))
    solver = Solver(M, lower=lower)
    solver.solve(problem.q).x[:] = np.nan
    (M.data if sparse.issparse(M) else M)[...] = 7
    lower += 1
    assert_solves(problem, solver.solve(problem.q))
    assert_solves(problem, pickle.loads(pickle.dumps(solver)).solve(problem.q))


@each_problem
def test_update(name, rng):
    M, q = PROBLEMS[name]()
    solver = Solver(M)
    solver.solve(q)
    other = M + sparse.eye_array(len(q))
    solver.update(other)
    assert_solves(Example(other, q), solver.solve(q))
    lower, upper = random_bounds(len(q), rng)
    solver.update(lower=lower, upper=upper)
    for refused in {"M": np.eye(3)}, {"M": M * np.nan, "lower": -9}, {"M": M, "upper": -99}:
        with pytest.raises(ValueError):
            solver.update(**refused)
    assert_solves(Example(other, q, None, lower, upper), solver.solve(q))


@each_problem
def test_unpickling_from_unaligned_buffers(name):
    problem, buffers = PROBLEMS[name](), []
    solver = Solver(problem.M)
    solver.solve(problem.q / 2)
    message = pickle.dumps(solver, 5, buffer_callback=buffers.append)
    shifted = [memoryview(b"?" + bytes(buffer))[1:] for buffer in buffers]
    assert_solves(problem, pickle.loads(message, buffers=shifted).solve(problem.q))


def test_set_up_is_done_once_and_the_start_is_warm(monkeypatch):
    M, q = gallery.obstacle(60)
    solver = Solver(M, method="multilevel")
    cold = solver.solve(q)
    monkeypatch.delattr("lcpfast._methods.newton.multilevel.build")
    solver.update(M.copy(), upper=100)
    assert solver.solve(q * (1 + 1e-7)).info["cycles"] < cold.info["cycles"]


@pytest.mark.parametrize("n", [2, 100])
def test_a_failure_does_not_spoil_the_next_solve(n):
    M = gallery.tridiagonal(n).M.copy()
    M[0, 0] = M[-1, -1] = 1
    solver, good = Solver(M), Example(M, np.linspace(-1, 2, n))
    assert_solves(good, solver.solve(good.q))
    with pytest.warns(SolveWarning):
        assert solver.solve(-np.ones(n)).status is Status.INFEASIBLE
    with pytest.raises(ValueError, match="q"):
        solver.solve(np.full(n, np.nan))
    assert_solves(good, solver.solve(good.q))


@pytest.mark.parametrize("kind", ["spd", "pd"])
def test_factor_updates_survive_a_long_random_walk(kind, rng):
    M, q = MATRICES[kind](140, rng), rng.standard_normal(140)
    solver = Solver(M, method="block-pivot")
    for _ in range(150):
        q = q + 10 ** rng.uniform(-3, -0.5) * rng.standard_normal(140)
        assert_solves(Example(M, q), solver.solve(q))
    assert solver._method.kernel.factor.updates > 50


def test_use_while_busy_is_a_clear_error():
    def from_another_thread(state):
        with ThreadPoolExecutor(1) as pool:
            pool.submit(solver.solve, [-1, -1]).result()

    solver = Solver([[2, 1], [1, 2]], callback=from_another_thread)
    with pytest.raises(RuntimeError, match="already in use"):
        solver.solve([-1, -2])
    assert solver.solve([1, 1]).success


def test_eight_threads_get_the_serial_answers():
    def sequence(problem):
        solver = Solver(problem.M)
        return [solver.solve(problem.q * (1 + k / 7)).x for k in range(5)]

    problems = [make() for make in PROBLEMS.values()] + [gallery.singular_psd(100)]
    with ThreadPoolExecutor(8) as pool:
        for problem, found in zip(problems, pool.map(sequence, problems), strict=True):
            np.testing.assert_array_equal(found, sequence(problem))


@pytest.mark.parametrize("name, solves", [("tiny", 20_000), ("band", 5000), ("dense", 2000)])
def test_repeated_solves_hold_no_memory(name, solves):
    M, q = PROBLEMS[name]()
    solver = Solver(M)
    for _ in range(3):
        solver.solve(q)
    tracemalloc.start()
    for _ in range(solves):
        solver.solve(q)
    held = tracemalloc.get_traced_memory()[0]
    tracemalloc.stop()
    assert held < 8 * solves + 20_000


def test_the_process_does_not_grow_over_a_million_solves(run_python):
    growth = run_python(
        """
        import resource, lcpfast
        M, q = lcpfast.gallery.spd(5)
        solver, peaks = lcpfast.Solver(M), []
        for solves in 10_000, 1_000_000:
            for _ in range(solves):
                solver.solve(q)
            peaks.append(resource.getrusage(resource.RUSAGE_SELF).ru_maxrss)
        print(peaks[1] / peaks[0])
    """,
        ASAN_OPTIONS="detect_leaks=0:quarantine_size_mb=0",
    )
    assert float(growth) < 1.02


def test_solver_repr():
    assert repr(lcpfast.Solver(np.eye(2))) == "Solver(dense M of size 2, method='auto')"
