from numpy import int32
from numpy.typing import NDArray

class FrontTree:
    n: int
    fronts: int
    widest: int
    entries: int
    flops: float
    left_entries: float
    pivots: int
    ranks: NDArray[int32]
    def __init__(
        self, indptr: NDArray[int32], indices: NDArray[int32], rank: NDArray[int32], left: int = 0
    ) -> None: ...
