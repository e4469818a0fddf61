"""Follows a Plan: tries its stages in turn, and records what happened."""

from __future__ import annotations

from dataclasses import replace
from itertools import chain

from .._core.background import Poll, interruptibly
from .._core.matrix import Matrix
from .._core.operator import Operator
from .._core.problem import Problem
from .._core.run import UNLIMITED, Breakdown, Halt, Run
from .._kernels.auto.small import Handover
from .._kernels.core.outcome import REASONS, Outcome
from .._linalg.classes import definiteness
from .._methods.base import Method
from .plan import Plan, Stage

# Winners that gain nothing from going first: they keep no set-up, and most are slow.
_NEVER_FIRST = ("single-pivot", "definite-interior", "lemke", "search")
_OUT_OF_MEMORY = "it ran out of memory"


def _ran_out_of_memory(run: Run) -> bool:
    return any(attempt["outcome"] == _OUT_OF_MEMORY for attempt in run.info["attempts"])


def advice_for(problem: Problem, poll: Poll) -> str:
    """For when no stage has found a solution."""
    matrix = problem.matrix
    if problem.friction:
        return "With friction there may be none. Try a lower mu, or add a little to the diagonal."
    if isinstance(matrix, Operator):
        return "M may not be definite. Check the model, or give a preconditioner or M's entries."
    if interruptibly(lambda: definiteness(matrix), poll)[1] is False:
        return "There may be none: check the model, or try another x0."
    return "M may be too close to singular for float64: loosen tol, or regularise the model."


def _has_tried(run: Run, stage: Stage) -> bool:
    return any((each["method"], each["why"]) == stage.key for each in run.info["attempts"])


def _note_success(run: Run) -> None:
    outcome = "solved" if run.solved else "it is as accurate as float64 allows"
    run.info["attempts"][-1]["outcome"] = outcome


def take_over(run: Run, handover: Handover) -> None:
    """Leaves the run as if it had itself made the attempts that compiled code has made."""
    run.adopt(handover.best_point, handover.method, handover.iterations)
    attempts = run.info["attempts"] = handover.attempts
    run.wary |= attempts[0]["method"] == "banded"
    if run.finished:
        return _note_success(run)
    try:
        if handover.ray is not None:
            from .._methods.directions import try_direction

            try_direction(run, handover.ray)
            run.claim_infeasible(handover.ray)  # in case scaling it has cost the last digit
        if attempts[-1]["outcome"] == REASONS[Outcome.RUNNING]:
            run.allow()  # it was cut short, perhaps by a limit of the caller's
    except Halt as halt:
        attempts[-1]["outcome"] = str(halt)
        raise


class Auto(Method):
    """Each stage goes on from the best point so far, and keeps its set-up for the next problem."""

    default_max_iter = UNLIMITED

    def __init__(self, plan: Plan) -> None:
        super().__init__(plan.matrix, "auto")
        self.plan = plan
        self.methods: dict[tuple[str, str], Method] = {}
        self.winner: Stage | None = None  # of the last problem; it goes first
        self.iterations = 0  # that the winner took
        self.pause, self.next_pause = 0, 1  # solves that pass before tracking is tried again

    def solve(self, run: Run) -> None:
        attempts, warm = run.info.setdefault("attempts", []), run.is_warm
        if warm and not run.problem.friction and self.track(run):
            return
        stages = self.plan.stages(run.problem, warm, attempts)
        for stage in chain(filter(None, [self.winner]), stages):
            before = run.budget.iterations
            if not _has_tried(run, stage) and self.attempt(stage, run):
                is_first = not (stage.name in _NEVER_FIRST or run.problem.friction)
                self.winner = stage if is_first else None
                self.iterations = run.budget.iterations - before
                return
        if _ran_out_of_memory(run):
            raise MemoryError("there is no room for a method that can solve this problem")
        outcomes = {attempt["method"]: attempt["outcome"] for attempt in attempts}
        reason = "; ".join(f"{method}: {outcome}" for method, outcome in outcomes.items())
        raise Breakdown(
            reason if len(attempts) == 1 else f"no method found a solution ({reason})",
            advice_for(run.problem, run.check_time),
        )

    def track(self, run: Run) -> bool:
        """Tries to follow the last solution. Failures in a row make for ever longer pauses."""
        stage = self.winner and self.plan.tracking(self.winner, self.iterations)
        self.pause = max(self.pause - 1, 0)
        if not stage or self.pause or run.start is None:
            return False
        start = run.start
        if self.attempt(stage, run):
            self.next_pause = 1
            return True
        run.start, self.pause, self.next_pause = start, self.next_pause, 4 * self.next_pause
        return False

    def attempt(self, stage: Stage, run: Run) -> bool:
        """Returns whether there is no use in going on."""
        record = {"method": stage.name, "why": stage.why, "outcome": REASONS[Outcome.FINISHED]}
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
            self.methods.pop(stage.key, None)  # gives back what it holds
        finally:
            budget.attempt_limit = outer_limit
        if not run.finished:
            run.start = None
            return False
        _note_success(run)
        return True

    def method_for(self, stage: Stage) -> Method:
        if stage.key not in self.methods:
            self.methods[stage.key] = stage.build(self.matrix)
        return self.methods[stage.key]

    def update(self, matrix: Matrix) -> bool:
        if (matrix.view.min_diagonal > 0) != (self.matrix.view.min_diagonal > 0):
            return False
        self.matrix, self.plan = matrix, replace(self.plan, matrix=matrix)
        self.methods = {key: each for key, each in self.methods.items() if each.update(matrix)}
        self.winner = self.winner if self.winner and self.winner.is_portable else None
        return True

    def forget(self) -> None:
        self.winner, self.pause, self.next_pause = None, 0, 1
        for method in self.methods.values():
            method.forget()
