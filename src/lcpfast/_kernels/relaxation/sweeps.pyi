from ..._core.input import Array
from ..core.check import Check
from ..core.matrix import MatrixView
from ..linalg.linear_solver import LinearSolver
from .iteration import Iteration

class Sweeper(Iteration):
    relaxation: float
    def __init__(
        self,
        matrix: MatrixView,
        bounds: Check,
        q: Array,
        x: Array,
        divisor: Array,
        relaxation: float,
        lookahead: float,
        z: Array | None = None,
        omega: Array | None = None,
    ) -> None: ...

class SweptSolver(LinearSolver):
    def __init__(self, matrix: MatrixView, sweeps: int) -> None: ...
