"""What every method promises, on every form of input."""

import pickle

import numpy as np
import pandas as pd
import pytest
from problems import assert_solves, reference_residual
from scipy import sparse

import lcpfast
from lcpfast import SolveWarning, Status
from lcpfast._methods import METHODS
from lcpfast.gallery import Example

pytestmark = pytest.mark.parametrize("method", ["auto", *METHODS])

# A symmetric M-matrix, which is in every method's class.
M = np.array([[4.0, -1, 0, -1], [-1, 5, -2, 0], [0, -2, 6, -1], [-1, 0, -1, 4]])
X, W = np.array([1.0, 0, 2, 3]), np.array([0.0, 2, 0, 0])
Q = W - M @ X
FORMATS = ("csr", "csc", "coo", "bsr", "dia", "lil", "dok")


def read_only(array):
    array = array.copy()
    array.flags.writeable = False
    return array


def unaligned(array):
    moved = np.zeros(array.nbytes + 1, np.uint8)[1:].view(float).reshape(array.shape)
    moved[...] = array
    return moved


def untidy(kind, index_type):
    """Unsorted, with every entry stored as two halves, and with the zeros stored too."""
    A = kind(M)
    A.data = np.tile(M[:, ::-1] / 2, 2).ravel()
    A.indices = np.tile(np.arange(4)[::-1], 8).astype(index_type)
    A.indptr = np.arange(0, 33, 8, dtype=index_type)
    for flag in "_has_sorted_indices", "_has_canonical_format":
        vars(A).pop(flag, None)
    return A


def snapshot(value):
    """The bytes that hold a caller's array, in their order."""
    if sparse.issparse(value) and value.format in ("csr", "csc"):
        return [part.tobytes() for part in (value.data, value.indices, value.indptr)]
    return pickle.dumps(value.toarray() if sparse.issparse(value) else np.array(value))


def input_forms():
    yield M.copy(), Q.copy()
    for convert in (
        np.ndarray.tolist,
        lambda a: a.astype(np.int8),
        lambda a: a.astype(np.float32),
        lambda a: a.astype(">f8"),
        lambda a: a.astype(object),
        np.asfortranarray,
        lambda a: np.repeat(a, 2, axis=-1)[..., ::2],
        lambda a: a[::-1].copy()[::-1],
        read_only,
        unaligned,
        lambda a: np.atleast_2d(a).view(np.matrix),
        np.ma.masked_invalid,
        pd.DataFrame,
    ):
        yield convert(M), convert(Q)
    yield from ((M, q) for q in (Q[:, None], Q[None], pd.Series(Q), sparse.csr_array(Q[:, None])))
    for name in FORMATS:
        for kind in "array", "matrix":
            yield getattr(sparse, f"{name}_{kind}")(M), Q
    yield sparse.csr_array(M.astype(int)), Q
    for index_type in np.int32, np.int64:
        yield untidy(sparse.csr_array, index_type), Q
        yield untidy(sparse.csc_matrix, index_type), Q
        yield untidy(sparse.csr_array, index_type).tocoo(), Q


def test_every_input_form_gives_the_solution_and_is_left_alone(method):
    for given in input_forms():
        before = list(map(snapshot, given))
        result = lcpfast.solve(*given, method=method)
        assert result.status is Status.SOLVED, given
        assert type(result.x) is np.ndarray and result.x.shape == (4,)
        np.testing.assert_allclose(result.x, X, atol=1e-8)
        np.testing.assert_allclose(result.w, M @ result.x + Q, atol=1e-13)
        assert result.residual == pytest.approx(lcpfast.residual(*given, result.x), abs=1e-15)
        assert list(map(snapshot, given)) == before


@pytest.mark.parametrize("storage", [np.array, sparse.csr_array])
def test_smallest_and_simplest_problems(method, storage):
    def solution(M, q):
        result = lcpfast.solve(storage(M), q, method=method)
        assert result.success
        return result.x

    assert solution(np.zeros((0, 0)), np.zeros(0)).shape == (0,)
    assert solution([[2.0]], [-3.0]) == pytest.approx([1.5])
    assert solution([[2.0]], [3.0]) == [0]
    assert not solution(M, np.abs(Q)).any()
    assert solution(np.eye(3, dtype=bool), [-1, 0, 1]) == pytest.approx([1, 0, 0], abs=1e-9)


def with_entry(array, value):
    changed = array.astype(type(value))
    changed.flat[1] = value
    return changed


def corrupt(name, field, place, value):
    A = getattr(sparse, f"{name}_array")(M)
    getattr(A, field)[place] = value
    return A


BAD_INPUT = [
    *(("M", bad) for bad in (M[:3], M[0], M[None], 1.0, None, "M", [[1, 2], [3]], M.astype(str))),
    *(("q", bad) for bad in (Q[:3], np.ones((2, 2)), np.ones((4, 4)), 1.0, None, list("1234"))),
    *(
        (name, with_entry(good, bad))
        for name, good in (("M", M), ("q", Q), ("x0", X))
        for bad in (np.nan, np.inf, -np.inf, 1j)
        if (name, bad) != ("q", np.inf)  # which switches a row off
    ),
    *((name, np.ma.masked_equal(a, a.flat[0])) for name, a in (("M", M), ("q", Q), ("x0", X))),
    *(("M", sparse.csr_array(with_entry(M, bad))) for bad in (np.nan, np.inf, 1j)),
    ("M", sparse.csr_array(M[:3])),
    *(("M", corrupt(name, "indices", 1, bad)) for name in ("csr", "csc") for bad in (-1, 4, 10**9)),
    *(("M", corrupt("csr", "indptr", k, bad)) for k in (0, 2, 4) for bad in (-1, 10**9)),
    ("M", corrupt("coo", "row", 0, 10**9)),
    ("M", corrupt("bsr", "indices", 0, 10**9)),
    ("x0", X[:3]),
    *(("lower", bad) for bad in (np.nan, np.inf, np.zeros(3), 1j, "0")),
    *(("upper", bad) for bad in (np.nan, -np.inf, -1.0, with_entry(X, -1.0))),
    *(("tol", bad) for bad in (-1.0, np.nan, np.inf, "1e-8", True)),
    *(("max_iter", bad) for bad in (-1, 1.5, "9")),
    *(("time_limit", bad) for bad in (-1, np.nan, "1")),
    *(("workers", bad) for bad in (0, -2, 1.5)),
    ("callback", 3),
    ("method", "newton"),
    ("method", None),
    ("no_such_option", 1),
]
BAD_OPTIONS = {
    "omega": (0, -1, np.nan, "best", np.ones(3)),
    "alpha": (-1, np.inf, "1"),
    "beta": (np.nan, "1"),
    "gamma": (-0.1, 1.1),
    "z0": (np.ones(3), with_entry(X, np.nan)),
    "covering": (0, -np.ones(4), np.ones(3)),
    "row": (-1, 4, 0.5),
    "smoothing": (-1, 0.5),
    "weights": (0, np.ones(3)),
    "norm": (0.5, np.nan, "2"),
} | dict.fromkeys(("select", "sign_test", "acceleration", "preconditioner", "theta"), ("other", 1))


def test_bad_input_is_refused_by_name(method):
    options = METHODS[method].options if method in METHODS else ()
    for name, value in [*BAD_INPUT, *((o, bad) for o in options for bad in BAD_OPTIONS[o])]:
        with pytest.raises((ValueError, TypeError), match=rf"\b{name}\b"):
            lcpfast.solve(**{"M": M, "q": Q, "method": method, name: value})


def test_bounds_are_honoured_or_refused(method):
    problem = Example(M, Q, None, np.array([-np.inf, 0.5, 0, 1]), np.array([np.inf, 2, 1, 1]))
    if method == "auto" or METHODS[method].bounds:
        assert_solves(problem, lcpfast.solve(M, Q, method=method, **problem.bounds))
    else:
        with pytest.raises(ValueError, match="cannot take bounds.*auto"):
            lcpfast.solve(M, Q, method=method, **problem.bounds)


@pytest.mark.parametrize("storage", [np.array, sparse.csr_array])
@pytest.mark.parametrize(
    "M, q",
    [
        ([[-1]], [-1]),
        ([[0]], [-1]),
        ([[1, -1], [-1, 1]], [-1, -1]),
        ([[1, -3], [-3, 1]], [-1, -1]),
        ([[1e-300, -1e300], [-1e300, 1e-300]], [-1e300, -1e300]),
    ],
)
def test_a_problem_without_a_solution_fails_honestly(method, storage, M, q, recwarn):
    try:
        result = lcpfast.solve(storage(M), q, method=method, max_iter=2000)
    except ValueError as refusal:
        assert method != "auto" and "auto" in str(refusal)
        return
    assert [(w.category, w.filename) for w in recwarn] == [(SolveWarning, __file__)]
    assert not result.success and np.isfinite(result.x).all() and (result.x >= 0).all()
    assert not np.isnan(result.residual) and "residual" in result.message


def test_limits_end_the_solve_with_the_best_point(method):
    for limit, status in ("max_iter", Status.ITERATION_LIMIT), ("time_limit", Status.TIME_LIMIT):
        with pytest.warns(SolveWarning, match=limit):
            result = lcpfast.solve(M, Q, method=method, **{limit: 0})
        assert result.status is status and result.iterations == 0
        assert result.residual == pytest.approx(reference_residual(Example(M, Q), result.x))


@pytest.mark.parametrize("storage", [np.array, sparse.csr_array])
def test_the_callback_sees_each_iteration(method, storage):
    states = []
    result = lcpfast.solve(storage(M), Q, method=method, callback=states.append)
    assert result.success
    assert [state.iterations for state in states] == list(range(1, result.iterations + 1))
    assert states
    for state in states:
        assert state.residual == pytest.approx(lcpfast.residual(M, Q, state.x), abs=1e-15)


def test_the_callback_can_stop_or_raise(method):
    result = lcpfast.solve(M, Q + 0.1, method=method, tol=0, callback=lambda state: True)
    assert result.iterations == 1 and result.status in (Status.STOPPED, Status.SOLVED)
    assert result.success == (result.residual == 0)
    with pytest.raises(ZeroDivisionError):
        lcpfast.solve(M, Q, method=method, callback=lambda state: 1 / 0)


def test_any_start_will_do_and_the_solution_needs_no_iteration(method):
    assert lcpfast.solve(M, Q, method=method, x0=X).iterations == 0
    x0 = np.array([-5.0, 7, 0, 1])
    np.testing.assert_allclose(lcpfast.solve(M, Q, method=method, x0=x0).x, X, atol=1e-8)
    assert x0[0] == -5


def test_solver_and_batch_take_every_method(method):
    solver = pickle.loads(pickle.dumps(lcpfast.Solver(M, method=method)))
    for factor in 1, 2:
        np.testing.assert_allclose(solver.solve(factor * Q).x, factor * X, atol=1e-8)
    batch = lcpfast.solve_batch(M, [Q, 2 * Q], method=method)
    np.testing.assert_allclose(batch.x, [X, 2 * X], atol=1e-8)
