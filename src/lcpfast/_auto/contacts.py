"""The stages for friction that solve a plain LCP in its place."""

from __future__ import annotations

from contextlib import suppress
from typing import Any

import numpy as np

from .._core.friction import rows_of
from .._core.matrix import as_matrix
from .._core.problem import Problem
from .._core.result import Status
from .._core.run import Breakdown, Halt, Run
from .._methods import create
from .subproblems import Reformulation

_PIVOTS_PER_ROW, _LEAST_PIVOTS = 10, 1000  # about one path


class _OnPlainProblem(Reformulation):
    def solve_plain(self, run: Run, problem: Problem) -> Run:
        """Its iterations count toward the caller's limit, but the callback does not see them."""
        problem.matrix = (auto := self.auto_for(problem.matrix)).matrix
        part = run.aside(problem, None, _LEAST_PIVOTS + _PIVOTS_PER_ROW * problem.matrix.n)
        try:
            with suppress(Breakdown):
                auto.solve(part)
        except Halt as halt:
            if halt.status == Status.TIME_LIMIT:
                raise
        finally:
            run.budget.iterations += part.budget.iterations
            run.info.setdefault("parts", []).append(part.info)
        return part


class Frictionless(_OnPlainProblem):
    """If the contacts conflict without friction, the certificate may hold for any friction."""

    def solve(self, run: Run) -> None:
        problem = run.problem
        assert problem.friction is not None
        tangents = rows_of(problem.friction, self.matrix.n)[1]
        lower, upper = problem.lower.copy(), problem.upper.copy()
        lower[tangents] = upper[tangents] = 0
        part = self.solve_plain(run, Problem(self.matrix, problem.q, lower, upper))
        if part.certificate is not None:
            run.claim_infeasible(part.certificate)
        raise Breakdown("it found no certificate that there is no solution")


class Polyhedral(_OnPlainProblem):
    """Stewart and Trinkle's LCP, which is exact for a box and in 2D, and else a start for Newton.

    Each tangent is the difference of two forces, and each disc gains the speed of its slip.
    """

    def solve(self, run: Run) -> None:
        plain, to_forces = _polyhedral(run.problem)
        x = self.solve_plain(run, plain).check.x[: to_forces.shape[1]]
        if not run.offer(to_forces @ x):
            run.start = run.check.last_x.copy()
            create("first-newton", self.matrix).solve(run)


def _polyhedral(problem: Problem) -> tuple[Problem, Any]:
    from scipy import sparse

    law, n = problem.friction, problem.matrix.n
    assert law is not None
    normals, mates, mu = law.by_row(n)
    tangents, eye = np.flatnonzero(normals != np.arange(n)), sparse.eye_array(n, format="csr")
    firsts, discs = np.unique(np.minimum(mates[tangents], tangents), return_inverse=True)
    normal, axes, mu = normals[firsts], mu[tangents], np.maximum(mu[firsts], mu[mates[firsts]])
    # On an ellipse, a force along the short axis uses up more of the limit.
    weights = np.divide(mu[discs], axes, out=np.ones(len(axes)), where=axes > 0)
    J: Any = sparse.vstack([eye, -eye[tangents]], "csr")
    forces = sparse.eye_array(J.shape[0], format="csr")
    in_disc = sparse.csr_array((weights, (discs, np.arange(len(discs)))), (len(mu), len(discs)))
    total = in_disc @ (forces[tangents] + forces[n:])
    limit = sparse.diags_array(mu) @ forces[normal]
    M = sparse.block_array([[J @ problem.matrix.csr() @ J.T, total.T], [limit - total, None]])
    added = np.zeros(len(tangents) + len(mu))
    lower = np.append(problem.lower, added)
    lower[tangents] = 0
    q, upper = np.append(J @ problem.q, 0 * mu), np.append(problem.upper, added + np.inf)
    return Problem(as_matrix(M, problem.matrix.workers), q, lower, upper), J.T
