"""From the direction in which a method diverges to a Farkas certificate.

By Farkas's lemma, no x >= 0 has M x + q >= 0 if some y >= 0 has M.T @ y <= 0 and q @ y < 0. A ray
of Lemke's method or a diverging interior path gives such a y only roughly. Its tiny entries are
dropped here, and the rest is moved until the slopes M.T @ y that should vanish do so to rounding.
"""

from __future__ import annotations

from contextlib import suppress
from typing import Any

import numpy as np

from .._core.input import Array, Mask
from .._core.matrix import Matrix
from .._core.problem import Problem
from .._core.run import Run
from .._linalg.arrays import dot, max_norm, scaled
from .._linalg.factors import Singular, in_place
from .._linalg.saddle import PIVOT_FLOOR, saddle_of

_NEGLIGIBLE = (1e-11, 1e-7, 1e-4)  # fractions of the largest entry, tried in turn
_LARGE = 1e-3  # a fraction that is no noise
_STEEP = 0.1  # a slope over its terms that cleaning will not remove, if they are large
_LEVEL = 1e-12  # ... and one that cleaning must not spoil
_VANISHED = 1e-9  # what cleaning leaves of an entry
_RIDGE = 1e-14
_ROUNDS = 6
_REFINEMENTS = 6


def try_direction(
    run: Run, y: Array, scales: Array | float = 1.0, cuts: tuple[float, ...] = _NEGLIGIBLE
) -> None:
    """Ends the solve if y, or a point near it, is a certificate. y / scales is evenly scaled."""
    lower, upper = run.problem.full_bounds()
    y = np.where(np.isinf(np.where(y > 0, upper, lower)), y, 0.0)
    size = max_norm(y / scales)
    if not 0 < size < np.inf:
        return
    y = y / size
    run.claim_infeasible(y)
    fractions, tried = np.abs(y / scales), 0
    for negligible in cuts:
        kept = fractions > negligible
        if np.count_nonzero(kept) not in (0, tried):
            tried = int(np.count_nonzero(kept))
            with suppress(Singular):
                _clean(run, np.where(kept, y, 0.0), fractions > _LARGE)


def _clean(run: Run, y: Array, large: Mask) -> None:
    """Levels the slopes that are wrong. Entries only leave and slopes only join, so it settles."""
    run.claim_infeasible(y)
    problem, support = run.problem, np.flatnonzero(y)
    lower, upper = problem.full_bounds()
    rows, signs = problem.matrix.stored[support], np.sign(y[support])
    terms = scaled(rows, signs).T
    terms = terms if isinstance(terms, np.ndarray) else terms.tocsr()
    magnitudes, leveller = abs(terms), None
    level, has_open_end = np.isinf(lower) & np.isinf(upper), np.isinf(lower) | np.isinf(upper)
    for _ in range(_ROUNDS):
        entries = np.abs(y[support])
        slope, size = terms @ entries, magnitudes @ entries
        corner = np.where(slope > 0, upper, lower)
        wrong = np.isinf(corner) & (size > 0)
        highest = dot(problem.q, y) + dot(slope, np.where(np.isinf(corner), 0, corner))
        if not (wrong.any() and highest < 0):
            return
        is_large = 2 * (magnitudes @ (entries * large[support])) > size
        noise = max_norm((slope / size)[wrong & is_large])
        if noise > _STEEP:
            return
        if leveller is None:
            columns = np.flatnonzero(has_open_end & (size > 0))
            leveller = _Leveller(run, terms[columns], entries, size[columns])
        # A slope of the right sign that is no steeper than the wrong ones is noise as well.
        level |= wrong | (has_open_end & (np.abs(slope) < max(3 * noise, _LEVEL) * size))
        y[support] = signs * leveller.levelled(entries, (size * level)[columns])
        run.claim_infeasible(y)


class _Leveller:
    """Finds the least relative change d of positive entries e that makes some of B (e + d) zero:

    [[diag(1 / e**2), -B.T], [B, ridge]] @ [d, multipliers] = [0, -B e]
    """

    def __init__(self, run: Run, B: Any, entries: Array, sizes: Array) -> None:
        # Powers of two round nothing.
        self.scales, self.row_scales = (np.ldexp(1.0, np.frexp(v)[1]) for v in (entries, sizes))
        matrix: Matrix = saddle_of(scaled(B, 1 / self.row_scales, self.scales))
        self.poll, self.ldu = run.check_time, in_place(matrix, run.check_time)
        zeros = np.zeros(matrix.n)
        self.product = Problem(matrix, zeros, zeros, zeros).check().accurate_slack

    def levelled(self, entries: Array, sizes: Array) -> Array:
        """`sizes` are the terms of the rows of B that must be level, and 0 for the others."""
        count, before = len(entries), entries / self.scales
        shift = np.append(
            1 / np.where(before, before, 1) ** 2, _RIDGE * (sizes / self.row_scales) ** 2
        )
        free = np.append(before > 0, sizes > 0)
        solve = self.ldu.factor(free, shift, self.poll, PIVOT_FLOOR)
        point = np.append(before, np.zeros(len(sizes)))
        for _ in range(_REFINEMENTS):
            point[:count] -= solve(self.product(point))[:count]
        after: Array = point[:count]
        return np.where(after > _VANISHED * before, after, 0) * self.scales
