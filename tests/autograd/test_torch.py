"""lcpfast.torch under PyTorch's modes, transforms and tracers."""

import itertools
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest
import torch
from stacks import draw, each_layout
from torch import func
from torch.autograd import functional
from torch.fx.experimental.proxy_tensor import make_fx
from torch.overrides import TorchFunctionMode

import lcpfast.torch

# For x = 1 / (2 + t) at t = 1
DERIVATIVES = 1 / 3, -1 / 9, 2 / 27, -6 / 81


def reciprocal(t):
    return lcpfast.torch.solve((2 + t).reshape(1, 1), -torch.ones(1, dtype=t.dtype))[0]


def bounded(M, q, lower, upper):
    return lcpfast.torch.solve(M, q, lower=lower, upper=upper)


def leaves(rng, batches=((3,), (3,), (3,), (3,))):
    return [torch.tensor(each, requires_grad=True) for each in draw(rng, batches, n=3)]


@each_layout
def test_the_gradient_checkers_pass_in_every_mode(batches, rng):
    data = leaves(rng, batches)
    assert torch.autograd.gradcheck(
        bounded,
        data,
        check_forward_ad=True,
        check_batched_grad=True,
        check_batched_forward_grad=True,
    )
    assert torch.autograd.gradgradcheck(
        bounded, data, check_fwd_over_rev=True, check_batched_grad=True
    )


@pytest.mark.parametrize("order", [1, 2, 3])
def test_every_nesting_of_the_transforms(order):
    for transforms in itertools.product([func.jacfwd, func.jacrev], repeat=order):
        function = reciprocal
        for transform in transforms:
            function = transform(function)
        found = torch.vmap(function)(torch.ones(2, dtype=torch.float64))
        assert found.tolist() == pytest.approx([DERIVATIVES[order]] * 2), transforms


def test_the_functional_interface():
    t = torch.tensor(1.0, dtype=torch.float64)
    assert functional.jvp(reciprocal, t, t)[1].item() == pytest.approx(DERIVATIVES[1])
    for vectorize in False, True:
        found = functional.hessian(reciprocal, t, vectorize=vectorize)
        assert found.item() == pytest.approx(DERIVATIVES[2])
    assert func.linearize(reciprocal, t)[1](t).item() == pytest.approx(DERIVATIVES[1])


@pytest.mark.parametrize("axes", [(0, 0), (None, 0), (0, None), (0, 1)])
@pytest.mark.parametrize("transform", [func.jacfwd, func.jacrev])
def test_vmap_over_jacobians(axes, transform, rng):
    M, q = draw(rng, ((4,), (4,), None, None))[:2]
    M, q = (M[0] if axes[0] is None else M), (q[0] if axes[1] is None else q)
    mapped = torch.vmap(transform(lcpfast.torch.solve, 1), axes)
    for k, jacobian in enumerate(mapped(torch.tensor(M), torch.tensor(q))):
        A, b = (a if at is None else a.take(k, at) for a, at in zip((M, q), axes, strict=True))
        free, expected = np.flatnonzero(lcpfast.solve(A, b).x), np.zeros((4, 4))
        expected[np.ix_(free, free)] = -np.linalg.inv(A[np.ix_(free, free)])
        np.testing.assert_allclose(jacobian, expected, atol=1e-10)


def gradients_of(function, data):
    x = function(*data)
    return x, *torch.autograd.grad(x.square().sum(), data)


@pytest.mark.filterwarnings("error:.*Dynamo")
@pytest.mark.parametrize("dynamic", [False, True])
def test_it_compiles_into_one_graph(dynamic, rng):
    def model(M, q, lower, upper):
        return 2 * lcpfast.torch.solve(2 * M, q, lower=lower, tol=1e-9) + upper

    torch.compiler.reset()
    compiled = torch.compile(model, backend="aot_eager", fullgraph=True, dynamic=dynamic)
    for count in 2, 5:
        data = leaves(rng, ((), (count,), None, (count,)))
        torch.testing.assert_close(gradients_of(compiled, data), gradients_of(model, data))


def test_a_traced_graph_solves_and_differentiates_its_new_input(rng):
    graph, data = make_fx(bounded)(*leaves(rng)), leaves(rng)
    torch.testing.assert_close(gradients_of(graph, data), gradients_of(bounded, data))


def test_threads_get_their_own_answers(rng):
    problems = [leaves(rng, ((200,), (200,), None, None)) for _ in range(16)]
    with ThreadPoolExecutor(4) as pool:
        found = list(pool.map(lambda data: gradients_of(bounded, data), problems))
    torch.testing.assert_close(found, [gradients_of(bounded, each) for each in problems])


def test_bfloat16_gradients_are_not_truncated(rng):
    A = rng.standard_normal((50, 16, 16))
    M = torch.tensor(A @ A.swapaxes(1, 2) + 0.1 * np.eye(16)).bfloat16()
    q, by_x = torch.tensor(rng.standard_normal((2, 50, 16))).bfloat16()
    x = lcpfast.torch.solve(M, q.requires_grad_(), lower=None)
    found = torch.autograd.grad(x, q, by_x)[0].double()
    right = -torch.linalg.solve(M.double().mT, by_x.double())
    assert ((found - right).norm(dim=1) < 0.01 * right.norm(dim=1)).all()


def test_nothing_in_float64_goes_to_the_default_device():
    made = []

    class Watch(TorchFunctionMode):
        def __torch_function__(self, function, types, arguments=(), options=None):
            made.append(function(*arguments, **options or {}))
            return made[-1]

    M, q = torch.eye(2), torch.tensor([-1.0, 2], requires_grad=True)
    with torch.device("meta"), Watch():
        x = lcpfast.torch.solve(M, q, lower=[0, None], upper=5.0)
        x.sum().backward()
    assert x.tolist() == [1, -2] and q.grad.tolist() == [-1, -1]
    assert not any(each.is_meta for each in made if torch.is_tensor(each))


def test_only_a_change_of_the_matrix_in_place_is_refused():
    M, q, upper = torch.eye(2), torch.full((2,), -1.0, requires_grad=True), torch.full((2,), 5.0)
    offset = q * 1
    x = lcpfast.torch.solve(M, offset, upper=upper)
    for each in x, offset, upper:
        each += 1
    assert torch.autograd.grad(x.sum(), q)[0].tolist() == [-1, -1]
    x = lcpfast.torch.solve(M, q)
    M += 1
    with pytest.raises(RuntimeError, match="inplace"):
        x.sum().backward()


def test_an_unsolved_problem_has_a_nan_tangent():
    M, q = torch.tensor([[1.0, -1], [-1, 1]]), torch.tensor([[-1.0, -1], [-1, 3]])
    with pytest.warns(lcpfast.SolveWarning):
        dx = func.jvp(lambda M: lcpfast.torch.solve(M, q), (M,), (torch.eye(2),))[1]
    np.testing.assert_array_equal(dx, [[np.nan, np.nan], [-1, 0]])
