"""When a stage applies, with the thresholds at which `auto` changes its mind."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from .._core.delassus import root_of
from .._core.matrix import MAX_DENSIFIED
from .._core.precision import DOUBLE
from .._core.run import Run
from .._linalg.classes import definiteness, players_of
from .._methods import MAX_SEARCHED
from .blocks import independent_blocks
from .stages import Stage
from .subproblems import rounded_zeros

_NEARLY_Z = 0.5  # positive off-diagonal entries over the diagonal, up to which multigrid works
_HIERARCHY_ROWS = 3000  # below this, sparse factors beat a hierarchy's set-up
_FEW_BOUNDS = 0.1  # fraction of the unknowns; the others are then worth eliminating once
_TRACKED_SWEEPS = 60  # of a solve, from which back-substitutions would be cheaper
_LEMKE_FIRST_ROWS = 4000  # above this, interior points beat Lemke's many pivots on a symmetric M
_QUICK_SEARCH_ROWS = 48  # up to which the complete search beats every other last resort
_POLYHEDRAL_ROWS = (
    2500  # with friction; its plain LCP has twice as many, which Lemke's method takes
)
_READABLE_ROWS = 1000  # of an operator, column by column


@dataclass(slots=True)
class History:
    """What a Solver remembers of its earlier problems."""

    winner: Stage | None = None
    iterations: int = 0  # that the winner took
    pause: int = 0  # solves that pass before tracking is tried again
    next_pause: int = 1


Condition = Callable[[Run, History], bool]


def always(run: Run, history: History) -> bool:
    return True


def has_winner(run: Run, history: History) -> bool:
    return history.winner is not None


def follows_a_time_step(run: Run, history: History) -> bool:
    """Whether back-substitutions along the last free boundary may beat the last winner."""
    if run.start is None or history.pause or run.matrix.n <= _HIERARCHY_ROWS:
        return False
    if history.winner is Stage.SWEEPS:
        return history.iterations >= _TRACKED_SWEEPS
    return history.winner not in (None, Stage.CONDENSED_PIVOT, Stage.BLOCKS)


def data_is_coarse(run: Run, history: History) -> bool:
    return run.problem.precision > DOUBLE and run.settings.tol is None


def is_symmetric(run: Run, history: History) -> bool:
    return run.matrix.symmetric


def diagonal_is_positive(run: Run, history: History) -> bool:
    return run.matrix.view.min_diagonal > 0


def is_large(run: Run, history: History) -> bool:
    return run.matrix.n > MAX_DENSIFIED


def is_game(run: Run, history: History) -> bool:
    return players_of(run.matrix) is not None


def has_independent_blocks(run: Run, history: History) -> bool:
    return independent_blocks(run.matrix) is not None


def has_rounded_zeros(run: Run, history: History) -> bool:
    return bool(rounded_zeros(run.matrix).any())


def is_near_m_matrix(run: Run, history: History) -> bool:
    return run.matrix.n > _HIERARCHY_ROWS and run.matrix.view.positivity <= _NEARLY_Z


def _fraction_with_bounds(run: Run) -> float:
    lower, upper = run.problem.full_bounds()
    return float(np.mean((lower < upper) & (np.isfinite(lower) | np.isfinite(upper))))


def few_have_bounds(run: Run, history: History) -> bool:
    return is_large(run, history) and 0 < _fraction_with_bounds(run) < _FEW_BOUNDS


def free_boundary_is_unknown(run: Run, history: History) -> bool:
    """From a cold start, block pivoting would move it one layer a step."""
    is_cold = is_large(run, history) and not run.check.is_warm
    return is_cold and _fraction_with_bounds(run) >= _FEW_BOUNDS and run.matrix.symmetric


def pivots_beat_interior_steps(run: Run, history: History) -> bool:
    return run.matrix.n <= _LEMKE_FIRST_ROWS or not run.matrix.symmetric


def tableau_fits(run: Run, history: History) -> bool:
    return not (run.matrix.is_sparse and is_large(run, history))


def _is_indefinite(run: Run) -> bool:
    """On a semidefinite M, other paths and bases end where the first ones did."""
    return definiteness(run.matrix)[1] is False


def other_paths_may_help(run: Run, history: History) -> bool:
    return tableau_fits(run, history) and _is_indefinite(run)


def search_may_help(run: Run, history: History) -> bool:
    return run.matrix.n <= MAX_SEARCHED and _is_indefinite(run)


def search_is_quick(run: Run, history: History) -> bool:
    return run.matrix.n <= _QUICK_SEARCH_ROWS and _is_indefinite(run)


def polyhedral_fits(run: Run, history: History) -> bool:
    return has_entries(run, history) and run.matrix.n <= _POLYHEDRAL_ROWS


def has_entries(run: Run, history: History) -> bool:
    return not run.matrix.is_operator


def can_be_swept(run: Run, history: History) -> bool:
    return has_entries(run, history) or root_of(run.matrix) is not None


def can_be_read(run: Run, history: History) -> bool:
    return run.matrix.is_operator and run.matrix.n <= _READABLE_ROWS
