from typing import Any

from ..._core.input import Array

class Description:
    mu: Array
    normal: Any
    tangents: Any
    dim: int
    is_round: bool
    has_valid_mu: bool
    def __init__(
        self, mu: Array, width: int, is_round: bool, normal: Any = None, tangents: Any = None
    ) -> None: ...
