from enum import IntEnum

REASONS: dict[int, str]

class Outcome(IntEnum):
    RUNNING = 0
    FINISHED = 1
    BAD_PIVOT = 2
    STALLED = 3
    ROUNDING = 4
    RAY = 5
    CYCLE = 6
    SLOW = 7

AT_UPPER: int
UNSOLVED: int
