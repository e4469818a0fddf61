"""lcpfast.jax under JAX's transforms, on one core and on two devices."""

import itertools
from concurrent.futures import ThreadPoolExecutor

import jax
import jax.numpy as jnp
import numpy as np
import pytest
from jax.test_util import check_grads
from stacks import draw, each_layout

import lcpfast.jax

jax.config.update("jax_enable_x64", True)

# For x = 1 / (2 + t) at t = 1
DERIVATIVES = 1 / 3, -1 / 9, 2 / 27, -6 / 81

STACK = """
import jax, numpy as np, lcpfast.jax
def stack(k, n=8):
    rng = np.random.default_rng(0)
    A = rng.standard_normal((k, n, n))
    return np.float32(A @ A.swapaxes(1, 2) + np.eye(n)), np.float32(rng.standard_normal((k, n)))
def loss(M, q, solve=lcpfast.jax.solve):
    return (solve(M, q) ** 2).sum()
"""


def reciprocal(t):
    return lcpfast.jax.solve((2 + t).reshape(1, 1), -jnp.ones(1))[0]


def bounded(M, q, lower, upper):
    return lcpfast.jax.solve(M, q, lower=lower, upper=upper)


@each_layout
def test_the_gradient_checker_passes_in_every_mode(batches, rng):
    check_grads(jax.jit(bounded), draw(rng, batches), order=2, eps=1e-6)


@pytest.mark.parametrize("order", [1, 2, 3])
def test_every_nesting_of_the_transforms(order):
    for transforms in itertools.product([jax.jacfwd, jax.jacrev], repeat=order):
        function = reciprocal
        for transform in transforms:
            function = transform(function)
        found = jax.jit(jax.vmap(function))(jnp.ones(2))
        assert found.tolist() == pytest.approx([DERIVATIVES[order]] * 2), transforms


@pytest.mark.parametrize("axes", [(0, 0), (None, 0), (0, None), (0, 1)])
@pytest.mark.parametrize("transform", [jax.jacfwd, jax.jacrev])
def test_vmap_over_jacobians(axes, transform, rng):
    M, q = draw(rng, ((4,), (4,), None, None))[:2]
    M, q = (M[0] if axes[0] is None else M), (q[0] if axes[1] is None else q)
    for k, jacobian in enumerate(jax.jit(jax.vmap(transform(lcpfast.jax.solve, 1), axes))(M, q)):
        A, b = (a if at is None else a.take(k, at) for a, at in zip((M, q), axes, strict=True))
        free, expected = np.flatnonzero(lcpfast.solve(A, b).x), np.zeros((4, 4))
        expected[np.ix_(free, free)] = -np.linalg.inv(A[np.ix_(free, free)])
        np.testing.assert_allclose(jacobian, expected, atol=1e-10)


def test_a_rematerialised_scan_with_warm_starts():
    def after_three_steps(t):
        @jax.checkpoint
        def step(x, _):
            return lcpfast.jax.solve((2 + t).reshape(1, 1), -x, x0=x), None

        return jax.lax.scan(step, jnp.ones(1), length=3)[0][0]

    assert jax.hessian(after_three_steps)(1.0) == pytest.approx(12 / 3**5)


def test_float32_data_meets_no_float64_on_the_device():
    def loss(M, q):
        return lcpfast.jax.solve(M, q, lower=[0, None], upper=np.array([5.0, 5])).sum()

    program = jax.jit(jax.hessian(loss, (0, 1))).lower(*np.float32([np.eye(2), np.ones((2, 2))]))
    assert "f32" in program.as_text() and "f64" not in program.as_text()


def test_threads_get_their_own_answers(rng):
    gradient = jax.jit(jax.grad(lambda data: (bounded(*data) ** 2).sum()))
    problems = [draw(rng, ((200,), (200,), None, None)) for _ in range(16)]
    with ThreadPoolExecutor(4) as pool:
        found = list(pool.map(lambda data: np.asarray(gradient(data)[1]), problems))
    np.testing.assert_array_equal(found, [gradient(each)[1] for each in problems])


def test_a_jitted_gradient_ends_on_one_core(run_python):
    one_core = "import os; os.sched_setaffinity(0, [min(os.sched_getaffinity(0))])"
    code = """
M, q = stack(20000)
step = jax.jit(jax.grad(lambda M, q: loss(M @ M, q), (0, 1)))
print(all(np.isfinite(step(M, q)[1]).all() for _ in range(10)))
"""
    assert run_python(one_core + STACK + code) == "True\n"


def test_the_gradient_of_a_shared_matrix_under_shard_map(run_python):
    code = """
from jax.sharding import Mesh, PartitionSpec as P
M, q = stack(6)
mesh = Mesh(np.array(jax.devices()), ("i",))
spread = jax.shard_map(lcpfast.jax.solve, mesh=mesh, in_specs=(P(), P("i")), out_specs=P("i"))
pairs = zip(jax.grad(loss, (0, 1))(M[0], q, spread), jax.grad(loss, (0, 1))(M[0], q))
print(len(mesh.devices), all(np.allclose(a, b, atol=1e-5) for a, b in pairs))
"""
    flags = "--xla_force_host_platform_device_count=2"
    assert run_python(STACK + code, XLA_FLAGS=flags) == "2 True\n"


def test_a_shared_matrix_is_not_copied_for_each_problem(run_python):
    code = """
from resource import RUSAGE_SELF, getrusage
M, q = np.float32(3 * np.eye(300)), stack(1, 1)[1] * np.ones((2000, 300), np.float32)
loss(M, q).block_until_ready()
before = getrusage(RUSAGE_SELF).ru_maxrss
jax.block_until_ready(jax.grad(loss, (0, 1))(M, q))
print((getrusage(RUSAGE_SELF).ru_maxrss - before) >> 10)
"""
    assert int(run_python(STACK + code)) < 300  # MB; a copy for each would take 720
