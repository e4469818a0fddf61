from ..._core.input import Array
from .matrix import MatrixView

def equilibration(matrix: MatrixView, thorough: bool = True) -> tuple[Array, Array]: ...
