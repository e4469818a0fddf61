"""Josephy and Newton's method: each step solves the LCP of F's linearisation.

A step must lower the Fischer-Burmeister merit, with each row of F in the units of x. If none does,
it tries steps with a proximal term, and then Levenberg and Marquardt's. At a false minimum of the
merit it follows proximal steps uphill, as Billups and Ferris do, until it is lower than before.

References
----------
Josephy (1979), Newton's method for generalized equations.
Billups and Ferris (1997), QPCOMP: a quadratic programming based solver for mixed complementarity
    problems.
"""

from __future__ import annotations

from collections import deque
from time import monotonic
from typing import Any, NamedTuple

import numpy as np

from .._api.solver import InnerSolver
from .._core.input import Array, is_operator, is_sparse
from .._core.operator import as_matrix_or_operator
from .._core.run import Settings
from .._kernels.auto.classes import SMALL_ROWS
from .._linalg.arrays import dot, max_norm
from .fit import Fit
from .least_squares import fitted
from .mapping import Mapping

_HALVINGS = 12
_MEMORY = 5  # points, the worst of which a step must beat
_PULLS = 0, 1e-6, 1e-4, 1e-2, 1e-1, 1, 10  # proximal terms, over the scales of the rows
_DAMPINGS = 1e-4, 1e-1
_IDLE_STEPS, _CLIMBING_STEPS = 10, 60
_GAIN = 0.8  # on the least square of the natural map, that counts as progress
_ROUGH = 1e-4  # the tol of a large LCP
_SPARSE_STEPS = 400  # for a large sparse one, which are too few for the slowest stages of `auto`


class Point(NamedTuple):
    x: Array
    f: Array


def _fischer(a: Array, b: Array) -> Array:
    """Like min(a, b), but smooth away from zero; a may be infinite."""
    size, total = np.hypot(a, b), a + b
    found = np.where(total > 0, 2 * b * (a / (size + total)), total - size)
    return np.where(np.isinf(a), b, found)


class Josephy:
    """`point` is the current one, and `best` has had the least natural map."""

    def __init__(self, F: Mapping, start: Point, deadline: float) -> None:
        self.F, self.point, self.best, self.deadline = F, start, start, deadline
        self.recent = deque([start], _MEMORY)
        self.idle, self.climbs, self.pull = 0, 0, 1.0
        self.solver: InnerSolver | None = None  # one for all steps, which keeps its set-up
        self.linearise()

    def linearise(self) -> None:
        x, f = self.linearised = self.point
        self.J = self.F.jacobian(x, f)
        self.matrix = as_matrix_or_operator(self.J)
        self.scales = np.maximum(self.matrix.view.row_max, np.abs(f) / (1e3 * (max_norm(x) or 1)))

    def merit(self, point: Point) -> float:
        x, f = point
        values = _fischer(x - self.F.lower, -_fischer(self.F.upper - x, -f / self.scales))
        size = max_norm(values)
        return size * dot(values / size, values / size) ** 0.5 if size else 0.0

    def natural_map(self, point: Point) -> Array:
        x, f = point
        return (f / self.scales).clip(x - self.F.upper, x - self.F.lower)

    def advance(self) -> bool:
        """Takes a step, and returns False if it can make no more progress."""
        if self.linearised is not self.point:
            self.linearise()
        found = None if self.idle >= _IDLE_STEPS else self.descend()
        if found is None and self.climbs == 0:
            self.idle, self.pull = _IDLE_STEPS, 1.0
        if not (found := found or self.climb()):
            return False
        self.idle, self.climbs = (0, 0) if self.is_progress(found) else (self.idle + 1, self.climbs)
        self.point = found
        self.recent.append(found)
        return True

    def is_progress(self, point: Point) -> bool:
        error, least = (dot(v, v) for v in map(self.natural_map, (point, self.best)))
        self.best = point if error < (1 - 1e-6) * least else self.best
        return error < _GAIN * least

    def newton_step(self, pull: float) -> Array | None:
        """None if the LCP is far from solved. It may have no solution, so its work is capped."""
        (x, f), J = self.point, self.J
        if pull:
            J = J + _diagonal_like(J, pull * self.scales)
        lower, upper, is_large = self.F.lower - x, self.F.upper - x, len(x) > SMALL_ROWS
        most = _SPARSE_STEPS if is_large and is_sparse(J) else 200 + 10 * len(x)
        left = max(self.deadline - monotonic(), 0) if self.deadline < np.inf else None
        start = None if self.solver is None else np.zeros(len(x))
        if self.solver is None:
            self.solver = InnerSolver(J, lower=lower, upper=upper, max_iter=most)
        else:
            self.solver.update(J, lower, upper)
        found = self.solver.attempt(f, start, Settings(_ROUGH if is_large else None, most, left))
        return found.x if found.residual < 0.1 else None

    def marquardt_step(self, damping: float) -> Array | None:
        """On the natural map, whose rows are those of J or of the identity."""
        from scipy import sparse

        (x, f), lower, upper = self.point, self.F.lower, self.F.upper
        values = self.natural_map(self.point)
        is_free = values == f / self.scales
        rows = _diagonal_like(self.J, is_free / self.scales) @ self.J + _diagonal_like(
            self.J, 1.0 * ~is_free
        )
        damped = sparse.vstack([sparse.csr_array(rows), damping * sparse.eye_array(len(x))])
        fit = Fit(damped, np.append(-values, 0 * x), lower - x, upper - x)
        return fitted(fit, None, Settings(time_limit=self.deadline), 0).x

    def trial(self, step: Array) -> Point | None:
        x, lower, upper = self.point.x, self.F.lower, self.F.upper
        x = np.where(
            step <= lower - x, lower, np.where(step >= upper - x, upper, self.F.clip(x + step))
        )
        if not np.isfinite(x).all() or (x == self.point.x).all() or monotonic() >= self.deadline:
            return None
        return Point(x, f) if np.isfinite(f := self.F(x)).all() else None

    def descend(self) -> Point | None:
        merit, dampings = self.merit(self.point), () if is_operator(self.J) else _DAMPINGS
        for way, weights in (self.newton_step, _PULLS), (self.marquardt_step, dampings):
            for weight in weights:
                if (step := way(weight)) is not None and (found := self.search_line(step, merit)):
                    return found
        return None

    def search_line(self, step: Array, merit: float) -> Point | None:
        for length in 0.5 ** np.arange(_HALVINGS):
            if found := self.trial(length * step):
                value = self.merit(found) + 1e-4 * length * merit
                if value < merit or any(value < self.merit(each) for each in self.recent):
                    return found
        return None

    def climb(self) -> Point | None:
        """Any proximal step that F bears out, whatever its merit."""
        self.recent.clear()
        while self.climbs < _CLIMBING_STEPS:
            self.climbs += 1
            if (step := self.newton_step(self.pull)) is not None and (found := self.trial(step)):
                pulled = Point(found.x, found.f + self.pull * self.scales * step)
                if self.merit(pulled) <= self.merit(self.point) / 2:
                    self.pull /= 2
                    return found
            self.pull *= 4
        return None


def _diagonal_like(J: Any, values: Array) -> Any:
    if not (is_sparse(J) or is_operator(J)):
        return np.diag(values)
    from scipy.sparse import diags_array
    from scipy.sparse.linalg import aslinearoperator

    return diags_array(values) if is_sparse(J) else aslinearoperator(diags_array(values))
