from ..core.matrix import MatrixView
from ..linalg.factor import Factor
from .principal import PrincipalPivot

class BlockPivot(PrincipalPivot):
    factor: Factor
    def __init__(self, matrix: MatrixView, symmetric: bool) -> None: ...
