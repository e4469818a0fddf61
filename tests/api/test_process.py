"""Living in a larger program: interrupts, time limits, threads, fork and memory."""

import os
import sys

import numpy as np
import pytest

import lcpfast
from lcpfast import SolveWarning, Status, gallery

# Each of these would run for far longer than the tests wait.
LONG_SOLVES = """
import numpy as np, lcpfast
from lcpfast import gallery
grid, rough = gallery.obstacle(700), np.random.default_rng(0).standard_normal((1500, 1500))
wall = gallery.brick_wall(25)
SOLVES = {
    "psor": (grid, {}),
    "namsor": (grid, {}),
    "multilevel": (grid, {}),
    "block-pivot": (grid, {}),
    "interior-point": (gallery.rigid_pile(200), {}),
    "ma": (gallery.tridiagonal(400), {"max_iter": 10**12}),
    "lemke": ((rough @ rough.T, -np.ones(1500)), {}),
    "nsebma": ((rough + 60 * np.eye(1500), -np.ones(1500)), {}),
    "fixed-point": (grid, {}),
    "auto": ((rough, -np.ones(1500)), {}),
    "conjugate-gradient": (gallery.half_space(300), {}),
    "newton-krylov": (gallery.half_space(300), {}),
    "block-gauss-seidel": (wall[:2], {"friction": wall.friction}),
    "smoothing-newton": (wall[:2], {"friction": wall.friction}),
}
"""
posix_only = pytest.mark.skipif(os.name != "posix", reason="needs signals and fork")


@posix_only
def test_ctrl_c_interrupts_every_kind_of_solve(run_python):
    printed = run_python(
        LONG_SOLVES
        + """
import signal
signal.signal(signal.SIGALRM, signal.default_int_handler)
for method, (problem, options) in SOLVES.items():
    try:
        signal.setitimer(signal.ITIMER_REAL, 0.05)
        lcpfast.solve(*problem, method=method, **options)
    except KeyboardInterrupt:
        print("interrupted")
"""
    )
    assert printed.split() == ["interrupted"] * 14


def test_time_limit_ends_every_kind_of_solve(run_python):
    printed = run_python(
        LONG_SOLVES
        + """
for method, (problem, options) in SOLVES.items():
    result = lcpfast.solve(*problem, method=method, time_limit=0.05, **options)
    print(result.status.name, result.residual <= 1)
"""
    )
    assert printed.splitlines() == ["TIME_LIMIT True"] * 14


def test_an_iteration_limit_is_exact_and_x_resumes_the_solve():
    problem = gallery.planted(gallery.grid_matrix(200))
    with pytest.warns(SolveWarning, match="max_iter"):
        partial = lcpfast.solve(*problem, max_iter=7)
    assert (partial.status, partial.iterations) == (Status.ITERATION_LIMIT, 7)
    resumed, cold = lcpfast.solve(*problem, x0=partial.x), lcpfast.solve(*problem)
    assert resumed.success and resumed.iterations < cold.iterations


@pytest.mark.parametrize(
    "make, method",
    [
        (lambda: gallery.planted(gallery.grid_matrix(320)), "auto"),
        (lambda: gallery.interior(gallery.upper_grid_matrix(320)), "namsor"),
        (lambda: gallery.obstacle(300), "auto"),
        (lambda: gallery.nonsymmetric_pd(700), "auto"),
    ],
)
def test_results_do_not_depend_on_the_number_of_threads(make, method):
    problem = make()
    serial = lcpfast.solve(*problem, method=method, workers=1)
    for workers in 2, 5, -1:
        np.testing.assert_array_equal(
            lcpfast.solve(*problem, method=method, workers=workers).x, serial.x
        )


@posix_only
def test_solving_in_a_child_forked_after_threaded_solves(run_python):
    printed = run_python("""
        import multiprocessing, lcpfast
        from lcpfast import gallery
        problems = gallery.obstacle(300), gallery.spd(700), gallery.rigid_pile(35)

        def solved(k):
            return lcpfast.solve(*problems[k], workers=2).success

        before = [solved(k) for k in range(3)]
        with multiprocessing.get_context("fork").Pool(2) as pool:
            print(before + pool.map(solved, range(3)))
    """)
    assert printed.strip() == str([True] * 6)


@pytest.mark.skipif(
    sys.platform != "linux" or "LCPFAST_SANITIZED" in os.environ,
    reason="needs a cap on the address space, which AddressSanitizer cannot live under",
)
def test_running_out_of_memory_is_a_memory_error(run_python):
    printed = run_python(
        """
        import resource, numpy as np, lcpfast
        from lcpfast import gallery
        for method in "multilevel", "block-pivot", "interior-point":
            lcpfast.solve(*gallery.obstacle(20), method=method)
        large, dense = gallery.obstacle(500), (np.eye(3000), -np.ones(3000))
        for problem, method, rooms in [
            (large, "auto", (1, 10, 30, 60)),
            (large, "block-pivot", (20, 60, 100, 140)),
            (large, "interior-point", (20, 100)),
            (dense, "lemke", (1, 20)),
        ]:
            for megabytes in rooms:
                used = int(open("/proc/self/statm").read().split()[0]) * resource.getpagesize()
                resource.setrlimit(resource.RLIMIT_AS, (used + megabytes * 2**20, -1))
                try:
                    print(lcpfast.solve(*problem, method=method, max_iter=30).status.name)
                except MemoryError:
                    print("MemoryError")
                resource.setrlimit(resource.RLIMIT_AS, (-1, -1))
        print(lcpfast.solve(*gallery.obstacle(20)).success)
    """,
        OPENBLAS_NUM_THREADS="1",
        MALLOC_ARENA_MAX="1",
        MALLOC_MMAP_THRESHOLD_="65536",
    )
    assert printed.split().count("MemoryError") >= 10 and printed.endswith("True\n")


def test_a_stage_that_runs_out_of_memory_gives_way(monkeypatch):
    def no_room(*_):
        raise MemoryError

    problem = gallery.obstacle(300)
    expected = lcpfast.solve(*problem)
    assert expected.method == "multilevel"
    monkeypatch.setattr("lcpfast._methods.newton.multilevel.build", no_room)
    result = lcpfast.solve(*problem)
    assert result.info["attempts"][1]["outcome"] == "it ran out of memory"
    np.testing.assert_allclose(result.x, expected.x, atol=1e-7)


def test_structurally_singular_blocks_neither_crash_nor_print(run_python):
    printed = run_python(
        """
        import numpy as np, lcpfast
        from scipy import sparse
        rng, statuses = np.random.default_rng(0), set()
        for n in rng.integers(20, 400, 150):
            M = sparse.random_array((n, n), density=2.5 / n, random_state=rng).ceil()
            statuses.add(lcpfast.solve(M, -np.ones(n), method="block-pivot").status.name)
        print(statuses)
    """,
        MALLOC_PERTURB_="165",
        PYTHONWARNINGS="ignore",
    )
    assert printed == "{'NO_PROGRESS'}\n"


@posix_only
def test_factors_may_be_alive_at_a_fork_and_at_exit(run_python):
    printed = run_python("""
        import os, sys, numpy as np, lcpfast
        M, q = lcpfast.gallery.obstacle(100)
        x = lcpfast.solve(M, q).x
        kept = lcpfast.sensitivity.Linearization(M, q, x)
        kept.jvp(dq=q)
        if os.fork() == 0:
            sys.exit(not np.allclose(kept.jvp(dq=q), x, atol=1e-6))
        print(os.wait()[1])
    """)
    assert printed == "0\n"


def test_a_thread_can_solve_after_the_main_one_has_ended(run_python):
    printed = run_python("""
        import threading, numpy as np, lcpfast
        from lcpfast import gallery

        def late():
            threading.main_thread().join()
            M, q = gallery.spd(30)
            print(lcpfast.solve_batch(M, np.tile(q, (5000, 1)), workers=2).success.all())
            print(lcpfast.solve(*gallery.obstacle(150), method="multilevel").success)
            print(lcpfast.solve(*gallery.rigid_pile(60)).success)

        threading.Thread(target=late).start()
    """)
    assert printed.split() == ["True"] * 3


@pytest.mark.filterwarnings("ignore::lcpfast.SolveWarning")
def test_the_last_resorts_print_nothing(capfd, rng):
    tried = set()
    for n in 10, 14, 18, 22:
        M, q = rng.standard_normal((n, n)) - np.eye(n), rng.standard_normal(n) * 1e6
        tried |= {a["method"] for a in lcpfast.solve(M, q).info.get("attempts", [])}
    assert tried >= {"certificate", "search"} and capfd.readouterr() == ("", "")


def test_the_vector_path_can_be_forced(run_python):
    printed = run_python("import lcpfast; lcpfast.show_config()", LCPFAST_SIMD="baseline")
    assert "vector path: baseline" in printed


def test_import_leaves_the_slow_modules_for_later(run_python):
    printed = run_python("""
        import sys, scipy.linalg
        before = set(sys.modules)
        import lcpfast
        lcpfast.solve(scipy.linalg.hilbert(3), [-1, 1, -1])
        print({"scipy.sparse", "scipy.optimize", "pyamg"} & set(sys.modules) - before)
    """)
    assert printed.strip() == "set()"
