"""Input as people write it."""

from types import SimpleNamespace

import numpy as np
import pandas as pd
import pytest
from scipy import sparse

import lcpfast
from lcpfast import gallery, sensitivity
from lcpfast._methods import METHODS

M = np.array([[4.0, -1, 0], [-1, 4, -1], [0, -1, 4]])
Q = np.array([-7.0, 9, -11])


def by_solver(M, q, **options):
    return lcpfast.Solver(M, **options).solve(q)


def by_batch(M, q, **options):
    batch = lcpfast.solve_batch(M, q.to_frame().T if isinstance(q, pd.Series) else [q], **options)
    return SimpleNamespace(x=batch.x[0], w=batch.w[0], message=batch.message[0])


each_entry = pytest.mark.parametrize("solve", [lcpfast.solve, by_solver, by_batch])


@each_entry
def test_none_is_no_bound(solve):
    unbounded = np.linalg.solve(M, -Q)
    assert unbounded[1] < 0
    np.testing.assert_allclose(solve(M, Q, lower=None, upper=None).x, unbounded)
    np.testing.assert_allclose(solve(M, Q, lower=[0, None, 0], upper=[None, 9, 9]).x, unbounded)
    np.testing.assert_allclose(solve(M, Q, upper=None).x, [1.75, 0, 2.75])
    with pytest.raises(ValueError, match="lower contains NaN"):
        solve(M, Q, lower=[None, np.nan, 0])


@each_entry
@pytest.mark.parametrize("storage", [np.array, sparse.csr_array])
@pytest.mark.parametrize("method", ["auto", *METHODS])
def test_an_infinite_q_switches_its_row_off(method, storage, solve):
    q = np.array([np.inf, -7, -2])
    result = solve(storage(M), q, method=method)
    np.testing.assert_allclose(result.x, [0, 2, 1], atol=1e-8)
    assert result.x[0] == 0 and result.w[0] == q[0] == np.inf
    assert lcpfast.residual(M, q, result.x) < 1e-9


@each_entry
def test_a_row_that_is_switched_off_needs_a_bound_to_rest_on(solve):
    q = [np.inf, -6, -2]
    np.testing.assert_allclose(solve(M, q, lower=[1, 0, 0]).x, [1, 2, 1])
    with pytest.raises(ValueError, match=r"q is infinite at index (0, )?0"):
        solve(M, q, lower=[None, 0, 0])


def test_a_row_that_is_switched_off_has_no_derivative():
    found = sensitivity.jvp(M, [np.inf, -7, -2], [0, 2, 1], dq=[1, -7, -2])
    np.testing.assert_allclose(found, [0, 2, 1])


@each_entry
def test_labels_in_another_order_are_refused(solve):
    frame, q = pd.DataFrame(M, list("abc"), list("abc")), pd.Series(Q, list("abc"))
    np.testing.assert_allclose(solve(frame, q).x, [1.75, 0, 2.75])
    with pytest.raises(ValueError, match="q has the labels of M in another order"):
        solve(frame, q[::-1])
    with pytest.raises(ValueError, match="upper has the labels of M in another order"):
        solve(frame, q, upper=q[::-1].abs())


@each_entry
@pytest.mark.parametrize(
    "options, meant",
    [
        ({"maxiter": 5}, "max_iter"),
        ({"timelimit": 5}, "time_limit"),
        ({"method": "psor", "omgea": 1}, "omega"),
        ({"method": "Lemke"}, "lemke"),
    ],
)
def test_a_mistyped_word_gets_a_suggestion(options, meant, solve):
    with pytest.raises((TypeError, ValueError), match=f"Did you mean '{meant}'"):
        solve(M, Q, **options)


@each_entry
def test_crossed_bounds_name_the_first_index(solve):
    with pytest.raises(ValueError, match=r"3.0 > 2.0 at index 1$"):
        solve(M, Q, lower=[0, 3, 4], upper=2)


@each_entry
@pytest.mark.parametrize("n", [2, 100])
def test_the_message_says_if_x_rests_on_a_stand_in_for_infinity(n, solve):
    singular, q = np.kron(np.eye(n // 2), [[1.0, -1], [-1, 1]]), -np.ones(n)
    singular[:2, :2] = 0
    q[2:] = 1
    result = solve(singular, q, upper=1e20)
    assert result.x[0] == 1e20 and "x[0] rests on a bound of 1e+20" in result.message
    assert "rests" not in solve(*gallery.spd(n), upper=1e20).message
    assert "rests" not in solve(np.eye(n), np.full(n, -2e20), upper=1e20).message
