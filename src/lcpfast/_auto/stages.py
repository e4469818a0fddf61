"""The stages of `auto`: a method, the reason that `info` gives for it, and its iteration budget."""

from __future__ import annotations

from enum import Enum

from .._core.run import UNLIMITED
from .._kernels.auto.engine import Kernel

# Each budget is several times what a stage needs on a problem that suits it.
_NEWTON_STEPS, _INTERIOR_STEPS = 100, 250
_BAND_PASSES = 2000  # which follow the interior steps
_KRYLOV_STEPS = 100_000  # they end sooner if they stall


class Stage(Enum):
    """`entry` is in the table of methods, or among the runner's reformulations.

    A stage with a kernel gets its budget from the engine, and a workspace runs it unconditionally.
    """

    SINGLE_PIVOT = "single-pivot", "it is fastest if M is tiny and definite", Kernel.SINGLE_PIVOT
    BLOCK_PIVOT = "quick-pivot", "it is fastest if M is definite", Kernel.BLOCK_PIVOT
    DUAL_PIVOT = "dual-pivot", "M may be the KKT system of a definite program", Kernel.DUAL_PIVOT
    LEMKE = "quick-lemke", "it copes with singular and indefinite M", Kernel.LEMKE
    BANDED = "banded", "M is a narrow band matrix", Kernel.BANDED
    LAST_WINNER = "auto", "it solved the last problem"
    TRACKING = "tracking-pivot", "few indices may change"
    SWEEPS = "adaptive-psor", "M is sparse, and sweeps may be enough"
    MULTILEVEL = "multilevel", "M is close to an M-matrix", _NEWTON_STEPS
    KRYLOV_PIVOT = "inexact-pivot", "Krylov solves may cost less than a factor", _NEWTON_STEPS
    CONDENSED_PIVOT = "condensed-pivot", "few unknowns have bounds"
    BLOCKS = "blocks", "M falls into independent blocks"
    DATA_PRECISION = "data-precision", "the data may be too coarse for the default tol"
    LEMKE_HOWSON = "lemke-howson", "M is that of a game"
    INTERIOR = "interior-point", "it suits any semidefinite M", _INTERIOR_STEPS
    RESCALED_INTERIOR = "rescaled-interior", "another scaling may suit it better", _INTERIOR_STEPS
    DEFINITE_INTERIOR = "definite-interior", "M may be definite, but ill-conditioned", _BAND_PASSES
    ROUNDED_ZEROS = "rounded-zeros", "the tiniest entries of M may be noise"
    CERTIFICATE = "certificate", "the problem may be infeasible"
    PATIENT_PIVOT = "patient-pivot", "it is finite on P-matrices"
    RESTARTS = "lemke-restarts", "another path may reach a solution"
    SEARCH = "search", "it is complete"
    CONTACT_SWEEPS = "trial-sweeps", "they suit loosely coupled contacts", Kernel.CONTACT_SWEEPS
    CONTACT_NEWTON = "first-newton", "it suits stiff and redundant contacts", Kernel.CONTACT_NEWTON
    CONTACT_INTERIOR = "contact-interior", "it suits piles that slide", Kernel.CONTACT_INTERIOR
    ALTERNATION = "alternation", "sweeps and Newton steps may help each other", Kernel.ALTERNATION
    FRICTIONLESS = "frictionless", "the contacts may conflict"
    POLYHEDRAL = "polyhedral", "pivoting copes with high friction"
    CONJUGATE_GRADIENT = "conjugate-gradient", "M is a symmetric operator", _KRYLOV_STEPS
    NEWTON_KRYLOV = "newton-krylov", "it needs only products with M", _KRYLOV_STEPS
    ENTRIES = "dense", "M is small enough to read by products"

    def __init__(self, entry: str, why: str, budget: Kernel | int = UNLIMITED) -> None:
        self.entry, self.why, self.number = entry, why, len(type(self).__members__)
        self.kernel = budget if isinstance(budget, Kernel) else Kernel.NO_KERNEL
        self.iterations = UNLIMITED if self.kernel else int(budget)
