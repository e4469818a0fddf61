from ..._core.input import Array, Mask
from ..core.check import Check

def misplaced(check: Check, free: Mask, x: Array, w: Array) -> Mask: ...
