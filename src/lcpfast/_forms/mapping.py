"""The caller's F and its Jacobian: checked, counted, and called only inside the bounds."""

from __future__ import annotations

from collections.abc import Callable
from typing import Any

import numpy as np

from .._core.input import Array, is_operator, is_sparse, real_array, vector
from .._core.precision import DOUBLE, precision_of
from .._linalg.arrays import max_norm

_INSIDE = 1e-10  # of an unknown's size: where a slope that is infinite at a bound is taken


def _groups_of_columns(pattern: Any) -> Any:
    """Curtis, Powell and Reid's greedy groups, in each of which no two columns share a row."""
    taken, groups = [0] * pattern.shape[0], []  # for each row, a bit for each group
    for rows in np.split(pattern.indices, pattern.indptr[1:-1]):
        rows, used = rows.tolist(), 0
        for row in rows:
            used |= taken[row]
        bit = ~used & (used + 1)
        for row in rows:
            taken[row] |= bit
        groups.append(bit.bit_length() - 1)
    return np.array(groups)


class Mapping:
    def __init__(
        self, F: Callable[..., Any], jac: Any, sparsity: Any, args: Any, lower: Array, upper: Array
    ) -> None:
        if not callable(F):
            raise TypeError(f"F must be callable, not {F!r}")
        if not (jac is None or callable(jac) or (isinstance(jac, str) and jac == "2-point")):
            raise TypeError("jac must be a function that returns the Jacobian, or None")
        self.F, self.jac, self.args = F, jac, args if isinstance(args, tuple) else (args,)
        self.lower, self.upper, self.n = lower, upper, len(lower)
        self.nfev = self.njev = 0
        self.precision, self.largest = DOUBLE, np.zeros(self.n)
        self.last = np.full(self.n, np.inf)  # the point of the last Jacobian
        self.pattern: Any = None
        if sparsity is not None and not callable(jac):
            from scipy.sparse import csc_array

            sparsity = sparsity if is_sparse(sparsity) else real_array(sparsity, "jac_sparsity")
            self.pattern = csc_array(self._square(sparsity, "jac_sparsity") != 0)
        self.groups = (
            np.arange(self.n) if self.pattern is None else _groups_of_columns(self.pattern)
        )

    def _square(self, matrix: Any, name: str) -> Any:
        if matrix.shape != (self.n, self.n):
            shape = self.n, self.n
            raise ValueError(f"{name} must have shape {shape} to match x0, not {matrix.shape}")
        return matrix

    def clip(self, x: Array) -> Array:
        return x.clip(self.lower, self.upper)

    def __call__(self, x: Array) -> Array:
        self.nfev += 1
        found = self.F(x.copy(), *self.args)
        self.precision = precision_of(found)
        found = np.atleast_1d(found if is_sparse(found) else real_array(found, "F(x)"))
        return vector(found, self.n, "F(x)", finite=False, to_match="x0").copy()

    def jacobian(self, x: Array, f: Array) -> Any:
        """A finite array, CSR array or operator."""
        self.largest = np.maximum(self.largest, np.abs(x))
        sizes = np.maximum(np.abs(x), np.where(self.largest, self.largest.clip(max=1), 1))
        inward = np.where(self.upper - x >= np.minimum(sizes, x - self.lower), sizes, -sizes)
        if not callable(self.jac):
            # Near a multiple root, a difference must stay shorter than the steps.
            most = max(0.01 * max_norm(x - self.last), self.precision**0.5 * 1e-6 * max_norm(sizes))
            most, self.last = np.maximum(most, self.precision**0.5 * np.abs(x)), x
            return self._differences(x, f, (self.precision**0.5 * inward).clip(-most, most))
        if is_operator(J := self._given_jacobian(x)) or np.isfinite(_values_of(J)).all():
            return J
        J = self._given_jacobian(self.clip(x + _INSIDE * inward)).copy()
        np.nan_to_num(_values_of(J), copy=False, posinf=0, neginf=0)
        return J

    def _given_jacobian(self, x: Array) -> Any:
        self.njev += 1
        J = self.jac(x.copy(), *self.args)
        if is_sparse(J):
            from scipy.sparse import csr_array

            J = csr_array(J)
        elif not is_operator(J):
            J = np.atleast_2d(real_array(J, "jac(x)"))
        return self._square(J, "jac(x)")

    def _differences(self, x: Array, f: Array, steps: Array) -> Any:
        self.njev += 1
        J: Any = (
            np.zeros((self.n, self.n), order="F") if self.pattern is None else self.pattern * 1.0
        )
        owners = None if self.pattern is None else np.repeat(np.arange(self.n), np.diff(J.indptr))
        for group in range(self.groups.max() + 1):
            for sign in 1, -1:  # F may be undefined on one side
                moved = self.clip(x + sign * steps * (self.groups == group))
                if np.isfinite(change := self(moved) - f).all():
                    break
            if owners is None:
                J[:, group] = change / (moved - x)[group]
            else:
                own = self.groups[owners] == group
                J.data[own] = change[J.indices[own]] / (moved - x)[owners[own]]
        np.nan_to_num(_values_of(J), copy=False, posinf=0, neginf=0)
        return J if owners is None else J.tocsr()


def _values_of(J: Any) -> Any:
    return J.data if is_sparse(J) else J
