"""`Friction` through every way of calling, and the promises of the check with cones."""

import pickle
from concurrent.futures import ThreadPoolExecutor

import c_api
import numpy as np
import pytest
from contacts import cone_error, planted
from scipy import sparse
from scipy.sparse.linalg import aslinearoperator

import lcpfast
from lcpfast import Friction, SolveWarning, Status, gallery
from lcpfast._methods import METHODS

M, Q = np.eye(6), np.array([-1.0, 2, 0, -2, 0, 0.5])
X = np.array([1, -0.5, 0, 2, 0, -0.5])  # with mu = 0.5, the first slides and the second sticks


@pytest.mark.parametrize(
    "friction",
    [
        Friction(0.5),
        Friction([0.5, 0.5], dim=np.int8(3)),
        Friction(np.float32([0.5, 9, 0.5, 9])[::2], cone=np.str_("box")),
        Friction(0.5, normal=[3, 0]),
        Friction(0.5, normal=np.uint8([0, 3]), tangents=[[2, 1], [4, 5]]),
        Friction.from_findex([0, -0.5, -0.5] * 2, [9, 0.5, 0.5] * 2, [-1, 0, 0, -1, 3, 3]),
    ],
    ids=repr,
)
def test_every_spelling_through_every_call(friction):
    long_indices = sparse.csr_array(M)
    long_indices.indices = long_indices.indices.astype(np.int64)
    for A in M, M.tolist(), sparse.csr_matrix(M), sparse.csc_array(M), long_indices:
        solver = pickle.loads(pickle.dumps(lcpfast.Solver(A, friction=friction)))
        for x in (
            lcpfast.solve(A, Q, friction=friction).x,
            lcpfast.solve(A, Q, friction=friction, callback=lambda state: None).x,
            solver.solve(Q).x,
            lcpfast.solve_batch(A, [Q], friction=friction).x[0],
        ):
            np.testing.assert_allclose(x, X, atol=1e-10)
        assert lcpfast.residual(A, Q, X, friction=friction) == 0
    np.testing.assert_allclose(lcpfast.solve(M, Q).x, (-Q).clip(0))  # nothing is left behind


@pytest.mark.parametrize(
    "arguments, word",
    [
        *(({"mu": bad}, "mu") for bad in (-0.1, np.nan, [1, np.nan], "1", 1j, None)),
        ({"mu": np.ones((2, 3))}, "mu"),
        ({"mu": np.ones((2, 2, 2)), "cone": "box"}, "mu"),
        ({"mu": np.ones(3)}, "out of range"),
        ({"mu": np.ones(3), "normal": [0, 3]}, "mu"),
        *(({"dim": bad}, "dim") for bad in (1, 4, 2.0, "3", True)),
        ({"cone": "square"}, "cone"),
        ({"tangents": [[1, 2]]}, "needs normal"),
        ({"normal": [0.0]}, "integers"),
        ({"normal": 0}, "shape"),
        ({"normal": [0], "tangents": [[1, 2, 3]]}, "shape"),
        ({"normal": [0], "tangents": [[1, 2]], "dim": 2}, "shape"),
        *(({"normal": [row]}, "out of range") for row in (-1, 4, 2**32, 2**63 - 1)),
        ({"normal": [0, 2]}, "row 2 is used twice"),
        ({"normal": [0, 0], "tangents": [1, 2], "cone": "box"}, "row 0 is used twice"),
    ],
)
def test_bad_contacts_are_refused(arguments, word):
    for A in M, sparse.csr_array(M):
        with pytest.raises((ValueError, TypeError), match=word):
            lcpfast.solve(A, Q, friction=Friction(**{"mu": 0.5} | arguments))


@pytest.mark.parametrize(
    "lo, hi, findex",
    [
        ([0, -1], [1, 1], [-1, 2]),
        ([0, -1], [1, 1], [-1, 1]),
        ([0, -1], [1, 2], [-1, 0]),
        ([0, 1], [1, -1], [-1, 0]),
        ([0, -1], [1, 1], [-1.0, 0]),
    ],
)
def test_a_bad_findex_is_refused(lo, hi, findex):
    with pytest.raises((ValueError, TypeError), match="findex"):
        Friction.from_findex(lo, hi, findex)


def test_a_findex_may_give_a_normal_any_rows():
    lo, hi, findex = [-0.1, -1, 0, -0.2, -9, 0], [0.1, 1, 5, 0.2, 9, 9], [2, -1, -1, 2, 2, -1]
    friction, q = Friction.from_findex(lo, hi, findex), [3, 3, -7, -3, 3, -2]
    for method in "auto", "smoothing-newton":
        result = lcpfast.solve(M, q, lower=lo, upper=hi, friction=friction, method=method)
        np.testing.assert_allclose(result.x, [-0.5, -1, 5, 1, -3, 2], atol=1e-9)


@pytest.mark.parametrize(
    "options, word",
    [
        ({"friction": 0.5}, "lcpfast.Friction"),
        ({"lower": [0, 0, 0, -1, 0, 0]}, "row 3 is the normal"),
        ({"lower": None}, "row 0 is the normal"),
        ({"M": np.eye(5), "q": Q[:5]}, "whole number"),
        ({"q": [-1, np.inf, 0, 0, 0, 0]}, "q is infinite"),
        ({"M": aslinearoperator(M)}, "entries"),
        *(
            ({"method": name}, "cannot take friction")
            for name in METHODS
            if not METHODS[name].friction
        ),
    ],
)
def test_what_cannot_take_friction_says_so(options, word):
    options = {"M": M, "q": Q, "friction": Friction(0.5)} | options
    q = options.pop("q")
    for call in (
        lambda: lcpfast.solve(q=q, **options),
        lambda: lcpfast.solve_batch(q=[q], **options),
        lambda: lcpfast.Solver(**options).solve(q),
    ):
        with pytest.raises((ValueError, TypeError), match=word):
            call()


def test_no_rows_and_no_contacts():
    assert lcpfast.solve(np.zeros((0, 0)), [], friction=Friction(0.5)).success
    np.testing.assert_allclose(lcpfast.solve(M, Q, friction=Friction([])).x, (-Q).clip(0))


@pytest.mark.parametrize("callback", [None, lambda state: None])
def test_a_stale_start_on_a_tall_stack_is_only_a_hint(callback):
    """Each of the blocks carries those above it, so a small change of weight leaves no residual."""
    k = 300
    lift = sparse.eye_array(k) - sparse.eye_array(k, k=-1)
    A, weights = sparse.kron(lift @ lift.T, np.eye(2)), np.linspace(1, 1 + 2e-8, k)
    q, stale = np.kron(-lift @ weights, [1, 0]), np.kron(np.arange(k, 0, -1), [1, 0])
    friction = Friction(0.5, dim=2)
    assert lcpfast.residual(A, q, stale, friction=friction) < 1e-10
    x = lcpfast.solve(A, q, friction=friction, x0=stale, callback=callback).x
    np.testing.assert_allclose(x[::2], weights[::-1].cumsum()[::-1], rtol=1e-9)


def test_the_callers_arrays_stay_their_own():
    mu, normal = np.array([0.5, 0.5]), np.array([0, 3], np.int32)
    friction = Friction(mu, normal=normal)
    mu[:], normal[:], friction.mu[:] = 7, 1, 7
    np.testing.assert_allclose(lcpfast.solve(M, Q, friction=friction).x, X, atol=1e-10)


def test_an_infinite_q_switches_a_contact_off():
    q = np.append(np.inf, Q[1:])
    result = lcpfast.solve(M, q, friction=Friction(0.5))
    batch = lcpfast.solve_batch(M, [q], friction=Friction(0.5))
    np.testing.assert_allclose([result.x, batch.x[0]], [X * [0, 0, 0, 1, 1, 1]] * 2, atol=1e-10)


@pytest.mark.parametrize("storage", [np.array, sparse.csr_array])
@pytest.mark.parametrize("contacts", [4, 210])
def test_a_solver_follows_its_updates(storage, contacts, rng):
    solver = lcpfast.Solver(storage(np.eye(3 * contacts + 2)))
    for cone in "round", "box", "round":
        A, q, x, options = planted(rng, contacts, cone=cone, others=2)
        solver.update(storage(A), **options)
        np.testing.assert_allclose(solver.solve(q).x, x, atol=1e-8)
        for bad in {"lower": -1.0}, {"friction": Friction(0.5)}, {"friction": 1}:
            with pytest.raises((ValueError, TypeError)):
                solver.update(storage(2 * A), **bad)
        np.testing.assert_allclose(solver.solve(q).x, x, atol=1e-8)
    solver.update(friction=Friction([]))
    plain = lcpfast.solve(A, q, lower=options["lower"], upper=options["upper"])
    np.testing.assert_allclose(solver.solve(q).x, plain.x, atol=1e-8)


def test_a_batch_gives_what_single_solves_give(rng):
    A = rng.standard_normal((300, 9, 9))
    stack, q = A @ A.swapaxes(1, 2) + np.eye(9), rng.standard_normal((300, 9))
    friction = Friction([0.3, 0.8])
    singly = [lcpfast.solve(*each, friction=friction).x for each in zip(stack, q, strict=True)]
    with ThreadPoolExecutor(2) as pool:
        for options in {"workers": 2}, {"executor": pool}:
            batch = lcpfast.solve_batch(stack, q, friction=friction, **options)
            np.testing.assert_array_equal(batch.x, singly)


@pytest.mark.parametrize("limit", [{"max_iter": k} for k in (0, 1, 7, 70)] + [{"time_limit": 0}])
@pytest.mark.parametrize("size", [3, 7])
def test_a_solve_cut_short_stays_inside_the_cones(limit, size, rng):
    A, q, friction = gallery.sphere_pile(size, 0.8)
    for x0 in None, 10 * rng.standard_normal(len(q)):
        with pytest.warns(SolveWarning):
            result = lcpfast.solve(A, q, friction=friction, x0=x0, tol=0, **limit)
        x = result.x.reshape(-1, 3)
        assert (np.linalg.norm(x[:, 1:], axis=1) <= 0.8 * x[:, 0]).all()
        assert result.iterations <= limit.get("max_iter", 0)
        assert result.residual == pytest.approx(lcpfast.residual(A, q, result.x, friction=friction))


def test_a_real_time_loop_gains_on_its_limit():
    A, q, friction = gallery.brick_wall(3)
    solver = lcpfast.Solver(A, friction=friction, method="block-gauss-seidel", max_iter=20)
    with pytest.warns(SolveWarning):
        residuals = [solver.solve(q).residual for _ in range(8)]
    assert residuals[-1] < residuals[0] / 30


def test_the_residual_projects_on_the_disc():
    x = [1, 0.6, 0.8, 2, 0, -0.5]  # the first contact's tangents go to (-0.5, 0)
    assert lcpfast.residual(M, Q, x, friction=Friction(0.5)) == pytest.approx(1.1 / 2)


def test_units_do_not_matter(rng):
    for _ in range(40):
        A, q, x, options = planted(rng, 5)
        rows = (10 ** rng.uniform(-12, 12, 5)).repeat(3)
        columns = (10 ** rng.uniform(-12, 12, 5)).repeat(3)
        result = lcpfast.solve(rows[:, None] * A * columns, rows * q, **options)
        np.testing.assert_allclose(result.x * columns, x, atol=1e-6)


@pytest.mark.parametrize("size", [2, 4])
def test_units_do_not_matter_where_sweeps_are_too_slow(size, rng):
    A, q, friction = gallery.brick_wall(size, 0.2, shake=0.3)
    rows, columns = (10 ** rng.uniform(-12, 12, (2, len(q) // 3))).repeat(3, axis=1)
    for stored in np.array, sparse.csr_array:
        scaled = stored(rows[:, None] * A.toarray() * columns)
        x = (
            lcpfast.solve(scaled, rows * q, friction=friction).x
            * columns
            * (1 - 1e-9 * (np.arange(len(q)) % 3 > 0))
        )
        assert cone_error(A, q, np.full(len(q) // 3, 0.2), x) < 1e-7


@pytest.mark.parametrize("wrong", [[0, 1e-5, 0], [0, 0, 1e-5], [1e-5, 0, 0]])
@pytest.mark.parametrize("contact", [0, 1])
def test_a_heavy_contact_hides_no_light_one(contact, wrong):
    sizes = np.where(np.arange(6) // 3 == contact, 1, 1e12)
    start, options = (
        sizes * (X + np.roll([*wrong, 0, 0, 0], 3 * contact)),
        {"friction": Friction(0.5)},
    )
    assert lcpfast.residual(M, sizes * Q, start, **options) < 1e-10
    np.testing.assert_allclose(
        lcpfast.solve(M, sizes * Q, x0=start, **options).x / sizes, X, atol=1e-9
    )
    assert lcpfast.solve(M, sizes * Q, x0=sizes * X, max_iter=0, **options).success


@pytest.mark.parametrize("size", [1e8, 1e12, 1e17, 1e30])
def test_a_huge_start_earns_nothing(size):
    J = np.array([[1.0, 0], [0, 1], [-1, 0], [0, 1]])
    with pytest.warns(SolveWarning):
        result = lcpfast.solve(
            J @ J.T, [-1, 0, -1, 0], friction=Friction(0.3, dim=2), x0=[size, 0, size, 0]
        )
    assert not result.success


@pytest.mark.parametrize("method", ["auto", "smoothing-newton"])
def test_a_wild_start_is_only_a_hint(method, rng):
    J = rng.standard_normal((60, 8))
    A, q, friction = J @ J.T, J @ rng.standard_normal(8), Friction(3.0)
    for size in 1e6, 1e12:  # these contacts can wedge, and so bear any self-stress
        x0 = size * rng.standard_normal(60)
        x = lcpfast.solve(A, q, friction=friction, x0=x0, method=method).x
        assert np.abs(x).max() < 100 and cone_error(A, q, np.full(20, 3.0), x) < 1e-8


def test_the_c_api_takes_contacts(rng):
    api, x = c_api.load(), np.zeros(6)
    workspace, mu = api.create(6), np.array([0.5, 0.5])

    def solve(lower=None):
        return api.solve(workspace, Q, lower, None, None, 0, x, None)

    assert api.set_contacts(workspace, 2, 3, 0, mu, None, None) == api.set_matrix(workspace, M) == 0
    assert solve() == 0 and np.allclose(x, X) and solve(lower=-np.ones(6)) == -1
    normal, tangents = np.int32([0, 0, 3, 3]), np.int32([1, 2, 4, 5])
    for bad in (
        (3, 3, 0, np.ones(3), None, None),
        (2, 4, 0, mu, None, None),
        (2, 3, 2, mu, None, None),
        (2, 3, 0, -mu, None, None),
        (2, 3, 0, None, None, None),
        (2, 3, 0, mu, normal, None),
        (4, 2, 0, np.ones(4), normal, tangents),
        (-1, 3, 0, mu, None, None),
    ):
        assert api.set_contacts(workspace, *bad) == solve() == -1
    assert api.set_contacts(workspace, 4, 2, 1, np.full(4, 0.5), normal, tangents) == solve() == 0
    assert np.allclose(x, X)
    assert api.set_contacts(workspace, 0, 0, 0, None, None, None) == solve() == 0
    assert np.allclose(x, (-Q).clip(0))
    api.destroy(workspace)


def test_the_c_api_solves_piles_by_itself():
    api = c_api.load()
    for seed in range(6):
        A, q, friction = gallery.sphere_pile(8, 0.8, 2, shake=3, seed=seed)
        workspace, x, k = api.create(len(q)), np.zeros(len(q)), len(q) // 2
        api.set_matrix(workspace, A.toarray())
        api.set_contacts(workspace, k, 2, 0, np.full(k, 0.8), None, None)
        assert api.solve(workspace, q, None, None, None, 0, x, None) == 0
        assert lcpfast.residual(A, q, x, friction=friction) < 1e-9
        api.set_iteration_limit(workspace, 5)
        assert api.solve(workspace, q, None, None, None, 0, x, None) == Status.ITERATION_LIMIT
        api.destroy(workspace)


@pytest.mark.parametrize("contacts, count", [(30, 60), (40, 10)])
def test_redundant_contacts_are_solved_each_in_its_own_units(contacts, count, rng):
    for _ in range(count):
        J = rng.standard_normal((3 * contacts, 2 * contacts + 10))
        W, q = J * 10 ** rng.uniform(-2, 2, J.shape[1]) @ J.T, J @ rng.standard_normal(J.shape[1])
        rows, columns = np.repeat(10 ** rng.uniform(-8, 8, (2, contacts)), 3, axis=1)
        result = lcpfast.solve(rows[:, None] * W * columns, rows * q, friction=Friction(0.7))
        mu = np.full(contacts, 0.7 + 1e-14)  # scaling x back rounds it
        assert result.success and cone_error(W, q, mu, result.x * columns) < 1e-7
