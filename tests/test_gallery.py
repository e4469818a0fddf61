import numpy as np
import pytest
from problems import reference_residual

import lcpfast
from lcpfast import gallery


@pytest.mark.parametrize(
    "problem",
    [
        gallery.interior(gallery.upper_grid_matrix(4)),
        gallery.planted(gallery.grid_matrix(1)),
        gallery.permuted(gallery.planted(gallery.grid_matrix(4, 2, -1.5, -0.5))),
        gallery.singular_psd(10),
        gallery.murty(6),
        gallery.liu_li(),
    ],
)
def test_known_solutions_are_solutions(problem):
    assert reference_residual(problem, problem.x) < 1e-14


def test_matrices_are_of_their_stated_classes():
    assert np.linalg.cond(gallery.spd(20, 1e4).M) == pytest.approx(1e4)
    assert np.linalg.matrix_rank(gallery.singular_psd(20).M) == 10
    assert np.linalg.eigvals(gallery.watson_matrix()).real.min() < 0
    for problem in gallery.liu_li_toeplitz(20), gallery.convection_diffusion(8), gallery.torsion(8):
        assert lcpfast.analyze(problem.M).m_matrix
    elastic, pile = (lcpfast.analyze(f(6).M) for f in (gallery.elastic_contact, gallery.rigid_pile))
    assert elastic.positive_definite and not elastic.z_matrix
    assert pile.positive_semidefinite and not pile.positive_definite


@pytest.mark.parametrize("kind", ["general", "blocks"])
def test_kappel_and_watsons_generators_make_p_matrices(kind):
    M = gallery.kappel_watson(6, kind, seed=1).M
    subsets = (np.flatnonzero(k >> np.arange(6) & 1) for k in range(1, 64))
    assert all(np.linalg.det(M[np.ix_(s, s)]) > 0 for s in subsets) and not np.allclose(M, M.T)


def test_the_two_forms_of_the_pile_agree():
    compact, saddle = gallery.rigid_pile(6), gallery.rigid_pile(6, saddle_point=True)
    separation = lcpfast.solve(*saddle, **saddle.bounds).w[-len(compact.q) :]
    np.testing.assert_allclose(lcpfast.solve(*compact).w, separation, atol=1e-8)


def test_quadratic_elements_are_definite_but_make_no_m_matrix():
    problem = gallery.quadratic_obstacle(4)
    eigenvalues = np.linalg.eigvalsh(problem.M.toarray())
    assert problem.M.shape == (1985, 1985) and eigenvalues[0] > 0
    assert np.median(np.abs(problem.M.sum(axis=1))) < 1e-13 and (problem.M.data > 0.1).sum() > 4000


def test_the_cube_resists_no_rigid_motion_away_from_its_held_face():
    M, places = gallery.elastic_cube(4).M, np.indices((4, 4, 4)).reshape(3, -1).T
    motion = 1 + np.cross([1.0, 2, 3], places)
    assert np.abs(M @ motion.ravel()).reshape(4, -1)[:3].max() < 1e-12
    assert lcpfast.analyze(M).positive_definite


def test_a_smooth_sphere_on_the_half_space_has_the_contact_radius_of_hertz():
    t = np.linspace(-1, 1, 64) ** 2
    x = lcpfast.solve(gallery.half_space(64).M, np.add.outer(t, t).ravel() - 0.6).x
    assert np.mean(x > 0) * 4 / np.pi == pytest.approx(0.6 / 2, rel=0.05)  # a**2 = R * depth
