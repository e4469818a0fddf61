from .._input import Array
from .check import Judge
from .iteration import Iteration
from .matrix import MatrixView

class Sweeper(Iteration):
    relaxation: float
    def __init__(
        self,
        matrix: MatrixView,
        bounds: Judge,
        q: Array,
        x: Array,
        divisor: Array,
        relaxation: float,
        lookahead: float,
        z: Array | None = None,
        omega: Array | None = None,
    ) -> None: ...
    def sweep_unchecked(self, sweeps: int) -> None: ...
