"""The front door: `solve` for one problem, and `Solver` for many with one matrix."""

from __future__ import annotations

import warnings
from collections.abc import Callable
from copy import deepcopy
from threading import Lock
from time import monotonic
from typing import Any, Literal

import numpy as np
from numpy.typing import ArrayLike

from .._core.input import Array, bounds, vector, worker_count
from .._core.labels import labels_of
from .._core.matrix import Matrix, as_matrix
from .._core.problem import as_problem, posed
from .._core.result import Result, SolveWarning, State, Status
from .._core.run import Settings
from .._kernels.auto.small import NARROW, SMALL, solve_small
from .._kernels.auto.workspace import TINY, Workspace
from .._kernels.core.check import all_finite
from .._methods.base import Answer
from .driver import (
    check_bounds_supported,
    check_method,
    compiled_result,
    run_method,
    set_up,
    set_up_by,
)

_SMALL_SPARSE = 160  # rows up to which a dense copy costs less than the overhead that it saves


def solve(
    M: Any,
    q: ArrayLike,
    *,
    lower: ArrayLike | None = 0.0,
    upper: ArrayLike | None = np.inf,
    method: str = "auto",
    x0: ArrayLike | None = None,
    tol: float | None = None,
    max_iter: int | None = None,
    time_limit: float | None = None,
    callback: Callable[[State], Any] | None = None,
    workers: int | None = None,
    **method_options: Any,
) -> Result:
    """Find ``x >= 0`` with ``w = M @ x + q >= 0`` and ``x @ w = 0``, or its form with bounds.

    Parameters
    ----------
    M : (n, n) array_like or sparse matrix
    q : (n,) array_like
        ``+inf`` switches a row off, holding its unknown at a finite lower bound.
    lower, upper : float or (n,) array_like, optional
        Bounds on `x`. Then ``w >= 0`` at a lower bound, ``w <= 0`` at an upper bound and
        ``w = 0`` between. ``None`` means no bound. With neither, a row is an equation.
    method : str, optional
        ``"auto"`` chooses, and falls back on other methods. docs/methods.md lists the rest.
    x0 : (n,) array_like, optional
        A hint; it is moved inside the bounds.
    tol : float, optional
        The largest `residual` that counts as solved. By default 1e-10, or the problem's
        rounding floor where that is higher. Each row must also be right on its own terms;
        docs/statuses.md has the whole promise.
    max_iter : int, optional
        A limit on iterations. By default each method has its own.
    time_limit : float, optional
        A limit in seconds.
    callback : callable, optional
        Called with a `State` after each iteration. A true return value stops the solve.
    workers : int, optional
        Threads. By default the usable cores, up to eight; -1 takes all. The result is the same
        for any number.
    **method_options
        Options of a named method.

    Returns
    -------
    Result

    Raises
    ------
    ValueError, TypeError
        For bad input, or a named method given a problem outside its class.

    Warns
    -----
    SolveWarning
        If the problem ends unsolved, unless the callback stopped it.

    Examples
    --------
    >>> result = lcpfast.solve([[2, 1], [1, 2]], [-4, 1])
    >>> result.success, result.x, result.w
    (True, array([2., 0.]), array([0., 3.]))
    """
    plain = (
        type(method) is str
        and method in ("auto", "lemke")
        and x0 is max_iter is time_limit is None
        and callback is None
        and not method_options
    )
    answer: Answer | Literal[False] | None = None
    if plain and tol is None and (workers is None or (type(workers) is int and workers > 0)):
        answer = solve_small(M, q, lower, upper, -1.0, method == "lemke")
        if answer:
            return compiled_result(answer, method)
    started = monotonic()
    check_method(method, method_options)
    settings = Settings(tol, max_iter, time_limit, callback)
    problem = as_problem(M, q, lower, upper, worker_count(workers), x0=x0)
    matrix = problem.matrix
    plain = plain and problem.infinite_part is None
    if plain and answer is None and matrix.n <= (_SMALL_SPARSE if matrix.is_sparse else SMALL):
        data = matrix.dense(method), problem.q, problem.lower, problem.upper
        if answer := solve_small(*data, settings.kernel_tol, method == "lemke", True):
            return compiled_result(answer, method)
    given = (problem.lower, problem.upper) if problem.infinite_part is None else None
    check_bounds_supported(method, *(given or bounds(lower, upper, matrix.n)))
    guess = None if x0 is None else vector(x0, matrix.n, "x0")
    prepared = set_up_by(settings.deadline(started), method, matrix, method_options)
    return _warn_if_unsolved(run_method(prepared, problem, settings, started, guess))


def _warn_if_unsolved(result: Result) -> Result:
    if result.status and result.status != Status.STOPPED:
        warnings.warn(result.message, SolveWarning, stacklevel=3)
    return result


class Solver:
    """Solve many problems with one matrix, paying for checks and set-up once.

    The solver copies `M`, the bounds and the options, so later changes to them reach it only
    through `update`. It can be pickled, to go to another process of the same installation.
    One thread at a time may use it; a second gets a RuntimeError.

    Parameters
    ----------
    M, lower, upper, method, tol, max_iter, time_limit, callback, workers, **method_options
        As for `solve`. The limits apply to each call of `Solver.solve`.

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
        method: str = "auto",
        tol: float | None = None,
        max_iter: int | None = None,
        time_limit: float | None = None,
        callback: Callable[[State], Any] | None = None,
        workers: int | None = None,
        **method_options: Any,
    ) -> None:
        check_method(method, method_options)
        self._name, self._options = method, deepcopy(method_options)
        self._settings = Settings(tol, max_iter, time_limit, callback)
        self._previous: Array | None = None
        self._workspace: Workspace | None = None
        self._busy = Lock()
        matrix = as_matrix(M, worker_count(workers), copy=True)
        self._labels = labels_of(M)
        if self._labels:
            self._labels.check(lower=lower, upper=upper)
        self._lower, self._upper = self._own_bounds(lower, upper, matrix.n)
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
            if not result.status:
                self._previous = result.x.copy()
        finally:
            self._busy.release()
        return _warn_if_unsolved(result)

    def update(
        self, M: Any = None, lower: ArrayLike | None = None, upper: ArrayLike | None = None
    ) -> None:
        """Change the matrix or the bounds, keeping the warm start.

        New bounds keep all the set-up. If the new input is refused, nothing changes.

        Parameters
        ----------
        M : (n, n) array_like or sparse matrix, optional
            Of the same size as before.
        lower, upper : float or (n,) array_like, optional
            Here ``None`` keeps a bound; an infinity removes it.
        """
        self._enter()
        try:
            n, labels = self._matrix.n, self._labels if M is None else labels_of(M)
            if labels:
                labels.check(lower=lower, upper=upper)
            box = self._own_bounds(
                _as_given(self._lower) if lower is None else lower,
                _as_given(self._upper) if upper is None else upper,
                n,
            )
            if M is not None:
                matrix = as_matrix(M, self._matrix.workers, copy=True)
                if matrix.n != n:
                    raise ValueError(f"M must stay of shape ({n}, {n}); make a new Solver")
                if not matrix.equals(self._matrix):
                    self._adopt(matrix)
            if self._previous is not None:  # an unknown at a bound follows that bound
                x = self._previous
                for old, new in zip((self._lower, self._upper), box, strict=True):
                    x = np.where((self._previous == old) & np.isfinite(new), new, x)
                self._previous = np.clip(x, *box)
            (self._lower, self._upper), self._labels = box, labels
        finally:
            self._busy.release()

    def _enter(self) -> None:
        if not self._busy.acquire(False):
            raise RuntimeError("this Solver is already in use; give each thread its own")

    def _own_bounds(self, lower: Any, upper: Any, n: int) -> tuple[Array, Array]:
        low, high = bounds(lower, upper, n)
        check_bounds_supported(self._name, low, high)
        return low.copy(), high.copy()

    def _adopt(self, matrix: Matrix) -> None:
        self._method, self._matrix = set_up(self._name, matrix, self._options), matrix
        largest = SMALL if sum(matrix.view.bandwidths) > NARROW else TINY
        if self._name == "auto" and self._settings.unsupervised and 0 < matrix.n <= largest:
            self._workspace = self._workspace or Workspace(matrix.n)
            self._workspace.hold(matrix.dense("auto"))
        else:
            self._workspace = None

    def _solve(self, q: Any, x0: Any) -> Result:
        started, n = monotonic(), self._matrix.n
        if self._labels:
            self._labels.check(q=q, x0=x0)
        q = vector(q, n, "q", finite=False)
        guess = None if x0 is None else vector(x0, n, "x0")
        shortcut = self._workspace or self._method.shortcut
        if shortcut and guess is None and self._settings.unsupervised and all_finite(q):
            answer = shortcut.resolve(
                q, self._lower, self._upper, self._previous, self._settings.kernel_tol
            )
            if answer is not None:
                return compiled_result(answer, self._name)
        problem = posed(self._matrix, q, self._lower, self._upper)
        return run_method(self._method, problem, self._settings, started, guess, self._previous)

    def __getstate__(self) -> dict[str, Any]:
        rebuilt = ("_busy", "_method", "_workspace")
        state = {name: value for name, value in vars(self).items() if name not in rebuilt}
        return state | {"_matrix": (self._matrix.stored, self._matrix.workers)}

    def __setstate__(self, state: dict[str, Any]) -> None:
        # Unpickled arrays can be views into someone else's buffer, and need not be aligned.
        own = {k: v.copy() if isinstance(v, np.ndarray) else v for k, v in state.items()}
        vars(self).update(own, _busy=Lock(), _workspace=None)
        self._adopt(as_matrix(*state["_matrix"], copy=True))

    def __repr__(self) -> str:
        kind = "sparse" if self._matrix.is_sparse else "dense"
        return f"Solver({kind} M of size {self._matrix.n}, method={self._name!r})"


def _as_given(bound: Array) -> Any:
    return bound[0] if len(bound) == 1 else bound
