"""The Cayley transform that turns the problem into z = C |z| + b, with x = |z| + z."""

from __future__ import annotations

import numpy as np

from .._background import Poll, never
from .._input import Array
from .._linear import factorize, plus_diagonal


class Cayley:
    """C = inv(I + omega M) @ (I - omega M), for a dense M. Raises Singular if there is none."""

    def __init__(self, M: Array, omega: float, poll: Poll = never) -> None:
        self.omega = omega
        self._solve = factorize(plus_diagonal(omega * M, 1.0), poll)
        self.C = np.ascontiguousarray(self._solve(plus_diagonal(-omega * M, 1.0)))

    def offset(self, q: Array) -> Array:
        """b."""
        return self._solve(-self.omega * q)
