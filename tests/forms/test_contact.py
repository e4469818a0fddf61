import os
import tracemalloc
from pathlib import Path

import numpy as np
import pytest
from contacts import cone_error, planted, planted_law
from scipy import linalg, sparse
from scipy.sparse.linalg import aslinearoperator, splu

import lcpfast
from lcpfast import Friction, Status, gallery

FOLDER = os.environ.get("LCPFAST_CONTACT")


def masses(kind, m, rng):
    """As it is passed, and dense."""
    blocks = [B @ B.T + np.eye(3) for B in rng.standard_normal((m // 3, 3, 3))]
    dense = {
        "vector": np.diag(rng.uniform(0.1, 10, m)),
        "blocks": linalg.block_diag(*blocks),
        "sparse blocks": linalg.block_diag(*blocks),
        "soft": 3 * np.eye(m) - np.eye(m, k=1) - np.eye(m, k=-1),
    }[kind]
    given = dense.diagonal() if kind == "vector" else dense
    return sparse.csc_array(given) if kind in ("sparse blocks", "soft") else given, dense


def step_with(M, q, dense_mass, rng):
    """H, f and w that give this M and q."""
    H, f = linalg.cholesky(dense_mass, lower=True) @ linalg.cholesky(M), rng.standard_normal(len(q))
    return H, f, q - H.T @ linalg.solve(dense_mass, f)


@pytest.mark.parametrize("kind", ["vector", "blocks", "sparse blocks", "soft"])
@pytest.mark.parametrize("store", [np.asarray, sparse.coo_array])
@pytest.mark.parametrize("contacts", [2, 40])
def test_contacts_beside_joints_and_motors(kind, store, contacts, rng):
    M, q, x, options = planted(rng, contacts, others=6)
    mass, dense = masses(kind, len(q), rng)
    H, f, w = step_with(M, q, dense, rng)
    result = lcpfast.solve_contact(mass, store(H), f, w, **options)
    assert result.success
    np.testing.assert_allclose(result.x, x, atol=1e-7)
    np.testing.assert_allclose(dense @ result.v, H @ x + f, atol=1e-6)
    np.testing.assert_allclose(result.w, H.T @ result.v + w, atol=1e-9)


def test_every_law(rng):
    M, q, x, law = planted_law(rng, 20)
    mass, dense = masses("blocks", len(q), rng)
    result = lcpfast.solve_contact(mass, *step_with(M, q, dense, rng), friction=Friction(**law))
    np.testing.assert_allclose(result.x, x, atol=1e-7)


@pytest.mark.parametrize("mu", [None, 0.4])
def test_a_soft_body_whose_inverse_mass_is_full(mu, rng):
    mass = gallery.grid_matrix(40)
    H, f = (
        sparse.eye_array(1600, format="csc")[:, rng.permutation(1600)[:300]],
        rng.standard_normal(1600),
    )
    solve, friction = splu(mass.tocsc()).solve, mu and Friction(mu)
    expected = lcpfast.solve(H.T @ solve(H.toarray()), H.T @ solve(f), friction=friction)
    result = lcpfast.solve_contact(mass, H, f, friction=friction)
    assert result.success
    np.testing.assert_allclose(result.x, expected.x, atol=1e-7)


def test_many_contacts_on_one_body_make_no_full_matrix(rng):
    k, axes = 5000, np.eye(3)[[2, 0, 1]]
    points = np.c_[rng.uniform(-1, 1, (k, 2)), np.full(k, -0.1)]
    H = np.vstack([np.tile(axes.T, k), np.cross(points[:, None], axes).reshape(-1, 3).T])
    tracemalloc.start()
    result = lcpfast.solve_contact(np.ones(6), H, [0.8, 0, -1, 0, 0, 0], friction=Friction(0.4))
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert result.success and peak < 50e6
    np.testing.assert_allclose(result.v[[0, 2, 3, 4]], [0.4, 0, 0, 0], atol=1e-2)


def test_without_friction_or_without_contacts():
    result = lcpfast.solve_contact([1, 3], [[1.0], [-1]], [-2, 3])
    np.testing.assert_allclose(result.v, [0.25, 0.25])
    free = lcpfast.solve_contact([1, 2], np.empty((2, 0)), [3, 4], friction=Friction(0.3))
    assert free.success and free.v.tolist() == pytest.approx([3, 2])


def error_of(step, mu, x):
    H, inverse = step["H"], 1 / step["mass"]
    W = H.T @ sparse.diags_array(inverse) @ H
    return cone_error(W, H.T @ (inverse * step["f"]) + step["w"], np.full(len(x) // 3, mu), x)


@pytest.mark.parametrize(
    "spheres, mu", [(lambda: gallery.pour(40), 0.5), (lambda: gallery.collapsing_pyramid(4), 0.3)]
)
def test_every_step_of_a_simulation(spheres, mu):
    spheres = spheres()
    for _ in range(100):
        result = lcpfast.solve_contact(**(step := spheres.step()))
        assert result.success and (result.x.size == 0 or error_of(step, mu, result.x) < 1e-8)
        spheres.advance(result)


@pytest.mark.parametrize("most", [0, 3, 40])
def test_an_unsolved_step_is_inside_the_cones(most):
    step = gallery.collapsing_pyramid(5).step()
    with pytest.warns(lcpfast.SolveWarning):
        result = lcpfast.solve_contact(**step, max_iter=most, tol=0)
    assert result.status is Status.ITERATION_LIMIT and error_of(step, 0.3, result.x) > 0


@pytest.mark.parametrize(
    "change, word",
    [
        ({"mass": [1, 0]}, "mass must be positive definite"),
        ({"mass": [[1, 2], [2, 1]]}, "mass must be positive definite"),
        ({"mass": sparse.csr_array([[1.0, 1], [1, 1]])}, "mass must be positive definite"),
        ({"mass": [[2, 1], [0, 2]]}, "mass must be symmetric"),
        ({"mass": [1, np.nan]}, "mass contains"),
        ({"mass": np.ones((2, 3))}, "mass must"),
        ({"H": np.eye(3)}, "H must have 2 rows"),
        ({"H": [[1, np.inf], [0, 1]]}, "H contains"),
        ({"H": aslinearoperator(np.eye(2))}, "H must"),
        ({"f": [1, 2, 3]}, "f must"),
        ({"w": [1, 2, 3]}, "w must"),
        ({"w": np.nan}, "w contains"),
        ({"x0": [1]}, "x0 must"),
        ({"friction": Friction(0.3)}, "friction"),
    ],
)
def test_errors_name_the_argument(change, word):
    with pytest.raises((ValueError, TypeError), match=word):
        lcpfast.solve_contact(**{"mass": [1, 1], "H": np.eye(2), "f": [1, 1]} | change)


@pytest.mark.skipif(not FOLDER, reason="LCPFAST_CONTACT is not set")
def test_the_steps_in_a_folder():
    """Those of up to 2,000 contacts, in the form of bench/steps.py."""
    paths = sorted(Path(FOLDER).glob("*.npz"))
    assert paths
    for data in (data for data in map(np.load, paths) if len(data["mu"]) <= 2000):
        mass, H = (
            sparse.csr_array(
                tuple(data[f"{name}_{k}"] for k in ("data", "indices", "indptr")), shape
            )
            for name, shape in (("mass", (len(data["f"]),) * 2), ("H", tuple(data["H_shape"])))
        )
        result = lcpfast.solve_contact(mass, H, data["f"], data["w"], friction=Friction(data["mu"]))
        solve = splu(mass.tocsc()).solve
        W = sparse.linalg.LinearOperator((H.shape[1],) * 2, lambda x, H=H, s=solve: H.T @ s(H @ x))
        assert result.success
        assert cone_error(W, H.T @ solve(data["f"]) + data["w"], data["mu"], result.x) < 1e-8
