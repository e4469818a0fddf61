"""Lemke's method from other starts: other covering vectors, and other complementary bases.

A principal pivot on a regular block M[S, S] exchanges x[S] with w[S]. The problem stays the same,
but its path begins elsewhere, and so may miss the ray on which the usual one ends.
"""

from __future__ import annotations

import numpy as np

from ..._core.input import Array, Indices
from ..._core.matrix import as_matrix
from ..._core.problem import Problem
from ..._core.run import Breakdown, Run
from ..._kernels.pivoting.lemke import Lemke
from ..._linalg.arrays import max_norm
from ..._linalg.factors import Singular, factorize
from ..base import Method
from ..newton.crossover import cross_over
from ..scaled_problem import Equilibrated, ScaledProblem, StandardForm

MAX_STARTS = 400
MAX_FLOPS = 1e11


def _principal_transform(M: Array, q: Array, chosen: Indices) -> tuple[Array, Array]:
    """The same problem with x[chosen] and w[chosen] in each other's place."""
    system, block = np.column_stack([M, q]), np.ix_(chosen, chosen)
    solve = factorize(M[block])
    system[:, chosen] = 0
    system[chosen, chosen] = -1
    pivot_rows = -solve(system[chosen])
    system += np.einsum("ik,kj", M[:, chosen], pivot_rows)
    system[chosen] = pivot_rows
    return system[:, :-1], system[:, -1].copy()


def _random_block(M: Array, candidates: Indices, rng: np.random.Generator) -> Indices:
    """A few indices, each with a partner that can make up for a zero diagonal."""
    chosen = set()
    for i in rng.permutation(candidates)[: rng.geometric(0.4)]:
        chosen.add(i)
        coupling = np.abs(M[i, candidates] * M[candidates, i])
        if M[i, i] == 0 and coupling.any():
            chosen.add(rng.choice(candidates, p=coupling / coupling.sum()))
    return np.array(sorted(chosen), np.intp)


class Restarts(Method):
    def solve(self, run: Run) -> None:
        problem = ScaledProblem(run, Equilibrated(self.matrix))
        form, rng = StandardForm(problem, self.name), np.random.default_rng(0)
        n = len(form.q)
        lower, upper = np.where(form.free, -np.inf, 0.0), np.full(n, np.inf)
        kernel, pivots = Lemke(n, int(form.free.sum())), 0
        for start in range(min(MAX_STARTS, 4 * 2 ** min(n, 10))):
            if pivots * 3 * n**2 > MAX_FLOPS:
                break
            chosen = _random_block(form.M, np.flatnonzero(~form.free), rng)[: n * (start % 4 > 0)]
            try:
                M, q = _principal_transform(form.M, form.q, chosen)
            except Singular:
                continue
            if not max(max_norm(M), max_norm(q) / max_norm(form.q)) < 1e10:
                continue
            run.allow()
            part = run.aside(Problem(as_matrix(M), q, lower, upper), None, 100 + 20 * n)
            check, kernel.covering = part.check, np.exp(rng.uniform(-2, 2, n))
            if not part.solved:
                part.run_kernel(kernel, None)
            run.step(None, part.budget.iterations)
            pivots += part.budget.iterations + 20
            if check.residual < 1e-6:
                y = check.x.copy()
                y[chosen] = np.where(y > 0, 0.0, check.w)[chosen]
                x = form.unscaled(y)
                if run.offer(x) or cross_over(run, problem, problem.scaled(x)):
                    return
        raise Breakdown("every path ended on a ray")
