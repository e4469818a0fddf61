from numpy import int32
from numpy.typing import NDArray

from ..._core.input import Array
from ..core.matrix import MatrixView

def adjacency(matrix: MatrixView) -> tuple[NDArray[int32], NDArray[int32]]: ...
def symmetrising_weights(matrix: MatrixView) -> Array | None: ...
