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
    BREAKDOWN = 8
    OUT_OF_MEMORY = 9
    OUT_OF_STAGE_BUDGET = 10
    CERTIFIED = 11
    OUT_OF_ITERATIONS = 12
    OUT_OF_TIME = 13
    HALTED = 14

FREE: int
AT_UPPER: int
UNSOLVED: int
