"""The finite modulus algorithms: sweep until some signs of z are certain, reduce, and repeat.

A cycle works on z = C |z| + b (cayley.py) for the n unknowns that are left. With c = ||C|| < 1:

1. Sweep N = ceil((ln((1 - c) / (1 + c)) - ln(1 + s)) / ln c) times from z = 0.
2. Every z[i] whose magnitude reaches T = (1 / (1 + c) - c**N / (1 - c)) ||b|| / s is settled.
3. Remove one of them, or all if `block`. A negative one has x[i] = 0, and is deleted. A positive
   one has w[i] = 0, and is eliminated by a Gauss pivot (reduction.py).

s is sqrt(n) in the 2-norm, and 1 in the max norm of the scaled algorithms; norms.py has the others.
If `extrapolated`, each cycle takes the omega that makes c least; otherwise omega is 1.

cycle.py does steps 1 and 2, and contraction.py finds c.

References
----------
Kappel and Watson (1984), Iterative algorithms for the linear complementarity problem:
    Theorem 3 for `ma`, and Theorem 4 for `bma`.
Hadjidimos and Tzoumas (2009), Nonstationary extrapolated modulus algorithms for the solution of
    the linear complementarity problem: section 3, for `nsema` and `nsebma`; section 5, for
    smoothing.
Hadjidimos, Lapidakis and Tzoumas (2012), On iterative solution for linear complementarity problem
    with an H+-matrix: section 2, for `sema` and `sebma`.
"""

from __future__ import annotations

from typing import Any

import numpy as np

from ..._core.background import poll_set_up
from ..._core.input import Array, choice, count
from ..._core.matrix import Matrix
from ..._core.run import Breakdown, Run
from ..._kernels.core.check import Origin
from ..._linalg.arrays import scaled
from ..._linalg.classes import dominant_scaling
from ..base import Method
from .cayley import Cayley, CayleySweeps
from .contraction import Rule
from .cycle import Cycle
from .norms import Norm, chosen_norm
from .reduction import Reduction


class Modulus(Method):
    """`ma`, `bma`, `nsema` and `nsebma`."""

    default_max_iter = 10_000_000
    usual_norm = Norm(2.0)
    has_unit_diagonal = False  # in every cycle

    def __init__(
        self,
        matrix: Matrix,
        name: str,
        *,
        block: bool,
        extrapolated: bool,
        select: Any = "max",
        sign_test: Any = "paper",
        smoothing: Any = 0,
        weights: Any = None,
        norm: Any = None,
        theta: Any = None,
    ) -> None:
        super().__init__(matrix, name)
        self.select = "block" if block else choice(select, "select", ("max", "test"))
        self.sharp = choice(sign_test, "sign_test", ("paper", "sharp")) == "sharp"
        self.smoothing, chosen = count(smoothing, "smoothing"), chosen_norm(weights, norm, matrix.n)
        if choice(theta, "theta", (None, "radius", "largest")) and (self.sharp or chosen):
            raise ValueError(
                "theta is no norm, so it rules out sign_test='sharp', weights and norm"
            )
        self.norm, may_guess = chosen or self.usual_norm, not (self.sharp or chosen)
        self.rule = Rule(matrix.symmetric, extrapolated, matrix.workers, theta, may_guess)
        matrix.require_dense_size(name)
        matrix.require_positive_diagonal(name)
        self.M, self.column_scale = self.prepare()
        self.first_scale = 1 / np.diagonal(self.M) if self.has_unit_diagonal else np.ones(matrix.n)
        first = self.M * self.first_scale[:, None] if self.has_unit_diagonal else self.M
        try:
            self.first = self.rule.contraction(first, self.norm, poll_set_up) if matrix.n else None
        except Breakdown as error:
            needs = "be positive definite"
            if chosen:
                needs = "give a contraction in the chosen weights and norm"
            elif may_guess:
                needs += ", or a P-matrix with its eigenvalues in the right half-plane"
            raise ValueError(
                f"method {name!r} needs M to {needs}, but {error}. Use method='auto' or 'lemke'"
            ) from None

    def prepare(self) -> tuple[Array, Array | float]:
        """The matrix to work on, and the scale of its columns."""
        return self.matrix.dense(self.name), 1.0

    def solve(self, run: Run) -> None:
        problem = Reduction(self.M, run.problem.q)
        run.info |= {"cycles": [], "permutation": problem.permutation, "Omega": problem.Omega}
        rigorous = self.reduce(run, problem)
        last = problem.system[0] if len(problem.system) == 1 else (1.0, 0.0)
        x = problem.recover_x(max(0.0, -last[1] / last[0]))
        run.offer(x * self.column_scale)
        if self.smoothing and self.first:
            self.smooth(run, self.first.cayley, x, problem.recover_w(x))
        if not run.solved:
            raise Breakdown(
                "a breakdown, as rounding has spoilt a sign or the elimination"
                if rigorous
                else "a breakdown: c was no norm, and the heuristic test settled a wrong sign"
            )

    def reduce(self, run: Run, problem: Reduction) -> bool:
        """Runs cycles until one unknown is left or q is zero. Returns whether all were rigorous."""
        contraction, z, omega, rigorous = self.first, np.zeros(self.matrix.n), 1.0, True

        def whole_x(x_left: Array) -> Array:
            return problem.recover_x(x_left) * self.column_scale

        while len(system := problem.system) > 1 and system[:, -1].any():
            run.check_time()
            if self.has_unit_diagonal:
                problem.scale_rows(1 / np.diagonal(system))
            norm = self.norm.on(problem.unknowns)
            if problem.settled or contraction is None:
                contraction = self.rule.contraction(system[:, :-1], norm, run.check_time)
            cayley, rigorous = contraction.cayley, rigorous and contraction.rigorous
            b, omega = cayley.offset(system[:, -1]), omega * cayley.omega
            if cayley.omega != 1:
                problem.scale_rows(cayley.omega)
                z[z < 0] *= cayley.omega  # z = (x - w) / 2, for the same x and the scaled w
            cycle = Cycle(run, contraction, norm, b, z, whole_x)
            cycle.record["omega"] = omega
            run.info["cycles"].append(cycle.record)
            left = problem.settle(cycle.settle(self.select, self.sharp), z)
            z = z[left] if self.sharp else np.zeros(len(left))
        return rigorous

    def smooth(self, run: Run, cayley: Cayley, x: Array, w: Array) -> None:
        """Fixed-point sweeps on the whole problem, from the z of the answer."""
        z = (x - cayley.omega * self.first_scale * w) / 2
        b = cayley.offset(self.first_scale * run.problem.q)
        sweeps = CayleySweeps(cayley, b, z, run.check_time)
        for _ in range(self.smoothing):
            run.allow()
            sweeps.expect(1).sweep_unchecked(1)
            run.step(sweeps.kernel.x * self.column_scale, origin=Origin.SOLUTION)


class ScaledModulus(Modulus):
    """`sema` and `sebma`: the same in the max norm, after M is scaled to be dominant."""

    usual_norm = Norm(np.inf)
    has_unit_diagonal = True

    def prepare(self) -> tuple[Array, Array]:
        d = dominant_scaling(self.matrix)
        if d is None:
            raise ValueError(
                f"method {self.name!r} needs M to be an H+ matrix, but no scaling of its columns "
                "makes it strictly diagonally dominant. Use method='auto'"
            )
        return scaled(self.matrix.dense(self.name), np.ones(len(d)), d), d
