from ..core.stepper import Stepper

class ContactSweeps(Stepper):
    def __init__(self, capacity: int, is_trial: bool = True) -> None: ...
