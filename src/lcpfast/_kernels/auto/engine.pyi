from collections.abc import Callable, Mapping, Sequence
from enum import IntEnum
from typing import Any

from ..core.stepper import RunState
from .classes import ProblemClass

class Kernel(IntEnum):
    NO_KERNEL = 0
    BANDED = 1
    SINGLE_PIVOT = 2
    BLOCK_PIVOT = 3
    DUAL_PIVOT = 4
    LEMKE = 5
    CONTACT_SWEEPS = 6
    CONTACT_NEWTON = 7
    CONTACT_INTERIOR = 8
    ALTERNATION = 9

def install_plan(kernels: Sequence[Kernel], plan: Mapping[ProblemClass, Sequence[int]]) -> None: ...
def tally_with(function: Callable[[ProblemClass, int, bool, float], None] | None) -> None: ...

class Engine:
    problem_class: ProblemClass
    presolve: Any
    outcome: int
    finder: int
    history: list[tuple[int, int]]
    def __init__(self, run: RunState, problem_class: ProblemClass) -> None: ...
    def solve_for(self, host: Any) -> None: ...
