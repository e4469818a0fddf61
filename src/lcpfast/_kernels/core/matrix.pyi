from numpy import int32
from numpy.typing import NDArray

from ..._core.input import Array, Indices

class MatrixView:
    row_max: Array
    diagonal: Array
    workers: int
    corrupt: bool
    unsorted: bool
    nonfinite: bool
    bandwidths: tuple[int, int]
    nonzeros: int
    min_diagonal: float
    dominance: float
    positivity: float
    def __init__(
        self,
        n: int,
        values: Array,
        indptr: NDArray[int32] | None,
        indices: NDArray[int32] | None,
        workers: int,
    ) -> None: ...
    def is_symmetric(self, exactly: bool = False) -> bool: ...
    def multiply(self, x: Array) -> Array: ...
    def values_on(self, indptr: NDArray[int32], indices: NDArray[int32]) -> Array: ...
    def block_labels(self) -> Indices | None: ...
