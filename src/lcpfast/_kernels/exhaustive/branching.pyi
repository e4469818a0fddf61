from ..._core.input import Array

class Branching:
    x: Array
    work: float
    def __init__(self, M: Array, q: Array, lower: Array, upper: Array) -> None: ...
    def advance(self, budget: float) -> int: ...
