import numpy as np
import pytest
from problems import MATRICES
from scipy import sparse

import lcpfast
from lcpfast import gallery


def radius(A):
    return np.abs(np.linalg.eigvals(A)).max()


@pytest.mark.parametrize("kind", MATRICES)
def test_classes_agree_with_numpy(kind, rng):
    for trial in range(12):
        M = MATRICES[kind](rng.integers(2, 12), rng)
        facts, d = lcpfast.analyze(sparse.csr_array(M) if trial % 2 else M), np.diag(M)
        off, least = M - np.diag(d), np.linalg.eigvalsh(M + M.T)[0]
        assert facts.symmetric == np.allclose(M, M.T)
        assert (facts.positive_definite, facts.positive_semidefinite) == (
            least > 1e-9,
            least > -1e-9,
        )
        assert facts.z_matrix == (off <= 0).all()
        assert facts.diagonally_dominant == (np.abs(off).sum(axis=1) < np.abs(d)).all()
        rho = radius(np.abs(off / d[:, None])) if d.all() else None
        assert facts.rho == (rho and pytest.approx(rho, rel=1e-6))
        assert facts.h_plus == (d.min() > 0 and rho < 1 - 1e-9)
        assert facts.m_matrix == (facts.h_plus and facts.z_matrix)


def test_parameters_of_a_tridiagonal_matrix():
    M, rho = gallery.tridiagonal(10).M, np.cos(np.pi / 11)
    facts = lcpfast.analyze(M)
    assert facts.bandwidth == (1, 1)
    assert facts.omega_star == pytest.approx(1 / (2 * np.sin(np.pi / 11)))
    assert facts.alpha_range == facts.omega_range == pytest.approx((0, 2 / (1 + rho)))
    gamma = (0.99 / 1.01 / rho) ** 2  # the radius of gamma L + U is sqrt(gamma) rho
    assert facts.beta_range(1.01) == pytest.approx((0, 1.01 * (gamma + 1) / 2))
    with pytest.raises(ValueError, match="alpha"):
        facts.beta_range(1.5)


@pytest.mark.parametrize("shift, below, above", [(4, -1, -1), (0, -1, -1), (2, -1.5, -0.5)])
def test_large_sparse_matrix(shift, below, above):
    facts = lcpfast.analyze(gallery.grid_matrix(300, shift, below, above))
    rho = 4 * np.sqrt(below * above) * np.cos(np.pi / 301) / (4 + shift)
    assert facts.m_matrix and facts.positive_definite and facts.bandwidth == (300, 300)
    assert facts.rho_bounds[0] <= rho <= facts.rho_bounds[1]
    assert facts.rho == pytest.approx(rho, rel=5e-3)


def test_says_unknown_rather_than_guess():
    facts = lcpfast.analyze(gallery.elastic_contact(60).M)
    assert facts.positive_definite is None and facts.omega_star is None
    assert "unknown" in repr(facts) and "symmetric              yes" in repr(facts)


def test_empty_and_bad_input():
    assert lcpfast.analyze(np.zeros((0, 0))).n == 0
    with pytest.raises(ValueError, match="M"):
        lcpfast.analyze([[np.nan]])
