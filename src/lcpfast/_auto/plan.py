"""The plan of `auto`: for each class of problem, the stages to try in turn.

_kernels/auto/classes.pyx classifies, presolve.pyx comes first, and engine.pyx follows these tables
for every way of calling. A stage runs at most once. The order follows bench/stages.py.
"""

from __future__ import annotations

from .._kernels.auto.classes import ProblemClass
from .._kernels.auto.engine import install_plan
from . import conditions as when
from .stages import Stage

Table = list[tuple[Stage, when.Condition]]

_LAST_RESORTS: Table = [
    (Stage.INTERIOR, when.always),
    (Stage.DEFINITE_INTERIOR, when.diagonal_is_positive),
    (Stage.LEMKE, when.tableau_fits),
    (Stage.ROUNDED_ZEROS, when.has_rounded_zeros),
    (Stage.CERTIFICATE, when.always),
    (Stage.RESCALED_INTERIOR, when.always),
    (Stage.PATIENT_PIVOT, when.diagonal_is_positive),
    (Stage.RESTARTS, when.other_paths_may_help),
    (Stage.SEARCH, when.search_may_help),
    (Stage.PATIENT_PIVOT, when.always),
]

PLAN: dict[ProblemClass, Table] = {
    ProblemClass.SMALL: [
        (Stage.SINGLE_PIVOT, when.always),
        (Stage.DUAL_PIVOT, when.always),
        (Stage.BLOCK_PIVOT, when.always),
        (Stage.LEMKE, when.always),
        (Stage.DATA_PRECISION, when.data_is_coarse),
        (Stage.LEMKE_HOWSON, when.is_game),
        (Stage.BLOCKS, when.has_independent_blocks),
        (Stage.ROUNDED_ZEROS, when.has_rounded_zeros),
        (Stage.SEARCH, when.search_is_quick),
        *_LAST_RESORTS,
    ],
    ProblemClass.BAND: [
        (Stage.BANDED, when.always),
        (Stage.DEFINITE_INTERIOR, when.always),
        (Stage.BLOCK_PIVOT, when.always),
        *_LAST_RESORTS,
    ],
    ProblemClass.DENSE: [
        (Stage.LAST_WINNER, when.has_winner),
        (Stage.LEMKE_HOWSON, when.is_game),
        (Stage.BLOCKS, when.has_independent_blocks),
        (Stage.BLOCK_PIVOT, when.always),
        (Stage.LEMKE, when.pivots_beat_interior_steps),
        *_LAST_RESORTS,
    ],
    ProblemClass.KKT: [
        (Stage.DUAL_PIVOT, when.always),
        (Stage.LAST_WINNER, when.has_winner),
        (Stage.INTERIOR, when.always),
        (Stage.RESCALED_INTERIOR, when.always),
        (Stage.CERTIFICATE, when.always),
        (Stage.BLOCKS, when.has_independent_blocks),
        *_LAST_RESORTS,
    ],
    ProblemClass.MESH: [
        (Stage.TRACKING, when.follows_a_time_step),
        (Stage.LAST_WINNER, when.has_winner),
        (Stage.SWEEPS, when.always),
        (Stage.MULTILEVEL, when.is_near_m_matrix),
        (Stage.KRYLOV_PIVOT, when.is_large),
        (Stage.BLOCKS, when.has_independent_blocks),
        (Stage.CONDENSED_PIVOT, when.few_have_bounds),
        (Stage.INTERIOR, when.free_boundary_is_unknown),
        (Stage.BLOCK_PIVOT, when.always),
        *_LAST_RESORTS,
    ],
    ProblemClass.SPARSE: [
        (Stage.LAST_WINNER, when.has_winner),
        (Stage.BLOCKS, when.has_independent_blocks),
        *_LAST_RESORTS,
    ],
    ProblemClass.CONTACT: [
        (Stage.CONTACT_SWEEPS, when.can_be_swept),
        (Stage.CONTACT_NEWTON, when.always),
        (Stage.CONTACT_INTERIOR, when.always),
        (Stage.CONTACT_NEWTON, when.always),
        (Stage.ALTERNATION, when.always),
        (Stage.ENTRIES, when.can_be_read),
        (Stage.FRICTIONLESS, when.has_entries),
        (Stage.POLYHEDRAL, when.polyhedral_fits),
    ],
    ProblemClass.OPERATOR: [
        (Stage.LAST_WINNER, when.has_winner),
        (Stage.CONJUGATE_GRADIENT, when.is_symmetric),
        (Stage.NEWTON_KRYLOV, when.always),
        (Stage.ENTRIES, when.can_be_read),
    ],
}

# As a Solver's last winner they go first, since they keep their set-up.
WORTH_REPEATING = {
    Stage.SWEEPS, Stage.MULTILEVEL, Stage.KRYLOV_PIVOT, Stage.BLOCKS, Stage.CONDENSED_PIVOT,
    Stage.BLOCK_PIVOT, Stage.INTERIOR, Stage.RESCALED_INTERIOR, Stage.NEWTON_KRYLOV, Stage.ENTRIES,
}  # fmt: skip

install_plan(
    [stage.kernel for stage in Stage],
    {kind: [stage.number for stage, _ in table] for kind, table in PLAN.items()},
)
