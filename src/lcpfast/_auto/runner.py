"""The engine's host: it builds and runs the stages that need Python, and words what happened."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np

from .._core.background import interruptibly
from .._core.matrix import Matrix
from .._core.run import UNLIMITED, Breakdown, Halt, Run
from .._kernels.auto.classes import ProblemClass
from .._kernels.auto.engine import Engine
from .._kernels.core.outcome import Outcome
from .._linalg.classes import definiteness
from .._methods import create, reported_name
from .._methods.base import Method
from .blocks import Blocks
from .conditions import History
from .contacts import Frictionless, Polyhedral
from .plan import PLAN, WORTH_REPEATING
from .stages import Stage
from .storage import class_of, in_best_storage
from .subproblems import OnEntries, WithoutRoundedZeros
from .tolerance import AtDataPrecision

STAGES = list(Stage)
_REFORMULATIONS = {  # each solves another problem in place of the given one
    Stage.BLOCKS: Blocks,
    Stage.ENTRIES: OnEntries,
    Stage.ROUNDED_ZEROS: WithoutRoundedZeros,
    Stage.FRICTIONLESS: Frictionless,
    Stage.POLYHEDRAL: Polyhedral,
    Stage.DATA_PRECISION: AtDataPrecision,
}
_WITHOUT_FACTOR = Stage.SWEEPS, Stage.MULTILEVEL, Stage.KRYLOV_PIVOT


def name_of(stage: Stage) -> str:
    return "certificate" if stage is Stage.FRICTIONLESS else reported_name(stage.entry)


def auto_for(matrix: Matrix) -> Auto:
    return Auto(in_best_storage(matrix))


class Auto(Method):
    """It keeps the set-up of its stages, and what it has learnt, for the next problem."""

    default_max_iter = UNLIMITED

    def __init__(self, matrix: Matrix, **options: Any) -> None:
        """The options are those of the stages for an operator."""
        super().__init__(matrix, "auto")
        self.options, self.history = options, History()
        self.methods: dict[Stage, Method] = {}

    def solve(self, run: Run) -> None:
        engine = Engine(
            run, ProblemClass.CONTACT if run.problem.friction else class_of(self.matrix)
        )
        host = Host(self, run, engine)
        engine.solve_for(host)
        host.conclude()

    def method_for(self, stage: Stage) -> Method:
        if stage not in self.methods:
            method: Method
            if stage in _REFORMULATIONS:
                method = _REFORMULATIONS[stage](self.matrix, name_of(stage), auto_for)
            elif stage is Stage.TRACKING:
                must_be_cheap = self.history.winner in _WITHOUT_FACTOR
                method = create(stage.entry, self.matrix, must_be_cheap=must_be_cheap)
            else:
                method = create(stage.entry, self.matrix, **self.options)
            self.methods[stage] = method
        return self.methods[stage]

    def update(self, matrix: Matrix) -> bool:
        if class_of(matrix) != class_of(self.matrix):
            return False
        self.matrix = matrix
        self.methods = {stage: each for stage, each in self.methods.items() if each.update(matrix)}
        if self.history.winner is Stage.BLOCKS:  # new values may couple them
            self.history.winner = None
        return True

    def forget(self) -> None:
        self.history = History()
        for method in self.methods.values():
            method.forget()


class Host:
    """For one solve. Each stage goes on from the best point so far."""

    def __init__(self, auto: Auto, run: Run, engine: Engine) -> None:
        self.auto, self.run, self.engine, self.given = auto, run, engine, run.problem
        self.failures: dict[int, Halt | Breakdown] = {}  # by the number of the attempt
        auto.history.pause = max(auto.history.pause - 1, 0)

    def choose(self, position: int) -> tuple[int, Callable[[], int] | None]:
        """The number and the call of the stage at that place in the table; -1 if it is unsuited."""
        run, engine, history = self.run, self.engine, self.auto.history
        run.problem = self.given
        if engine.presolve.is_applied:
            q, lower, upper = engine.presolve.vectors.ravel()[: 3 * run.matrix.n].reshape(3, -1)
            run.problem = replace(self.given, q=q, lower=lower, upper=upper)
            run.start = None if run.start is None else run.problem.clip(run.start)
        if engine.history and STAGES[engine.history[-1][0]] is not Stage.TRACKING:
            run.start = None
        stage, applies = PLAN[engine.problem_class][position]
        with np.errstate(all="ignore"):
            if not applies(run, history):
                return -1, None
        stage = history.winner if stage is Stage.LAST_WINNER and history.winner else stage
        return stage.number, partial(self.attempt, stage)

    def attempt(self, stage: Stage) -> int:
        """Returns its Outcome."""
        run, budget, before = self.run, self.run.budget, self.run.budget.iterations
        run.limit_stage(stage.iterations)
        try:
            with np.errstate(all="ignore"):  # an overflow shows in the residual
                method = self.auto.method_for(stage)
                run.begin(method.name)
                method.solve(run)
        except (Halt, Breakdown) as failure:
            self.failures[len(self.engine.history)] = failure.with_traceback(None)
            return failure.outcome
        except (MemoryError, ImportError) as error:
            # Without room, the library that a later stage needs cannot be loaded either.
            if isinstance(error, ImportError) and not self.ran_out_of_memory():
                raise
            self.auto.methods.pop(stage, None)  # gives back what it holds
            return Outcome.OUT_OF_MEMORY
        finally:
            self.learn(stage, budget.iterations - before)
        return Outcome.FINISHED

    def learn(self, stage: Stage, iterations: int) -> None:
        history, has_won = self.auto.history, self.run.finished
        if stage is Stage.TRACKING:  # failures in a row make for ever longer pauses
            history.pause = 0 if has_won else history.next_pause
            history.next_pause = 1 if has_won else 4 * history.next_pause
        elif has_won:
            history.winner = stage if stage in WORTH_REPEATING else None
            history.iterations = iterations

    def ran_out_of_memory(self) -> bool:
        return any(outcome == Outcome.OUT_OF_MEMORY for _, outcome in self.engine.history)

    def conclude(self) -> None:
        """Writes `info`, and raises what has ended the solve unless that is an answer."""
        run, engine = self.run, self.engine
        run.problem, failure = self.given, None
        attempts = []
        for k, (number, outcome) in enumerate(engine.history):
            failure, stage = self.failures.get(k) or run.failure_for(outcome), STAGES[number]
            attempts.append({"method": name_of(stage), "why": stage.why, "outcome": str(failure)})
        run.info |= {"attempts": attempts} if attempts else {}
        if engine.finder >= 0:
            run.best_method = name_of(STAGES[engine.finder])
        if run.finished:
            for last in attempts[-1:]:
                last["outcome"] = "solved" if run.solved else "it is as accurate as float64 allows"
        elif run.certificate is not None:
            raise run.failure_for(Outcome.CERTIFIED)
        elif isinstance(failure, Halt) and failure.outcome != Outcome.CERTIFIED:
            raise failure
        elif self.ran_out_of_memory():
            raise MemoryError("there is no room for a method that can solve this problem")
        else:
            outcomes = {attempt["method"]: attempt["outcome"] for attempt in attempts}
            reasons = "; ".join(f"{method}: {outcome}" for method, outcome in outcomes.items())
            raise Breakdown(f"no method found a solution ({reasons})", _advice_for(run))


def _advice_for(run: Run) -> str:
    """For when no stage has found a solution."""
    if run.problem.friction:
        return "With friction there may be none. Try a lower mu, or add a little to the diagonal."
    if run.matrix.is_operator:
        return "M may not be definite. Check the model, or give a preconditioner or M's entries."
    if interruptibly(lambda: definiteness(run.matrix), run.check_time)[1] is False:
        return "There may be none: check the model, or try another x0."
    return "M may be too close to singular for float64: loosen tol, or regularise the model."
