"""The finite modulus algorithms: sweep until some signs of z are certain, reduce, and repeat.

A cycle works on z = C |z| + b (cayley.py) for the n unknowns that are left. With c = ||C|| < 1:

1. Sweep N = ceil((ln((1 - c) / (1 + c)) - ln(1 + s)) / ln c) times from z = 0.
2. Every z[i] whose magnitude reaches T = (1 / (1 + c) - c**N / (1 - c)) ||b|| / s is settled.
3. Remove one of them, or all if `block`. A negative one has x[i] = 0, and is deleted. A positive
   one has w[i] = 0, and is eliminated by a Gauss pivot (reduction.py).

s is sqrt(n) in the 2-norm, and 1 in the max norm of the scaled algorithms. If `extrapolated`, each
cycle takes the omega that makes c least; otherwise omega is 1.

The sharp test is in no paper. After any sweep the error is at most c / (1 - c) times the last
change, so every larger entry is settled at once.

References
----------
Kappel and Watson (1984), Iterative algorithms for the linear complementarity problem:
    Theorem 3 for `ma`, and Theorem 4 for `bma`.
Hadjidimos and Tzoumas (2009), Nonstationary extrapolated modulus algorithms for the solution of
    the linear complementarity problem: section 3, for `nsema` and `nsebma`.
Hadjidimos, Lapidakis and Tzoumas (2012), On iterative solution for linear complementarity problem
    with an H+-matrix: section 2, for `sema` and `sebma`.
"""

from __future__ import annotations

import math
from typing import Any, NamedTuple

import numpy as np

from ..._core.background import SLICE_FLOPS, Poll, interruptibly, poll_set_up
from ..._core.input import Array, Indices, choice
from ..._core.matrix import Matrix
from ..._core.result import Status
from ..._core.run import UNLIMITED, Breakdown, Halt, Run
from ..._kernels.modulus.cayley import CayleyIteration, reaching_threshold
from ..._linalg.arrays import dot, max_norm, scaled
from ..._linalg.classes import dominant_scaling
from ..._linalg.factors import Singular
from ..._linalg.library_lu import SLOW_DENSE
from ..._linalg.spectrum import (
    balancing_omega,
    eigenvalue_range,
    is_semidefinite_range,
    singular_range,
)
from ..base import Method
from .cayley import Cayley
from .reduction import Reduction

_LEAST_SHARP_SWEEPS = 8  # a block cycle's set-up costs more than these


class Contraction(NamedTuple):
    cayley: Cayley
    c: float
    rigorous: bool = True  # c bounds a norm of C, not just its spectral radius


def sweep_count(c: float, spread: float) -> int:
    """N, where `spread` is the square root of n for the 2-norm and 1 for the max norm."""
    if c >= 1:
        return UNLIMITED
    if c <= 0:
        return 1
    return math.ceil((math.log((1 - c) / (1 + c)) - math.log(1 + spread)) / math.log(c))


class Modulus(Method):
    """`ma`, `bma`, `nsema` and `nsebma`, in the 2-norm."""

    default_max_iter = 10_000_000
    in_max_norm = False

    def __init__(
        self,
        matrix: Matrix,
        name: str,
        *,
        block: bool,
        extrapolated: bool,
        select: Any = "max",
        sign_test: Any = "paper",
    ) -> None:
        super().__init__(matrix, name)
        self.extrapolated = extrapolated
        self.select = "block" if block else choice(select, "select", ("max", "test"))
        self.sharp = choice(sign_test, "sign_test", ("paper", "sharp")) == "sharp"
        matrix.require_dense_size(name)
        matrix.require_positive_diagonal(name)
        self.M, self.column_scale = self.prepare()
        try:
            self.first = (
                self.contraction(self.normalised(self.M), poll_set_up) if matrix.n > 1 else None
            )
        except Breakdown as error:
            raise ValueError(
                f"method {name!r} needs M to be positive definite, or a P-matrix with its "
                f"eigenvalues in the right half-plane, but {error}. Use method='auto' or 'lemke'"
            ) from None

    def prepare(self) -> tuple[Array, Array | float]:
        return self.matrix.dense(self.name), 1.0

    def normalised(self, system: Array) -> Array:
        return system

    def contraction(self, M: Array, poll: Poll) -> Contraction:
        try:
            return interruptibly(lambda: self._contraction(M), poll, slow=len(M) > SLOW_DENSE // 2)
        except (Singular, np.linalg.LinAlgError, ValueError):
            raise Breakdown("the Cayley transform breaks down") from None

    def _contraction(self, M: Array) -> Contraction:
        if self.matrix.symmetric:
            least, most = eigenvalue_range(M)
            if not is_semidefinite_range(least, most, len(M)):
                raise Breakdown("an eigenvalue is negative")
            omega = balancing_omega(least, most) if self.extrapolated else 1.0
            c = max(abs(1 - omega * value) / (1 + omega * value) for value in (max(least, 0), most))
            return Contraction(Cayley(M, omega), c)
        cayley = Cayley(M, balancing_omega(*singular_range(M)) if self.extrapolated else 1.0)
        norm = singular_range(cayley.C)[1]
        if norm < 1:
            return Contraction(cayley, norm)
        if self.sharp:
            raise Breakdown("sign_test='sharp' is rigorous only for a positive definite M")
        radius = float(np.abs(np.linalg.eigvals(cayley.C)).max())
        if radius > 1 + 1e-12:
            raise Breakdown("an eigenvalue lies in the left half-plane")
        return Contraction(cayley, radius, rigorous=False)

    def solve(self, run: Run) -> None:
        problem = Reduction(self.M, run.problem.q)
        run.info["cycles"] = []
        contraction, carried, rigorous = self.first, None, True
        while len(problem.unknowns) > 1 and problem.system[:, -1].any():
            run.check_time()
            system = self.normalised(problem.system)
            if len(system) < self.matrix.n or contraction is None:
                contraction = self.contraction(system[:, :-1], run.check_time)
            rigorous &= contraction.rigorous
            omega, b = contraction.cayley.omega, contraction.cayley.offset(system[:, -1])
            z = np.zeros(len(b))
            if carried is not None:  # z = (x - omega w) / 2 for the same x and w as before
                z = np.where(carried > 0, carried, carried * omega)
            remaining = problem.settle(self.cycle(run, problem, contraction, b, z), z)
            if self.sharp:
                carried = np.where(z > 0, z, z / omega)[remaining]
        last = problem.system[0] if len(problem.unknowns) == 1 else (1.0, 0.0)
        if not run.offer(problem.recover(max(0.0, -last[1] / last[0])) * self.column_scale):
            raise Breakdown(
                "a breakdown, as rounding has spoilt a sign or the elimination"
                if rigorous
                else "a breakdown: M is not definite, and the heuristic test settled a wrong sign"
            )

    def cycle(
        self, run: Run, problem: Reduction, contraction: Contraction, b: Array, z: Array
    ) -> Indices:
        """Sweeps z in place, and returns the components whose signs are settled."""
        size, c, warm = len(b), contraction.c, self.sharp and bool(z.any())
        spread = 1.0 if self.in_max_norm else math.sqrt(size)
        N = sweep_count(c, spread)
        record = {"size": size, "omega": contraction.cayley.omega, "c": c, "N": N}
        run.info["cycles"].append(record)
        record.update(T=math.nan, settled=0, sweeps=0)
        if c >= 1:
            raise Halt(
                Status.ITERATION_LIMIT, "c rounds to 1, so N is infinite", "Use method='auto'."
            )
        if not self.sharp and run.budget.limit - run.budget.iterations < N:
            reason = f"the next cycle needs N = {N} sweeps, more than max_iter leaves"
            raise Halt(Status.ITERATION_LIMIT, reason, "Raise max_iter, or use method='auto'.")
        unit = max_norm(b) or 1.0  # keeps the squares in the norms in range
        b, z[:] = b / unit, z / unit
        size_of_b = max_norm(b) if self.in_max_norm else math.sqrt(dot(b, b))
        threshold = (1 / (1 + c) - c**N / (1 - c)) * size_of_b / spread
        record["T"] = threshold * unit
        kernel = CayleyIteration(contraction.cayley.C, b, z)
        while True:
            bound, sweeps = self.sweep(run, problem, kernel, c, N, unit)
            record["sweeps"] += sweeps
            if not warm or max_norm(z) > bound:
                break
            kernel.restart(np.zeros(size))  # T holds only for N sweeps from zero
            warm = False
        if self.sharp:
            sharp = math.nextafter(bound, math.inf)
            threshold = sharp if warm or sweeps < N else min(threshold, sharp)
        chosen = reaching_threshold(z, math.inf if self.select == "max" else threshold)
        chosen = chosen if self.select == "block" else chosen[:1]
        record["settled"] = len(chosen)
        z *= unit
        return chosen

    def sweep(
        self, run: Run, problem: Reduction, kernel: CayleyIteration, c: float, N: int, unit: float
    ) -> tuple[float, int]:
        """Up to N sweeps. Returns the sharp bound on the error of z, and the sweeps done."""
        size, done, bound, settled = len(kernel.x), 0, math.inf, False
        most = 1 + int(SLICE_FLOPS / (4 * (size + 10) ** 2))
        while done < N and not settled:
            if not self.sharp:
                sweeps = run.allow(min(N - done, most))
                kernel.sweep_unchecked(sweeps)
            else:
                early = self.select == "block" and done < _LEAST_SHARP_SWEEPS
                wanted = size if early else (size + 1) // 2 if self.select == "block" else 1
                sweeps = run.allow(min(N - done, _LEAST_SHARP_SWEEPS - done if early else most))
                sweeps, bound, settled = kernel.sweep_until_settled(
                    sweeps, c, self.in_max_norm, wanted
                )
            done += sweeps
            seen = run.settings.callback is not None or (done < N and not settled)
            run.step(problem.recover(kernel.x * unit) * self.column_scale if seen else None, sweeps)
        return bound, done


class ScaledModulus(Modulus):
    """`sema` and `sebma`: the same in the max norm, after M is scaled to be dominant."""

    in_max_norm = True

    def prepare(self) -> tuple[Array, Array]:
        d = dominant_scaling(self.matrix)
        if d is None:
            raise ValueError(
                f"method {self.name!r} needs M to be an H+ matrix, but no scaling of its columns "
                "makes it strictly diagonally dominant. Use method='auto'"
            )
        return scaled(self.matrix.dense(self.name), np.ones(len(d)), d), d

    def normalised(self, system: Array) -> Array:
        return system / np.diagonal(system)[:, None]

    def _contraction(self, M: Array) -> Contraction:
        cayley = Cayley(M, 1.0)
        return Contraction(cayley, float(np.abs(cayley.C).sum(axis=1).max()))
