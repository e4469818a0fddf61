from numpy import int8
from numpy.typing import NDArray

from ..._core.input import Array

class LinearSolver:
    n: int
    flops: float
    def __call__(self, b: Array) -> Array: ...

class BlockSolver(LinearSolver):
    def start_shifted(self, free: NDArray[int8], shift: Array, floor: float = 0.0) -> None: ...
    def advance(self, budget: float) -> int: ...
