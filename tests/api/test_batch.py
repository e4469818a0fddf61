import multiprocessing
from concurrent.futures import ProcessPoolExecutor

import numpy as np
import pytest
from problems import MATRICES, assert_certificate, assert_solves, solvable, stacked
from scipy import sparse

import lcpfast
from lcpfast import SolveWarning, Status, gallery
from lcpfast.gallery import Example


@pytest.mark.parametrize("n", [1, 6, 70])
def test_each_problem_with_its_own_matrix_and_bounds(n, rng):
    kinds = ["spd", "singular", "saddle", "p"] * 10
    problems = [solvable(MATRICES[kind](n, rng), rng, bounded=True) for kind in kinds]
    batch = lcpfast.solve_batch(**stacked(problems), workers=1)
    for k, problem in enumerate(problems):
        single = lcpfast.Result(*(getattr(batch, name)[k] for name in lcpfast.Result.__slots__))
        assert_solves(problem, single)
        np.testing.assert_allclose(single.w, problem.M @ single.x + problem.q, atol=1e-9)
    np.testing.assert_array_equal(lcpfast.solve_batch(**stacked(problems), workers=3).x, batch.x)


@pytest.mark.parametrize("M", [gallery.spd(9).M, gallery.grid_matrix(3), gallery.grid_matrix(12)])
def test_one_matrix_for_all(M, rng):
    z = rng.standard_normal((30, M.shape[0]))
    x = z.clip(0)
    q = (-z).clip(0) - x @ M.T
    np.testing.assert_allclose(lcpfast.solve_batch(M, q).x, x, atol=1e-8)
    np.testing.assert_allclose(lcpfast.solve_batch(M, q, x0=x[0]).x, x, atol=1e-8)


def test_hard_and_infeasible_problems_leave_the_others_alone():
    M = np.array([np.eye(2), -np.eye(2), [[0, 2], [4, 0]], -np.eye(2), 2 * np.eye(2)])
    with pytest.warns(SolveWarning, match="2 of 5") as caught:
        batch = lcpfast.solve_batch(M, -np.ones((5, 2)))
    assert len(caught) == 1
    assert list(batch.status) == [0, Status.INFEASIBLE, 0, Status.INFEASIBLE, 0]
    np.testing.assert_allclose(batch.x[batch.success], [[1, 1], [0.25, 0.5], [0.5, 0.5]])
    assert_certificate(Example(M[1], -np.ones(2)), batch.certificate[1])


def test_empty_batches():
    assert lcpfast.solve_batch(np.eye(2), np.zeros((0, 2))).x.shape == (0, 2)
    assert lcpfast.solve_batch(np.zeros((0, 0)), np.zeros((3, 0))).success.all()


@pytest.mark.parametrize(
    "name, value",
    [
        ("q", np.ones(2)),
        ("q", np.full((3, 2), np.nan)),
        ("M", np.ones((2, 2, 2))),
        ("M", sparse.eye_array(3)),
        ("M", np.array([np.eye(2), np.eye(2), np.full((2, 2), np.inf)])),
        ("lower", np.ones(3)),
        ("upper", -1),
        ("x0", np.ones((2, 2))),
        ("executor", 4),
        ("callback", print),
    ],
)
def test_bad_input(name, value):
    with pytest.raises((ValueError, TypeError), match=name):
        lcpfast.solve_batch(**{"M": np.eye(2), "q": -np.ones((3, 2)), name: value})


def check_executor(executor, rng):
    problems = [solvable(MATRICES["spd"](5, rng), rng, bounded=True) for _ in range(70)]
    batch = lcpfast.solve_batch(**stacked(problems), executor=executor)
    np.testing.assert_allclose(batch.x, [problem.x for problem in problems], atol=1e-7)
    with pytest.warns(SolveWarning, match="1 of 2"):
        batch = lcpfast.solve_batch(sparse.csr_array([[-1]]), [[1], [-1]], executor=executor)
    assert list(batch.success) == [True, False]


def test_on_a_process_pool(rng):
    with ProcessPoolExecutor(2, multiprocessing.get_context("spawn")) as pool:
        check_executor(pool, rng)


def test_on_a_dask_cluster(rng):
    from distributed import Client, LocalCluster

    local = {"host": "127.0.0.1", "dashboard_address": None}
    with (
        LocalCluster(
            n_workers=1, scheduler_kwargs={"dashboard_address": "127.0.0.1:0"}, **local
        ) as cluster,
        Client(cluster) as client,
    ):
        check_executor(client.get_executor(), rng)
