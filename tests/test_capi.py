"""The C API, from C, Cython and ctypes. docs/embedding.md has the Numba caller that is tested."""

import shutil
from pathlib import Path

import c_api
import numpy as np
import pytest
from problems import MATRICES, reference_residual, solvable


@pytest.fixture
def api():
    return c_api.load()


@pytest.mark.parametrize("n", [1, 7, 90])
def test_one_workspace_solves_many_classes(api, n, rng):
    workspace, (x, w) = api.create(n), np.zeros((2, n))
    for kind in ("spd", "singular", "pd", "saddle") * 3:
        problem = solvable(MATRICES[kind](n, rng), rng, bounded=True)
        copy = problem.M.copy()
        assert api.set_matrix(workspace, copy) == 0
        copy[:] = np.nan
        for x0 in None, x:
            assert api.solve(workspace, problem.q, problem.lower, problem.upper, x0, 0, x, w) == 0
            assert max(reference_residual(problem, x), api.last_residual(workspace)) < 1e-8
            np.testing.assert_allclose(w, problem.M @ x + problem.q, atol=1e-10)
    api.destroy(workspace)


def test_bad_input_is_a_status_and_writes_nothing(api):
    assert api.create(-1) is None and api.create(20_001) is None
    api.destroy(None)
    workspace, q, nan, x = api.create(2), -np.ones(2), np.full(4, np.nan), np.full(2, 7.0)
    assert api.solve(workspace, q, None, None, None, 0, x, None) == -1  # no matrix yet
    assert api.set_matrix(workspace, nan) == api.set_matrix(workspace, None) == -1
    assert api.set_matrix(workspace, np.eye(2)) == 0
    good = [workspace, q, None, None, None, 0, x, None]
    for place, bad in (
        (0, None),
        (1, None),
        (1, nan),
        (2, nan),
        (3, q),
        (4, nan),
        (5, np.nan),
        (6, None),
    ):
        assert api.solve(*good[:place], bad, *good[place + 1 :]) == -1
    assert api.last_certificate(workspace, x) == -1 and list(x) == [7, 7]
    assert api.solve(*good) == 0 and list(x) == [1, 1]
    api.destroy(workspace)


@pytest.mark.parametrize("n", [12, 90])
def test_an_iteration_limit_holds_until_it_is_removed(api, n, rng):
    problem, workspace, x = solvable(MATRICES["spd"](n, rng), rng), api.create(n), np.zeros(n)
    api.set_matrix(workspace, problem.M)
    assert api.set_iteration_limit(None, 1) == -1
    for limit in 0, 1:
        assert api.set_iteration_limit(workspace, limit) == 0
        assert api.solve(workspace, problem.q, None, None, None, 0, x, None) == 3
        assert api.last_iterations(workspace) == limit and (x >= 0).all()
        assert api.last_residual(workspace) == pytest.approx(reference_residual(problem, x))
    api.set_iteration_limit(workspace, -1)
    assert api.solve(workspace, problem.q, None, None, x, 0, x, None) == 0
    np.testing.assert_allclose(x, problem.x, atol=1e-7)
    api.destroy(workspace)


def test_compiled_callers(run_python, tmp_path):
    shutil.copytree(Path(__file__).parent / "callers", tmp_path, dirs_exist_ok=True)
    printed = run_python("""
        import lcpfast
        from Cython.Build import cythonize
        from setuptools import Extension, setup

        strict = ["-Wall", "-Wextra", "-Werror"]
        in_c = Extension("from_c", ["from_c.c"], [lcpfast.get_include()], extra_compile_args=strict)
        in_cython = Extension("from_cython", ["from_cython.pyx"], extra_compile_args=["-O0"])
        setup(ext_modules=[in_c, *cythonize(in_cython)], script_args=["-q", "build_ext", "-i"])

        import numpy as np, from_c, from_cython
        x = np.empty(2)
        print(from_c.run(), from_cython.solve(np.eye(2) + 1, np.array([-4.0, 1]), x), x)
    """)
    assert printed.splitlines()[-1] == "(1, [1.0, 0.0, 0.0, 2.0], 0.0, 1, 1, 1.0) True [2. 0.]"
