"""`search`: a complete search over the complementary sets, for small problems of any class."""

from __future__ import annotations

from collections.abc import Iterator
from itertools import combinations
from time import monotonic
from typing import Any

import numpy as np

from .._background import interruptibly
from .._input import Array
from .._matrix import Matrix
from .._run import Breakdown, Run
from . import MAX_SEARCHED
from .base import Method
from .crossover import cross_over
from .scaled_problem import Equilibrated, ScaledProblem, StandardForm
from .shifted import ShiftedSystems

MAX_ENUMERATED = 15  # sign-constrained unknowns
MAX_NODES = 20_000
MAX_SECONDS = 10.0
_MAX_CANDIDATES = 20


def _basic_solutions(run: Run, form: StandardForm) -> Iterator[Array]:
    """Tries every regular complementary basis, and yields the points that look feasible."""
    free, signed = np.flatnonzero(form.free), np.flatnonzero(~form.free)
    for size in range(len(signed) + 1):
        run.allow()
        sets = np.array([(*free, *part) for part in combinations(signed, size)], np.intp)
        for part in np.array_split(sets, 1 + sets.size * sets.shape[1] // 2_000_000):
            run.check_time()
            blocks = form.M[part[:, :, None], part[:, None, :]]
            regular = np.linalg.slogdet(blocks)[0] != 0
            part, y = part[regular], np.zeros((regular.sum(), len(form.q)))
            values = np.linalg.solve(blocks[regular], -form.q[part][:, :, None])[:, :, 0]
            np.put_along_axis(y, part, values, axis=1)
            worst = -np.minimum(y, y @ form.M.T + form.q)[:, signed].min(axis=1, initial=0.0)
            best = np.argsort(worst)[:_MAX_CANDIDATES]
            yield from y[best[worst[best] < 1e-7]]
        run.step(None)


def _branch_and_bound(run: Run, form: StandardForm) -> Iterator[Array]:
    """Maximises t with y <= s and M y + t q <= 1 - s for binary s; then y / t is a solution."""
    from scipy.optimize import Bounds, LinearConstraint, milp

    n, signed = len(form.q), ~form.free
    k, pick = int(signed.sum()), np.eye(n)[:, signed]
    slack = np.column_stack([form.M, form.q])
    rows: list[Any] = [
        LinearConstraint(np.hstack([slack, 0 * pick]), 0, np.where(signed, np.inf, 0)),
        LinearConstraint(np.hstack([slack, pick]), -np.inf, 1),
        LinearConstraint(np.hstack([pick.T, np.zeros((k, 1)), -np.eye(k)]), -np.inf, 0),
    ]
    box = Bounds(np.concatenate([-1.0 * form.free, np.zeros(k + 1)]), 1)
    cost, binary = -np.eye(1, n + 1 + k, n)[0], (np.arange(n + 1 + k) > n).astype(int)
    deadline = monotonic() + min(MAX_SECONDS, run.seconds_left())
    for _ in range(_MAX_CANDIDATES):
        run.allow()
        # Any t > 0 will do, so the gap is as wide as can be.
        options: Any = {
            "node_limit": MAX_NODES,
            "time_limit": max(deadline - monotonic(), 1e-3),
            "mip_rel_gap": 1e6,
        }
        found = interruptibly(
            lambda options=options: milp(  # type: ignore[misc]
                1e3 * cost, integrality=binary, bounds=box, constraints=rows, options=options
            ),
            run.check_time,
        )
        run.step(None)
        if found.x is None or found.x[n] < 1e-10:
            return
        chosen = found.x[n + 1 :] > 0.5
        y = found.x[:n] / found.x[n]
        y[signed] *= chosen
        yield y
        other_set = np.concatenate([np.zeros(n + 1), np.where(chosen, -1, 1)])
        rows.append(LinearConstraint(other_set, 1 - chosen.sum(), np.inf))


class Search(Method):
    def __init__(self, matrix: Matrix, name: str) -> None:
        super().__init__(matrix, name)
        if matrix.n > MAX_SEARCHED:
            raise ValueError(
                f"method 'search' takes M up to n = {MAX_SEARCHED}, not {matrix.n}. "
                "Use method='auto'"
            )

    def solve(self, run: Run) -> None:
        scaling = Equilibrated(self.matrix)
        problem = ScaledProblem(run, scaling)
        form, systems = StandardForm(problem, self.name), ShiftedSystems(scaling.matrix)
        small = np.count_nonzero(~form.free) <= MAX_ENUMERATED
        # A solution need not belong to a regular basis, so enumeration alone is not complete.
        for search in (_basic_solutions, _branch_and_bound)[not small :]:
            for y in search(run, form):
                x = form.unscaled(y)
                if run.offer(x) or cross_over(run, problem, systems, problem.scaled(x)):
                    run.step(None)
                    return
        raise Breakdown("a search of the complementary sets found no solution within its budget")
