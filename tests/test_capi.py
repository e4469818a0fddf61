"""The C API, from C, Cython and ctypes."""

import os
import shutil
from pathlib import Path

import c_api
import numpy as np
import pytest
from contacts import cone_error, planted
from problems import MATRICES, assert_certificate, reference_residual, solvable
from scipy import sparse

from lcpfast import Status, gallery
from lcpfast.gallery import Example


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


@pytest.mark.parametrize("is_sparse", [False, True])
def test_one_workspace_takes_any_size_storage_and_contacts(api, is_sparse, rng):
    workspace = api.create_sparse(130, 130**2) if is_sparse else api.create(130)
    for step in range(40):
        contacts, x = int(rng.integers(0, 41)) * (step % 3 > 0), np.empty(130)
        M, q, expected, options = planted(rng, contacts, others=int(rng.integers(1, 10)))
        law = options["friction"]._law
        mu = options["friction"].mu
        assert api.set_contacts(workspace, contacts, 3, 0, mu, law.normal, law.tangents) == 0
        mu[:] = np.nan
        stored = (
            c_api.set_csr(workspace, sparse.csr_array(M))
            if step % 2
            else api.set_dense(workspace, len(q), M)
        )
        assert (
            stored
            == api.solve(workspace, q, options["lower"], options["upper"], None, 0, x, None)
            == 0
        )
        np.testing.assert_allclose(x[: len(q)], expected, atol=1e-8)
    assert (
        api.set_dense(workspace, 0, None)
        == api.set_contacts(workspace, 0, 0, 0, None, None, None)
        == 0
    )
    assert api.solve(workspace, None, None, None, None, 0, None, None) == 0
    api.destroy(workspace)


@pytest.mark.parametrize(
    "M",
    [
        gallery.grid_matrix(5),
        gallery.grid_matrix(40),
        sparse.csr_array(sparse.diags_array([-1.0, 2.1, -1], offsets=[-1, 0, 1], shape=(900, 900))),
    ],
)
def test_new_values_on_a_shuffled_pattern_with_duplicates(api, M, rng):
    problem, n = gallery.planted(M), M.shape[0]
    rows = np.tile(np.repeat(np.arange(n), np.diff(M.indptr)), 2)
    order = np.lexsort((rng.random(len(rows)), rows))
    indices, halves = np.tile(M.indices, 2)[order].astype(np.int32), np.tile(M.data, 2)[order] / 2
    workspace, x = api.create_sparse(n, 2 * M.nnz), np.empty(n)
    assert api.set_csr(workspace, n, 2 * M.indptr.astype(np.int32), indices, halves) == 0
    for factor in 1, 4:
        assert api.set_values(workspace, factor * halves) == 0
        assert api.solve(workspace, problem.q, None, None, None, 0, x, None) == 0
        np.testing.assert_allclose(factor * x, problem.x, atol=1e-7)
    api.destroy(workspace)


@pytest.mark.parametrize(
    "n, indptr, indices, values, word",
    [
        (-1, [0], [], [], "negative"),
        (4, [0, 0, 0, 0, 0], [], [], "made for"),
        (2, None, [0], [1], "NULL"),
        (2, [0, 1, 2], None, [1, 1], "NULL"),
        (2, [0, 1, 2], [0, 1], None, "NULL"),
        (2, [1, 1, 2], [0, 1], [1, 1], "indptr"),
        (2, [0, 2**31 - 1, 2], [0, 1], [1, 1], "indptr"),
        (2, [0, 1, -2], [0, 1], [1, 1], "indptr"),
        (2, [0, 3, 5], [0, 1, 1, 0, 1], [1] * 5, "more entries"),
        (2, [0, 1, 2], [0, 2], [1, 1], "out of range"),
        (2, [0, 1, 2], [-1, 1], [1, 1], "out of range"),
        (2, [0, 1, 2], [0, 1], [1, np.inf], "infinity"),
    ],
)
def test_a_bad_sparse_matrix_is_refused_with_its_reason(api, n, indptr, indices, values, word):
    workspace, x = api.create_sparse(3, 4), np.full(3, 7.0)
    api.set_dense(workspace, 2, np.eye(2))
    kinds = zip((indptr, indices, values), (np.int32, np.int32, float), strict=True)
    assert api.set_csr(workspace, n, *(v if v is None else np.array(v, t) for v, t in kinds)) == -1
    assert word in api.last_error(workspace).decode()
    assert api.solve(workspace, -x, None, None, None, 0, x, x) == -1 and (x == 7).all()
    api.destroy(workspace)


def test_other_refusals_and_the_texts(api):
    assert (
        api.create_sparse(-1, 1) is api.create_sparse(1, -1) is api.create_sparse(2**31, 1) is None
    )
    workspace, x = api.create_sparse(700, 10), np.full(3, 7.0)

    def reason(status):
        assert status == -1 and (x == 7).all()
        return api.last_error(workspace).decode()

    assert "dense" in reason(api.set_matrix(workspace, np.eye(700)))
    assert "pattern" in reason(api.set_values(workspace, x))
    assert "NaN" in reason(api.set_time_limit(workspace, np.nan))
    assert "finite" in reason(api.set_contacts(workspace, 1, 3, 0, np.full(1, np.inf), None, None))
    assert (
        api.set_contacts(workspace, 1, 3, 0, x, None, None)
        == api.set_dense(workspace, 2, np.eye(2))
        == 0
    )
    assert "size of M" in reason(api.solve(workspace, x, None, None, None, 0, x, None))
    api.set_dense(workspace, 3, np.eye(3))
    assert "normal" in reason(api.solve(workspace, x, -x, None, None, 0, x, None))
    assert "x0" in reason(api.solve(workspace, x, None, None, x * np.inf, 0, x, None))
    assert (
        api.solve(workspace, x, None, None, None, 0, x, None) == 0 == len(api.last_error(workspace))
    )
    assert len({api.status_text(status) for status in (-1, 0, 1, 2, 3, 4, 6, 99)}) == 8
    assert api.set_fallback(None, 1) == api.set_values(None, x) == api.set_dense(None, 1, x) == -1
    api.destroy(workspace)


@pytest.mark.parametrize("falls_back", [0, 1])
def test_a_time_limit_holds_until_it_is_removed(api, falls_back):
    problem, workspace, x = gallery.spd(90), api.create(90), np.empty(90)
    api.set_matrix(workspace, problem.M), api.set_fallback(workspace, falls_back)
    for seconds, status in (0, Status.TIME_LIMIT), (-1, Status.SOLVED):
        assert api.set_time_limit(workspace, seconds) == 0
        assert api.solve(workspace, problem.q, None, None, None, 0, x, None) == status
    api.destroy(workspace)


def test_the_fallback_goes_where_the_compiled_stages_cannot(api):
    problem = gallery.rigid_pile(15, saddle_point=True)
    workspace, (x, w) = (
        api.create_sparse(len(problem.q), problem.M.nnz),
        np.empty((2, len(problem.q))),
    )
    c_api.set_csr(workspace, problem.M)
    for is_on, limit, status in (0, -1, 6), (1, 2, 3), (1, -1, 0), (1, -1, 0):
        api.set_fallback(workspace, is_on), api.set_iteration_limit(workspace, limit)
        assert api.solve(workspace, problem.q, problem.lower, None, None, 0, x, w) == status
        np.testing.assert_allclose(w, problem.M @ x + problem.q, atol=1e-12)
    assert reference_residual(problem, x) < 1e-9 and api.last_iterations(workspace) > 2
    rng = np.random.default_rng(0)
    conflict = Example(rng.standard_normal((6, 6)), rng.standard_normal(6))
    api.set_dense(workspace, 6, conflict.M)
    assert api.solve(workspace, conflict.q, None, None, None, 0, x, w) == Status.INFEASIBLE
    assert api.last_certificate(workspace, x) == 0
    assert_certificate(conflict, x[:6])
    api.destroy(workspace)


@pytest.mark.parametrize("folder", ["CORPUS", "PROGRAMS", "FRICTION"])
def test_the_fallback_solves_the_smaller_problems_in_a_folder(api, folder):
    if not (path := os.environ.get(f"LCPFAST_{folder}")):
        pytest.skip(f"LCPFAST_{folder} is not set")
    workspace = api.create_sparse(1000, 10**6)
    api.set_fallback(workspace, 1)
    for data in (
        data for data in map(np.load, sorted(Path(path).glob("*.npz"))) if len(data["q"]) <= 1000
    ):
        q, name, x = data["q"], "W" if "mu" in data else "M", np.empty(len(data["q"]))
        parts = (data[f"{name}_{part}"] for part in ("data", "indices", "indptr"))
        M = (
            sparse.csr_array(data["M"])
            if "M" in data
            else sparse.csr_array(tuple(parts), (len(q),) * 2)
        )
        box = [
            np.full(len(q), data[key], float) if key in data else None for key in ("lower", "upper")
        ]
        if "mu" in data:
            api.set_contacts(
                workspace, len(data["mu"]), len(q) // len(data["mu"]), 0, data["mu"], None, None
            )
        c_api.set_csr(workspace, M)
        status = api.solve(workspace, q, *box, None, 0, x, None)
        if "mu" in data:
            assert status == 0 and cone_error(M, q, data["mu"], x) < 1e-8
        elif "objective" in data and np.isnan(data["objective"]):
            assert status == Status.INFEASIBLE or "cplex2" in str(data["source"]).lower()
        elif (expected := str(data.get("expect", "solved"))) != "unknown":
            assert status == Status[expected.upper()]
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
