from typing import Any

from ..._core.input import Array

LARGEST_MU: float

class Description:
    mu: Array
    normal: Any
    tangents: Any
    dim: int
    is_round: bool
    has_valid_mu: bool
    turning: int
    def __init__(
        self,
        mu: Array,
        width: int,
        is_round: bool,
        normal: Any = None,
        tangents: Any = None,
        turning: int = 0,
    ) -> None: ...
    def by_row(self, n: int) -> tuple[Any, Any, Array]: ...
