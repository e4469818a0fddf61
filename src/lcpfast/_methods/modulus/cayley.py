"""The Cayley transform, which turns the problem into z = C |z| + b, with x = |z| + z.

    C = inv(I + omega M) (I - omega M) = 2 inv(I + omega M) - I,    b = -inv(I + omega M) omega q.

A large symmetric M starts with a Cholesky factor in place of C. A sweep then costs twice as much,
so C is formed once the sweeps have lost about what that costs.
"""

from __future__ import annotations

import math
from contextlib import suppress

import numpy as np

from ..._core.background import Poll, interruptibly
from ..._core.input import Array
from ..._kernels.core.check import Check
from ..._kernels.linalg.linear_solver import LinearSolver
from ..._kernels.modulus.cayley import CayleyIteration
from ..._linalg.factors import Singular, cholesky, factorize
from ..._linalg.library_lu import SLOW_DENSE
from ..._linalg.spectrum import as_symmetric

_FACTORED_ROWS = 200  # below this, forming C costs little
_ROWS_PER_SWEEP = 2  # forming C costs what n / 2 sweeps on the factor lose


class Cayley:
    """For a dense M. Raises Singular if there is none."""

    def __init__(
        self, M: Array, omega: float, poll: Poll, *, symmetric: bool = False, workers: int = 1
    ) -> None:
        self.M, self.omega = np.array(M, order="C"), omega
        self.factor: LinearSolver | None = None
        self._array: Array | None = None
        if symmetric and len(M) > _FACTORED_ROWS:
            with suppress(Singular):  # an M that is not definite may still have a transform
                self.factor = cholesky(as_symmetric(self.M, workers), 1 / omega, poll)
        if self.factor is None:
            self.form(poll)

    def form(self, poll: Poll) -> Array:
        """C."""
        if self._array is None:
            scaled, eye = self.omega * self.M, np.eye(len(self.M))
            self._solve = solve = factorize(eye + scaled, poll)
            slow = len(eye) > SLOW_DENSE
            self._array = interruptibly(
                lambda: np.ascontiguousarray(solve(eye - scaled)), poll, slow=slow
            )
        return self._array

    def offset(self, q: Array) -> Array:
        """b."""
        return self._solve(-self.omega * q) if self.factor is None else self.factor(-q)


class CayleySweeps:
    """Sweeps on z, in place. Tell it of each batch of them, so that it can change over to C."""

    flops = 0.0  # of a sweep, beyond one pass over a matrix

    def __init__(self, cayley: Cayley, b: Array, z: Array, poll: Poll) -> None:
        self.cayley, self.poll, self.state = cayley, poll, z
        self.kernel = CayleyIteration(cayley.factor or cayley.form(poll), b, z, cayley.omega)
        self.until_formed = len(b) // _ROWS_PER_SWEEP if cayley.factor else math.inf

    def expect(self, sweeps: int) -> CayleyIteration:
        self.until_formed -= sweeps
        if self.until_formed < 0:
            self.kernel.use_array(self.cayley.form(self.poll))
            self.until_formed = math.inf
        return self.kernel

    def run(self, check: Check, rounds: int, stride: int, diverged: float) -> int:
        return self.expect(rounds * stride).run(check, rounds, stride, diverged)
