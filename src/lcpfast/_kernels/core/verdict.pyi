from enum import IntEnum

LIMITS: dict[str, float]

class Grade(IntEnum):
    FAR = 0
    UNEVEN = 1
    UNCONFIRMED = 2
    BEST = 3
    RIGHT = 4

class Rigour(IntEnum):
    USUAL = 0
    EXACTING = 1
    EXACT = 2

ROW_TOL_FACTOR: float
