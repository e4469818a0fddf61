"""Block pivoting on only the unknowns whose side is in doubt, for a large sparse M.

The unknowns that will stay free are eliminated by one factor, and those that will stay at a bound
are left out. A step reduces w to the rest, solves their small problem, and substitutes back:

    S (y - x[K]) + reduced w  is complementary to  y,      x -= expanded (x[K] - y)

In a cold solve the doubtful unknowns are all that have bounds, as on the surface of an elastic
body. In a time step they are a band along the last free boundary. As a step starts from the true w,
the factor of an earlier M serves too, at the price of more steps.
"""

from __future__ import annotations

import numpy as np

from ..._core.input import Array, Mask
from ..._core.matrix import Matrix
from ..._core.problem import Problem
from ..._core.run import UNLIMITED, Breakdown, Run
from ..._kernels.core.check import Origin
from ..._kernels.pivoting.partition import misplaced
from ..._kernels.relaxation.sweeps import Sweeper
from ..._linalg.arrays import max_norm
from ..._linalg.condensation import Condensation
from ..._linalg.ordering import greedy_ordering
from ..base import Method, is_small_step
from .block_pivot import BlockPivoting

_FLOPS_OVER_WHOLE = 2.5  # of a plain factor; the few steps that it saves repay no more
_CHEAP_FLOPS = 2e4  # of a factor for each entry of M; a plane mesh stays below, a solid one not
_DENSE_FRACTION = 0.2  # of nonzeros, from which the complement is better off dense
_REFINEMENTS = 3
_SWEEPS, _RELAXATION = 8, 1.4  # they cost a fifth of a factor of the complement, and save two
_FACTOR_STEPS = 7  # that a new factor costs
_SAFETY = 10  # on the rate, which is that of the largest entries
_STALE_RATE = 0.1  # of one step over the one before
# The band, as fractions of the unknowns that move
_FIRST_FRACTION, _LARGEST_FRACTION = 0.04, 0.3
_LEAST_LAYERS, _MOST_LAYERS = 2, 40
_WIDENING = 1.5
_NEW_BANDS = 2  # in one solve
_LONG_LIFE = 30  # solves, after which a band was wider than it needed to be


class Condensed(Method):
    """Keeps every unknown that has a bound."""

    def __init__(self, matrix: Matrix, name: str) -> None:
        super().__init__(matrix, name)
        self.condensation: Condensation | None = None
        self.is_stale = False

    def forget(self) -> None:
        self.condensation = None

    def update(self, matrix: Matrix) -> bool:
        self.matrix, self.is_stale = matrix, True
        return True

    def solve(self, run: Run) -> None:
        lower, upper = run.problem.full_bounds()
        eliminated = np.isinf(lower) & np.isinf(upper)
        kept = (lower < upper) & ~eliminated
        if (
            not (self.condensation and (eliminated == self.eliminated).all())
            or (kept != self.kept).any()
        ):
            whole = greedy_ordering(self.matrix, run.check_time)
            self.condense(run, eliminated, kept, _FLOPS_OVER_WHOLE * whole.flops)
        self.converge(run, run.first_point())

    def condense(self, run: Run, eliminated: Mask, kept: Mask, most_flops: float) -> None:
        self.condensation = None
        if not eliminated.any():
            raise Breakdown("no unknown is sure to be free")
        self.eliminated, self.kept = eliminated, kept
        self.adopt(run, Condensation(self.matrix, eliminated, kept, run.check_time, most_flops))

    def adopt(self, run: Run, condensation: Condensation) -> None:
        S = condensation.complement
        if S.view.nonzeros > _DENSE_FRACTION * S.n**2:
            S = Matrix(S.n, (S.stored.toarray(), None, None), S.workers)
        self.pivoting = BlockPivoting(S, self.name, persist=False)
        self.condensation, self.is_stale = condensation, False
        self.fewest_steps, self.lost_steps = UNLIMITED, 0  # of its solves while stale
        run.info["factorisations"] = run.info.get("factorisations", 0) + 1

    def converge(self, run: Run, x: Array) -> Mask | None:
        """Improves x in place. Returns the unknowns that were wrongly taken to keep their side."""
        if self.is_stale and self.lost_steps > _FACTOR_STEPS:
            self.refactor(run)
        w = run.problem.slack(x)
        if self.is_stale:
            wrong = self.with_stale_factor(run, x, w)
            if run.solved or wrong is not None:
                return wrong
            self.refactor(run)
        for _ in range(_REFINEMENTS):
            self.step(run, x, w)
            if run.step(x, origin=Origin.TRIAL):
                return None
            if (wrong := self.misplaced(run, x, w)) is not None:
                return wrong
            if run.offer(x):  # which is now fixed by its free set, wherever it started
                return None
        raise Breakdown("rounding stops its steps")

    def with_stale_factor(self, run: Run, x: Array, w: Array) -> Mask | None:
        """Ends solved, with wrong unknowns, or as soon as a new factor would be quicker."""
        size, rate = 0.0, 0.0
        for steps in range(1, _FACTOR_STEPS + 2):
            before, step = size, self.step(run, x, w)
            size = max_norm(step)
            rate = max(rate, size / before) if before else 0.0
            is_settled = is_small_step(step * min(_SAFETY * rate or 1, 1), x)  # about the next one
            origin = Origin.SOLUTION if is_settled else Origin.TRIAL
            if run.step(x if is_settled or run.is_watched else None, origin=origin):
                self.fewest_steps = min(self.fewest_steps, steps)
                self.lost_steps += steps - self.fewest_steps
                break
            if rate > _STALE_RATE:
                break
            if (is_settled or steps == 2) and (wrong := self.misplaced(run, x, w)) is not None:
                return wrong
        return None

    def misplaced(self, run: Run, x: Array, w: Array) -> Mask | None:
        wrong = misplaced(run.check, self.eliminated, x, w) & ~self.kept
        return wrong if wrong.any() else None

    def refactor(self, run: Run) -> None:
        condensation, self.condensation = self.condensation, None
        assert condensation is not None
        condensation.refactor(self.matrix, run.check_time)
        self.adopt(run, condensation)

    def step(self, run: Run, x: Array, w: Array) -> Array:
        """Changes x and w in place."""
        assert self.condensation is not None
        run.allow()
        kept, S = self.condensation.kept, self.pivoting.matrix
        reduced, y = self.condensation.reduce(w), x[kept]
        if len(kept):
            lower, upper = (bound[kept] for bound in run.problem.full_bounds())
            y = self.solve_complement(run, Problem(S, reduced - S @ y, lower, upper), y)
        step = self.condensation.expand(x[kept] - y)
        if not np.isfinite(step).all():
            raise Breakdown("a breakdown, as the eliminated block is singular")
        x -= step
        x[kept] = y
        np.add(self.matrix @ x, run.problem.q, out=w)
        return step

    def solve_complement(self, run: Run, problem: Problem, start: Array) -> Array:
        part = run.aside(problem, start)
        try:
            if not part.solved and not self.predict(part):
                self.pivoting.solve(part)
        except Breakdown:
            if not part.finished:
                raise
        finally:
            run.info["inner_steps"] = run.info.get("inner_steps", 0) + part.budget.iterations
        return part.check.x

    def predict(self, part: Run) -> bool:
        """Moves the start by the last factor, and then its free boundary by sweeps.

        Pivoting alone would move it by one layer for each new factor.
        """
        pivoting, x = self.pivoting, part.first_point()
        if pivoting.last_factor is None or not pivoting.on_diagonal:
            return False
        free, problem, view = pivoting.last_factor[0], part.problem, pivoting.matrix.view
        if (free != ((problem.lower < x) & (x < problem.upper))).any():
            return False
        pivoting.solve_free_block(part, free, x)
        if part.offer(x, origin=Origin.TRIAL):
            return True
        x = problem.clip(x)
        divisor = view.diagonal / _RELAXATION
        Sweeper(view, part.check, problem.q, x, divisor, 1, 1).sweep_unchecked(_SWEEPS)
        part.start = x if np.isfinite(x).all() else None
        return False


class Tracking(Condensed):
    """Keeps a band along the free boundary of its start, and lays a wider one if that is left."""

    first_free: Mask  # when the band was laid

    def __init__(self, matrix: Matrix, name: str, must_be_cheap: bool) -> None:
        super().__init__(matrix, name)
        self.fraction, self.age = _FIRST_FRACTION, 0
        self.most_flops = _CHEAP_FLOPS * len(matrix.values) if must_be_cheap else np.inf

    def forget(self) -> None:
        self.condensation, self.fraction = None, _FIRST_FRACTION

    def solve(self, run: Run) -> None:
        x, (lower, upper) = run.first_point(), run.problem.full_bounds()
        wrong = None
        if self.condensation and self.covers(x, lower, upper):
            self.age += 1
            if (wrong := self.converge(run, x)) is None:
                return
        for _ in range(_NEW_BANDS):
            if wrong is not None:
                self.fraction *= 0.5 if self.age > _LONG_LIFE else _WIDENING
            self.fraction, self.age = min(max(self.fraction, _FIRST_FRACTION), _LARGEST_FRACTION), 0
            x = run.problem.clip(x)
            free = (lower < x) & (x < upper)
            moved = None if wrong is None else wrong | (free != self.first_free)
            band = _band(run.problem, free if wrong is None else free ^ wrong, moved, self.fraction)
            self.first_free = free
            self.condense(run, free & ~band, band, self.most_flops)
            if (wrong := self.converge(run, x)) is None:
                return
        self.condensation = None
        raise Breakdown("the free boundary moves too far")

    def covers(self, x: Array, lower: Array, upper: Array) -> bool:
        """Whether the band still suits a start and its bounds."""
        is_left_out = (lower < x) & (x < upper) & ~(self.eliminated | self.kept)
        return not (is_left_out.any() or ((lower == upper) & self.eliminated).any())


def _band(problem: Problem, free: Mask, moved: Mask | None, fraction: float) -> Mask:
    """A few layers around the free boundary, and as many more as fit ahead of what has moved."""
    (lower, upper), M = problem.full_bounds(), problem.matrix
    edges = Matrix(M.n, (np.abs(M.values), M.indptr, M.indices), M.workers)
    moving = lower < upper
    bounded, held = moving & (np.isfinite(lower) | np.isfinite(upper)), moving & ~free

    def around(nodes: Mask) -> Mask:
        return moving & (edges @ nodes.astype(float) > 0)

    band = np.where(free, around(held), around(free))
    for _ in range(_LEAST_LAYERS - 1):
        band = around(band)
    moved = band if moved is None else moved
    ahead, band = (moved & free, moved & held), band | moved
    for _ in range(_MOST_LAYERS):
        ahead = around(ahead[0]) & held, around(ahead[1]) & free
        band |= ahead[0] | ahead[1]
        if (band & bounded).sum() >= fraction * moving.sum():
            break
    if (band & bounded).sum() > 1.5 * _LARGEST_FRACTION * moving.sum():
        raise Breakdown("the free boundary is everywhere")
    return band & bounded
