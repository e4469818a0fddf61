"""The Cayley transform that turns the problem into z = C |z| + b, with x = |z| + z."""

from __future__ import annotations

import numpy as np

from .._background import Poll, never
from .._input import Array
from .._linear import factorize


class Cayley:
    """C = inv(I + omega M) @ (I - omega M), for a dense M. Raises Singular if there is none."""

    def __init__(self, M: Array, omega: float, poll: Poll = never) -> None:
        self.omega = omega
        scaled, eye = omega * M, np.eye(len(M))
        self._solve = factorize(eye + scaled, poll)
        self.C = np.ascontiguousarray(self._solve(eye - scaled))

    def offset(self, q: Array) -> Array:
        """b."""
        return self._solve(-self.omega * q)
