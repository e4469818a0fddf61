from ..._core.input import Array
from ..core.outcome import Outcome
from .system import NewtonSystem

class CentralPath:
    v: Array
    ray: Array
    ray_noise: float
    mean_product: float
    error: float
    steps: int
    def __init__(self, system: NewtonSystem) -> None: ...
    def start(self, v: Array | None = None) -> None: ...
    def advance(self, most: int) -> Outcome: ...
    def snapped(self, weight: float = 1) -> Array: ...
