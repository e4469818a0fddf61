from ..core.matrix import MatrixView
from .linear_solver import BlockSolver

class Factor(BlockSolver):
    updates: int
    refactorisations: int
    def __init__(self, matrix: MatrixView, symmetric: bool) -> None: ...
    def reset(self) -> None: ...
