from .._input import Array
from .matrix import MatrixView

def equilibration(matrix: MatrixView) -> tuple[Array, Array]: ...
