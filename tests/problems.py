"""Random problems by class, and checks that share no code with the library."""

from fractions import Fraction
from itertools import product

import numpy as np
from scipy import sparse

import lcpfast
from lcpfast.gallery import Example


def _definite(n, rng):
    A = rng.standard_normal((n, n))
    return A @ A.T / n + 10.0 ** rng.integers(-3, 1) * np.eye(n)


def _skew(n, rng):
    A = rng.standard_normal((n, n))
    return A - A.T


def _singular(n, rng):
    shape = n, rng.integers(1, max(n, 2))
    A = rng.integers(-2, 3, shape) * 1.0 if rng.random() < 0.5 else rng.standard_normal(shape)
    return A @ A.T


def _linear_program(n, rng):
    k = rng.integers(0, n) if n < 3 else rng.integers(1, n)
    A = rng.integers(-3, 4, (k, n - k)) * 1.0 if rng.random() < 0.5 else rng.normal(size=(k, n - k))
    return np.block([[np.zeros((k, k)), -A], [A.T, np.zeros((n - k, n - k))]])


def _saddle(n, rng):
    M, k = _linear_program(n, rng), rng.integers(1, n + 1)
    M[:k, :k] += _singular(k, rng)
    return M


def _p_matrix(n, rng):
    if rng.random() < 0.4:
        order = rng.permutation(n)
        M = np.tril(rng.standard_normal((n, n)), -1) / max(1, n / 10) ** 0.5
        return (M + np.diag(rng.uniform(0.5, 2, n)))[np.ix_(order, order)]
    return (_definite(n, rng) + _skew(n, rng)) * rng.uniform(0.1, 10, n)


def _h_plus(n, rng, signs=(-1, 1)):
    B = rng.random((n, n)) * (rng.random((n, n)) < rng.uniform(0.2, 1)) * (1 - np.eye(n))
    M = B * rng.choice(signs, (n, n)) + np.diag(B.sum(axis=1) * rng.uniform(1.05, 2, n) + 0.1)
    return M * rng.uniform(0.3, 3, n)


MATRICES = {
    "spd": _definite,
    "pd": lambda n, rng: _definite(n, rng) + _skew(n, rng) / np.sqrt(n),
    "singular": _singular,
    "monotone": lambda n, rng: _singular(n, rng) + _linear_program(n, rng),
    "linear program": _linear_program,
    "saddle": _saddle,
    "p": _p_matrix,
    "h+": _h_plus,
    "m": lambda n, rng: _h_plus(n, rng, signs=(-1,)),
    "copositive": lambda n, rng: rng.random((n, n)) + _skew(n, rng) / 3,
    "arbitrary": lambda n, rng: rng.standard_normal((n, n)),
    "integer": lambda n, rng: rng.integers(-2, 3, (n, n)) * 1.0,
}
MONOTONE = ("spd", "pd", "singular", "monotone", "linear program", "saddle")


def random_bounds(n, rng):
    """A mix of plain, one-sided, two-sided, fixed and free unknowns."""
    kind, start = rng.choice(6, n, p=[0.2, 0.15, 0.15, 0.25, 0.05, 0.2]), rng.standard_normal(n)
    lower = np.choose(kind, [0, start, -np.inf, start, start, -np.inf])
    upper = np.choose(kind, [np.inf, np.inf, start, start + rng.uniform(0.1, 3, n), start, np.inf])
    return lower, upper


def solvable(M, rng, bounded=False):
    """Plants a solution, some of whose pairs are degenerate."""
    n = M.shape[0]
    lower, upper = random_bounds(n, rng) if bounded else (np.zeros(n), np.full(n, np.inf))
    x = np.clip(2 * rng.standard_normal(n), lower, upper)
    w = rng.uniform(0.1, 2, n) * (rng.random(n) < 0.8) * (1.0 * (x == lower) - (x == upper))
    return Example(M, w - M @ x, x, lower, upper)


def string(n):
    return sparse.diags_array([-1.0, 2.0, -1.0], offsets=[-1, 0, 1], shape=(n, n), format="csr")


def rescaled(problem, rows, columns):
    M = sparse.diags_array(rows) @ problem.M @ sparse.diags_array(columns)
    x = None if problem.x is None else problem.x / columns
    return Example(M, problem.q * rows, x, problem.lower / columns, problem.upper / columns)


def reference_residual(problem, x):
    """The documented measure, in extended precision."""
    M = problem.M
    largest = abs(M).max(axis=1)
    largest = largest if isinstance(M, np.ndarray) else largest.toarray().ravel()
    scales = largest.clip(np.finfo(float).tiny).astype(np.longdouble)

    def norm(v):
        w = (M.astype(np.longdouble) @ v + problem.q) / scales
        return np.abs(np.clip(w, v - problem.upper, v - problem.lower)).max()

    at_x, guess = (
        norm(np.asarray(x, np.longdouble)),
        np.clip(0 * scales, problem.lower, problem.upper),
    )
    if np.array_equal(x, guess) and at_x <= 1e-14 * (abs(M) @ np.abs(x) / scales).max():
        return 0.0  # the trivial guess is a solution up to rounding
    return at_x and float(at_x / norm(guess))


def assert_solves(problem, result, tol=1e-8):
    assert result.success, result.message
    assert np.all(result.x >= problem.lower) and np.all(result.x <= problem.upper)
    assert reference_residual(problem, result.x) <= tol


def assert_certificate(problem, y):
    """In exact arithmetic, but for the stated allowance on the slopes."""
    n = len(y)
    M = problem.M if isinstance(problem.M, np.ndarray) else problem.M.toarray()
    lower, upper = np.full(n, problem.lower), np.full(n, problem.upper)
    assert np.isinf(upper[y > 0]).all() and np.isinf(lower[y < 0]).all()

    def exact_dot(v):
        return sum(Fraction(a) * Fraction(b) for a, b in zip(v, y, strict=True) if a and b)

    highest = exact_dot(problem.q)
    for j in range(n):
        slope = exact_dot(M[:, j])
        corner = upper[j] if slope > 0 else lower[j]
        if np.isfinite(corner):
            highest += slope * Fraction(corner)
        else:
            assert abs(slope) <= 1e-12 * (np.abs(M[:, j]) @ np.abs(y))
    assert highest < 0


def enumerate_solution(M, q, lower=0.0, upper=np.inf):
    """The first solution among the regular complementary bases, or None."""
    n = len(q)
    lower, upper = np.full(n, lower, float), np.full(n, upper, float)
    places = [[np.nan, *filter(np.isfinite, {lower[i], upper[i]})] for i in range(n)]
    for choice in product(*places):
        x = np.array(choice)
        free = np.isnan(x)
        block, x[free] = M[np.ix_(free, free)], 0
        if free.any() and np.linalg.cond(block) > 1e9:
            continue
        x[free] = np.linalg.solve(block, -(M @ x + q)[free])
        if np.abs(x - np.clip(x - M @ x - q, lower, upper)).max() < 1e-10:
            return x
    return None


def solve(problem, **options):
    return lcpfast.solve(*problem, **problem.bounds, **options)


def assert_honest(problem, result):
    if result.success:
        assert_solves(problem, result, 1e-6)
    elif result.status is lcpfast.Status.INFEASIBLE:
        assert_certificate(problem, result.certificate)


def stacked(problems):
    names = ("M", "q", "lower", "upper")
    return {name: np.array([getattr(p, name) for p in problems]) for name in names}
