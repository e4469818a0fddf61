from ..._core.input import Array
from ..core.matrix import MatrixView
from ..linalg.linear_solver import LinearSolver
from ..relaxation.iteration import Iteration

class FactoredSweeper(Iteration):
    def __init__(
        self, matrix: MatrixView, solver: LinearSolver, q: Array, omega: Array, z: Array
    ) -> None: ...
    def restart(self, z: Array) -> None: ...
