import jax
import jax.numpy as jnp
import numpy as np
import pytest
import torch
from jax.test_util import check_grads

import lcpfast

jax.config.update("jax_enable_x64", True)
each_layer = pytest.mark.parametrize("solve_qp", [lcpfast.torch.solve_qp, lcpfast.jax.solve_qp])
each_batch = pytest.mark.parametrize("batched", ["", "q", "PGhb", "PqGhAblu"])


def draw(rng, batched, n=5):
    shapes = {
        "P": (n, n),
        "q": (n,),
        "G": (4, n),
        "h": (4,),
        "A": (1, n),
        "b": (1,),
        "l": (n,),
        "u": (n,),
    }
    P, q, G, h, A, b, lb, ub = (
        rng.standard_normal((3,) * (name in batched) + shape) for name, shape in shapes.items()
    )
    return (
        P @ P.swapaxes(-1, -2) + np.eye(n),
        6 * q,
        G,
        0.5 + h**2,
        A,
        0.1 * b,
        -0.2 - lb**2,
        0.2 + ub**2,
    )


@each_batch
def test_torch_against_finite_differences(batched, rng):
    data = [torch.tensor(each, requires_grad=True) for each in draw(rng, batched)]
    solve = lcpfast.torch.solve_qp
    assert torch.autograd.gradcheck(solve, data, check_forward_ad=True, fast_mode=bool(batched))
    assert torch.autograd.gradgradcheck(solve, data, fast_mode=True)


@each_batch
def test_jax_against_finite_differences(batched, rng):
    check_grads(
        jax.jit(lcpfast.jax.solve_qp), draw(rng, batched), order=2, eps=1e-5, atol=1e-4, rtol=1e-4
    )


@each_layer
def test_each_program_gets_the_x_of_solve_qp(solve_qp, rng):
    data = draw(rng, "PqGhAblu")
    for k, x in enumerate(solve_qp(*data).tolist()):
        np.testing.assert_allclose(x, lcpfast.solve_qp(*(each[k] for each in data)).x, atol=1e-9)


@each_layer
def test_short_spellings_and_unsolved_programs(solve_qp):
    assert solve_qp(None, [1.0, -1], lb=0, ub=[1, 2]).tolist() == [0, 2]
    assert solve_qp(np.eye(2), [-2, -2], [[1, 1], [1, 0]], [1, np.inf]).tolist() == [0.5, 0.5]
    with pytest.warns(lcpfast.SolveWarning):
        x, status = solve_qp(np.eye(1), [0], [[1], [-1]], [[2, -1], [1, -2]], return_status=True)
    assert x[0].item() == 1 and np.isnan(x[1].item()) and status.tolist() == [0, 2]


@each_layer
@pytest.mark.parametrize(
    "change, word",
    [
        ({"P": [[2, 1], [0, 2]]}, "symmetric"),
        ({"P": [[1, 2], [2, 1]]}, "indefinite"),
        ({"G": np.eye(2)}, "G needs h"),
        ({"A": np.eye(3), "b": np.ones(3)}, "A must have shape"),
        ({"lb": 1, "ub": 0}, "lb must not exceed ub"),
        ({"q": np.ones((2, 2)), "lb": np.zeros((3, 2))}, "do not broadcast"),
    ],
)
def test_errors_name_the_argument(solve_qp, change, word):
    with pytest.raises(Exception, match=word):
        solve_qp(**{"P": np.eye(2), "q": np.ones(2)} | change).tolist()


def test_float32_mapped_and_compiled():
    """On the simplex, x = (1 - q[0] + q[1]) / 2."""

    def first(solve_qp, xp):
        P, A, b = (xp.asarray(np.float32(v)) for v in (np.eye(2), [[1, 1]], [1]))
        return lambda q: solve_qp(P, q, A=A, b=b, lb=0.0)[0]

    q = np.float32([[0.1, 0.2], [0.3, 0]])
    found = jax.vmap(jax.grad(first(lcpfast.jax.solve_qp, jnp)))(q)
    assert found.dtype == np.float32 and found.tolist() == [[-0.5, 0.5]] * 2
    by_torch = first(lcpfast.torch.solve_qp, torch)
    assert torch.vmap(torch.func.grad(by_torch))(torch.tensor(q)).tolist() == found.tolist()
    given = torch.tensor(q[0], requires_grad=True)
    torch.compile(by_torch, backend="aot_eager", fullgraph=True)(given).backward()
    assert given.grad.tolist() == [-0.5, 0.5]
