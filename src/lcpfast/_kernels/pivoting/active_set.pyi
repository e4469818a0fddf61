from typing import Any

from ..core.stepper import Stepper

class ActiveSet(Stepper):
    stall_limit: int

class HostedActiveSet(ActiveSet):
    def __init__(self, n: int, solver: Any) -> None: ...
