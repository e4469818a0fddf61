from collections.abc import Callable
from typing import Any, Literal

from ..._core.input import Array
from ..._core.result import Result, Status
from ..core.cones import Description
from ..core.matrix import MatrixView

class CompiledSolver:
    def solve(
        self, q: object, lower: Array, upper: Array, x0: object, previous: Array | None, recipe: Any
    ) -> Result | None: ...
    def replace_friction(self, friction: Description) -> None: ...
    def replace_matrix(self, M: object) -> Array | Literal[True] | None: ...

def report_with(result: type[Result], status: Status, message: str, stages: Any) -> None: ...
def solve_plain(
    M: object,
    q: object,
    lower: object,
    upper: object,
    friction: Description | None,
    method: object,
    x0: object,
    tol: object,
    max_iter: object,
    time_limit: object,
    workers: object,
    count_workers: Callable[[Any], int],
    make_host: Callable[..., Any],
) -> Result | None: ...
def compiled_solver(
    matrix: MatrixView,
    friction: Description | None,
    method: str,
    tol: float | None,
    max_iter: int | None,
    time_limit: float | None,
    for_one_solve: bool = False,
) -> CompiledSolver | None: ...
def follow_bounds(
    x: Array, old_lower: Array, old_upper: Array, lower: Array, upper: Array
) -> None: ...
