"""Each "Proven for" line of docs/methods.md, on its whole class: any signs, any scale."""

import numpy as np
import pytest
from problems import solvable
from scipy import sparse

import lcpfast
from lcpfast import SolveWarning, Status

DRAWS = 25


def definite(n, rng, symmetric=False):
    A, B = rng.standard_normal((2, n, n))
    return A @ A.T / n + 0.05 * np.eye(n) + (not symmetric) * rng.choice([0, 0.3, 3]) * (B - B.T)


def h_plus(n, rng, signs=(-1, 1), decades=6):
    """Any pattern, reducible ones too, with a Jacobi radius up to 0.97, in any units."""
    B = rng.random((n, n)) * (rng.random((n, n)) < rng.uniform(0.1, 1)) * (1 - np.eye(n))
    B *= rng.uniform(0.05, 0.97) / max(np.abs(np.linalg.eigvals(B)).max(), 0.5)
    rows, columns = 10 ** rng.uniform(-decades, decades, (2, n))
    return rows[:, None] * (np.eye(n) + B * rng.choice(signs, (n, n))) * columns, columns


def assert_converges(M, rng, method, unit=1.0, **options):
    """With a planted solution in which each unknown has about its `unit`."""
    unit = unit * 10 ** rng.uniform(-8, 8)
    planted = solvable(M * unit / np.diag(M * unit)[:, None], rng)
    stored = sparse.csr_array(M) if rng.random() < 0.5 else M
    result = lcpfast.solve(stored, planted.q * np.diag(M * unit), method=method, **options)
    assert result.success
    np.testing.assert_allclose(result.x / unit, planted.x, atol=1e-5)


@pytest.mark.parametrize("method", ["fixed-point", "nsema", "nsebma", "ma", "bma"])
def test_positive_definite(method, rng):
    decades = 1 if method in ("ma", "bma") else 100  # with omega = 1, the scale sets N
    for n in rng.integers(1, 10, DRAWS):
        assert_converges(definite(n, rng) * 10 ** rng.uniform(-decades, decades), rng, method)


@pytest.mark.parametrize("method", ["fixed-point", "ma", "bma", "nsebma"])
@pytest.mark.parametrize("p", [1, 1.5, 2, 3, np.inf])
def test_a_contraction_in_a_weighted_norm(method, p, rng):
    for n in rng.integers(2, 9, 12):
        B, weights = rng.uniform(-1, 1, (n, n)), 10 ** rng.uniform(-3, 3, n)
        plain = np.diag(rng.uniform(0.6, 1, n)) + 0.3 * B / n
        M = plain / weights[:, None] * weights
        sharp = {"sign_test": "sharp"} if method != "fixed-point" and n % 2 else {}
        assert_converges(M, rng, method, 1 / weights, weights=weights, norm=p, **sharp)


@pytest.mark.parametrize("method", ["sema", "sebma"])
def test_h_plus_for_the_scaled_algorithms(method, rng):
    for n in rng.integers(1, 12, DRAWS):
        M, columns = h_plus(n, rng)
        assert_converges(M, rng, method, 1 / columns)


@pytest.mark.parametrize("method", ["mj", "mgs", "msor", "maor", "modified-modulus"])
def test_h_plus_for_the_splittings(method, rng):
    for n in rng.integers(2, 12, DRAWS // 2 if method == "maor" else DRAWS):  # its range is slow
        M, columns = h_plus(n, rng)
        facts, options = lcpfast.analyze(M), {}
        if method in ("msor", "maor"):
            options["alpha"] = rng.uniform(0.1, 0.98) * facts.alpha_range[1]
        if method == "maor":
            options["beta"] = rng.uniform(0, 0.98) * min(facts.beta_range(options["alpha"])[1], 5)
        omega = np.diag(M) / options.get("alpha", 1) * rng.choice([1, 1.5, 10], n)
        assert_converges(M, rng, method, 1 / columns, omega=omega, **options)


def theorems_by_definition(M, method, omega, alpha, beta):
    D, L, eye = np.diag(np.diag(M)), -np.tril(M, -1), np.eye(len(M))
    F = (M if method == "accelerated-modulus" else (D - beta * L) / alpha) + eye - L
    T = np.abs(np.linalg.inv(np.diag(omega) + F)) @ (np.abs(F - M) + np.abs(np.diag(omega) - M))

    def comparison(A):
        return 2 * np.abs(A) * eye - np.abs(A)

    def is_m_matrix(A):
        return np.linalg.eigvals(A).real.min() > 0

    compatible = np.allclose(comparison(M), comparison(F) - np.abs(F - M), rtol=1e-9, atol=0)
    small = (omega < np.diag(M)).all() and is_m_matrix(2 * np.diag(omega) - np.abs(M))
    in_range = (omega >= np.diag(M)).all() or small
    seventh = compatible and in_range and is_m_matrix(comparison(M))
    return np.abs(np.linalg.eigvals(T)).max() < 1, seventh


@pytest.mark.parametrize("method", ["namj", "namgs", "namsor", "namaor", "accelerated-modulus"])
def test_the_theorems_of_the_accelerated_methods(method, rng):
    verdicts = []
    for n in rng.integers(2, 8, 60):
        M, columns = h_plus(n, rng, decades=0.5)
        M = (np.triu(M) if rng.random() < 0.3 else M) * 10 ** rng.uniform(-0.5, 4)
        options = {"omega": np.diag(M) * rng.choice([0.3, 0.9, 1, 3])}
        if method in ("namsor", "namaor"):
            options["alpha"] = rng.uniform(0.5, 1.3)
        if method == "namaor":
            options["beta"] = rng.choice([0, 0.7])
        alpha = options.get("alpha", 1)
        beta = options.get("beta", alpha * (method != "namj"))
        verdicts.append(lcpfast.analyze(M).accelerated_theorems(method, **options))
        assert verdicts[-1] == theorems_by_definition(M, method, options["omega"], alpha, beta)
        if any(verdicts[-1]):
            assert_converges(M, rng, method, 1 / columns, **options)
    assert {(True, True), (False, False)} <= set(verdicts) and (False, True) not in verdicts


def test_h_plus_is_not_enough_for_namgs_and_its_cycle_ends_early():
    M, q = [[100, 90], [-90, 100]], [90, -40]
    facts = lcpfast.analyze(M)
    assert facts.h_plus and "namgs" not in facts.accelerated_proven and "namj" in repr(facts)
    with pytest.warns(SolveWarning, match="cycles, with a period of 2"):
        result = lcpfast.solve(M, q, method="namgs")
    assert result.status is Status.NO_PROGRESS and result.iterations < 500
    np.testing.assert_allclose(lcpfast.solve(M, q, method="mgs").x, [0, 0.4])


def test_h_plus_for_projected_relaxation(rng):
    for n in rng.integers(2, 12, DRAWS):
        M, columns = h_plus(n, rng)
        omega = rng.uniform(0.1, 0.98, n) * lcpfast.analyze(M).omega_range[1]
        assert_converges(M, rng, "gaor", 1 / columns, omega=omega, alpha=rng.random())
        assert_converges(M, rng, "psor", 1 / columns, omega=omega)


def test_symmetric_positive_definite_for_psor(rng):
    for n in rng.integers(1, 12, DRAWS):
        rows, columns = 10 ** rng.uniform(-6, 6, (2, n))
        M = rows[:, None] * definite(n, rng, symmetric=True) * columns
        assert_converges(M, rng, "psor", 1 / columns, omega=rng.uniform(0.1, 1.95))


def test_m_matrices_for_pgaor(rng):
    for n in rng.integers(2, 12, DRAWS):
        M, columns = h_plus(n, rng, signs=(-1,))
        assert_converges(M, rng, "pgaor", 1 / columns, gamma=rng.random(n), alpha=rng.random())
