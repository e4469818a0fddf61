from ..._core.input import Array
from ..core.check import Judge
from ..core.matrix import MatrixView
from .partition import Partition

class BandPivot:
    partition: Partition
    x: Array
    steps: int
    def __init__(self, matrix: MatrixView) -> None: ...
    def start(self, judge: Judge, x0: Array | None) -> None: ...
    def advance(self, judge: Judge, steps: int, budget: float, patience: int) -> int: ...
    def resolve(
        self, q: Array, lower: Array, upper: Array, x0: Array | None, tol: float
    ) -> tuple[Array, Array, float, int, str, int | None] | None: ...
