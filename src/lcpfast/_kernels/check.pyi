from .._input import Array
from .matrix import MatrixView

class Judge:
    status: int
    residual: float
    last_residual: float
    improvements: int
    target: float
    scale: float
    x: Array
    w: Array
    last_x: Array
    last_w: Array
    def __init__(
        self, matrix: MatrixView, q: Array, lower: Array, upper: Array, tol: float | None
    ) -> None: ...
    def offer(self, x: Array) -> None: ...
    def residual_of(self, x: Array) -> float: ...
    def is_certificate(self, y: Array) -> bool: ...

def all_finite(array: Array) -> bool: ...
