from typing import Any

from ..._core.input import Indices
from .linear_solver import LinearSolver

class PermutedLu(LinearSolver):
    def __init__(self, L: Any, U: Any, row_places: Indices, column_places: Indices) -> None: ...
