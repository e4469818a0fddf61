import io

import numpy as np
import pytest
from scipy import sparse
from scipy.sparse.csgraph import dijkstra
from scipy.sparse.linalg import aslinearoperator

import lcpfast
from lcpfast import SolveWarning, Status, gallery, solve_nonlinear


def planted(rng, n):
    """Strongly monotone, so x is the only solution. Some rows are degenerate."""
    A = sparse.diags_array([-1.4, 2.5, -0.6], offsets=[-1, 0, 1], shape=(n, n), format="csr")
    x = rng.uniform(-1, 3, n).clip(0, 2)
    w = (1.0 * (x == 0) - (x == 2)) * rng.integers(2, size=n)
    b = A @ x + np.sinh(x) - w

    def inside(function):
        def call(x):
            assert (x >= 0).all() and (x <= 2).all()
            found = function(x)
            x[:] = np.nan  # its argument is its own
            return found

        return call

    return (
        inside(lambda x: A @ x + np.sinh(x) - b),
        inside(lambda x: A + sparse.diags_array(np.cosh(x))),
        x,
    )


@pytest.mark.parametrize("kind", ["sparse", "dense", "operator", "differences", "sparsity"])
@pytest.mark.parametrize("n", [1, 30, 700])
def test_each_kind_of_jacobian(kind, n, rng):
    F, jac, x = planted(rng, n)
    options = {
        "sparse": {"jac": jac},
        "dense": {"jac": lambda x: jac(x).toarray()},
        "operator": {"jac": lambda x: aslinearoperator(jac(x))},
        "differences": {},
        "sparsity": {"jac_sparsity": jac(np.ones(n))},
    }[kind]
    x0 = rng.uniform(-5, 5, n)
    result = solve_nonlinear(F, before := x0.copy(), upper=2, **options)
    assert result.success and (before == x0).all() and result.njev <= 8
    np.testing.assert_allclose(result.x, x, atol=1e-10)
    np.testing.assert_array_equal(result.w, F(result.x.copy()))
    assert kind == "differences" or result.nfev < 50


@pytest.mark.parametrize("seed", range(5))
def test_the_units_of_the_rows_do_not_matter(seed):
    F, _, x = planted(rng := np.random.default_rng(seed), 20)
    units = 10 ** rng.uniform(-12, 12, 20)
    result = solve_nonlinear(lambda x: units * F(x), np.ones(20), upper=2)
    assert result.success
    np.testing.assert_allclose(result.x, x, atol=1e-10)


def powell(x):
    return [x[0] + 10 * x[1], x[2] - x[3], (x[1] - 2 * x[2]) ** 2, (x[0] - x[3]) ** 2]


@pytest.mark.parametrize(
    "F, x0, lower, x",
    [
        (lambda x: (x - 1) ** 2 - 1.01, 0, 0, 1 + 1.01**0.5),  # a false minimum of the merit
        (lambda x: np.arctan(x - 10), 200, 0, 10),
        (lambda x: (x - 1) ** 3 - 1, 1, 0, 2),
        (lambda x: np.exp(x) - 2, 200, 0, np.log(2)),
        (lambda x: np.sqrt(x) - 1e-3, 0, 0, 1e-6),
        (lambda x: np.log(x) + 20, 5, 0, np.exp(-20)),
        (lambda x: np.sqrt(x - 3) - 0.1, 50, 0, 3.01),
        (lambda x: 1e-30 * (x**2 - 2), 5, 0, 2**0.5),
        (lambda x: np.sin(x + np.pi), 0.3, None, 0),
        (lambda x: [x[0] - 1e12, np.exp(1e9 * x[1]) - 2], [0, 0], 0, [1e12, 1e-9 * np.log(2)]),
        (powell, [3, -1, 0, 1], None, [0, 0, 0, 0]),
    ],
)
def test_far_starts_singular_jacobians_and_narrow_domains(F, x0, lower, x):
    result = solve_nonlinear(F, x0, lower=lower)
    assert result.success
    np.testing.assert_allclose(result.x, x, rtol=1e-9, atol=0 if np.any(x) else 1e-12)


@pytest.mark.parametrize(
    "F, x0, rows",
    [
        (lambda x: [x[0] - 1, -1 - x[1]], [3, 3], [1]),
        (lambda x: -np.exp(-x), 0, [0]),
        (lambda x: -1e-20 / (1 + x), 0, [0]),
        (lambda x: np.sin(x) - 2, 1e12, [0]),
        (lambda x: np.sign(x - 1.3) + 0.01, 3, [0]),
        (lambda x: [x[0] - x[1] - 1, x[1] - x[0] - 1], [1e12, 1e12], [0, 1]),
    ],
)
def test_no_solution(F, x0, rows):
    with pytest.warns(SolveWarning, match="furthest off"):
        result = solve_nonlinear(F, x0)
    assert result.status is Status.NO_PROGRESS and sorted(result.info["rows"]) == rows
    assert result.njev < 250 and np.isfinite(result.x).all()


def test_a_large_problem_without_a_solution():
    with pytest.warns(SolveWarning):
        result = solve_nonlinear(**gallery.ignition(30, 9, np.inf)._asdict())
    assert result.status is Status.NO_PROGRESS


@pytest.mark.filterwarnings("ignore::lcpfast.SolveWarning")
@pytest.mark.parametrize("seed", range(12))
def test_prices_that_collapse_do_not_look_solved(seed):
    """An activity makes good 0 of goods 1 and 2. Only the ratios of the prices matter."""

    def F(z):
        level, prices = z[0], z[1:]
        demand = (prices @ [0, 4, 2]) * np.array([0.8 / prices[0], 0.2 / prices[1], 0])
        return np.r_[prices @ [-1, 1, 1], [0, 4, 2] + level * np.array([1, -1, -1]) - demand]

    result = solve_nonlinear(F, 10 ** np.random.default_rng(seed).uniform(-2, 2, 4))
    if result.success:
        np.testing.assert_allclose(result.x / [1, *[result.x[2]] * 3], [2, 4, 1, 3], rtol=1e-6)


def test_commuters_take_only_the_quickest_routes():
    problem = gallery.commuters(6)
    result, roads = solve_nonlinear(**problem._asdict()), 4 * 6 * 5
    times = problem.F(np.append(result.x[:roads], np.zeros(35)))[:roads]
    leaving = -problem.jac(result.x)[:roads, roads:].toarray()
    leaving = np.c_[-leaving.sum(axis=1), leaving]
    graph = sparse.csr_array((times, (leaving.argmin(axis=1), leaving.argmax(axis=1))))
    np.testing.assert_allclose(result.x[roads:], dijkstra(graph, indices=0)[1:], rtol=1e-9)


def test_a_film_is_tangent_to_its_ball():
    result, place = (
        solve_nonlinear(**gallery.soap_film(999, 0.6)._asdict()),
        np.linspace(-1, 1, 1001)[1:-1],
    )
    exact = np.where(
        np.abs(place) < 0.36, np.sqrt(np.abs(0.36 - place**2)), 0.75 * (1 - np.abs(place))
    )
    np.testing.assert_allclose(result.x, exact, atol=1e-5)


@pytest.mark.parametrize(
    "problem",
    [gallery.oligopoly(12), gallery.ignition(5), gallery.commuters(3), gallery.soap_film(9)],
)
def test_the_jacobians_of_the_gallery(problem, rng):
    x, way = rng.uniform(0.5, 1, (2, len(problem.x0)))
    change = (problem.F(x + 1e-6 * way) - problem.F(x - 1e-6 * way)) / 2e-6
    np.testing.assert_allclose(problem.jac(x) @ way, change, atol=1e-6)
    assert solve_nonlinear(**problem._asdict()).success


def test_args_the_callback_the_bar_and_the_limits():
    def F(x, a, b):
        return x**3 - a * b

    def stop(state):
        raise StopIteration

    given, seen = {"args": (2, 4), "jac": lambda x, a, b: 3 * x**2}, []
    result = solve_nonlinear(F, [50], callback=seen.append, **given)
    assert [state.iterations for state in seen] == [*range(1, result.iterations + 1)]
    assert seen[-1].x == pytest.approx(2) and seen[0].residual > 0.1
    for callback in stop, lambda state: True:
        assert solve_nonlinear(F, [50], callback=callback, **given).status is Status.STOPPED
    solve_nonlinear(
        F, [50], callback=lcpfast.progress(file=(text := io.StringIO()), mininterval=0), **given
    )
    assert "100%" in text.getvalue()
    for limit, status in (
        ({"max_iter": 2}, Status.ITERATION_LIMIT),
        ({"time_limit": 0}, Status.TIME_LIMIT),
    ):
        with pytest.warns(SolveWarning):
            assert solve_nonlinear(F, [50], **given, **limit).status is status


@pytest.mark.parametrize("error", [ValueError("own"), StopIteration(), np.linalg.LinAlgError()])
@pytest.mark.parametrize("after", [0, 1, 4])
def test_an_exception_in_f_reaches_the_caller_as_it_is(error, after):
    calls = []

    def F(x):
        calls.append(x)
        if len(calls) > after:
            raise error
        return x**3 - 8

    with pytest.raises(type(error)) as caught:
        solve_nonlinear(F, [50])
    assert caught.value is error


@pytest.mark.parametrize(
    "change, word",
    [
        ({"F": lambda x: np.log(x - 2)}, r"F\(x0\) contains"),
        ({"F": lambda x: x[:1]}, r"F\(x\) must have shape"),
        ({"F": np.ones(2)}, "F must be callable"),
        ({"jac": lambda x: np.eye(3)}, r"jac\(x\) must have shape"),
        ({"jac": np.eye(2)}, "jac must be a function"),
        ({"jac_sparsity": np.eye(3)}, "jac_sparsity must have shape"),
        ({"x0": [1, np.nan]}, "x0 contains"),
        ({"x0": np.eye(2)}, "x0 must have shape"),
        ({"upper": [1, 2, 3]}, "upper must have shape"),
    ],
)
def test_errors_name_the_argument(change, word):
    with pytest.raises((ValueError, TypeError), match=word):
        solve_nonlinear(**{"F": lambda x: x - 2, "x0": [1, 1]} | change)
