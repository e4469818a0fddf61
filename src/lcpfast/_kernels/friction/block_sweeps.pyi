from ..core.stepper import Stepper
from .inertia import Root

class ContactSweeps(Stepper):
    def __init__(self, capacity: int, is_trial: bool = True, root: Root | None = None) -> None: ...
