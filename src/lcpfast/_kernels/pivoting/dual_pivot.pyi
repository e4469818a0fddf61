from ..core.stepper import Stepper

class DualPivot(Stepper):
    def __init__(self, capacity: int) -> None: ...
