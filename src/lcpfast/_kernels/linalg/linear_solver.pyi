from ..._core.input import Array

class LinearSolver:
    n: int
    flops: float
    def __call__(self, b: Array) -> Array: ...
