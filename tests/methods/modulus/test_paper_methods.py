"""The papers' methods on random problems of their classes."""

import numpy as np
import pytest
from problems import MATRICES, assert_solves, enumerate_solution, solvable
from scipy import linalg, sparse

import lcpfast
from lcpfast import SolveWarning, Status, gallery

FINITE = ("ma", "bma", "nsema", "nsebma")
SPLITTINGS = ("mj", "mgs", "msor", "maor", "namj", "namgs", "namsor", "namaor")
CASES = [
    *(
        (method, kind, {"sign_test": test})
        for methods, kinds in ((FINITE, ("spd", "pd")), (("sema", "sebma"), ("h+",)))
        for method in methods
        for kind in kinds
        for test in ("paper", "sharp")
    ),
    *(
        (m, kind, {"select": "test"})
        for m, kind in (("ma", "spd"), ("nsema", "pd"), ("sema", "h+"))
    ),
    *(
        ("fixed-point", kind, options)
        for kind in ("spd", "pd")
        for options in ({}, {"omega": 1}, {"acceleration": "anderson"})
    ),
    *((m, "h+", {}) for m in (*SPLITTINGS, "modified-modulus", "accelerated-modulus", "psor")),
    ("psor", "spd", {"omega": 1.5}),
    ("gaor", "h+", {"alpha": 0.5}),
    *(
        ("pgaor", "m", {"preconditioner": p})
        for p in ("milaszewicz", "hadjidimos", "evans", "wang")
    ),
]


@pytest.mark.parametrize("method, kind, options", CASES, ids=str)
def test_agrees_with_enumeration(method, kind, options, rng):
    for trial in range(16):
        n = rng.integers(1, 7)
        M = MATRICES[kind](n, rng)
        M = {0: np.eye(n), 1: np.diag(np.diag(M))}.get(trial, M)
        q = solvable(M, rng).q if trial % 2 else rng.standard_normal(n)  # the first is degenerate
        q = np.abs(q) if trial == 2 else q
        result = lcpfast.solve(sparse.csr_array(M) if trial % 3 else M, q, method=method, **options)
        assert result.success
        np.testing.assert_allclose(result.x, enumerate_solution(M, q), rtol=1e-6, atol=1e-6)


def test_parameters_in_the_proven_ranges_converge(rng):
    for _ in range(25):
        problem = solvable(MATRICES["h+"](rng.integers(2, 12), rng), rng)
        facts = lcpfast.analyze(problem.M)
        alpha = rng.uniform(0.1, 0.98) * facts.alpha_range[1]
        beta = rng.uniform(0, 0.98) * min(facts.beta_range(alpha)[1], 5)
        omega = rng.uniform(0.1, 0.98, len(problem.q)) * facts.omega_range[1]
        assert_solves(problem, lcpfast.solve(*problem, method="maor", alpha=alpha, beta=beta))
        assert_solves(
            problem, lcpfast.solve(*problem, method="gaor", omega=omega, alpha=rng.random())
        )


@pytest.mark.parametrize("method", ["sema", "sebma"])
def test_scaled_algorithms_take_reducible_matrices(method, rng):
    for _ in range(10):
        M = linalg.block_diag(MATRICES["h+"](3, rng), MATRICES["h+"](4, rng), [[0.1]])
        M[:3, 3:] = 30 * rng.standard_normal((3, 5))
        problem = gallery.permuted(solvable(M, rng))
        np.testing.assert_allclose(lcpfast.solve(*problem, method=method).x, problem.x, atol=1e-7)


@pytest.mark.parametrize(
    "method, M, reason",
    [
        ("sema", [[1, 2], [2, 1]], r"H\+"),
        ("sebma", [[1, -1], [-1, 1]], r"H\+"),
        ("sebma", [[-3, 1], [1, 3]], "positive diagonal"),
        ("nsema", [[1, 2], [2, 1]], "eigenvalue is negative"),
        ("ma", gallery.watson_matrix(), "left half-plane"),
        ("fixed-point", [[1, 2], [2, 1]], "negative eigenvalue"),
        ("pgaor", [[2, 1], [1, 2]], "M-matrix"),
        ("psor", [[0, 1], [1, 2]], "positive diagonal"),
    ],
)
def test_a_matrix_outside_the_class_is_refused_with_the_reason(method, M, reason):
    with pytest.raises(ValueError, match=f"{reason}.*auto"):
        lcpfast.solve(M, -np.ones(len(M)), method=method)


@pytest.mark.parametrize(
    "method", ["pgaor", "fixed-point", "modified-modulus", "accelerated-modulus", *SPLITTINGS]
)
def test_large_sparse_problems_stay_sparse(method):
    problem = gallery.planted(gallery.grid_matrix(80, 4, -1.5, -0.5))
    np.testing.assert_allclose(lcpfast.solve(*problem, method=method).x, problem.x, atol=1e-8)


@pytest.mark.filterwarnings("ignore::lcpfast.SolveWarning")
def test_the_heuristic_for_p_matrices_fails_sometimes_and_says_so():
    outcomes = []
    for seed in range(60):
        assert lcpfast.solve(*gallery.kappel_watson(10, "general", seed), method="ma").success
        problem = gallery.planted(gallery.murty(4).M, seed)  # far from normal
        result = lcpfast.solve(*problem, method="ma")
        outcomes.append(result.success)
        if result.success:
            assert_solves(problem, result)
        else:
            assert "heuristic" in result.message
        assert lcpfast.solve(*gallery.kappel_watson(10, "blocks", seed), method="bma").success
    assert 0 < sum(outcomes) < 60


def test_the_sharp_test_settles_only_true_signs(rng):
    for _ in range(60):
        M = MATRICES[rng.choice(["spd", "pd"])](rng.integers(2, 20), rng)
        z = rng.standard_normal(len(M)) * 10.0 ** rng.uniform(-6, 0, len(M))
        q = np.maximum(-z, 0) - M @ np.maximum(z, 0)
        x = lcpfast.solve(M, q, method="nsebma", sign_test="sharp").x
        np.testing.assert_array_equal(x > 0, z > 0)


@pytest.mark.parametrize(
    "method, option",
    [*((m, {"sign_test": "sharp"}) for m in FINITE), ("fixed-point", {"acceleration": "anderson"})],
)
def test_the_improvements_halve_the_sweeps(method, option):
    plain, improved = (
        sum(
            lcpfast.solve(*gallery.tridiagonal(50, s), method=method, **o).iterations
            for s in range(5)
        )
        for o in ({}, option)
    )
    assert improved <= plain / 2


@pytest.mark.filterwarnings("ignore::lcpfast.SolveWarning")
@pytest.mark.parametrize("method", FINITE)
@pytest.mark.parametrize("n", [3, 5, 7, 9, 12, 20])
def test_hilbert_problems_end_with_an_answer_or_a_reason(method, n):
    problem = gallery.hilbert(n)
    result = lcpfast.solve(*problem, method=method)
    if result.success:
        assert_solves(problem, result, 1e-6)
    else:
        assert n > 3 and result.status is Status.ITERATION_LIMIT and " N " in result.message


def test_divergence_is_reported():
    with pytest.warns(SolveWarning, match="diverges"):
        result = lcpfast.solve(
            *gallery.interior(gallery.grid_matrix(9)), method="maor", alpha=9, omega=0.1
        )
    assert result.status is Status.NO_PROGRESS and result.residual <= 1
