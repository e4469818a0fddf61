from ..._core.input import Array
from ..core.stepper import Stepper

class Lemke(Stepper):
    ray: Array
    covering: Array | None
    def __init__(self, n: int, spare: int) -> None: ...
