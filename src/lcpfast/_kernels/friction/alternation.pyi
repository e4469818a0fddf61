from ..core.stepper import Stepper
from .block_sweeps import ContactSweeps
from .newton import SmoothingNewton

class Alternation(Stepper):
    def __init__(self, sweeps: ContactSweeps, newton: SmoothingNewton) -> None: ...
