from numpy import int8
from numpy.typing import NDArray

from ..._core.input import Array
from ..core.matrix import MatrixView
from .linear_solver import LinearSolver

class Factor(LinearSolver):
    updates: int
    refactorisations: int
    def __init__(self, matrix: MatrixView, symmetric: bool) -> None: ...
    def reset(self) -> None: ...
    def start_shifted(self, free: NDArray[int8], shift: Array) -> None: ...
    def advance(self, budget: float) -> int: ...
