"""M as a LinearOperator, against the same M with its entries."""

import itertools
import tracemalloc
from types import SimpleNamespace

import numpy as np
import pytest
from problems import MATRICES, rescaled, solvable, solve
from scipy import sparse
from scipy.sparse.linalg import LinearOperator, aslinearoperator, splu

import lcpfast
from lcpfast import SolveWarning, Status, gallery


class Counted(LinearOperator):
    def __init__(self, A, has_diagonal=False):
        super().__init__(float, A.shape)
        self.A, self.products, self.spoil = A, 0, None
        if has_diagonal:
            self.diagonal = A.diagonal

    def _matvec(self, x):
        self.products += 1
        product = self.A @ x
        x[:] = np.nan  # as a careless operator might
        return self.spoil(product) if self.spoil and self.products > 8 else product


def by_products(problem, has_diagonal=False, **options):
    return lcpfast.solve(Counted(problem.M, has_diagonal), problem.q, **problem.bounds, **options)


@pytest.mark.parametrize("has_diagonal", [False, True])
@pytest.mark.parametrize(
    "kind, method",
    [("spd", "conjugate-gradient"), ("pd", "newton-krylov"), ("h+", "newton-krylov")],
)
def test_planted_solutions_with_any_bounds(kind, method, has_diagonal, rng):
    for n in rng.integers(3, 120, 8):
        problem = solvable(MATRICES[kind](n, rng), rng, bounded=True)
        result = by_products(problem, has_diagonal)
        assert result.success and result.method in (method, "auto")
        np.testing.assert_allclose(result.x, problem.x, atol=1e-6)
        np.testing.assert_allclose(result.w, problem.M @ result.x + problem.q, atol=1e-12)


@pytest.mark.filterwarnings("ignore::lcpfast.SolveWarning")
@pytest.mark.parametrize("has_diagonal", [False, True])
@pytest.mark.parametrize("method", ["auto", "newton-krylov"])
def test_no_units_make_a_wrong_answer_pass(method, has_diagonal, rng):
    for _ in range(12):
        problem = solvable(MATRICES["spd"](20, rng), rng, bounded=True)
        rows, columns = 10 ** (rng.uniform(-12, 12, (2, 20)) * rng.choice([0, 0.3, 1], (2, 1)))
        result = by_products(rescaled(problem, rows, columns), has_diagonal, method=method)
        assert result.success or method != "auto"
        if result.success:
            np.testing.assert_allclose(result.x * columns, problem.x, atol=1e-4)


def test_an_infeasible_operator_is_never_solved():
    M = gallery.grid_matrix(8, 0).toarray()
    M, q = aslinearoperator(M - np.diag(M.sum(axis=1))), np.cos(np.arange(64)) - 0.1
    for method, status in (
        ("conjugate-gradient", None),
        ("newton-krylov", None),
        ("auto", "INFEASIBLE"),
    ):
        with pytest.warns(SolveWarning):
            result = lcpfast.solve(M, q, method=method)
        assert not result.success and status in (None, result.status.name)


def test_a_preconditioner_saves_products():
    problem = gallery.elastic_contact(25)
    plain, helped, inverse = Counted(problem.M), Counted(problem.M), splu(problem.M.tocsc()).solve
    for M, options in (plain, {}), (helped, {"preconditioner": inverse}):
        x = lcpfast.solve(M, problem.q, **problem.bounds, **options).x
        np.testing.assert_allclose(x, solve(problem).x, atol=1e-8)
    assert helped.products < plain.products / 3
    for bad in 1, np.eye(3):
        with pytest.raises((TypeError, ValueError), match="preconditioner"):
            by_products(problem, preconditioner=bad)


def test_memory_is_linear_and_the_residual_is_the_public_one():
    M, q = gallery.half_space(100)
    tracemalloc.start()
    result = lcpfast.solve(M, q)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert result.success and peak < 60 * q.nbytes
    assert result.residual == lcpfast.residual(M, q, result.x) <= 1e-10


def test_a_warm_answer_follows_a_change_below_the_tolerance():
    problem = gallery.membrane(30)
    solver, load = lcpfast.Solver(Counted(problem.M), **problem.bounds), np.full(900, 1e-7)
    first, second = (solver.solve(problem.q + k * load).x for k in (0, 1))
    change = lcpfast.solve(problem.M, problem.q + load, **problem.bounds).x - solve(problem).x
    np.testing.assert_allclose(second - first, change, atol=0.01 * np.abs(change).max())


@pytest.mark.parametrize(
    "spoil, error",
    [
        (lambda y: y * np.nan, ValueError),
        (lambda y: y[1:], ValueError),
        (lambda y: y * 1j, TypeError),
        (lambda y: 1 / 0, ZeroDivisionError),
    ],
)
def test_a_bad_operator_gives_a_clear_error_and_spoils_nothing(spoil, error):
    problem = gallery.obstacle(12)
    solver = lcpfast.Solver(M := Counted(problem.M))
    M.spoil = spoil
    with pytest.raises(error, match=r"\bM\b"):
        solver.solve(problem.q)
    M.spoil = None
    np.testing.assert_allclose(solver.solve(problem.q).x, solve(problem).x, atol=1e-8)


def test_what_needs_entries_says_so():
    M, q = aslinearoperator(np.eye(2)), -np.ones(2)
    for call in (
        lambda: lcpfast.solve(M, q, method="lemke"),
        lambda: lcpfast.Solver(np.eye(2), method="psor").update(M),
        lambda: lcpfast.solve_batch(M, [q]),
        lambda: lcpfast.analyze(M),
        lambda: lcpfast.sensitivity.vjp(M, q, -q, q),
    ):
        with pytest.raises((TypeError, ValueError), match="entries"):
            call()


def test_a_limit_returns_the_progress_so_far_and_an_update_takes_either_kind():
    problem = gallery.obstacle(30)
    with pytest.warns(SolveWarning):
        result = by_products(problem, max_iter=60)
    assert result.status is Status.ITERATION_LIMIT and result.residual < 0.01
    solver, expected = lcpfast.Solver(problem.M), solve(problem).x
    for factor, form in (2, Counted), (4, Counted), (8, lambda A: A):
        solver.update(form(factor * problem.M))
        np.testing.assert_allclose(factor * solver.solve(problem.q).x, expected, atol=1e-8)


def test_a_factorisation_serves_as_the_preconditioner(rng):
    M, q = sparse.csc_array(gallery.grid_matrix(20, 0)), rng.standard_normal(400)
    result = lcpfast.solve(aslinearoperator(M), q, lower=None, preconditioner=splu(M))
    assert result.iterations <= 2
    np.testing.assert_allclose(result.x, np.linalg.solve(M.toarray(), -q), atol=1e-9)
    with pytest.raises(TypeError, match="preconditioner"):
        lcpfast.solve(aslinearoperator(M), q, preconditioner=SimpleNamespace(shape=M.shape))


def test_an_error_of_any_product_reaches_the_caller(rng):
    """SciPy's GMRES, which a nearly skew M needs, takes a LinAlgError for its own."""
    S = sparse.random_array((60, 60), density=0.1, random_state=rng)
    M, q = 30 * (S - S.T) + 0.01 * sparse.eye_array(60), rng.standard_normal(60)
    for failing in range(1, 900, 37):
        count = itertools.count(1)

        def multiply(v, count=count, failing=failing):
            if next(count) == failing:
                raise np.linalg.LinAlgError("the caller's own")
            return M @ v

        with pytest.raises(np.linalg.LinAlgError, match="the caller's own"):
            lcpfast.solve(LinearOperator(M.shape, multiply, dtype=float), q)
