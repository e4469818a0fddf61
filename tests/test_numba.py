import doctest

import numba
import numpy as np
import pytest
from problems import MATRICES, solvable

import lcpfast
from lcpfast import Status, gallery
from lcpfast.numba import solve


@numba.njit(nogil=True)
def plain(M, q):
    return solve(M, q)


@numba.njit
def bounded(M, q, lower, upper, x0):
    return lcpfast.numba.solve(M, q, lower=lower, upper=upper, x0=x0)


@pytest.mark.parametrize("n", [1, 10, 90, 700])
def test_bounds_and_a_start(n, rng):
    problem = solvable(MATRICES["spd"](n, rng), rng, bounded=True)
    for x0 in None, rng.standard_normal(n):
        x, status = bounded(*problem, problem.lower, problem.upper, x0)
        assert status == Status.SOLVED
        np.testing.assert_allclose(x, problem.x, atol=1e-7)


@pytest.mark.parametrize(
    "change",
    [np.asfortranarray, np.float32, np.int8, lambda a: np.repeat(a, 2, axis=-1)[..., ::2]],
)
def test_any_layout_and_type(change):
    x, status = plain(change(np.array([[2.0, 1], [0, 4]])), change(np.array([-4.0, -8])))
    assert (x.tolist(), status) == ([1, 2], 0)


def test_scalar_and_missing_bounds_and_a_row_that_is_off():
    M, q = np.eye(2), np.array([3.0, -2])
    assert bounded(M, q, None, 1, None)[0].tolist() == [-3, 1]
    assert bounded(M, q, -0.5, None, None)[0].tolist() == [-0.5, 2]
    assert plain(M, np.array([np.inf, -2]))[0].tolist() == solve(M, q)[0].tolist() == [0, 2]
    assert plain(np.eye(0), np.empty(0))[1] == Status.SOLVED
    assert plain(-M, q)[1] == solve(-M, q)[1] == Status.INFEASIBLE


def test_bad_input_raises():
    M, q = np.eye(2), np.ones(2)
    for arguments in (np.eye(3), q), (np.ones((2, 3)), q), (M * np.nan, q), (M, q * np.nan):
        with pytest.raises(ValueError):
            plain(*arguments)
    for lower in np.zeros(3), 2 * q:
        with pytest.raises(ValueError):
            bounded(M, q, lower, q, None)
    for arguments in (q, q), (M, q + 0j):
        with pytest.raises((TypeError, numba.TypingError), match="real array"):
            plain(*arguments)


def test_in_parallel_with_problems_that_need_python():
    @numba.njit(parallel=True)
    def each(M, q):
        found, statuses = np.empty(q.shape), np.empty(len(q), np.intp)
        for k in numba.prange(len(q)):
            found[k], statuses[k] = solve(M[k], q[k])
        return found, statuses

    problems = [
        gallery.spd(8, seed=k) if k % 9 else gallery.bimatrix_game(4, k) for k in range(400)
    ]
    M, q = map(np.array, zip(*problems, strict=True))
    x, statuses = each(M, q)
    assert not statuses.any()
    assert np.abs(np.minimum(x, np.einsum("kij,kj->ki", M, x) + q)).max() < 1e-9


def test_the_cache_serves_a_new_process(run_python, tmp_path):
    (tmp_path / "step.py").write_text(
        "import numba, lcpfast.numba\n"
        "@numba.njit(cache=True)\n"
        "def first(M, q): return lcpfast.numba.solve(M, q)[0][0]\n"
    )
    code = """
        import numpy as np, step
        print(step.first(np.eye(2), -np.ones(2)), len(step.first.stats.cache_hits))
    """
    assert [run_python(code).split() for _ in range(2)] == [["1.0", "0"], ["1.0", "1"]]


def test_the_docstring():
    (examples,) = doctest.DocTestFinder().find(solve, globs={"lcpfast": lcpfast, "np": np})
    assert doctest.DocTestRunner().run(examples).failed == 0
