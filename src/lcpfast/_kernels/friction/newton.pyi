from ..core.stepper import Stepper
from .linear_system import ContactSystem

class SmoothingNewton(Stepper):
    retry: int
    def __init__(self, capacity: int, system: ContactSystem) -> None: ...
