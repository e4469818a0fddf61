from ..._core.input import Array
from ..core.check import Judge

TINY: int
METHOD_NAMES: tuple[str, ...]

def pivot_tiny(judge: Judge) -> int: ...

class Workspace:
    def __init__(self, n: int) -> None: ...
    def hold(self, M: Array) -> None: ...
    def resolve(
        self, q: Array, lower: Array, upper: Array, x0: Array | None, tol: float
    ) -> tuple[Array, Array, float, int, str, int | None] | None: ...
