from collections.abc import Callable

from numpy import int8
from numpy.typing import NDArray

from ..._core.background import Poll
from ..._core.input import Array, Mask
from ..._linalg.arrays import Solve
from ..core.matrix import MatrixView

class NewtonSystem:
    factorisations: int
    solves: int
    sizes: Array
    def __init__(
        self,
        matrix: MatrixView,
        factor_with: Callable[[Mask, Array, Poll], Solve],
        side: NDArray[int8],
        is_definite: bool = False,
    ) -> None: ...
    def pose(self, q: Array, lower: Array, upper: Array, poll: Poll) -> None: ...
    def release(self) -> None: ...
    def __call__(self, b: Array) -> Array: ...
