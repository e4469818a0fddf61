"""`Solver`, for many problems with one matrix, or with one that changes."""

from __future__ import annotations

from collections.abc import Callable
from copy import deepcopy
from threading import Lock
from time import monotonic
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from .._core.friction import Friction, law_of, with_free_tangents
from .._core.input import Array, bounds, vector
from .._core.labels import labels_of
from .._core.machine import worker_count
from .._core.matrix import Matrix, as_matrix
from .._core.operator import as_matrix_or_operator
from .._core.precision import precision_of
from .._core.problem import Problem, posed
from .._core.result import Result, State, Status
from .._core.run import Settings
from .._kernels.auto.fast_path import follow_bounds
from .._kernels.core.cones import Description
from .._methods.base import Method
from .driver import (
    WorkspaceHost,
    check_bounds_supported,
    check_method,
    compiled_for,
    set_up,
    solve_checked,
    stored_for,
    warn_if_unsolved,
)

_CUT_SHORT = Status.ITERATION_LIMIT, Status.TIME_LIMIT, Status.STOPPED


class Solver:
    """Solve many problems with one matrix, paying for checks and set-up once.

    The solver copies `M`, the bounds and the options, so later changes to them reach it only
    through `update`. A `LinearOperator` cannot be copied: call `update` after changing it.
    The solver can be pickled, to go to another process of the same installation.
    One thread at a time may use it; a second gets a RuntimeError.

    Parameters
    ----------
    M, lower, upper, friction, method, workers, **method_options
        As for `solve`.
    tol, max_iter, time_limit, callback
        The same, for each call of `Solver.solve`.

    Examples
    --------
    >>> solver = lcpfast.Solver([[2, 1], [1, 2]])
    >>> solver.solve([-4, 1]).x
    array([2., 0.])
    >>> solver.update(upper=1.5)
    >>> solver.solve([-4, 1]).x
    array([1.5, 0. ])
    """

    def __init__(
        self,
        M: Any,
        *,
        lower: ArrayLike | None = 0.0,
        upper: ArrayLike | None = np.inf,
        friction: Friction | None = None,
        method: str = "auto",
        tol: float | None = None,
        max_iter: int | None = None,
        time_limit: float | None = None,
        callback: Callable[[State], Any] | None = None,
        workers: int | None = None,
        **method_options: Any,
    ) -> None:
        self._friction = law_of(friction)
        check_method(method, method_options, M, self._friction)
        self._name = method
        self._options = {k: v if callable(v) else deepcopy(v) for k, v in method_options.items()}
        self._settings = Settings(tol, max_iter, time_limit, callback)
        self._previous: Array | None = None
        self._busy = Lock()
        matrix = as_matrix_or_operator(M, worker_count(workers), copy=True)
        self._n, self._workers, self._labels = matrix.n, matrix.workers, labels_of(M)
        if self._labels:
            self._labels.check(lower=lower, upper=upper)
        self._lower, self._upper = self._own_bounds(lower, upper, matrix.n)
        self._precisions = [precision_of(each) for each in (M, lower, upper)]
        with_free_tangents(self._friction, self._lower, self._upper, self._n)
        self._adopt(matrix)

    def solve(self, q: ArrayLike, *, x0: ArrayLike | None = None) -> Result:
        """Solve for this `q`, starting from `x0` or else from the last solution found.

        Parameters
        ----------
        q : (n,) array_like
        x0 : (n,) array_like, optional

        Returns
        -------
        Result
            It owns its arrays: later solves leave them alone.
        """
        self._enter()
        try:
            result = self._solve(q, x0)
            # A real-time loop with friction gains on its limit from step to step.
            if not result.status or (self._friction and result.status in _CUT_SHORT):
                self._previous = result.x.copy()
        finally:
            self._busy.release()
        return warn_if_unsolved(result) if result.status else result

    def update(
        self,
        M: Any = None,
        lower: ArrayLike | None = None,
        upper: ArrayLike | None = None,
        *,
        friction: Friction | None = None,
    ) -> None:
        """Change the matrix, the bounds or the friction, keeping the warm start.

        New bounds keep all the set-up. A sparse `M` with the same pattern keeps its ordering, and
        its factor or hierarchy for as long as that pays. If the new input is refused, nothing
        changes.

        Parameters
        ----------
        M : (n, n) array_like or sparse matrix, optional
            Of the same size as before.
        lower, upper : float or (n,) array_like, optional
            Here ``None`` keeps a bound; an infinity removes it.
        friction : Friction, optional
            ``None`` keeps it; ``Friction([])`` has no contacts.
        """
        self._enter()
        try:
            labels = self._labels if M is None else labels_of(M)
            box, given = None, (lower, upper)
            if lower is not None or upper is not None:
                if labels:
                    labels.check(lower=lower, upper=upper)
                lower = _as_given(self._lower) if lower is None else lower
                upper = _as_given(self._upper) if upper is None else upper
                box = self._own_bounds(lower, upper, self._n)
            law = self._friction if friction is None else law_of(friction)
            if friction is not None:  # which no operator takes, and an operator is never compiled
                held = None if self._compiled else self._method.matrix.stored
                check_method(self._name, self._options, held if M is None else M, law)
            if box or friction is not None:
                new = with_free_tangents(law, *(box or (self._lower, self._upper)), self._n)
            if M is not None:
                self._replace_matrix(M)
                self._precisions[0] = precision_of(M)
            if box and self._previous is not None:
                old = with_free_tangents(self._friction, self._lower, self._upper, self._n)
                follow_bounds(self._previous, *old, *new)
            if box:
                self._lower, self._upper = box
                for k, bound in enumerate(given, 1):
                    self._precisions[k] = (
                        self._precisions[k] if bound is None else precision_of(bound)
                    )
            if friction is not None:
                self._replace_friction(law)
            self._labels = labels
        finally:
            self._busy.release()

    def _enter(self) -> None:
        if not self._busy.acquire(False):
            raise RuntimeError("this Solver is already in use; give each thread its own")

    def _own_bounds(self, lower: Any, upper: Any, n: int) -> tuple[Array, Array]:
        low, high = bounds(lower, upper, n)
        check_bounds_supported(self._name, low, high)
        return low, high

    def _adopt(self, given: Matrix) -> None:
        matrix = stored_for(self._name, given, self._friction)
        compiled = compiled_for(self._name, matrix, self._friction, self._options, self._settings)
        self._set_up: Method | Array = set_up(self._name, matrix, self._options)
        self._compiled, self._is_sparse = compiled, given.is_sparse

    @property
    def _method(self) -> Method:
        """After a compiled update, only M's numbers are kept until Python needs more."""
        if not isinstance(self._set_up, Method):
            matrix = as_matrix(self._set_up.reshape(self._n, self._n), self._workers)
            self._set_up = set_up(self._name, matrix, self._options)
        return self._set_up

    def _replace_matrix(self, M: Any) -> None:
        if self._compiled and (values := self._compiled.replace_matrix(M)) is not None:
            self._set_up = self._set_up if values is True else values
            self._is_sparse = False
            return
        check_method(self._name, self._options, M, self._friction)
        matrix = as_matrix_or_operator(M, self._workers, copy=True)
        if matrix.n != self._n:
            raise ValueError(f"M must stay of shape ({self._n}, {self._n}); make a new Solver")
        method = self._method
        matrix.memory = method.matrix.memory
        stored = stored_for(self._name, matrix, self._friction)
        if matrix.is_operator or method.matrix.is_operator:
            return self._adopt(matrix)
        is_alike = stored.has_pattern_of(method.matrix)
        if is_alike and np.array_equal(stored.values, method.matrix.values):
            return
        if is_alike and stored.is_sparse and method.update(stored):
            self._compiled = compiled_for(
                self._name, stored, self._friction, self._options, self._settings
            )
        else:
            self._adopt(matrix)

    def _replace_friction(self, law: Description | None) -> None:
        had_friction, self._friction = self._friction, law
        if not had_friction:
            self._adopt(self._method.matrix)
        elif law and self._compiled:
            self._compiled.replace_friction(law)

    def _solve(self, q: Any, x0: Any) -> Result:
        started = 0.0 if self._settings.time_limit is None else monotonic()
        compiled, previous = self._compiled, self._previous
        if compiled and (
            found := compiled.solve(q, self._lower, self._upper, x0, previous, (self._host, q, x0))
        ):
            return found
        problem, guess = self._posed(q, x0)
        return solve_checked(
            problem, self._settings, started, guess, previous, compiled, lambda: self._method
        )

    def _posed(self, q: Any, x0: Any) -> tuple[Problem, Array | None]:
        if self._labels:
            self._labels.check(q=q, x0=x0)
        vectors = vector(q, self._n, "q", finite=False), self._lower, self._upper
        precision = max(*self._precisions, precision_of(q))
        problem = posed(self._method.matrix, *vectors, self._friction, precision)
        return problem, None if x0 is None else vector(x0, self._n, "x0")

    def _host(self, q: Any, x0: Any, *state: Any) -> WorkspaceHost:
        problem, guess = self._posed(q, x0)
        start = self._previous if guess is None else guess
        return WorkspaceHost(problem, self._settings, start, self._method, *state)

    def __getstate__(self) -> dict[str, Any]:
        rebuilt = ("_busy", "_set_up", "_compiled")
        state = {name: value for name, value in vars(self).items() if name not in rebuilt}
        return state | {"M": self._method.matrix.stored}

    def __setstate__(self, state: dict[str, Any]) -> None:
        # Unpickled arrays can be views into someone else's buffer, and need not be aligned.
        own = {k: v.copy() if isinstance(v, np.ndarray) else v for k, v in state.items()}
        M = own.pop("M")
        vars(self).update(own, _busy=Lock())
        self._adopt(as_matrix_or_operator(M, self._workers, copy=True))
        self._is_sparse = state["_is_sparse"]

    def __repr__(self) -> str:
        kind = "sparse" if self._is_sparse else "dense"
        if isinstance(self._set_up, Method) and self._set_up.matrix.is_operator:
            kind = "operator"
        return f"Solver({kind} M of size {self._n}, method={self._name!r})"


class InnerSolver(Solver):
    """For the library's own loops."""

    def attempt(self, q: Array, x0: Array | None, settings: Settings) -> Result:
        """Within these limits, from no earlier solution, and without a warning."""
        if settings != self._settings:
            self._settings, matrix = settings, self._method.matrix
            self._compiled = compiled_for(self._name, matrix, self._friction, {}, settings)
        return self._solve(q, x0)


def _as_given(bound: Array) -> Any:
    return bound.item() if len(bound) == 1 else bound
