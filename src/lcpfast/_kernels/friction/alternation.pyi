from ..core.stepper import Stepper
from .newton import SmoothingNewton

class Alternation(Stepper):
    newton: SmoothingNewton
    def __init__(self, capacity: int, dense_rows: int, is_late: bool = False) -> None: ...
