"""The Cayley transform that turns the problem into z = C |z| + b, with x = |z| + z."""

from __future__ import annotations

import numpy as np

from ..._core.background import Poll, interruptibly, poll_set_up
from ..._core.input import Array
from ..._linalg.factors import factorize
from ..._linalg.library_lu import SLOW_DENSE


class Cayley:
    """C = inv(I + omega M) @ (I - omega M), for a dense M. Raises Singular if there is none."""

    def __init__(self, M: Array, omega: float, poll: Poll = poll_set_up) -> None:
        self.omega = omega
        scaled, eye = omega * M, np.eye(len(M))
        self._solve = factorize(eye + scaled, poll)
        self.C = interruptibly(
            lambda: np.ascontiguousarray(self._solve(eye - scaled)), poll, slow=len(M) > SLOW_DENSE
        )

    def offset(self, q: Array) -> Array:
        """b."""
        return self._solve(-self.omega * q)
