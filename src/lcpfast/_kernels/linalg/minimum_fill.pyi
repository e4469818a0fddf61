from numpy import int8, int32
from numpy.typing import NDArray

def minimum_fill(
    indptr: NDArray[int32], indices: NDArray[int32], stages: NDArray[int8]
) -> NDArray[int32]: ...
