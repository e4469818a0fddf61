import numpy as np
from numpy.typing import NDArray

from ..._core.input import Array

def adjoint_stack(
    M: Array,
    side: NDArray[np.int8],
    g: Array,
    x: Array,
    by_q: Array,
    by_M: Array | None,
    pivots: Array,
    first: int,
    last: int,
) -> None: ...
