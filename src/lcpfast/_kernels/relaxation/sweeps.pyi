from ..._core.input import Array
from ..core.check import Judge
from ..core.matrix import MatrixView
from .iteration import Iteration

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
