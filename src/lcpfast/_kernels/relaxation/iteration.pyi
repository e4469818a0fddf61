from ..._core.input import Array
from ..core.check import Judge

class Iteration:
    x: Array
    def run(self, judge: Judge, rounds: int, stride: int, diverged: float) -> int: ...
