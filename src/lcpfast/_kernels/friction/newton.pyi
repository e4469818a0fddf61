from collections.abc import Callable

from ..._core.input import Array
from ..core.matrix import MatrixView
from ..core.stepper import Stepper

class SmoothingNewton(Stepper):
    retry: int
    def __init__(self, capacity: int, dense_rows: int) -> None: ...
    def solve_by(
        self, solver: Callable[[Array], Array], padded: MatrixView, jacobian: Array
    ) -> None: ...
