import os
from pathlib import Path

import numpy as np
import pytest
from scipy import sparse
from scipy.optimize import linprog

import lcpfast
from lcpfast import SolveWarning, Status, solve_qp

FOLDER = os.environ.get("LCPFAST_PROGRAMS")


def planted(rng, n, m, p):
    """The arguments, and the only x, y, z and z_box."""
    root, G, A = (rng.standard_normal((rows, n)) for rows in (n, m, p))
    P, x, y = root.T @ root + np.eye(n), rng.standard_normal(n), rng.standard_normal(p)
    z = rng.uniform(1, 2, m) * (rng.permutation(m) < n // 4)
    z_box = rng.choice([-1.0, 1.0], n) * (rng.permutation(n) < n // 4)
    q = -(P @ x + A.T @ y + G.T @ z + z_box)
    lb, ub = x - (z_box >= 0), np.where(z_box > 0, x, np.inf)
    given = {"P": P, "q": q, "G": G, "h": G @ x + (z == 0), "A": A, "b": A @ x, "lb": lb, "ub": ub}
    return given, (x, y, z, z_box)


def assert_is(result, expected, atol=1e-7):
    assert result.success
    for found, right in zip((result.x, result.y, result.z, result.z_box), expected, strict=True):
        np.testing.assert_allclose(found, right, atol=atol)


@pytest.mark.parametrize(
    "store", [np.asarray, np.asfortranarray, np.ndarray.tolist, sparse.csc_matrix]
)
@pytest.mark.parametrize(
    "n, m, p",
    [(1, 1, 0), (8, 5, 2), (12, 40, 0), (40, 90, 5), (100, 20, 3), (150, 300, 9), (30, 900, 2)],
)
def test_planted_programs(n, m, p, store, rng):
    given, expected = planted(rng, n, m, p)
    before = {name: each.copy() for name, each in given.items()}
    result = solve_qp(**given | {name: store(given[name]) for name in "PGA"})
    assert_is(result, expected)
    assert result.fun == pytest.approx(expected[0] @ (given["P"] @ expected[0] / 2 + given["q"]))
    assert all((given[name] == before[name]).all() for name in given)


@pytest.mark.parametrize("seed", range(20))
def test_redundant_and_degenerate_constraints(seed):
    given, (x, *_) = planted(rng := np.random.default_rng(seed), 25, 60, 3)
    mixes = rng.random((20, 60)) * (rng.random((20, 60)) < 0.05)
    for rows, limits, mix in ("G", "h", mixes), ("A", "b", np.ones((1, 3))):
        given[rows] = np.vstack([given[rows], mix @ given[rows]])
        given[limits] = np.append(given[limits], mix @ given[limits])
    np.testing.assert_allclose(solve_qp(**given).x, x, atol=1e-7)


@pytest.mark.parametrize("store", [np.asarray, sparse.csr_array])
def test_an_earlier_result_is_a_start(store, rng):
    given, expected = planted(rng, 30, 80, 2)
    given["P"] = store(given["P"])
    first = solve_qp(**given)
    assert_is(again := solve_qp(**given, x0=first), expected)
    assert again.iterations < first.iterations
    assert_is(solve_qp(**given, x0=rng.standard_normal(30)), expected)


@pytest.mark.parametrize("store", [np.asarray, sparse.csr_array])
def test_short_spellings_and_a_row_that_is_off(store):
    result = solve_qp(store(np.eye(2)), [-2, -2], [[1, 1], [1, 0]], [1, np.inf], lb=0)
    assert_is(result, ([0.5, 0.5], [], [1.5, 0], [0, 0]))
    assert_is(solve_qp(store(np.eye(2)), [0, 0], A=[1, 1], b=2), ([1, 1], [-1], [], [0, 0]))
    assert_is(solve_qp(None, [1, -1], lb=[0, None], ub=3), ([0, 3], [], [], [-1, 1]))


@pytest.mark.filterwarnings("ignore::lcpfast.SolveWarning")
@pytest.mark.parametrize("store", [np.asarray, sparse.csr_array])
def test_linear_programs_get_the_verdict_of_highs(store, rng):
    seen = set()
    for _ in range(150):
        n, m, p = rng.integers(1, 7), rng.integers(1, 7), rng.integers(2)
        G, A = (rng.integers(-2, 3, (rows, n)) * 1.0 for rows in (m, p))
        q, h, b = (rng.integers(-2, 4, size) * 1.0 for size in (n, m, p))
        lb, ub = rng.choice([-np.inf, 0], n), rng.choice([np.inf, np.inf, 2], n)
        r, constraints = solve_qp(None, q, store(G), h, A, b, lb, ub), (G, h, A, b, np.c_[lb, ub])
        best = linprog(q, *constraints)
        seen.add(r.status)
        if linprog(0 * q, *constraints).status == 2:
            assert r.status is Status.INFEASIBLE and r.fun == np.inf and (r.z >= 0).all()
            np.testing.assert_allclose(A.T @ r.y + G.T @ r.z + r.z_box, 0, atol=1e-9)
            corner = np.where(r.z_box > 0, ub, np.where(r.z_box < 0, lb, 0))
            assert b @ r.y + h @ r.z + r.z_box @ corner < -1e-6
            assert (r.certificate == np.r_[r.z, r.y]).all()
        elif best.status:
            assert r.status is Status.UNBOUNDED and r.fun == -np.inf and q @ r.certificate < -1e-6
            for x in r.x, r.x + 1e3 * r.certificate:
                assert max(*(G @ x - h), *np.abs(A @ x - b), *(lb - x), *(x - ub)) < 1e-6
        else:
            assert r.success and r.fun == pytest.approx(best.fun, abs=1e-8)
    assert len(seen) == 3


def test_a_flat_direction_of_the_cost_is_unbounded():
    with pytest.warns(SolveWarning, match="unbounded"):
        result = solve_qp([[1, 1], [1, 1]], [1, 0], [[1, 1]], [4])
    np.testing.assert_allclose(result.certificate / result.certificate[1], [-1, 1])
    assert result.status is Status.UNBOUNDED and result.certificate[1] > 0


def test_rounding_in_the_cost_is_no_error(rng):
    root = np.float32(rng.standard_normal((3, 20)))
    P = root.T * np.float32([1, 3, 7]) @ root
    for store in np.asarray, sparse.csr_array:
        assert solve_qp(store(P), np.float32(rng.standard_normal(20)), lb=-1, ub=1).success


def test_limits(rng):
    given = planted(rng, 40, 90, 5)[0]
    for limit, status in (
        ({"max_iter": 2}, Status.ITERATION_LIMIT),
        ({"time_limit": 0}, Status.TIME_LIMIT),
    ):
        with pytest.warns(SolveWarning):
            assert solve_qp(**given, **limit).status is status


@pytest.mark.parametrize("store", [np.array, sparse.csr_array])
@pytest.mark.parametrize(
    "change, word",
    [
        ({"P": [[2, 1], [0, 2]]}, "P must be symmetric"),
        ({"P": [[1, 2], [2, 1]]}, "indefinite"),
        ({"P": [[0, 1], [1, 0]]}, "indefinite"),
        ({"P": [[1, 0], [0, -1e-3]]}, "indefinite"),
        ({"P": [[1, 0], [0, np.nan]]}, "P contains"),
        ({"P": np.ones((2, 3))}, "P must be a square"),
        ({"q": [1, 2, 3]}, "q must"),
        ({"q": [1, np.inf]}, "q contains"),
        ({"G": [[1, 1]]}, "G needs h"),
        ({"b": [1]}, "b needs A"),
        ({"G": [[1, 1, 1]], "h": [1]}, "G must have 2 columns"),
        ({"G": [[1, np.nan]], "h": [1]}, "G contains"),
        ({"G": [[1, 1]], "h": [1, 2]}, "h must"),
        ({"G": [[1, 1]], "h": [np.nan]}, "h contains"),
        ({"G": [[1, 1]], "h": [-np.inf]}, "h contains"),
        ({"A": [[1, 1]], "b": [np.inf]}, "b contains"),
        ({"lb": [0, 2], "ub": 1}, "lb must not exceed ub"),
        ({"ub": [1, np.nan]}, "ub contains"),
        ({"x0": [1]}, "x0 must"),
    ],
)
def test_errors_name_the_argument(change, word, store):
    given = {"P": np.eye(2), "q": [1, 1]} | change
    with pytest.raises(ValueError, match=word):
        solve_qp(**given | {"P": store(np.array(given["P"], float))})


@pytest.mark.filterwarnings("ignore::lcpfast.SolveWarning")
@pytest.mark.skipif(not FOLDER, reason="LCPFAST_PROGRAMS is not set")
def test_the_smaller_programs_in_a_folder():
    count = 0
    for data in map(np.load, sorted(Path(FOLDER).glob("*.npz"))):
        q, n, best = data["q"], int(data["n_primal"]), float(data["objective"])
        if len(q) > 400:
            continue
        M = sparse.csr_array((data["M_data"], data["M_indices"], data["M_indptr"]), (len(q),) * 2)
        G, A = (n + np.flatnonzero(np.isinf(data["lower"][n:]) == free) for free in (False, True))
        result = lcpfast.solve_qp(
            M[:n, :n],
            q[:n],
            -M[G][:, :n],
            q[G],
            -M[A][:, :n],
            q[A],
            data["lower"][:n],
            data["upper"][:n],
        )
        count += 1
        if np.isnan(best):
            assert result.status is Status.INFEASIBLE
        else:
            assert result.success and result.fun == pytest.approx(best, rel=1e-6, abs=1e-6)
    assert count
