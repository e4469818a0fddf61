"""Closed forms from mechanics, through every way of solving."""

import numpy as np
import pytest
from contacts import cone_error, planted
from scipy import sparse

import lcpfast
from lcpfast import Friction, SolveWarning, Status, gallery

each_method = pytest.mark.parametrize("method", ["auto", "block-gauss-seidel", "smoothing-newton"])
FRAME = np.array([[0.0, 0, 1], [1, 0, 0], [0, 1, 0]])


def jacobian(points):
    """Of a body at the origin that touches the plane below it."""
    return np.vstack([np.hstack([FRAME, np.cross(point, FRAME)]) for point in points])


def step(J, inverse_mass, velocity, friction, **options):
    result = lcpfast.solve(J * inverse_mass @ J.T, J @ velocity, friction=friction, **options)
    assert result.success
    return velocity + inverse_mass * (result.x @ J)


@each_method
@pytest.mark.parametrize("slope", [0.2, 0.46, 0.47, 0.9])  # the friction angle is 0.4636
def test_a_block_on_a_slope_sticks_or_slides_in_every_direction(method, slope):
    J = jacobian([(x, y, -0.2) for x in (-1, 1) for y in (-1, 1)])
    for heading in np.linspace(0, 2 * np.pi, 13) + 0.1 * (slope > 0.5):
        down = np.array([np.cos(heading), np.sin(heading), 0, 0, 0, 0])
        gravity, velocity = np.sin(slope) * down - np.cos(slope) * np.eye(6)[2], np.zeros(6)
        for _ in range(3):
            free = velocity + gravity
            velocity = step(J, np.array([1, 1, 1, 3, 3, 1.5]), free, Friction(0.5), method=method)
        rate = max(np.sin(slope) - 0.5 * np.cos(slope), 0)
        np.testing.assert_allclose(velocity, 3 * rate * down, atol=1e-8)


def test_a_box_cone_holds_more_along_its_diagonal():
    for cone, left in ("round", 0.6 - 0.5 / np.sqrt(2)), ("box", 0.1):
        result = lcpfast.solve(np.eye(3), [-1, 0.6, 0.6], friction=Friction(0.5, cone=cone))
        np.testing.assert_allclose(result.w, [0, left, left], atol=1e-10)
    result = lcpfast.solve(np.eye(3), [-1, 0.6, 0.6], friction=Friction([[0.2, 0.9]], cone="box"))
    np.testing.assert_allclose(result.w, [0, 0.4, 0], atol=1e-10)


@each_method
def test_a_sphere_ends_up_rolling_at_five_sevenths_of_its_speed(method):
    J, velocity = jacobian([(0, 0, -1)]), np.array([3.0, -4, 0, 0, 0, 0])
    for count in range(1, 41):
        free = velocity - 0.2 * np.eye(6)[2]
        velocity = step(J, np.repeat([1, 2.5], 3), free, Friction(0.3), method=method)
        assert np.hypot(*velocity[:2]) == pytest.approx(max(5 - 0.06 * count, 25 / 7), abs=1e-8)
    np.testing.assert_allclose(velocity, np.array([3, -4, 0, 4, 3, 0]) * 5 / 7, atol=1e-8)


@pytest.mark.parametrize("dim", [2, 3])
@pytest.mark.parametrize("make", [gallery.sphere_pile, gallery.brick_wall])
@pytest.mark.parametrize("size, mu", [(1, 0.5), (3, 0), (3, 0.3), (3, 1.5), (5, 0.3)])
def test_friction_never_adds_energy(make, size, mu, dim):
    M, q, friction = make(size, mu, dim)
    result = lcpfast.solve(M, q, friction=friction)
    x, w = result.x.reshape(-1, dim), result.w.reshape(-1, dim)
    assert result.success and cone_error(M, q, np.full(len(x), mu), result.x) < 1e-8
    assert ((x * w).sum(axis=1) < 1e-8 * np.abs(x).max()).all()
    assert result.x @ (M @ result.x / 2 + q) < 0  # the change of kinetic energy


@each_method
@pytest.mark.parametrize("storage", [np.array, sparse.csr_array])
@pytest.mark.parametrize("dim, cone", [(2, "round"), (3, "round"), (3, "box")])
@pytest.mark.parametrize("contacts", [1, 6, 60])
def test_planted_solutions_beside_joints_and_limits(method, storage, dim, cone, contacts, rng):
    for others in 0, 5:
        M, q, x, options = planted(rng, contacts, dim, cone, others, skew=0.01)
        for x0 in None, rng.standard_normal(len(q)):
            result = lcpfast.solve(storage(M), q, method=method, x0=x0, **options)
            np.testing.assert_allclose(result.x, x, atol=1e-8)
            np.testing.assert_allclose(result.w, M @ result.x + q, atol=1e-12)


def test_redundant_contacts(rng):
    for _ in range(100):
        M, q, _, options = planted(rng, 8, rank=int(rng.integers(6, 24)))
        result = lcpfast.solve(M, q, **options)
        assert result.success and cone_error(M, q, options["friction"].mu, result.x) < 1e-8


def test_velocities_may_stay_as_unknowns():
    """The contacts' rows then have no diagonal."""
    J = jacobian([(0, 0, -1)])
    M = np.block([[np.diag([1, 1, 1, 0.4, 0.4, 0.4]), -J.T], [J, np.zeros((3, 3))]])
    lower, friction = np.repeat([-np.inf, 0], [6, 3]), Friction(0.3, normal=[6])
    result = lcpfast.solve(M, [-7, 0, 100, 0, 0, 0, 0, 0, 0], lower=lower, friction=friction)
    np.testing.assert_allclose(result.x[:6], [5, 0, 0, 0, 5, 0], atol=1e-8)


def test_a_pile_on_which_newton_alone_stalls():
    M, q, friction = gallery.sphere_pile(16, 0.8, 2, shake=3)
    result = lcpfast.solve(M, q, friction=friction)
    assert result.success
    assert cone_error(M, q, np.full(len(q) // 2, 0.8), result.x) < 1e-8


def test_a_dense_array_of_mostly_zeros_is_solved_sparse():
    M, q, friction = gallery.brick_wall(5)
    result = lcpfast.solve(M.toarray(), q, friction=friction)
    np.testing.assert_array_equal(result.x, lcpfast.solve(M, q, friction=friction).x)
    assert cone_error(M, q, np.full(len(q) // 3, 0.6), result.x) < 1e-8


@pytest.mark.parametrize("dim, cone", [(2, "round"), (3, "box")])
def test_very_high_friction_is_solved_wherever_the_cones_are_polyhedral(dim, cone, rng):
    for _ in range(40):
        J = rng.standard_normal((10 * dim, 7 * dim))
        W, q = J * 10 ** rng.uniform(-3, 3, 7 * dim) @ J.T, J @ rng.standard_normal(7 * dim)
        result = lcpfast.solve(W, q, friction=Friction(20, dim=dim, cone=cone))
        x, w = result.x.reshape(10, dim), (W @ result.x + q).reshape(10, dim) / np.abs(q).max()
        assert (np.abs(x[:, 1:]) <= 20 * x[:, :1]).all() and w[:, 0].min() > -1e-7
        power = (x * w).sum(axis=1) + 20 * x[:, 0] * np.abs(w[:, 1:]).sum(axis=1)
        assert np.abs(power).max() <= 1e-6 * np.abs(x).max()


def test_a_body_between_two_closing_walls_is_proved_infeasible():
    J = np.array([[1.0, 0], [0, 1], [-1, 0], [0, 1]])
    with pytest.warns(SolveWarning, match="no solution"):
        result = lcpfast.solve(J @ J.T, [-1, 0, -1, 0], friction=Friction(0.3, dim=2))
    assert result.status is Status.INFEASIBLE
    np.testing.assert_allclose(result.certificate / result.certificate[0], [1, 0, 1, 0])


def test_painleves_jam_is_unsolved_without_a_claim():
    """Friction presses the contact in harder than it pushes out, and it cannot stop the slip."""
    M, q, friction = [[1, 2], [2, 4]], [-1, 1], Friction(1.0, dim=2)
    with pytest.warns(SolveWarning, match="friction"):
        result = lcpfast.solve(M, q, friction=friction)
    assert result.status is Status.NO_PROGRESS and result.certificate is None
    assert abs(result.x[1]) <= result.x[0]


@pytest.mark.parametrize("noise", [1e-116, 1e-30, 1e-12])
def test_a_resting_stack_whose_sideways_speeds_are_noise(noise):
    M, q = (
        np.kron([[1, -1, 0], [-1, 2, -1], [0, -1, 2]], np.eye(2)),
        [-0.1, noise, 0, 0, -5.4, -noise],
    )
    result = lcpfast.solve(M, q, friction=Friction(0.5, dim=2))
    np.testing.assert_allclose(result.x, [5.7, 0, 5.6, 0, 5.5, 0], atol=1e-8)
