from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest
import trials
from contacts import planted, planted_law
from problems import MATRICES, random_bounds
from scipy import sparse

import lcpfast
from lcpfast.sensitivity import Linearization, jvp, vjp


@pytest.mark.parametrize("storage", [np.array, sparse.csr_array])
@pytest.mark.parametrize("kind", ["pd", "h+"])
def test_both_modes_match_finite_differences(storage, kind, rng):
    for n in 1, 4, 9, 15:
        M, q, (lower, upper) = MATRICES[kind](n, rng), rng.standard_normal(n), random_bounds(n, rng)
        upper += 0.1  # so that each bound can move alone
        dM, (dq, dlower, dupper, weights) = (
            rng.normal(size=(n, n)) * (M != 0),
            rng.normal(size=(4, n)),
        )
        ahead, behind, x = (
            lcpfast.solve(
                M + h * dM, q + h * dq, lower=lower + h * dlower, upper=upper + h * dupper
            ).x
            for h in (1e-6, -1e-6, 0)
        )
        expected, box = (ahead - behind) / 2e-6, {"lower": lower, "upper": upper}
        found = jvp(storage(M), q, x, **box, dM=storage(dM), dq=dq, dlower=dlower, dupper=dupper)
        np.testing.assert_allclose(found, expected, rtol=1e-5, atol=1e-6)
        by = vjp(storage(M), q, x, weights, **box)
        assert sparse.issparse(by.M) == (storage is not np.array)
        total = (by.M * dM).sum() + by.q @ dq + by.lower @ dlower + by.upper @ dupper
        assert total == pytest.approx(weights @ expected, rel=1e-5, abs=1e-6)


def test_large_sparse_problem_from_an_iterative_solve():
    M, q = lcpfast.gallery.obstacle(80)
    x = lcpfast.solve(M, q).x
    np.testing.assert_allclose(jvp(M, q, x, dq=q), x, atol=1e-6)  # x is homogeneous in q


def test_a_degenerate_unknown_stays_at_its_bound():
    derivative = Linearization(np.eye(3), [0, -1, 1], [1e-17, 1, 0])
    assert list(derivative.degenerate) == [True, False, False]
    assert list(derivative.jvp(dq=-1)) == [0, 1, 0]
    assert list(derivative.vjp([1, 1, 1]).lower) == [1, 0, 1]


def test_a_fixed_unknown_follows_the_bound_that_holds_it():
    found = jvp(np.eye(2), [1, -9], [2, 2], lower=2, upper=2, dlower=-1, dupper=1)
    assert list(found) == [-1, 1]


@pytest.mark.parametrize("storage", [np.array, sparse.csr_array])
def test_a_singular_free_block_has_no_derivative(storage, rng):
    for J in np.ones((2, 1)), rng.standard_normal((9, 5)):
        M, x = J @ J.T, np.ones(len(J))
        with pytest.raises(np.linalg.LinAlgError, match="singular"):
            jvp(storage(M), -M @ x, x, dq=1)


def test_bad_input():
    with pytest.raises(ValueError, match="x does not solve"):
        jvp(np.eye(2), [-1, -1], [0, 0])
    for name, value in ("dM", np.eye(3)), ("dM", np.full((2, 2), np.nan)), ("dq", np.ones(3)):
        with pytest.raises(ValueError, match=name):
            jvp(np.eye(2), [-1, -1], [1, 1], **{name: value})


@pytest.mark.parametrize("kind", ["definite", "p", "lp", "qp"])
def test_the_derivative_does_not_depend_on_the_units(kind, rng):
    """x is homogeneous in q and the bounds, so moving them by themselves moves it by itself."""
    for _ in range(40):
        problem, unit, *_ = trials.draw(kind, rng)
        finite = {f"d{k}": np.nan_to_num(v, posinf=0, neginf=0) for k, v in problem.bounds.items()}
        x = lcpfast.solve(*problem, **problem.bounds).x
        found = jvp(*problem, x, **problem.bounds, dq=problem.q, **finite)
        np.testing.assert_allclose(found / unit, problem.x / unit, atol=1e-6)


def test_a_large_unknown_does_not_pin_a_small_one():
    np.testing.assert_allclose(jvp(np.eye(2), [-1e15, -1], [1e15, 1], dq=[1, 2]), [-1, -2])
    with pytest.raises(ValueError, match="hides a row"):
        jvp(np.eye(2), [-1e15, -1], [1e15, 0])


def test_threads_can_share_a_linearization():
    M, q = lcpfast.gallery.spd(300, 10)
    shared = Linearization(M, q, lcpfast.solve(M, q).x)
    alone = [shared.jvp(dq=dq) for dq in np.eye(300)]
    with ThreadPoolExecutor(4) as pool:
        for _ in range(5):
            together = list(pool.map(lambda dq: shared.jvp(dq=dq), np.eye(300)))
            np.testing.assert_allclose(together, alone, atol=1e-12)


@pytest.mark.parametrize("store", [np.asarray, sparse.csr_array])
@pytest.mark.parametrize("cone", ["round", "box"])
@pytest.mark.parametrize("kind", ["elliptic", "scalar", "beside bounds", "plane"])
def test_friction_against_finite_differences(kind, cone, store, rng):
    if kind in ("elliptic", "scalar"):
        (M, q, _, law), bounds = planted_law(rng, 8, cone), {"lower": np.zeros(48)}
        law["mu"] = law["mu"] if kind == "elliptic" else np.array(0.4)
    else:
        M, q, _, bounds = planted(rng, 8, 2 if kind == "plane" else 3, cone, others=5)
        given = bounds.pop("friction")
        law = {"mu": given.mu + 0.01, "normal": given._law.normal, "tangents": given._law.tangents}
    data = M, q, bounds.pop("lower"), law.pop("mu")
    changes = [rng.standard_normal(np.shape(each)) for each in data]
    changes[2] = np.abs(changes[2])  # a normal may not pull

    def solution(step):
        M, q, lower, mu = (a + step * b for a, b in zip(data, changes, strict=True))
        options = bounds | {"lower": lower, "friction": lcpfast.Friction(mu, cone=cone, **law)}
        return lcpfast.solve(M, q, tol=1e-13, **options).x, options

    x, options = solution(0)
    expected = (4 * solution(1e-6)[0] - solution(2e-6)[0] - 3 * x) / 2e-6
    derivative = lcpfast.sensitivity.Linearization(store(M), q, x, **options)
    dx = derivative.jvp(**dict(zip(("dM", "dq", "dlower", "dmu"), changes, strict=True)))
    np.testing.assert_allclose(dx, expected, atol=1e-5)
    by = derivative.vjp(weights := rng.standard_normal(len(q)))
    total = sum((a * b).sum() for a, b in zip((by.M, by.q, by.lower, by.mu), changes, strict=True))
    assert total == pytest.approx(weights @ dx) and by.mu.shape == data[3].shape


def test_friction_grows_from_zero():
    dx = lcpfast.sensitivity.jvp(
        np.eye(3), [-2, 3, 4], [2, 0, 0], friction=lcpfast.Friction(0), dmu=1
    )
    np.testing.assert_allclose(dx, [0, -1.2, -1.6])


def test_a_contact_about_to_slide_is_degenerate():
    friction = lcpfast.Friction(0.5, dim=2)
    derivative = lcpfast.sensitivity.Linearization(np.eye(2), [-2, 1], [2, -1], friction=friction)
    assert derivative.degenerate.tolist() == [False, True]
    with pytest.raises(ValueError, match="does not solve"):
        lcpfast.sensitivity.Linearization(np.eye(2), [-2, 1], [2, -0.5], friction=friction)
