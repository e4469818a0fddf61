"""The success check where M has no entries to read. Its limits are those of verdict.pyx.

A row's terms |q| + |M| @ |x| are bounded from below, by |M (s x)| for a few random signs s, which
errs on the strict side. All rows count as one block. Since there is no product in twice the
precision, an x whose rounding could hide infeasibility is never confirmed.
"""

from __future__ import annotations

import numpy as np

from .._kernels.core import verdict
from .._kernels.core.verdict import Grade, Rigour
from .input import Array
from .operator import Operator
from .precision import DOUBLE, SINGLE, tolerance_at
from .result import Status

_SIGN_PROBES = 2
_TAME_SPREAD = 1e8  # of the scales of the rows; beyond it, no row is surely noise
_IN_SINGLE = {  # the limits that products in float32 cannot meet
    "tol": tolerance_at(SINGLE), "rounding": 8 * SINGLE, "exact": 2 * SINGLE, "noise": 4 * SINGLE,
    "row": 64 * SINGLE, "loosest": 1e-3, "load": 1e-3, "noise of load": 1e-4,
}  # fmt: skip


class OperatorJudge:
    """It has the part of Judge's interface that a Run and the Krylov methods use."""

    def __init__(self, M: Operator, q: Array, lower: Array, upper: Array, tol: float | None):
        self.M, self.q, self.lower, self.upper, self.tol = M, q, lower, upper, tol
        self.limits = verdict.LIMITS | (_IN_SINGLE if M.precision > DOUBLE else {})
        self.target = self.limits["tol"] if tol is None else tol
        self.rigour, self.improvements = Rigour.USUAL, 0
        self.x = self.last_x = np.clip(np.zeros(M.n), lower, upper)
        self.w = self.last_w = M @ self.x + q if self.x.any() else q.copy()
        self.scale = self._norm(self.x, self.w)
        self.grade, self.residual = Grade.FAR, 1.0
        if self.scale == 0:  # other points are held against the smallest scale in sight
            self.grade, self.residual = Grade.RIGHT, 0.0
            self.scale = np.abs(self.w / M.diagonal).min(initial=np.inf, where=self.w != 0)
        elif (
            self.x.any()
            and (
                self._violations(self.x, self.w) <= 8 * M.precision * self._terms(self.x, self.w)
            ).all()
        ):
            self.grade, self.residual, self.scale = Grade.RIGHT, DOUBLE, self.scale / DOUBLE
        self.last_grade, self.last_residual, self.shortfall = self.grade, self.residual, np.inf
        self._excess = self.residual

    @property
    def status(self) -> int:
        if self.grade == Grade.RIGHT:
            return Status.SOLVED
        return Status.INACCURATE if self.grade >= Grade.UNCONFIRMED else Status.NO_PROGRESS

    def share_units(self) -> None:
        """It has none."""

    def _norm(self, x: Array, w: Array) -> float:
        gaps = np.clip(w / self.M.diagonal, x - self.upper, x - self.lower)
        return float(np.abs(gaps).max()) if np.isfinite(w).all() else np.inf

    def _relative(self, norm: float) -> float:
        return norm and (norm / self.scale if np.isfinite(self.scale) else np.inf)

    def _violations(self, x: Array, w: Array) -> Array:
        sizes: Array = np.abs(w) * np.where(w > 0, x > self.lower, x < self.upper)
        return sizes

    def _terms(self, x: Array, w: Array) -> Array:
        M = self.M
        most = np.maximum(np.abs(w - self.q), M.has_diagonal * M.diagonal * np.abs(x))
        for k in range(_SIGN_PROBES):
            most = np.maximum(most, np.abs(M @ (np.sign(M.probe(k)) * x)))
        terms: Array = most + np.abs(self.q)
        return terms

    def residual_of(self, x: Array) -> float:
        return self._relative(self._norm(x, self.M @ x + self.q))

    def offer(self, x: Array) -> None:
        self.last_x = x = np.clip(np.nan_to_num(x), self.lower, self.upper)
        self.last_w = w = self.M @ x + self.q
        self.last_residual = self._relative(self._norm(x, w))
        self.last_grade, excess = self._verdict(x, w, self.last_residual)
        self.shortfall = excess / (1 if self.last_grade == Grade.UNEVEN else self.target or 1e-16)
        if (self.last_grade, -excess) > (self.grade, -self._excess):
            self.x, self.w, self.residual = x, w, self.last_residual
            self.grade, self._excess = self.last_grade, excess
            self.improvements += 1

    def _verdict(self, x: Array, w: Array, residual: float) -> tuple[Grade, float]:
        limits, d, easing = self.limits, self.M.diagonal, 10 * self.target
        if not residual <= max(self.target, limits["loosest"]):
            return Grade.FAR, residual
        violations, terms = self._violations(x, w), self._terms(x, w)
        noise = limits["noise"] * d * (terms / d).max() * (d.max() < _TAME_SPREAD * d.min())
        noise = np.minimum(noise, limits["noise of load"] * d * self.scale)
        rounding = limits["rounding"] * terms + noise
        if (
            residual > self.target
            and (violations > rounding)[violations > self.target * self.scale * d].any()
        ):
            return Grade.FAR, residual
        allowed = max(limits["row"], easing) * terms + noise
        if self.rigour == Rigour.EXACT:
            allowed = limits["exact"] * terms
        # On a fine mesh, the bounds dwarf a q that counts.
        offset = (
            max(limits["offset"], easing)
            * d
            * np.abs(self.q / d).max(initial=0, where=(self.lower < x) & (x < self.upper))
        )
        allowed = np.minimum(allowed, np.where(offset > 0, np.maximum(offset, rounding), np.inf))
        if (wrong := violations > allowed).any():
            return Grade.UNEVEN, float((violations[wrong] / (allowed[wrong] + 1e-300)).max())
        doubt = sum(self._violations(x, w + sign * self.M.precision * terms) for sign in (1, -1))
        if np.max(doubt / d) > 2 * max(limits["load"], easing) * self.scale:
            return Grade.UNCONFIRMED, residual
        return (
            Grade.BEST if residual > self.target and self.tol is not None else Grade.RIGHT,
            residual,
        )
