"""lcpfast.torch and lcpfast.jax. `make test-autograd` runs these."""

import doctest
import re
import runpy
from pathlib import Path

import jax
import jax.numpy as jnp
import numpy as np
import pytest
import torch
from jax.test_util import check_grads
from scipy.linalg import LinAlgWarning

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
    return tuple(map(np.asarray, (x, *gradients)))


each_framework = pytest.mark.parametrize("differentiate", [by_torch, by_jax])
each_layout = pytest.mark.parametrize(
    "batches",
    [
        ((), (), None, None),
        ((3,), (3,), (3,), (3,)),
        ((), (3,), None, ()),
        ((3,), (), (), None),
        ((2, 1), (3,), (1, 3), (2, 3)),
        ((), (), (2,), None),
    ],
)


def draw(rng, batches, n=4):
    """None stands for a scalar bound."""
    A = rng.standard_normal((*batches[0], n, n))
    M, q = A @ A.swapaxes(-1, -2) + np.eye(n) + 0.3 * A, 2 * rng.standard_normal((*batches[1], n))
    lower, upper = (rng.uniform(0.1, 0.5, () if b is None else (*b, n)) for b in batches[2:])
    return M, q, np.array(-lower), upper


@each_layout
def test_torchs_gradient_checker(batches, rng):
    def solve(M, q, lower, upper):
        return lcpfast.torch.solve(M, q, lower=lower, upper=upper)

    data = [torch.tensor(each, requires_grad=True) for each in draw(rng, batches)]
    assert torch.autograd.gradcheck(solve, data)


@each_layout
def test_jaxs_gradient_checker(batches, rng):
    def solve(M, q, lower, upper):
        return lcpfast.jax.solve(M, q, lower=lower, upper=upper)

    for function in solve, jax.jit(solve):
        check_grads(function, draw(rng, batches), order=1, modes=["rev"], eps=1e-6)


@each_framework
def test_each_problem_of_a_broadcast_batch_is_solved(differentiate, rng):
    M, q, lower, upper = data = draw(rng, ((2, 1), (3,), None, (2, 3)))
    x = differentiate(lambda x: x.sum(), *data)[0]
    for i, j in np.ndindex(2, 3):
        expected = lcpfast.solve(M[i, 0], q[j], lower=lower, upper=upper[i, j]).x
        np.testing.assert_allclose(x[i, j], expected, atol=1e-12)


@pytest.mark.parametrize("axes", [(0, 0), (None, 0), (0, None), (0, 1)])
def test_vmap_over_grad_and_jacobians(axes, rng):
    M, q = draw(rng, ((4,), (4,), None, None))[:2]
    M, q = (M[0] if axes[0] is None else M), (q[0] if axes[1] is None else q)
    jacobians = jax.jit(jax.vmap(jax.jacrev(lcpfast.jax.solve, 1), axes))(M, q)
    for k, jacobian in enumerate(jacobians):
        A, b = (
            a if axis is None else a.take(k, axis) for a, axis in zip((M, q), axes, strict=True)
        )
        free, expected = np.flatnonzero(lcpfast.solve(A, b).x), np.zeros((4, 4))
        expected[np.ix_(free, free)] = -np.linalg.inv(A[np.ix_(free, free)])
        np.testing.assert_allclose(jacobian, expected, atol=1e-10)


@each_framework
@pytest.mark.parametrize("dtype", [np.float16, np.float32, np.float64])
def test_the_callers_type_is_kept(differentiate, dtype):
    found = differentiate(lambda x: x.sum(), dtype([[2, 1], [1, 2]]), dtype([-4, 1]))
    assert {each.dtype for each in found} == {np.dtype(dtype)}
    for each, expected in zip(found, ([2, 0], [[-1, 0], [0, 0]], [-0.5, 0]), strict=True):
        np.testing.assert_array_equal(each, expected)


@pytest.mark.parametrize("solve", [lcpfast.torch.solve, lcpfast.jax.solve])
def test_other_spellings_and_bad_input(solve):
    assert solve([[2, 1], [1, 2]], [-4, 1], lower=None, upper=None).tolist() == pytest.approx(
        [3, -2]
    )
    assert solve(np.eye(2), np.array([1.0, -1]), lower=0.1, upper=[1, 0.3]).tolist() == [0.1, 0.3]
    assert solve(np.eye(2), np.zeros((0, 2))).shape == (0, 2)
    for M, q, lower, word in (
        (np.ones((2, 3)), np.ones(3), 0, "M must"),
        (np.eye(2), np.ones(3), 0, "q must"),
        (np.eye(2), np.ones(2), np.ones(3), "lower must"),
        (np.ones((3, 2, 2)), np.ones((4, 2)), 0, "broadcast"),
        (np.eye(2) * 1j, np.ones(2), 0, "real"),
        (np.eye(2) * np.nan, np.ones(2), 0, "NaN"),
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


def test_torch_notices_misuse():
    M, q = torch.eye(2), torch.full((2,), -1.0, requires_grad=True)
    (gradient,) = torch.autograd.grad((lcpfast.torch.solve(M, q) ** 2).sum(), q, create_graph=True)
    with pytest.raises(RuntimeError, match="differentiate twice"):
        gradient.sum().backward()
    x = lcpfast.torch.solve(M, q)
    M += 1
    with pytest.raises(RuntimeError, match="inplace"):
        x.sum().backward()


def test_the_examples_in_docstrings_and_the_manual():
    names = {"lcpfast": lcpfast, "torch": torch, "jax": jax, "jnp": jnp}
    for module in lcpfast.torch, lcpfast.jax:
        (examples,) = doctest.DocTestFinder().find(module.solve, globs=names)
        assert doctest.DocTestRunner().run(examples).failed == 0
    page = (ROOT / "docs" / "derivatives.md").read_text("utf-8")
    blocks = re.findall(r"^```python3\n(.*?)^```", page, re.M | re.S)
    assert len(blocks) == 2
    for code in blocks:
        exec(code, {})


def test_the_example_learns_the_stiffness():
    example = runpy.run_path(str(ROOT / "examples" / "learn_stiffness.py"))
    assert example["learn"]() == pytest.approx(example["STIFFNESS"], rel=0.02)
