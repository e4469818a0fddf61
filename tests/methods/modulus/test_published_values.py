"""Figures from the five papers, and the corrected ones of docs/methods.md."""

import numpy as np
import pytest

import lcpfast
from lcpfast import SolveWarning, Status, gallery
from lcpfast._core.matrix import as_matrix
from lcpfast._methods import create


def sweep_bound(M, method):
    with pytest.warns(SolveWarning, match="N = "):
        result = lcpfast.solve(M, -np.ones(len(M)), method=method, max_iter=0)
    return (len(M) - 1) * result.info["cycles"][0]["N"], result.info["cycles"][0]["c"]


@pytest.mark.parametrize(
    "n, condition, plain, extrapolated",
    [
        (10, 48.3742, 225, 108),
        (20, 178.064, 2356, 551),
        (30, 388.812, 9135, 1392),
        (40, 680.617, 23712, 2691),
        (50, 1053.48, 49539, 4459),
    ],
)
def test_2009_tridiagonal_bounds(n, condition, plain, extrapolated):
    M = gallery.tridiagonal(n).M
    assert sweep_bound(M, "ma")[0] == plain
    bound, c = sweep_bound(M, "nsema")
    assert bound == extrapolated
    assert ((1 + c) / (1 - c)) ** 2 == pytest.approx(condition, rel=5e-6)


def test_2009_hilbert_bounds():
    bounds = [sweep_bound(gallery.hilbert(n).M, "nsema")[0] for n in range(3, 9)]
    assert bounds == [96, 1107, 10648, 91820, 738036, 5649035]
    bounds = [sweep_bound(gallery.hilbert(n).M, "ma")[0] for n in range(3, 6)]
    assert bounds == [2578, 160428, 8394108]


@pytest.mark.parametrize("m", [5, 10, 15, 20, 25])
@pytest.mark.parametrize("stencil", [(-1, -1), (-1.5, -0.5)])
def test_2012_one_cycle_of_three_sweeps(m, stencil):
    problem = gallery.interior(gallery.grid_matrix(m, 2, *stencil))
    result = lcpfast.solve(*problem, method="sebma")
    assert (len(result.info["cycles"]), result.iterations) == (1, 3)
    assert np.abs(result.x - problem.x).max() < 1e-14


def test_2012_shift_four_settles_half_and_the_sharp_test_all():
    problem = gallery.interior(gallery.grid_matrix(10))
    first = lcpfast.solve(*problem, method="sebma").info["cycles"][0]
    assert (first["N"], first["settled"]) == (2, 50)
    assert len(lcpfast.solve(*problem, method="sebma", sign_test="sharp").info["cycles"]) == 1


@pytest.mark.parametrize(
    "m, rho, half, whole",
    [(5, 0.433, 70, 36), (10, 0.479, 80, 41), (15, 0.49, 92, 42), (25, 0.496, 98, 42)],
)
def test_2012_sweeps_and_radii(m, rho, half, whole):
    problem = gallery.interior(gallery.grid_matrix(m))
    assert lcpfast.analyze(problem.M).rho == pytest.approx(rho, abs=0.003)
    for omega, printed in (4, half), (8, whole):
        result = lcpfast.solve(
            *problem, method="mgs", omega=omega, tol=0,
            callback=lambda state: np.abs(state.x - problem.x).max() <= 2e-15,
        )  # fmt: skip
        assert result.iterations == pytest.approx(printed, rel=0.1)  # at the rounding floor


MATRICES_2024 = {
    "symmetric": gallery.grid_matrix(100),
    "nonsymmetric": gallery.grid_matrix(100, 4, -1.5, -0.5),
    "upper": gallery.upper_grid_matrix(100),
}


@pytest.mark.parametrize(
    "name, method, alpha, sweeps, residual",
    [
        ("symmetric", "mgs", 1, 42, 8.391),
        ("symmetric", "namgs", 1, 18, 5.098),
        ("symmetric", "msor", 0.85, 19, 4.325),
        ("symmetric", "namsor", 0.91, 13, 5.763),
        ("nonsymmetric", "mgs", 1, 27, 7.385),
        ("nonsymmetric", "namgs", 1, 13, 5.291),
        ("nonsymmetric", "msor", 0.88, 15, 6.344),
        ("nonsymmetric", "namsor", 0.88, 9, 5.874),
        ("upper", "mgs", 1, 44, 9.703),
        ("upper", "namgs", 1, 21, 8.262),
        ("upper", "msor", 0.87, 20, 5.683),
        ("upper", "namsor", 0.94, 17, 4.842),
    ],
)
def test_2024_counts_and_residuals(name, method, alpha, sweeps, residual):
    M, q = problem = gallery.interior(MATRICES_2024[name])

    def gap(x):
        return np.linalg.norm(np.minimum(x, M @ x + q))

    result = lcpfast.solve(
        M, q, method=method, omega=M.diagonal() / (2 * alpha**2), z0=2 - problem.x, tol=0,
        callback=lambda state: gap(state.x) < 1e-5, **({"alpha": alpha} if alpha < 1 else {}),
    )  # fmt: skip
    assert result.status is Status.STOPPED and result.iterations == sweeps
    assert 1e6 * gap(result.x) == pytest.approx(residual, abs=1e-3)


def radius_of_a_sweep(M, r, w):
    """Of the library's own gaor sweep, read off column by column."""
    columns = []
    for x0 in np.eye(len(M)):
        lcpfast.solve(
            M, np.full(len(M), 1e-30), lower=-np.inf, method="gaor", omega=w, alpha=r / w, x0=x0,
            callback=lambda state: columns.append(state.x) or True,
        )  # fmt: skip
    return np.abs(np.linalg.eigvals(columns)).max()


@pytest.mark.parametrize(
    "options, radii",
    [
        ({"gamma": 0}, (0.5086, 0.4117, 0.3850)),
        ({"preconditioner": "milaszewicz"}, (0.4336, 0.3256, 0.2960)),
        ({"preconditioner": "hadjidimos", "gamma": (0, 1, 0, 0.2, 1)}, (0.4766, 0.3730, 0.3433)),
        ({"preconditioner": "evans"}, (0.4851, 0.3802, 0.3490)),
        ({"preconditioner": "wang", "beta": 0.025}, (0.4876, 0.3836, 0.3529)),
        ({"gamma": (0, 1, 0, 0, 1), "beta": (0, 0, 0.1, 0.03, 0)}, (0.4935, 0.3920, 0.3627)),
        ({"gamma": 1, "beta": (0, 0.28, 0.24, 0, 0)}, (0.4644, 0.3544, 0.3207)),
    ],
)
def test_liu_li_radii(options, radii):
    """Only the first row is printed in the paper. The others are what its formulas give."""
    product = create("pgaor", as_matrix(gallery.liu_li().M), **options).precondition(0)[0]
    found = [radius_of_a_sweep(product.stored, r, w) for r, w in ((0.85, 0.9), (0.95, 1), (1, 1))]
    assert found == pytest.approx(radii, abs=6e-5)


def test_liu_li_beta_outside_the_proven_range_runs_and_is_checked():
    M, q = problem = gallery.liu_li_toeplitz(100)
    index = np.arange(100)
    options = {"gamma": np.isin(index, (1, 99)), "beta": 0.45 * ((index > 1) & (index < 99))}
    result = lcpfast.solve(M, q, method="pgaor", alpha=0.99, **options)
    np.testing.assert_allclose(result.x, lcpfast.solve(*problem, method="lemke").x, atol=1e-7)
    with pytest.warns(SolveWarning):
        assert not lcpfast.solve(M, q, method="pgaor", beta=-30, max_iter=500).success
