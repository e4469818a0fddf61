from ..._core.input import Array
from ..core.check import Judge
from ..core.matrix import MatrixView
from ..linalg.factor import Factor
from .partition import Partition

class BlockPivot:
    factor: Factor
    partition: Partition
    x: Array
    steps: int
    def __init__(self, matrix: MatrixView, symmetric: bool) -> None: ...
    def start(self, judge: Judge, x0: Array | None) -> None: ...
    def advance(self, judge: Judge, steps: int, budget: float, patience: int) -> int: ...
