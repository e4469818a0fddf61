"""The books, the options and the large-problem paths of the modulus algorithms."""

from itertools import combinations

import numpy as np
import pytest
from problems import MATRICES, solvable
from scipy import linalg, sparse
from scipy.sparse.linalg import factorized

import lcpfast
from lcpfast import SolveWarning, gallery
from lcpfast._linalg.spectrum import eigenvalue_bounds
from lcpfast._methods.modulus.reduction import Reduction


def schur_complement(M, eliminated, rest):
    coupling = np.linalg.solve(M[np.ix_(eliminated, eliminated)], M[np.ix_(eliminated, rest)])
    return M[np.ix_(rest, rest)] - M[np.ix_(rest, eliminated)] @ coupling


@pytest.mark.parametrize("method", ["nsema", "nsebma"])
def test_omega_is_the_best_one_of_the_cycle_that_settled_each_row(method):
    M, q = gallery.spd(14, 100)
    result = lcpfast.solve(M, q, method=method)
    order, Omega, start = result.info["permutation"], result.info["Omega"], 0
    assert sorted(order) == list(range(14)) and Omega.shape == (14,)
    for cycle in result.info["cycles"]:
        eliminated = [i for i in order[:start] if result.x[i] > 0]
        values = np.linalg.eigvalsh(schur_complement(M, eliminated, order[start:]))
        best = 1 / np.sqrt(values[0] * values[-1])
        assert cycle["omega"] == pytest.approx(best)
        assert Omega[start : start + cycle["settled"]] == pytest.approx(best)
        start += cycle["settled"]
    assert Omega[-1] == pytest.approx(best)
    assert (lcpfast.solve(M, q, method="bma").info["Omega"] == 1).all()


def test_x_and_w_come_back_from_one_buffer(rng):
    problem = solvable(MATRICES["pd"](40, rng), rng)
    w, books = problem.M @ problem.x + problem.q, Reduction(*problem)
    buffer = books.buffer
    while len(left := books.unknowns) > 5:
        books.scale_rows(rng.uniform(0.1, 10, len(left)))
        books.settle(rng.permutation(len(left))[: rng.integers(1, 6)], (problem.x - w)[left])
    x = books.recover_x(problem.x[books.unknowns])
    np.testing.assert_allclose([x, books.recover_w(x)], [problem.x, w], atol=1e-8)
    assert books.buffer is buffer and np.shares_memory(books.system, buffer)


@pytest.mark.parametrize("method", ["nsebma", "sebma"])
def test_smoothing_sweeps_from_the_final_z(method, rng):
    problem, states = solvable(MATRICES["m"](12, rng) + np.eye(12), rng), []
    plain = lcpfast.solve(*problem, method=method)
    smoothed = lcpfast.solve(*problem, method=method, smoothing=5, callback=states.append)
    assert smoothed.iterations == plain.iterations + 5 and smoothed.residual <= plain.residual
    for state in states[-5:]:  # which only a start at the fixed point would keep so close
        np.testing.assert_allclose(state.x, problem.x, atol=1e-12)


def test_smoothing_removes_error_that_the_elimination_left(monkeypatch):
    problem, recover = gallery.planted(gallery.spd(10, 4).M), Reduction.recover_x
    monkeypatch.setattr(Reduction, "recover_x", lambda *given: recover(*given) * (1 + 1e-6))
    x = lcpfast.solve(*problem, method="nsebma", smoothing=15).x
    np.testing.assert_allclose(x, problem.x, atol=1e-11)


@pytest.mark.parametrize("p", [1, 2, np.inf])
def test_n_and_t_in_a_weighted_norm_are_those_of_theorem_3(p):
    weights, eye = np.array([1.0, 30, 4]), np.eye(3)
    M = np.array([[1, 0.2, -0.1], [-0.3, 0.8, 0.1], [0.1, 0.2, 0.9]]) / weights[:, None] * weights
    q = np.array([-1.0, 0.02, -0.3])
    C, b = np.linalg.solve(eye + M, eye - M), -np.linalg.solve(eye + M, q)
    c = np.linalg.norm(weights[:, None] * C / weights, p)
    c1, c2 = 1 / np.linalg.norm(weights, p), 1 / weights.min()
    N = np.ceil((np.log((1 - c) / (1 + c)) - np.log(1 + c2 / c1)) / np.log(c))
    T = c1 * (1 / (1 + c) - c**N / (1 - c)) * np.linalg.norm(weights * b, p)
    first = lcpfast.solve(M, q, method="bma", weights=7 * weights, norm=p).info["cycles"][0]
    assert (first["c"], first["N"], first["T"]) == pytest.approx((c, N, T))
    options = {"method": "fixed-point", "omega": 1, "norm": p}
    assert lcpfast.solve(M, q, weights=weights, **options).info["c"] == pytest.approx(c)
    for unweighted in options, {"method": "bma", "norm": p}:
        with pytest.raises(ValueError, match="below 1"):
            lcpfast.solve(M, q, **unweighted)


def test_theta_and_theta_prime():
    M, q = gallery.kappel_watson(6, "method-1")
    values = np.linalg.eigvals(M)
    largest = np.abs(values).max()
    for theta, c in (
        ("radius", np.abs((1 - values) / (1 + values)).max()),
        ("largest", abs(1 - largest) / (1 + largest)),
    ):
        with pytest.warns(SolveWarning):
            cycles = lcpfast.solve(M, q, method="ma", theta=theta, max_iter=0).info["cycles"]
        assert cycles[0]["c"] == pytest.approx(c)


@pytest.mark.filterwarnings("ignore::lcpfast.SolveWarning")
def test_method_1_gives_p_matrices_on_which_the_heuristic_sometimes_fails():
    problems = [gallery.kappel_watson(6, "method-1", seed) for seed in range(60)]
    subsets = [list(s) for size in range(1, 7) for s in combinations(range(6), size)]
    for M, _ in problems:
        assert min(np.linalg.det(M[np.ix_(s, s)]) for s in subsets) > 0
        assert np.linalg.eigvals(M).real.min() > 0
    assert 2 <= sum(not lcpfast.solve(*p, method="ma").success for p in problems) <= 20


@pytest.mark.parametrize(
    "M", [gallery.spd(450, 1e4).M * 1e-60, gallery.tridiagonal(450).M, gallery.singular_psd(450).M]
)
def test_the_bounds_of_a_large_spectrum_are_tight_and_outside_it(M):
    (least, most), values = eigenvalue_bounds(M, 1, lambda: None), np.linalg.eigvalsh(M)
    rounding = 1e-14 * values[-1]
    assert -rounding <= most - values[-1] <= 2e-6 * values[-1]
    assert -rounding <= values[0] - least <= 2e-6 * values[0] + rounding


@pytest.mark.parametrize("cond", [100, 1e5])  # the second sweeps for long enough to form C
def test_a_large_problem_has_the_papers_iterates_and_bounds(cond):
    M, q = problem = gallery.planted(gallery.spd(420, cond).M)
    omega, c, eye = np.sqrt(cond), (np.sqrt(cond) - 1) / (np.sqrt(cond) + 1), np.eye(420)
    result = lcpfast.solve(M, q, method="nsebma")
    first = result.info["cycles"][0]
    assert c <= first["c"] <= c + 1e-6 and first["omega"] == pytest.approx(omega)
    np.testing.assert_allclose(result.x, problem.x, atol=1e-7)
    C = np.linalg.solve(eye + omega * M, eye - omega * M)
    b, z, states = -np.linalg.solve(eye + omega * M, omega * q), np.zeros(420), []
    options = {"omega": omega, "callback": lambda s: states.append(s) or s.iterations == 230}
    lcpfast.solve(M, q, method="fixed-point", **options)
    for state in states:
        z = C @ np.abs(z) + b
        np.testing.assert_allclose(state.x, np.abs(z) + z, atol=1e-9)


@pytest.mark.parametrize(
    "M",
    [
        gallery.grid_matrix(24, 0),
        gallery.grid_matrix(24, 0, -1.8, -0.2),
        gallery.grid_matrix(24, 4, -5, 3) * 1e150,
    ],
)
def test_omega_star_of_a_large_matrix_in_either_storage(M):
    values, q = linalg.svdvals(M.toarray()), -np.ones(M.shape[0])
    found = [lcpfast.solve(A, q, method="fixed-point").info["omega"] for A in (M, M.toarray())]
    assert found[0] == pytest.approx(found[1], rel=1e-6, abs=0)
    assert found[0] * np.sqrt(values[0] * values[-1]) == pytest.approx(1, rel=3e-3)


@pytest.mark.parametrize("method", ["modified-modulus", "accelerated-modulus", "fixed-point"])
@pytest.mark.parametrize("shift", [0, 20])  # the second needs no factor
def test_large_sparse_sweeps_follow_their_equation(method, shift):
    M, q = gallery.planted(gallery.grid_matrix(75, shift, -1.2, -0.8))
    eye, omega, z, states = sparse.eye_array(len(q)), M.diagonal()[0], np.zeros(len(q)), []
    F = M + (method == "accelerated-modulus") * (eye + sparse.tril(M, -1))
    solve = factorized((omega * eye + F).tocsc())
    options = {"omega": 1 / omega if method == "fixed-point" else omega}
    lcpfast.solve(
        M, q, method=method, callback=lambda s: states.append(s) or len(states) == 5, **options
    )
    for state in states:
        z = solve((F - M) @ z + (omega * eye - M) @ np.abs(z) - 2 * q)
        np.testing.assert_allclose(state.x, z.clip(0), atol=1e-13)
