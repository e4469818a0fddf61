from typing import Any

from ..._core.input import Array
from .check import Check

SLICE_FLOPS: float
UNLIMITED: int

class Budget:
    iterations: int
    limit: int
    stage_limit: int
    deadline: float
    progress: Any
    def __init__(self, limit: int = ..., deadline: float = ..., progress: Any = None) -> None: ...
    def outcome(self) -> int: ...

class Stepper:
    steps: int

class RunState:
    check: Check
    budget: Budget
    def __init__(
        self, check: Check, budget: Budget, is_observed: bool, reports_each_step: bool = False
    ) -> None: ...
    def run_kernel(self, stepper: Stepper, x0: Array | None) -> int: ...
