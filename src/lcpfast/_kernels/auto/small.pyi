from typing import Literal

from ..._core.input import Array

SMALL: int
NARROW: int

def solve_small(
    M: object,
    q: object,
    lower: object,
    upper: object,
    tol: float,
    lemke_only: bool,
    checked: bool = False,
) -> tuple[Array, Array, float, int, str, int | None] | Literal[False] | None: ...
