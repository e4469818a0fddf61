"""One cycle of a finite modulus algorithm: its sweeps, and the test that ends them.

finite.py states the paper's N and T. The sharp test is in no paper. After any sweep the error is at
most c / (1 - c) times the last change, so every larger entry is settled at once.
"""

from __future__ import annotations

import math
from collections.abc import Callable

import numpy as np

from ..._core.background import SLICE_FLOPS
from ..._core.input import Array, Indices
from ..._core.result import Status
from ..._core.run import UNLIMITED, Halt, Run
from ..._kernels.core.check import Origin
from ..._kernels.modulus.cayley import reaching_threshold
from ..._linalg.arrays import max_norm
from .cayley import CayleySweeps
from .contraction import Contraction
from .norms import Norm

_LEAST_SHARP_SWEEPS = 8  # a block cycle's set-up costs more than these


def sweep_count(c: float, spread: float) -> int:
    """N."""
    if c >= 1:
        return UNLIMITED
    if c <= 0:
        return 1
    return math.ceil((math.log((1 - c) / (1 + c)) - math.log(1 + spread)) / math.log(c))


class Cycle:
    """Sweeps z in place. `whole_x` gives the caller's x for that of the unknowns that are left."""

    def __init__(
        self,
        run: Run,
        contraction: Contraction,
        norm: Norm,
        b: Array,
        z: Array,
        whole_x: Callable[[Array], Array],
    ) -> None:
        self.run, self.c, self.norm, self.z, self.whole_x = run, contraction.c, norm, z, whole_x
        c, spread = self.c, norm.spread(len(b))
        self.N = N = sweep_count(c, spread)
        self.record = {"size": len(b), "c": c, "N": N, "T": math.nan, "settled": 0, "sweeps": 0}
        self.unit = max_norm(b) or 1.0  # keeps the squares in the norms in range
        b, z[:] = b / self.unit, z / self.unit
        self.T = (1 / (1 + c) - c**N / (1 - c)) * norm.of_vector(b) / spread if c < 1 else math.nan
        self.sweeps = CayleySweeps(contraction.cayley, b, z, run.check_time)
        self.most_in_slice = 1 + int(SLICE_FLOPS / (4 * (len(b) + 10) ** 2))

    def settle(self, select: str, sharp: bool) -> Indices:
        """The components whose signs are settled. `select` is "max", "test" or "block"."""
        if self.c >= 1:
            reason = "c rounds to 1, so N is infinite"
            raise Halt(Status.ITERATION_LIMIT, reason, "Use method='auto'.")
        threshold = self.sharp_test(select == "block") if sharp else self.paper_test()
        chosen = reaching_threshold(self.z, math.inf if select == "max" else threshold)
        chosen = chosen if select == "block" else chosen[:1]
        self.record["settled"] = len(chosen)
        self.z *= self.unit
        return chosen

    def paper_test(self) -> float:
        """Sweeps N times, and returns T."""
        run, N, done = self.run, self.N, 0
        if run.budget.limit - run.budget.iterations < N:
            reason = f"the next cycle needs N = {N} sweeps, more than max_iter leaves"
            raise Halt(Status.ITERATION_LIMIT, reason, "Raise max_iter, or use method='auto'.")
        self.record["T"], kernel = self.T * self.unit, self.sweeps.expect(N)
        while done < N:
            sweeps = run.allow(min(N - done, self.most_in_slice))
            kernel.sweep_unchecked(sweeps)
            done += sweeps
            self.report(sweeps, is_last=done == N)
        return self.T

    def sharp_test(self, block: bool) -> float:
        """Sweeps until enough entries exceed their error, and returns what they reach."""
        self.record["T"], warm = self.T * self.unit, bool(self.z.any())
        bound, done = self.sweep_sharply(block)
        if warm and not max_norm(self.z) > bound:
            self.sweeps.kernel.restart(np.zeros(len(self.z)))  # T holds only for N sweeps from zero
            warm, (bound, done) = False, self.sweep_sharply(block)
        sharp = math.nextafter(bound, math.inf)
        return sharp if warm or done < self.N else min(self.T, sharp)

    def sweep_sharply(self, block: bool) -> tuple[float, int]:
        """Up to N sweeps. Returns the bound on the error of z, and the sweeps done."""
        size, done, bound, settled = len(self.z), 0, math.inf, False
        while done < self.N and not settled:
            early = block and done < _LEAST_SHARP_SWEEPS
            wanted = size if early else (size + 1) // 2 if block else 1
            most = _LEAST_SHARP_SWEEPS - done if early else self.most_in_slice
            sweeps = self.run.allow(min(self.N - done, most))
            sweeps, bound, settled = self.sweeps.kernel.sweep_until_settled(
                sweeps, self.c, *self.norm, wanted
            )
            done += sweeps
            self.sweeps.expect(0 if settled else sweeps)
            self.report(sweeps, is_last=settled or done == self.N)
        return bound, done

    def report(self, sweeps: int, is_last: bool) -> None:
        """A point is worked out only for a callback, or for a limit that may end the cycle."""
        self.record["sweeps"] += sweeps
        seen = self.run.settings.callback is not None or not is_last
        self.run.step(
            self.whole_x(self.sweeps.kernel.x * self.unit) if seen else None,
            sweeps,
            Origin.SOLUTION,
        )
