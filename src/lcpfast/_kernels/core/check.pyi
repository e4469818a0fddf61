from enum import IntEnum
from typing import Any

from ..._core.input import Array
from .cones import Description
from .matrix import MatrixView

ENORMOUS: float

class Origin(IntEnum):
    SOLUTION = 0
    ITERATE = 1
    TRIAL = 2
    GUESS = 3

class Check:
    status: int
    grade: int
    last_grade: int
    is_warm: bool
    inherits_error: bool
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
        operator: Any = None,
    ) -> None: ...
    def share_scaling(self) -> None: ...
    def offer(self, x: Array, origin: int = ...) -> None: ...
    def offer_sum(self, x: Array, step: Array, origin: int = ...) -> None: ...
    def accurate_slack(self, x: Array) -> Array: ...
    def balanced(self, rows: Array, columns: Array, x: Array, w: Array) -> tuple[Array, Array]: ...
    def retarget(self, tol: float | None) -> None: ...
    def take_entries(self, matrix: MatrixView) -> None: ...
    def require_cones(self) -> None: ...
    def answer(self) -> tuple[Array, Array]: ...
    def residual_of(self, x: Array) -> float: ...
    def with_idle_blocks_at_rest(self, x: Array) -> Array: ...
    def offer_certificate(self, y: Array) -> bool: ...
    def certificate_rules_out_tol(self) -> bool: ...
    def copy_of_certificate(self) -> Array | None: ...

def without_noise_of_zero_rows(
    matrix: MatrixView, q: Array, lower: Array, upper: Array
) -> Array: ...
def is_enormous(x: Array) -> bool: ...
def all_finite(values: Array) -> bool: ...
