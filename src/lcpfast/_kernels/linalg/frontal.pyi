from typing import Any

from ..._core.input import Array
from ..core.matrix import MatrixView
from .front_tree import FrontTree
from .linear_solver import BlockSolver

class Frontal(BlockSolver):
    def __init__(
        self, tree: FrontTree, matrix: MatrixView, weights: Array | None, most_bytes: float
    ) -> None: ...
    def reduce(self, b: Array) -> Array: ...
    def expand(self, work: Array) -> Array: ...
    def left_updates(self) -> tuple[Any, Array]: ...
