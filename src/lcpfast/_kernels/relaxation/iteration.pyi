from ..._core.input import Array
from ..core.check import Check

class Iteration:
    x: Array
    state: Array
    flops: float
    def sweep_unchecked(self, sweeps: int) -> None: ...
    def run(self, check: Check, rounds: int, stride: int, diverged: float) -> int: ...
