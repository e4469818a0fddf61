import numpy as np
from numpy.typing import NDArray

from ..._core.input import Array, Indices
from ..core.cones import Description
from .fast_path import CompiledSolver

def solve_stack(
    solver: CompiledSolver,
    M: Array | None,
    q: Array,
    lower: Array,
    upper: Array,
    x0: Array | None,
    x: Array,
    w: Array,
    residual: Array,
    iterations: Indices,
    status: Indices,
    stages: NDArray[np.int8],
    first: int,
    last: int,
    friction: Description | None,
    mu: Array | None,
) -> None: ...
