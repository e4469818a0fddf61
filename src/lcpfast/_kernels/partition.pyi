from enum import IntEnum

from .._input import Array, Mask
from .check import Judge

class Outcome(IntEnum):
    RUNNING = 0
    FINISHED = 1
    BAD_PIVOT = 2
    STALLED = 3
    ROUNDING = 4
    RAY = 5
    CYCLE = 6

class Partition:
    block_tries: int
    stalls: int
    refinements: int
    free: Mask
    def __init__(self, n: int) -> None: ...
    def start(self, judge: Judge, x: Array, w: Array | None = None) -> None: ...
    def move_to_bounds(self, judge: Judge, x: Array) -> None: ...
    def conclude(self, judge: Judge, x: Array, step: Array, w: Array, patience: int) -> int: ...
    def exchange(self, judge: Judge, x: Array, w: Array) -> int: ...
