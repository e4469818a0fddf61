from ..core.stepper import Stepper

MAX_ROWS: int

class SinglePivot(Stepper): ...
