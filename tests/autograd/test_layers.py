"""What lcpfast.torch and lcpfast.jax do alike."""

import doctest
import re
import runpy
from pathlib import Path

import jax
import jax.numpy as jnp
import numpy as np
import pytest
import torch
from linear_programs import cheapest, transport
from scipy.linalg import LinAlgWarning
from stacks import draw

import lcpfast

jax.config.update("jax_enable_x64", True)
ROOT = Path(__file__).parents[2]


def by_torch(loss, *data):
    """x, and the gradients of a loss by all the data."""
    M, q, *bounds = tensors = [torch.tensor(np.asarray(each), requires_grad=True) for each in data]
    x = lcpfast.torch.solve(M, q, **dict(zip(("lower", "upper"), bounds, strict=False)))
    loss(x).backward()
    return x.detach().numpy(), *(each.grad.numpy() for each in tensors)


def by_jax(loss, *data):
    def function(data):
        x = lcpfast.jax.solve(*data[:2], **dict(zip(("lower", "upper"), data[2:], strict=False)))
        return loss(x), x

    gradients, x = jax.jit(jax.grad(function, has_aux=True))([jnp.asarray(each) for each in data])
    return tuple(map(np.array, (x, *gradients)))


each_framework = pytest.mark.parametrize("differentiate", [by_torch, by_jax])
each_layer = pytest.mark.parametrize("solve", [lcpfast.torch.solve, lcpfast.jax.solve])


@each_framework
def test_each_problem_of_a_broadcast_batch_is_solved(differentiate, rng):
    M, q, lower, upper = data = draw(rng, ((2, 1), (3,), None, (2, 3)))
    x = differentiate(lambda x: x.sum(), *data)[0]
    for i, j in np.ndindex(2, 3):
        expected = lcpfast.solve(M[i, 0], q[j], lower=lower, upper=upper[i, j]).x
        np.testing.assert_allclose(x[i, j], expected, atol=1e-12)


@each_framework
@pytest.mark.parametrize("dtype", [np.float16, np.float32, np.float64])
def test_the_callers_type_is_kept(differentiate, dtype):
    found = differentiate(lambda x: x.sum(), dtype([[2, 1], [1, 2]]), dtype([-4, 1]))
    assert {each.dtype for each in found} == {np.dtype(dtype)}
    for each, expected in zip(found, ([2, 0], [[-1, 0], [0, 0]], [-0.5, 0]), strict=True):
        np.testing.assert_array_equal(each, expected)


@each_layer
def test_other_spellings_and_bad_input(solve):
    assert solve([[2, 1], [1, 2]], [-4, 1], lower=None, upper=None).tolist() == pytest.approx(
        [3, -2]
    )
    assert solve(np.eye(2), np.array([1.0, -1]), lower=0.1, upper=[1, 0.3]).tolist() == [0.1, 0.3]
    assert solve(np.eye(2), np.array([-1.0, -2])[::-1], upper=[0.5, None]).tolist() == [0.5, 1]
    assert solve(np.eye(2), np.zeros((0, 2))).shape == (0, 2)
    assert solve(np.eye(0), np.zeros((3, 0))).shape == (3, 0)
    for M, q, lower, word in (
        (np.ones((2, 3)), np.ones(3), 0, "M must"),
        (np.eye(2), np.ones(3), 0, "q must"),
        (np.eye(2), np.ones(2), np.ones(3), "lower must"),
        (np.ones((3, 2, 2)), np.ones((4, 2)), 0, "broadcast"),
        (np.eye(2) * 1j, np.ones(2), 0, "real"),
        (np.eye(2), np.ones(2), np.inf, "lower"),
    ):
        with pytest.raises((ValueError, TypeError, RuntimeError), match=word):
            solve(M, q, lower=lower).tolist()


@each_framework
def test_an_unknown_between_equal_bounds_follows_the_one_that_holds_it(differentiate):
    found = differentiate(lambda x: x.sum(), np.eye(2), [3.0, -3], [1.0, 1], [1.0, 1])
    np.testing.assert_array_equal(found[3:], [[1, 0], [0, 1]])


@each_framework
def test_an_unsolved_problem_is_nan_and_spoils_only_a_loss_that_uses_it(differentiate):
    M, q = np.array([[1.0, -1], [-1, 1]]), np.array([[-1.0, -1], [-1, 3]])
    with pytest.warns(lcpfast.SolveWarning, match="1 of 2"):
        x, by_M, by_q = differentiate(lambda x: x[1].sum(), M, q)
    np.testing.assert_array_equal(x, [[np.nan, np.nan], [1, 0]])
    np.testing.assert_array_equal([by_M, by_q], [[[-1, 0], [0, 0]], [[0, 0], [-1, 0]]])
    with pytest.warns(lcpfast.SolveWarning):
        _, by_M, by_q = differentiate(lambda x: x.sum(), M, q)
    assert np.isnan(by_M).all() and np.isnan(by_q).tolist() == [[True, True], [False, False]]


@each_framework
@pytest.mark.parametrize("dtype", [np.float32, np.float64])
def test_redundant_contacts_get_the_least_norm_derivative(differentiate, dtype):
    J = np.array([[1.0, -1], [1, 0], [1, 1]])  # a beam on three welded supports
    data = dtype(J @ J.T), dtype(J @ [-3, 0]), dtype(-np.inf)
    with pytest.warns(LinAlgWarning, match="least-norm"):
        by_q = differentiate(lambda x: x[0], *data)[2]
    np.testing.assert_allclose(by_q, -np.linalg.pinv(J @ J.T)[0], atol=1e-6)


@each_framework
@pytest.mark.parametrize("place", range(4))
@pytest.mark.parametrize("poison", [np.nan, -np.inf])
def test_a_sample_with_a_nan_spoils_no_other(differentiate, place, poison, rng):
    data = draw(rng, ((3,), (3,), (3,), (3,)))
    data[3][1] = np.inf
    expected = differentiate(lambda x: x[::2].sum(), *data)
    data[place][1, 2] = poison if place < 2 else np.nan
    with pytest.warns(lcpfast.SolveWarning, match="1 of 3.*NaN"):
        found = differentiate(lambda x: x[::2].sum(), *data)
    expected[0][1] = np.nan
    for each, right in zip(found, expected, strict=True):
        np.testing.assert_allclose(each, right, atol=1e-12)


@each_layer
def test_limits_starts_and_statuses(solve):
    M, q = np.array([[2.0, 1], [1, 2]]), np.array([[-4.0, -5], [1, 1], [np.nan, 0]])
    Status = lcpfast.Status
    for options, first in (
        ({}, Status.SOLVED),
        ({"max_iter": 1}, Status.ITERATION_LIMIT),
        ({"max_iter": 1, "x0": [0.5, 3]}, Status.SOLVED),
        ({"max_iter": 2, "x0": [np.nan, np.nan]}, Status.SOLVED),
        ({"max_iter": 1, "tol": 0.5}, Status.SOLVED),
        ({"time_limit": 0}, Status.TIME_LIMIT),
    ):
        with pytest.warns(lcpfast.SolveWarning):
            x, status = solve(M, q, return_status=True, **options)
            assert status.tolist() == [first, Status.SOLVED, Status.NO_PROGRESS], options
        assert np.isnan(x.tolist()).any(axis=1).tolist() == [first != Status.SOLVED, False, True]
    for options in {"tol": -1.0}, {"max_iter": 1.5}, {"x0": np.ones(3)}:
        with pytest.raises((ValueError, TypeError), match=next(iter(options))):
            solve(M, q, **options)


@each_framework
@pytest.mark.parametrize("decades", [0, 3])
def test_the_gradient_of_a_degenerate_programs_cost_is_a_subgradient(differentiate, decades, rng):
    (M, lower), even, costs = transport(4), np.full(8, 0.25), rng.random((6, 16))
    rows = 10 ** rng.uniform(-decades, decades, 24)
    q, weights = np.c_[costs, np.tile(even, (6, 1))] * rows, np.c_[costs, np.zeros((6, 8))]
    weights = (torch.tensor if differentiate is by_torch else jnp.asarray)(weights)
    with pytest.warns(LinAlgWarning):
        by_q = differentiate(lambda x: (x * weights).sum(), M * rows[:, None], q, lower)[2]
    for each, prices in zip(costs, (by_q * rows)[:, 16:], strict=True):
        # By duality, a subgradient is a set of prices that no route undercuts, worth the cost.
        assert (prices[:4, None] + prices[4:] <= each.reshape(4, 4) + 1e-9).all()
        assert prices @ even == pytest.approx(cheapest(each, even), abs=1e-9)


@each_layer
@pytest.mark.parametrize("dtype, accuracy", [(np.float32, 1e-5), (np.float16, 2e-2)])
def test_sums_that_rounding_has_made_inconsistent_are_solved(solve, dtype, accuracy, rng):
    M, lower = transport(5)
    q = np.c_[rng.random((20, 25)), rng.dirichlet(np.ones(5), (20, 2)).reshape(20, 10)]
    x = np.array(solve(dtype(M), dtype(q), lower=lower).tolist())
    right = [cheapest(each[:25], each[25:]) for each in q]
    np.testing.assert_allclose((x * q)[:, :25].sum(axis=1), right, rtol=accuracy)


def test_the_examples_in_docstrings_and_the_manual():
    names = {"lcpfast": lcpfast, "torch": torch, "jax": jax, "jnp": jnp}
    for module in lcpfast.torch, lcpfast.jax:
        (examples,) = doctest.DocTestFinder().find(module.solve, globs=names)
        assert doctest.DocTestRunner().run(examples).failed == 0
    page = (ROOT / "docs" / "derivatives.md").read_text("utf-8")
    blocks = re.findall(r"^```python3\n(.*?)^```", page, re.M | re.S)
    assert blocks
    for code in blocks:
        exec(code, {})


def test_the_example_learns_the_stiffness():
    example = runpy.run_path(str(ROOT / "examples" / "learn_stiffness.py"))
    assert example["learn"]() == pytest.approx(example["STIFFNESS"], rel=0.02)
