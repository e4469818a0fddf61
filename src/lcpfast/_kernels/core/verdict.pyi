from enum import IntEnum

TOL: float
TOL_PER_EPSILON: float
ROW_TOL_FACTOR: float

class Grade(IntEnum):
    FAR = 0
    UNEVEN = 1
    UNCONFIRMED = 2
    BEST = 3
    RIGHT = 4
