"""The plan of `auto`: which stage goes first, and which next if it fails.

Every way of calling follows it. Its opening is in _kernels/auto/opening.pyx, so that compiled code
can run those stages by itself.
"""

from __future__ import annotations

import math
from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from functools import partial
from typing import NamedTuple

import numpy as np

from .._core.matrix import MAX_DENSIFIED, Matrix
from .._core.problem import Problem
from .._core.run import UNLIMITED
from .._kernels.auto import opening
from .._kernels.core.outcome import REASONS, Outcome
from .._linalg.classes import EXACTLY_Z, definiteness, is_saddle, players_of
from .._methods import MAX_SEARCHED, create, reported_name
from .._methods.base import Method
from . import thresholds as limits
from .blocks import Blocks, independent_blocks
from .presolve import ZeroRowsFixed, without_rounded_zeros, zero_rows
from .subproblems import Converted

Attempts = list[dict[str, str]]

_OPENING_VARIANTS = {
    "block-pivot": "quick-pivot",
    "block-gauss-seidel": "trial-sweeps",
    "smoothing-newton": "first-newton",
}
_FEW_BOUNDS = "few unknowns have bounds"
_KRYLOV = "Krylov solves may cost less than a factor"


class Stage(NamedTuple):
    name: str
    why: str
    build: Callable[[Matrix], Method]
    iterations: int = UNLIMITED
    is_portable: bool = True  # whether it can be built on other values of M

    @property
    def key(self) -> tuple[str, str]:
        """One method can be several stages, each for a reason of its own."""
        return self.name, self.why


def is_program(matrix: Matrix) -> bool:
    """Whether M is a saddle point: some constraints, and signs that make it symmetric."""
    return opening.may_have_program(matrix.view) and is_saddle(matrix)


def in_best_storage(matrix: Matrix) -> Matrix:
    """The choice of storage that comes before any stage."""
    small = matrix.is_sparse and matrix.n <= limits.ALWAYS_DENSE_ROWS
    return matrix.densified() if small and not opening.has_narrow_band(matrix.view) else matrix


@dataclass(frozen=True, slots=True)
class Plan:
    """A stage that reshapes the problem hands it to `follow`, with a plan that leaves it out."""

    matrix: Matrix
    follow: Callable[[Plan], Method]
    may_convert: bool = True
    may_split: bool = True
    may_presolve: bool = True

    def stages(self, problem: Problem, warm: bool, attempts: Attempts) -> Iterator[Stage]:
        """A generator, so that a costly look at M is taken only when it is needed.

        It reads the outcomes of earlier stages in `attempts`, and may name a stage twice.
        """
        matrix, view, n = self.matrix, self.matrix.view, self.matrix.n
        if problem.friction:
            yield from self.for_friction(problem, warm, attempts)
            return
        yield from self.opening_from(first := opening.first_name(view, warm), attempts)
        if first == "banded":
            yield self.definite_interior("banded")
        if players_of(matrix) is not None:
            yield self.stage("lemke-howson", "M is that of a game", limits.game_pivots(n))
        fullness = view.nonzeros / n**2
        is_convertible = self.may_convert and n > limits.CONVERTIBLE_ROWS
        if is_convertible and not matrix.is_sparse and fullness < limits.MOSTLY_ZEROS:
            yield self.converted("sparse", "M is mostly zeros", Matrix.sparsified)
        if first is None and is_program(matrix):
            yield from self.for_program()
        if matrix.is_sparse:
            dense_is_faster = n <= limits.WHOLE_ROWS or fullness > limits.NEARLY_FULL
            yield from self.sweeps(dense_is_faster)
            if dense_is_faster and self.may_convert and n <= MAX_DENSIFIED:
                yield self.converted("dense", "M is small or nearly full", Matrix.densified)
                return
            yield from self.iterative_newton()
        if self.may_presolve and view.min_diagonal <= 0 and zero_rows(matrix).any():
            rest = self.follow(replace(self, may_presolve=False))
            build = partial(ZeroRowsFixed, inner=rest)
            yield Stage("zero-rows", "M has zero rows", build, is_portable=False)
            return
        if self.may_split and (blocks := independent_blocks(matrix)):
            split = partial(Blocks, blocks=blocks, build=self.for_block)
            yield Stage("blocks", "M falls into independent blocks", split, is_portable=False)
            return
        if matrix.is_sparse and view.min_diagonal > 0 and n > MAX_DENSIFIED:
            yield from self.for_mesh(problem, warm)
        # A zero diagonal would need row exchanges, which make a sparse factor slow.
        if first in (None, "banded") and (view.min_diagonal > 0 or not matrix.is_sparse):
            yield self.opening_stage("block-pivot")
        yield from self.fallbacks()

    def opening_from(self, name: str | None, attempts: Attempts) -> Iterator[Stage]:
        while name:
            yield self.opening_stage(name)
            outcome = next(each["outcome"] for each in attempts if each["method"] == name)
            name = opening.name_after(name, outcome == REASONS[Outcome.BAD_PIVOT])

    def for_friction(self, problem: Problem, warm: bool, attempts: Attempts) -> Iterator[Stage]:
        from .contacts import Frictionless, Polyhedral

        def on_plain_problem(kind: Callable[..., Method], name: str, why: str) -> Stage:
            return Stage(name, why, partial(kind, name=name, auto_for=self.for_other))

        matrix = self.matrix
        if not matrix.is_sparse and opening.suits_sparse_friction(matrix.view):
            yield self.converted("sparse", "M is mostly zeros", Matrix.sparsified)
            return
        yield from self.opening_from(opening.first_name(matrix.view, warm, True), attempts)
        yield self.stage("alternation", "sweeps and Newton steps may help each other")
        yield on_plain_problem(Frictionless, "certificate", "the contacts may conflict")
        if matrix.n <= limits.POLYHEDRAL_ROWS:
            yield on_plain_problem(Polyhedral, "polyhedral", "pivoting copes with high friction")
            yield self.stage("last-alternation", "only more rounds are left")

    def for_program(self) -> Iterator[Stage]:
        """These come before any stage that takes M apart or makes it dense."""
        yield self.interior()
        yield self.rescaled_interior()
        yield self.certificate()

    def for_mesh(self, problem: Problem, warm: bool) -> Iterator[Stage]:
        """From a cold start, block pivoting would move the free boundary one layer a step."""
        matrix, (lower, upper) = self.matrix, problem.full_bounds()
        bounded = (lower < upper) & (np.isfinite(lower) | np.isfinite(upper))
        if 0 < bounded.sum() < limits.FEW_BOUNDS * matrix.n:
            yield self.stage("condensed-pivot", _FEW_BOUNDS)
        elif bounded.any() and not warm and matrix.symmetric:
            yield self.interior()

    def tracking(self, winner: Stage, iterations: int) -> Stage | None:
        """What goes first in a time step, given how the last problem was solved."""
        matrix = self.matrix
        if not (matrix.is_sparse and matrix.n > limits.HIERARCHY_ROWS and winner.is_portable):
            return None
        if matrix.view.min_diagonal <= 0 or winner.name == "banded" or winner.why == _FEW_BOUNDS:
            return None
        if winner.name == "psor" and iterations < limits.TRACKED_SWEEPS:
            return None
        has_factored = winner.name not in ("psor", "multilevel") and winner.why != _KRYLOV
        most_flops = math.inf if has_factored else limits.TRACKED_FLOPS * len(matrix.values)
        build = partial(create, "tracking-pivot", most_flops=most_flops)
        return Stage("block-pivot", "few indices may change", build)

    @property
    def is_sweepable(self) -> bool:
        return self.matrix.view.min_diagonal > 0 and self.matrix.n > limits.TINY_ROWS

    def sweeps(self, dense_is_faster: bool) -> Iterator[Stage]:
        view = self.matrix.view
        promising = view.dominance < limits.QUICK_DOMINANCE or view.positivity < EXACTLY_Z
        if self.is_sweepable and (promising or not dense_is_faster):
            yield self.stage("adaptive-psor", "M is sparse, and sweeps may be enough")

    def iterative_newton(self) -> Iterator[Stage]:
        n, nearly_z = self.matrix.n, self.matrix.view.positivity <= limits.NEARLY_Z
        if self.is_sweepable and nearly_z and n > limits.HIERARCHY_ROWS:
            yield self.stage("multilevel", "M is close to an M-matrix", limits.NEWTON_STEPS)
        if self.is_sweepable and n > MAX_DENSIFIED:
            yield self.stage("inexact-pivot", _KRYLOV, limits.NEWTON_STEPS)

    def fallbacks(self) -> Iterator[Stage]:
        matrix, n = self.matrix, self.matrix.n
        lemke = self.opening_stage("lemke")
        tableau_fits = not matrix.is_sparse or (self.may_convert and n <= MAX_DENSIFIED)
        if not matrix.is_sparse and (n <= limits.LEMKE_FIRST_ROWS or not matrix.symmetric):
            yield lemke
        yield self.interior()
        if matrix.view.min_diagonal > 0:
            yield self.definite_interior("block-pivot")
        if tableau_fits:
            yield lemke
        if matrix.is_sparse and not self.may_convert:
            return  # the dense original has all the remaining stages
        if cleaned := without_rounded_zeros(matrix):
            inner = "interior-point" if matrix.is_sparse else "lemke"
            yield Stage(
                "rounded-zeros",
                "the tiniest entries of M may be noise",
                lambda given: Converted(given, create(inner, cleaned)),
                lemke.iterations,
                is_portable=False,
            )
        yield self.certificate()
        yield self.rescaled_interior()
        yield self.stage("block-pivot", "it is finite on P-matrices", limits.patient_steps(n))
        if not (tableau_fits or n <= MAX_SEARCHED) or definiteness(matrix)[1] is not False:
            return  # on a semidefinite M, other paths and bases end where the first ones did
        if tableau_fits and n > limits.RESTART_ROWS:
            yield self.stage("lemke-restarts", "another path may reach a solution")
        if n <= MAX_SEARCHED:
            yield self.stage("search", "only a complete search is left")

    def stage(self, entry: str, why: str, iterations: int = UNLIMITED) -> Stage:
        """One that comes straight from the table of methods."""
        return Stage(reported_name(entry), why, partial(create, entry), iterations)

    def opening_stage(self, name: str) -> Stage:
        entry = _OPENING_VARIANTS.get(name, name)
        return self.stage(entry, *opening.why_and_share(name, self.matrix.n))

    def interior(self) -> Stage:
        return self.stage("interior-point", "it suits any semidefinite M", limits.INTERIOR_STEPS)

    def rescaled_interior(self) -> Stage:
        why = "other units may suit the problem better"
        return self.stage("rescaled-interior", why, limits.INTERIOR_STEPS)

    def certificate(self) -> Stage:
        return self.stage("certificate", "the problem may be infeasible")

    def definite_interior(self, pivoting: str) -> Stage:
        def build(matrix: Matrix) -> Method:
            from .._methods.newton.definite import DefiniteInterior

            return DefiniteInterior(matrix, create(pivoting, matrix))

        why = "M may be definite, but ill-conditioned"
        return Stage("definite-interior", why, build, limits.DEFINITE_STEPS)

    def converted(self, name: str, why: str, convert: Callable[[Matrix], Matrix]) -> Stage:
        def build(matrix: Matrix) -> Method:
            plan = Plan(convert(matrix), self.follow, may_convert=False, may_split=self.may_split)
            return Converted(matrix, self.follow(plan))

        return Stage(name, why, build, is_portable=False)

    def for_other(self, matrix: Matrix) -> Method:
        return self.follow(Plan(in_best_storage(matrix), self.follow))

    def for_block(self, block: Matrix) -> Method:
        return self.follow(Plan(block, self.follow, may_split=False))
