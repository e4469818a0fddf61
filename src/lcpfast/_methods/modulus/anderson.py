"""Anderson mixing for z = g(z), which is in none of the papers.

With the gaps f = g(z) - z of the last steps, it finds the combination of their changes that comes
nearest to the newest gap, and takes the same combination off g(z). If the gap then fails to fall,
it goes back to the plain step, so it converges wherever that does.
"""

from __future__ import annotations

import math
from collections.abc import Callable

import numpy as np
from scipy.linalg import lstsq

from ..._core.input import Array
from ..._linalg.arrays import max_norm


class Anderson:
    """Each call evaluates the map once, and returns the best plain step so far."""

    MEMORY = 10

    def __init__(self, step: Callable[[Array], Array], z: Array) -> None:
        self.step, self.trial = step, z
        self.images: list[Array] = []
        self.gaps: list[Array] = []
        self.smallest, self.mixed = math.inf, False

    def __call__(self) -> Array:
        image = self.step(self.trial)
        gap = image - self.trial
        unit = max_norm(gap)
        size = unit * float(np.linalg.norm(gap / unit)) if unit else 0.0
        if self.mixed and not size < self.smallest:
            self.trial, self.mixed = self.images[-1], False
            return self.trial
        self.smallest = size
        self.images = [*self.images[-self.MEMORY :], image]
        self.gaps = [*self.gaps[-self.MEMORY :], gap]
        self.trial, self.mixed = image, len(self.gaps) > 1 and 0 < size < math.inf
        if self.mixed:
            changes = np.diff(self.gaps, axis=0).T / unit
            weights = lstsq(changes, gap / unit, 1e-12, check_finite=False, lapack_driver="gelsy")[
                0
            ]
            self.trial = image - np.einsum("k,ki", weights, np.diff(self.images, axis=0))
        return image
