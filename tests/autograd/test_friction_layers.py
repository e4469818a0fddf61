import runpy
from pathlib import Path

import jax
import jax.numpy as jnp
import numpy as np
import pytest
import torch
from contacts import planted_law
from jax.test_util import check_grads

import lcpfast
from lcpfast import Friction

jax.config.update("jax_enable_x64", True)
each_layer = pytest.mark.parametrize("solve", [lcpfast.torch.solve, lcpfast.jax.solve])
each_case = pytest.mark.parametrize(
    "cone, shape", [("round", (4, 2)), ("round", ()), ("round", (3, 4)), ("box", (3, 1))]
)


def case(rng, cone, shape):
    """Contacts that stick, slide and are apart."""
    M, q, _, law = planted_law(rng, 4, cone, turning=shape == (4, 2))
    mu = law["mu"] if shape == (4, 2) else rng.uniform(0.2, 0.5, shape)
    return (M, q, mu), Friction(**law | {"mu": 1.0}, cone=cone)


@each_case
def test_torch_against_finite_differences(cone, shape, rng):
    data, friction = case(rng, cone, shape)
    data = [torch.tensor(each, requires_grad=True) for each in data]

    def solve(M, q, mu):
        return lcpfast.torch.solve(M, q, friction=friction, mu=mu, tol=1e-13)

    assert torch.autograd.gradcheck(solve, data, check_forward_ad=True, fast_mode=True)
    assert torch.autograd.gradgradcheck(solve, data, check_fwd_over_rev=True, fast_mode=True)


@each_case
def test_jax_against_finite_differences(cone, shape, rng):
    data, friction = case(rng, cone, shape)
    solve = jax.jit(lambda M, q, mu: lcpfast.jax.solve(M, q, friction=friction, mu=mu, tol=1e-13))
    check_grads(solve, data, order=2, eps=1e-5, atol=1e-4, rtol=1e-4)


def test_mapped_and_compiled():
    """A unit mass pressed down by 2 slides, so the friction is 2 mu."""
    q, mu, expected = [-2.0, 30, 40], [0.0, 0.5, 1.0], [-1.2] * 3

    def by_torch(mu, friction=Friction(9)):  # noqa: B008
        return lcpfast.torch.solve(torch.eye(3), torch.tensor(q), friction=friction, mu=mu)[1]

    def by_jax(mu):
        return lcpfast.jax.solve(jnp.eye(3), jnp.array(q), friction=Friction(9), mu=mu)[1]

    assert jax.vmap(jax.grad(by_jax))(jnp.array(mu)).tolist() == pytest.approx(expected)
    assert torch.vmap(torch.func.grad(by_torch))(torch.tensor(mu)).tolist() == pytest.approx(
        expected
    )
    compiled = torch.compile(by_torch, backend="aot_eager", fullgraph=True)
    for friction, slope in (Friction(9), -1.2), (Friction(9, cone="box"), -2):
        compiled(given := torch.tensor(0.5, requires_grad=True), friction).backward()
        assert given.grad.item() == pytest.approx(slope)


def test_a_spoilt_sample_leaves_the_others_gradients(rng):
    q, mu = torch.tensor([[-2.0, 3, 4], [np.nan, 0, 0]]), torch.tensor(0.5, requires_grad=True)
    with pytest.warns(lcpfast.SolveWarning):
        lcpfast.torch.solve(torch.eye(3), q, friction=Friction(1), mu=mu)[0, 1].backward()
    assert mu.grad.item() == pytest.approx(-1.2)


@each_layer
def test_the_coefficients_of_friction_and_bad_ones(solve):
    M, q = np.eye(3), np.array([-2.0, 3, 4])
    assert solve(M, q, friction=Friction(0.5)).tolist() == pytest.approx([2, -0.6, -0.8])
    assert solve(M, q, friction=Friction(np.inf)).tolist() == pytest.approx([2, -3, -4])
    for options in {"mu": 0.5}, {"friction": Friction(1), "mu": np.ones(5)}:
        with pytest.raises(ValueError, match="mu"):
            solve(M, q, **options)


def test_the_example_recovers_mu():
    example = runpy.run_path(str(Path(__file__).parents[2] / "examples" / "learn_friction.py"))
    assert example["learn"]() == pytest.approx(example["MU"], rel=0.02)
