from typing import Any, TypeVar

CONVEXITY_SLACK: float
CONVEXITY_NOISE: float

_Result = TypeVar("_Result")

def solve_plain_program(
    given: tuple[Any, ...], tol: Any, max_iter: Any, time_limit: Any, result_type: type[_Result]
) -> _Result | None: ...
