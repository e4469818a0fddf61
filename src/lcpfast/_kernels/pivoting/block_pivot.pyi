from ..core.matrix import MatrixView
from ..linalg.factor import Factor
from .active_set import ActiveSet

class BlockPivot(ActiveSet):
    factor: Factor
    def __init__(self, matrix: MatrixView, symmetric: bool) -> None: ...
