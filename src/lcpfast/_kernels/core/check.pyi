from ..._core.input import Array
from .cones import Description
from .matrix import MatrixView

ENORMOUS: float

class Judge:
    status: int
    grade: int
    last_grade: int
    rigour: int
    shortfall: float
    tail: Array
    residual: float
    last_residual: float
    improvements: int
    target: float
    scale: float
    x: Array
    w: Array
    last_x: Array
    last_w: Array
    def __init__(
        self,
        matrix: MatrixView,
        q: Array,
        lower: Array,
        upper: Array,
        tol: float | None,
        friction: Description | None = None,
    ) -> None: ...
    def share_units(self) -> None: ...
    def offer(self, x: Array) -> None: ...
    def offer_sum(self, x: Array, step: Array) -> None: ...
    def accurate_slack(self, x: Array) -> Array: ...
    def balanced(self, rows: Array, columns: Array, x: Array, w: Array) -> tuple[Array, Array]: ...
    def adopt(self, best_point: object) -> None: ...
    def residual_of(self, x: Array) -> float: ...
    def with_idle_blocks_at_rest(self, x: Array) -> Array: ...
    def is_ruled_out_by(self, y: Array) -> bool: ...
    def is_certificate(self, y: Array) -> bool: ...

def without_noise_of_zero_rows(
    matrix: MatrixView, q: Array, lower: Array, upper: Array
) -> Array: ...
def is_enormous(x: Array) -> bool: ...
def all_finite(values: Array) -> bool: ...
