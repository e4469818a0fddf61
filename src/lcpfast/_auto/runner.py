"""Which method goes first, and which next if it fails."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from typing import NamedTuple

from .._core.background import Poll, interruptibly
from .._core.matrix import MAX_DENSIFIED, Matrix, as_matrix
from .._core.run import UNLIMITED, Breakdown, Halt, Run
from .._kernels.auto.small import NARROW
from .._kernels.auto.workspace import TINY
from .._linalg.classes import definiteness
from .._methods import MAX_SEARCHED, create, reported_name
from .._methods.base import Method
from .parts import (
    Blocks,
    Converted,
    ZeroRowsFixed,
    independent_blocks,
    without_rounded_zeros,
    zero_rows,
)

_NEARLY_Z = 0.3  # positive off-diagonal entries of a row, over its diagonal
_MOSTLY_ZEROS = 700  # rows from which a dense array may be worth converting to CSR
_LARGE_DENSE = 4000  # rows; above this, interior points beat Lemke's many pivots
_FEW_FRONTS = 3000  # rows; below this, sparse factors beat a hierarchy's set-up
_WHOLE = 350  # rows; up to this, dense pivoting on all of M beats sparse methods and splitting
_ENUMERABLE = 7  # rows
_LAST_RESORTS = ("definite-interior", "lemke", "search")
_OUT_OF_MEMORY = "it ran out of memory"

# The stages that compiled code can run by itself.
WHY = {
    "banded": "M is a narrow band matrix",
    "block-pivot": "it is fastest if M is definite",
    "lemke": "it copes with singular and indefinite M",
}


class Stage(NamedTuple):
    name: str
    why: str
    iterations: int = UNLIMITED
    build: Callable[[], Method] | None = None  # by default, from the table of methods


def _ran_out_of_memory(run: Run) -> bool:
    return any(attempt["outcome"] == _OUT_OF_MEMORY for attempt in run.info["attempts"])


def advice_for(matrix: Matrix, poll: Poll) -> str:
    """For when no stage has found a solution."""
    if interruptibly(lambda: definiteness(matrix), poll)[1] is False:
        return "There may be none: check the model, or try another x0."
    return "M may be too close to singular for float64: loosen tol, or regularise the model."


class Auto(Method):
    """Tries stages in order, each from the best point so far, and keeps their set-up."""

    default_max_iter = UNLIMITED

    def __init__(
        self, matrix: Matrix, convert: bool = True, split: bool = True, presolve: bool = True
    ) -> None:
        super().__init__(matrix, "auto")
        self.convert, self.split, self.presolve = convert, split, presolve
        self.methods: dict[str, Method] = {}
        self.winner: Stage | None = None

    @property
    def is_narrow(self) -> bool:
        return sum(self.matrix.view.bandwidths) <= NARROW

    def stages(self) -> Iterator[Stage]:
        """A generator, so that a costly look at M is taken only when it is needed."""
        matrix, view, n = self.matrix, self.matrix.view, self.matrix.n
        sweepable = view.min_diagonal > 0 and n > TINY
        if sweepable and self.is_narrow:
            yield Stage("banded", WHY["banded"], 200)
            yield self.definite_interior("banded")
        if matrix.is_sparse:
            dense_is_faster = n <= _WHOLE or 10 * view.nonzeros > n * n
            promising = view.dominance < 0.9 or view.positivity < 1e-12
            if sweepable and (promising or not dense_is_faster):
                yield Stage("adaptive-psor", "M is sparse, and sweeps may be enough")
            if dense_is_faster and self.convert and n <= MAX_DENSIFIED:
                yield self.converted("M is small or nearly full", lambda: matrix.dense("auto"))
                return
            if sweepable and view.positivity <= _NEARLY_Z and n > _FEW_FRONTS:
                yield Stage("multilevel", "M is close to an M-matrix", 100)
            if sweepable and n > MAX_DENSIFIED:
                yield Stage("inexact-pivot", "Krylov solves may cost less than a factor", 100)
        elif self.convert and n > _MOSTLY_ZEROS and 50 * view.nonzeros < n * n:
            yield self.converted("M is mostly zeros", matrix.csr)
        if self.presolve and view.min_diagonal <= 0 and zero_rows(matrix).any():
            rest = Auto(matrix, self.convert, self.split, presolve=False)
            yield Stage("zero-rows", "M has zero rows", build=lambda: ZeroRowsFixed(matrix, rest))
            return
        pivot = Stage("quick-pivot", WHY["block-pivot"], 60 + 5 * min(n, TINY))
        if n <= _WHOLE:
            yield pivot
        if self.split and (blocks := independent_blocks(matrix)):
            yield Stage(
                "blocks",
                "M falls into independent blocks",
                build=lambda: Blocks(matrix, blocks, lambda part: Auto(part, split=False)),
            )
            return
        # A zero diagonal would need row exchanges, which make a sparse factor slow.
        if n > _WHOLE and (view.min_diagonal > 0 or not matrix.is_sparse):
            yield pivot
        yield from self.fallbacks()

    def fallbacks(self) -> Iterator[Stage]:
        matrix, n = self.matrix, self.matrix.n
        lemke = Stage("lemke", WHY["lemke"], 200 + 20 * n)
        tableau_fits = not matrix.is_sparse or (self.convert and n <= MAX_DENSIFIED)
        lemke_first = not matrix.is_sparse and (n <= _LARGE_DENSE or not matrix.symmetric)
        if lemke_first:
            yield lemke
        yield Stage("interior-point", "M may be monotone", 150)
        if matrix.view.min_diagonal > 0 and not (n > TINY and self.is_narrow):
            yield self.definite_interior("block-pivot")
        if tableau_fits and not lemke_first:
            yield lemke
        if matrix.is_sparse and not self.convert:
            return  # the dense original has all the remaining stages
        if cleaned := without_rounded_zeros(matrix):
            inner = "interior-point" if matrix.is_sparse else "lemke"
            yield Stage(
                "rounded-zeros",
                "the tiniest entries of M may be noise",
                lemke.iterations,
                lambda: Converted(matrix, create(inner, cleaned)),
            )
        yield Stage("certificate", "the problem may be infeasible")
        yield Stage("rescaled-interior", "other units may suit the problem better", 150)
        yield Stage("block-pivot", "it is finite on P-matrices", 200 + 200_000 // (n + 100))
        if tableau_fits and n > _ENUMERABLE:
            yield Stage("lemke-restarts", "another path may reach a solution")
        if n <= MAX_SEARCHED:
            yield Stage("search", "only a complete search is left")

    def definite_interior(self, pivoting: str) -> Stage:
        def build() -> Method:
            from .._methods.newton.definite import DefiniteInterior

            return DefiniteInterior(self.matrix, create(pivoting, self.matrix))

        return Stage("definite-interior", "M may be definite, but ill-conditioned", 2000, build)

    def converted(self, why: str, storage: Callable[[], object]) -> Stage:
        def build() -> Method:
            other = as_matrix(storage(), matrix.workers)
            return Converted(matrix, Auto(other, convert=False, split=split))

        matrix, split = self.matrix, self.split
        return Stage("dense" if matrix.is_sparse else "sparse", why, build=build)

    def solve(self, run: Run) -> None:
        attempts = run.info["attempts"] = []
        winner = self.winner
        if winner and self.attempt(winner, run):
            return
        for stage in self.stages():
            if not (winner and stage.name == winner.name) and self.attempt(stage, run):
                return
        if _ran_out_of_memory(run):
            raise MemoryError("there is no room for a method that can solve this problem")
        outcomes = {attempt["method"]: attempt["outcome"] for attempt in attempts}
        reason = "; ".join(f"{method}: {outcome}" for method, outcome in outcomes.items())
        raise Breakdown(
            reason if len(attempts) == 1 else f"no method found a solution ({reason})",
            advice_for(self.matrix, run.check_time),
        )

    def attempt(self, stage: Stage, run: Run) -> bool:
        """Returns whether there is no use in going on."""
        record = {"method": stage.name if stage.build else reported_name(stage.name)}
        record |= {"why": stage.why, "outcome": "its answer fails the check"}
        budget, outer_limit = run.budget, run.budget.attempt_limit
        run.check_time()
        run.info["attempts"].append(record)
        budget.attempt_limit = budget.iterations + stage.iterations
        try:
            method = self.method_for(stage)
            run.begin(method.name, method.keeps_errors)
            method.solve(run)
        except (Breakdown, Halt) as failure:
            record["outcome"] = str(failure)
            if isinstance(failure, Halt):
                raise
        except (MemoryError, ImportError) as error:
            # Without room, the library that a later stage needs cannot be loaded either.
            if isinstance(error, ImportError) and not _ran_out_of_memory(run):
                raise
            record["outcome"] = _OUT_OF_MEMORY
            self.methods.pop(stage.name, None)  # gives back what it holds
        finally:
            budget.attempt_limit = outer_limit
        if not run.finished:
            run.start = None
            return False
        record["outcome"] = "solved" if run.solved else "it is as accurate as float64 allows"
        # A last resort is slow and starts cold, so next time the quick stages go first again.
        self.winner = None if record["method"] in _LAST_RESORTS else stage
        self.shortcut = self.method_for(stage).shortcut
        return True

    def method_for(self, stage: Stage) -> Method:
        if stage.name not in self.methods:
            method = stage.build() if stage.build else create(stage.name, self.matrix)
            self.methods[stage.name] = method
        return self.methods[stage.name]

    def forget(self) -> None:
        self.winner = self.shortcut = None
        for method in self.methods.values():
            method.forget()
