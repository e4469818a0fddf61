"""`banded`: the steps of block_pivot.py in O(n) each, for a band P-matrix.

Elimination runs along the band. When it reaches an index at a bound, that row's w is known, so the
index is freed at once if w pulls it off. One pass thus moves the edge of a contact region all the
way. Passes alternate in direction.

References
----------
Brennan and Schwartz (1977), The valuation of American put options: one pass, for one region.
"""

from __future__ import annotations

from ..._core.matrix import Matrix
from ..._core.run import Run
from ..._kernels.pivoting.banded import BandPivot
from ..base import Method

MAX_BAND_ENTRIES = 50_000_000  # its four copies of the band then take 1.2 GB


class Banded(Method):
    def __init__(self, matrix: Matrix, name: str) -> None:
        super().__init__(matrix, name)
        width = 1 + sum(matrix.view.bandwidths)
        if matrix.n * width > max(MAX_BAND_ENTRIES, 4 * matrix.view.nonzeros):
            raise ValueError(
                f"method 'banded' needs M to have a narrow band, but it is {width} wide, which "
                f"makes over {MAX_BAND_ENTRIES} entries. Use method='auto'"
            )
        matrix.require_positive_diagonal(name)
        self.kernel = BandPivot(matrix.n, width - 1)

    def solve(self, run: Run) -> None:
        run.drive(self.kernel, run.start)
