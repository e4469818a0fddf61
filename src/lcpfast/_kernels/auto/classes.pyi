from collections.abc import Callable
from enum import IntEnum

from ..core.matrix import MatrixView

SMALL_ROWS: int
WHOLE_ROWS: int
TINY_ROWS: int
DENSE_NEWTON_ROWS: int
LARGEST_BLOCK_FRACTION: float

class ProblemClass(IntEnum):
    SMALL = 0
    BAND = 1
    DENSE = 2
    KKT = 3
    MESH = 4
    SPARSE = 5
    CONTACT = 6
    OPERATOR = 7

def has_narrow_band(matrix: MatrixView) -> bool: ...
def has_mostly_zeros(matrix: MatrixView) -> bool: ...
def class_of_matrix(matrix: MatrixView, is_saddle: Callable[[], bool]) -> ProblemClass: ...
