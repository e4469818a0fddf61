from collections.abc import Callable

from ..._core.input import Array
from ..core.matrix import MatrixView

class ContactSystem:
    def __init__(self, capacity: int, dense_rows: int) -> None: ...
    def factor_by(
        self,
        factoriser: Callable[[], Callable[[Array], Array]],
        padded: MatrixView,
        jacobian: Array,
    ) -> None: ...
