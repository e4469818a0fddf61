from ..._core.input import Array
from ..core.check import Judge

class PrincipalPivot:
    x: Array
    steps: int
    def start(self, judge: Judge, x0: Array | None) -> None: ...
    def advance(self, judge: Judge, steps: int, budget: float, patience: int) -> int: ...
