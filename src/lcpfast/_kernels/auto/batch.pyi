from ..._core.input import Array, Indices
from .workspace import Workspace

def solve_stack(
    workspace: Workspace,
    M: Array,
    q: Array,
    lower: Array,
    upper: Array,
    x0: Array | None,
    tol: float,
    first: int,
    last: int,
    x: Array,
    w: Array,
    residual: Array,
    reports: Indices,
) -> None: ...
