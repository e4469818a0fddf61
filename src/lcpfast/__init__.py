"""Fast solvers for linear complementarity problems, with checked answers.

Find ``x >= 0`` with ``w = M @ x + q >= 0`` and ``x @ w = 0``. Start with `solve`.
"""

from importlib import import_module as _import_module
from typing import TYPE_CHECKING

from ._api.analysis import Analysis, analyze
from ._api.batch import solve_batch
from ._api.config import __version__, get_include, show_config
from ._api.residual import residual
from ._api.solve import solve
from ._api.solver import Solver
from ._core.friction import Friction
from ._core.progress import progress
from ._core.result import BatchResult, Result, SolveWarning, State, Status
from ._forms.contact import ContactResult, solve_contact
from ._forms.least_squares import LsqResult, solve_lsq
from ._forms.nonlinear import NonlinearResult, solve_nonlinear
from ._forms.program import QpResult, solve_qp

if TYPE_CHECKING:
    from . import gallery, sensitivity
    from . import jax as jax
    from . import numba as numba
    from . import torch as torch
else:

    def __getattr__(name):
        if name in ("gallery", "sensitivity", "torch", "jax", "numba"):  # all slow to import
            return _import_module(f"{__name__}.{name}")
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")


del TYPE_CHECKING

__all__ = [
    "solve", "Result", "Status", "SolveWarning", "Solver", "solve_batch", "BatchResult", "Friction",
    "residual", "progress", "State", "analyze", "Analysis", "show_config", "get_include",
    "solve_contact", "ContactResult", "solve_qp", "QpResult", "solve_lsq", "LsqResult",
    "solve_nonlinear", "NonlinearResult",
    "gallery", "sensitivity", "__version__",
]  # fmt: skip
