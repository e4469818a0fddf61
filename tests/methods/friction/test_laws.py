"""Elliptic cones, rolling, spinning and an infinite mu."""

import numpy as np
import pytest
from contacts import planted_law
from scipy import sparse

import lcpfast
from lcpfast import Friction

each_method = pytest.mark.parametrize("method", ["auto", "block-gauss-seidel", "smoothing-newton"])
ONE_CONTACT = [
    ({"mu": 0.5, "rolling": 0.1}, [-2, 0, 0, 3, 4], [2, 0, 0, -0.12, -0.16]),
    ({"mu": 0.5, "spinning": 0.1}, [-2, 0.3, 0, -5], [2, -0.3, 0, 0.2]),
    ({"mu": 0.5, "rolling": 0.1, "dim": 2}, [-2, 3, 0.1], [2, -1, -0.1]),
    ({"mu": np.inf}, [-1, 30, 40], [1, -30, -40]),
    ({"mu": np.inf}, [1, 3, 4], [0, 0, 0]),
    ({"mu": [[np.inf, 0.5]]}, [-1, 3, 4], [1, -3, -0.5]),
    ({"mu": [[0, 0.5]]}, [-1, 3, 4], [1, 0, -0.5]),
]


@each_method
@pytest.mark.parametrize("law, q, x", ONE_CONTACT)
def test_one_contact(law, q, x, method):
    result = lcpfast.solve(np.eye(len(q)), q, friction=Friction(**law), method=method)
    np.testing.assert_allclose(result.x, x, atol=1e-9)


@each_method
def test_an_ellipse_dissipates_as_much_as_it_can(method):
    x = lcpfast.solve(np.eye(3), [-1, 2, 1], friction=Friction([[0.2, 0.9]]), method=method).x
    angles = np.linspace(0, 2 * np.pi, 200_001)
    rim = np.c_[0.2 * np.cos(angles), 0.9 * np.sin(angles)]
    np.testing.assert_allclose(x[1:], rim[(rim @ (x[1:] + [2, 1])).argmin()], atol=1e-4)


@each_method
@pytest.mark.parametrize("cone", ["round", "box"])
@pytest.mark.parametrize("contacts, store", [(4, np.array), (30, sparse.csr_array)])
def test_planted_solutions(contacts, store, cone, method, rng):
    M, q, x, law = planted_law(rng, contacts, cone)
    result = lcpfast.solve(store(M), q, friction=Friction(**law, cone=cone), method=method)
    np.testing.assert_allclose(result.x, x, atol=1e-8)


@pytest.mark.parametrize("shape", [(50,), (50, 4), (50, 4, 2)])
def test_each_problem_of_a_batch_has_its_own_mu(shape, rng):
    M, q, _, law = planted_law(rng, 4)
    mu = rng.uniform(0, 1, shape)
    batch = lcpfast.solve_batch(M, np.tile(q, (50, 1)), friction=Friction(**law), mu=mu)
    for x, own in zip(batch.x, mu, strict=True):
        alone = lcpfast.solve(M, q, friction=Friction(**law | {"mu": own}))
        np.testing.assert_allclose(x, alone.x, atol=1e-8)


@pytest.mark.parametrize(
    "options",
    [{"mu": [0.1]}, {"mu": [0.1, -1]}, {"mu": np.ones((2, 3))}, {"mu": [1, 1], "friction": None}],
)
def test_a_bad_mu_of_a_batch_is_refused(options):
    with pytest.raises(ValueError, match="mu"):
        lcpfast.solve_batch(np.eye(3), np.ones((2, 3)), **{"friction": Friction(1)} | options)


@pytest.mark.parametrize(
    "law, word",
    [
        ({"rolling": -1}, "rolling"),
        ({"spinning": 1, "dim": 2}, "spinning"),
        ({"rolling": [1, 1]}, "mu"),
    ],
)
def test_a_bad_torque_is_refused(law, word):
    with pytest.raises(ValueError, match=f"{word}|shape"):
        Friction([0.5], **law)
