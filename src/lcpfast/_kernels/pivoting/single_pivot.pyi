from ..._core.input import Array
from ..core.check import Judge

MAX_ROWS: int

class SinglePivot:
    x: Array
    steps: int
    def start(self, judge: Judge, x0: Array | None) -> None: ...
    def advance(self, judge: Judge, steps: int, budget: float) -> int: ...
