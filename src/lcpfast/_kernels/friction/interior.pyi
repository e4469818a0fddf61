from ..core.stepper import Stepper
from .linear_system import ContactSystem

class ContactInterior(Stepper):
    def __init__(self, capacity: int, system: ContactSystem) -> None: ...
