from typing import Any

class Derivative:
    met_singular_block: bool
    def __init__(
        self,
        M: Any,
        which: Any,
        lower: Any,
        upper: Any,
        x: Any,
        w: Any,
        side: Any,
        precision: float,
        transposed: bool,
    ) -> None: ...
    def apply(self, given: Any, found: Any, by_M: Any, rows: slice) -> None: ...
