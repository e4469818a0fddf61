from ..._core.input import Array
from ..core.matrix import MatrixView
from .front_tree import FrontTree
from .linear_solver import BlockSolver

class Frontal(BlockSolver):
    def __init__(
        self,
        tree: FrontTree,
        matrix: MatrixView,
        weights: Array | None,
        most_bytes: float,
        first_late_rank: int | None = None,
    ) -> None: ...
