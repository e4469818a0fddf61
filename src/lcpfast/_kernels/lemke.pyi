from .._input import Array
from .check import Judge

class Lemke:
    x: Array
    ray: Array
    steps: int
    keep_distant_bounds: bool
    dropped_bounds: bool
    def __init__(self, n: int, spare: int) -> None: ...
    def start(self, judge: Judge, covering: Array | None) -> None: ...
    def advance(self, judge: Judge, steps: int, budget: float) -> int: ...
