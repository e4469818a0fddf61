"""Seeded problems whose one solution, or infeasibility, is known, in any units and from any start.

The data are small integers, so the planted x is exact. `python tests/trials.py COUNT [FIRST_SEED]`
runs many, and counts the outcomes.
"""

import sys
import warnings
from collections import Counter
from concurrent.futures import ProcessPoolExecutor
from typing import NamedTuple

import c_api
import numpy as np
from scipy import linalg, sparse

import lcpfast
from lcpfast import Status
from lcpfast.gallery import Example

ACCURACY = 1e-6  # of each unknown, in the planted units of its own block
MAX_CONDITION = 1e5


def integers(shape, density, rng):
    return rng.integers(-4, 5, shape) * (rng.random(shape) < density) * 1.0


def skew(n, density, rng):
    A = np.triu(integers((n, n), density, rng), 1)
    return A - A.T


def gram(n, rank, density, rng):
    A = integers((n, rank), density, rng)
    return A @ A.T


def definite(n, density, rng):
    return gram(n, n, density, rng) + np.eye(n) + rng.integers(2) * skew(n, density, rng)


def p_matrix(n, density, rng):
    if rng.random() < 0.5:
        B = np.tril(integers((n, n), density, rng), -1)
        return B + np.diag(np.ceil(np.abs(B).sum(axis=1) ** 0.7) + 1)
    B = integers((n, n), density, rng) * (1 - np.eye(n))
    return (B + np.diag(np.abs(B).sum(axis=1) + 1)) * rng.integers(1, 5, n)


def semidefinite(n, density, rng):
    return gram(n, rng.integers(n // 2, n + 1), density, rng)


def linear_program(n, density, rng):
    M, k = skew(n, density, rng), n // 2
    M[:k, :k] = M[k:, k:] = 0
    return M


def quadratic_program(n, density, rng):
    M, k = linear_program(n, density, rng), n // 2
    M[:k, :k] = gram(k, rng.integers(k + 1), density, rng)
    return M


P_KINDS = {"definite": definite, "p": p_matrix}
MONOTONE_KINDS = {"semidefinite": semidefinite, "lp": linear_program, "qp": quadratic_program}
KINDS = P_KINDS | MONOTONE_KINDS


def regular_free_set(M, rng):
    """Grown by ones and twos, as a skew block needs, while its block stays well conditioned."""
    free = np.zeros(len(M), bool)
    for i in rng.permutation(len(M))[: 1 + len(M) // 2]:
        partners = np.flatnonzero(M[i] * (M[i, i] == 0))
        larger = free.copy()
        larger[[i, *rng.permutation(partners)[:1]]] = True
        values = linalg.svdvals(M[np.ix_(larger, larger)])
        if values[-1] * MAX_CONDITION > values[0]:
            free = larger
    return free


def with_one_solution(kind, n, density, rng):
    """Unique for a P-matrix. For a monotone one, as its free block is regular and no w is idle."""
    M = KINDS[kind](n, density, rng)
    free, x = regular_free_set(M, rng), np.zeros(n)
    x[free] = rng.integers(1, 10, free.sum())
    w = ~free * rng.integers(0 if kind in P_KINDS else 1, 10, n) * 1.0
    lower, upper = np.zeros(n), np.full(n, np.inf)
    if rng.random() < 0.5:
        upper = np.where(rng.random(n) < 0.4, x + rng.integers(1, 10, n), np.inf)
        lower[free & (rng.random(n) < 0.3)] = -np.inf
        shift, flip = integers(n, 0.4, rng), rng.random(n) < 0.3
        lower, upper = np.where(flip, -upper, lower) + shift, np.where(flip, -lower, upper) + shift
        x, w = np.where(flip, -x, x) + shift, np.where(flip, -w, w)
    return Example(M, w - M @ x, x, lower, upper)


def without_solution(n, density, rng):
    """y >= 0 has y @ M = 0 and y @ q < 0. Its x is y, along which a huge start would lie."""
    y, A = np.append(1, rng.integers(0, 3, n - 1)), integers((n, n), density, rng)
    A[0] -= y @ A
    M = A @ (np.eye(n) if rng.random() < 0.5 else skew(n, density, rng)) @ A.T
    q = integers(n, 1, rng)
    q[0] -= y @ q + rng.choice([1, 2.0**-16])
    return Example(M, q, y * 1.0, np.zeros(n), np.full(n, np.inf))


class Trial(NamedTuple):
    problem: Example
    unit: np.ndarray  # of each unknown
    solvable: bool
    x0: np.ndarray | None


def draw(kind, rng, largest=24, most_blocks=3):
    """A few blocks of very different size, shuffled, with rows and columns in any units."""
    density = rng.choice([1, 0.5, 0.15])
    sizes = rng.integers(1, largest + 1, rng.integers(1, most_blocks + 1))
    kinds = [kind, *rng.choice(list(KINDS), len(sizes) - 1)]
    blocks = [
        without_solution(n, density, rng)
        if name == "infeasible"
        else with_one_solution(name, n, min(density, 30 / n), rng)
        for name, n in zip(kinds, sizes, strict=True)
    ]
    # Rounded data could have a solution, or a zero row could count as noise, where these have none.
    exact = kind == "infeasible" or rng.random() < 0.3
    n, spread = sum(sizes), rng.choice([0, 4, 12], 3)

    def factors(count, decades):
        exponents = rng.uniform(-decades, decades, count)
        return 2.0 ** np.round(exponents * np.log2(10)) if exact else 10**exponents

    size = np.repeat(factors(len(sizes), spread[0]), sizes)
    rows, columns = factors(n, spread[1]), factors(n, spread[2])
    M = linalg.block_diag(*(block.M for block in blocks)) * rows[:, None] * columns
    unit, order = size / columns, rng.permutation(n)
    q, x, lower, upper = (
        (np.concatenate([getattr(block, name) for block in blocks]) * factor)[order]
        for name, factor in (("q", size * rows), ("x", unit), ("lower", unit), ("upper", unit))
    )
    M, unit = M[np.ix_(order, order)], unit[order]
    starts = [
        None,
        x * (1 + 10 ** rng.uniform(-12, -1) * rng.standard_normal(n)),
        x * 10.0 ** rng.integers(5, 20),
        rng.standard_normal(n) * 10 ** rng.uniform(-20, 20, n),
    ]
    x0 = starts[rng.choice(4, p=[0.4, 0.2, 0.2, 0.2])]
    if kind == "infeasible" and ((q < 0) & (q >= -1e-15 * np.abs(q).max()) & ~M.any(axis=1)).any():
        return draw(kind, rng, largest, most_blocks)
    stored = sparse.csr_array(M) if rng.random() < 0.5 else M
    return Trial(Example(stored, q, x, lower, upper), unit, kind != "infeasible", x0)


def by_solve(problem, x0, **options):
    result = lcpfast.solve(*problem, **problem.bounds, x0=x0, **options)
    return result.status, result.x


def by_solve_with_time_limit(problem, x0):
    return by_solve(problem, x0, time_limit=60)


def by_solver(problem, x0):
    """The start becomes the solver's last solution."""
    solver = lcpfast.Solver(problem.M, **problem.bounds)
    if x0 is not None:
        x0 = np.clip(x0, problem.lower, problem.upper)
        solver.solve(-(problem.M @ x0), x0=x0)
    result = solver.solve(problem.q)
    return result.status, result.x


def by_batch(problem, x0):
    batch = lcpfast.solve_batch(problem.M, [problem.q], **problem.bounds, x0=x0)
    return batch.status[0], batch.x[0]


def by_c_api(problem, x0):
    api, x = c_api.load(), np.empty(len(problem.q))
    workspace = api.create(len(x))
    api.set_matrix(workspace, np.ascontiguousarray(sparse.csr_array(problem.M).toarray()))
    status = api.solve(workspace, problem.q, problem.lower, problem.upper, x0, 0, x, None)
    api.destroy(workspace)
    return status, x


PATHS = by_solve, by_solve_with_time_limit, by_solver, by_batch, by_c_api


def outcome(trial, path):
    """ "right", "wrong", or the name of a status that gives no verdict."""
    with warnings.catch_warnings(action="ignore", category=lcpfast.SolveWarning):
        status, x = path(trial.problem, trial.x0)
    if status == Status.SOLVED:
        is_close = (np.abs(x - trial.problem.x) <= ACCURACY * trial.unit).all()
        return "right" if trial.solvable and is_close else "wrong"
    if status == Status.INFEASIBLE:
        return "wrong" if trial.solvable else "right"
    return Status(status).name


def seeded(seed):
    rng = np.random.default_rng(seed)
    kind, path = rng.choice([*KINDS, "infeasible"]), PATHS[rng.integers(len(PATHS))]
    return draw(kind, rng, largest=150 if seed % 100 == 0 else 24), path


def _outcome_of(seed):
    return outcome(*seeded(seed))


if __name__ == "__main__":
    first = int(sys.argv[2]) if sys.argv[2:] else 0
    seeds, tally = range(first, first + int(sys.argv[1])), Counter()
    with ProcessPoolExecutor() as pool:
        for seed, found in zip(seeds, pool.map(_outcome_of, seeds, chunksize=100), strict=True):
            tally[found] += 1
            if found != "right":
                print(f"seed {seed}: {found}", flush=True)
    print(dict(tally))
    sys.exit(tally["wrong"] > 0)
