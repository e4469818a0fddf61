from .._input import Array

SMALL: int
NARROW: int

def solve_small(
    M: Array, q: Array, lower: object, upper: object, tol: float, lemke_only: bool
) -> tuple[Array, Array, float, int, str] | None: ...
