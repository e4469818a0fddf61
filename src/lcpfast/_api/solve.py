"""The front door: `solve`, for one problem."""

from __future__ import annotations

from collections.abc import Callable
from functools import partial
from time import monotonic
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from .._auto.runner import Auto
from .._core.friction import Friction, law_of
from .._core.input import bounds, vector
from .._core.machine import worker_count
from .._core.problem import as_problem
from .._core.result import Result, State
from .._core.run import Settings
from .._kernels.auto.fast_path import solve_plain
from .._methods.manual import method_list
from .driver import (
    WorkspaceHost,
    check_bounds_supported,
    check_method,
    compiled_for,
    set_up_by,
    solve_checked,
    stored_for,
    warn_if_unsolved,
)


def solve(
    M: Any,
    q: ArrayLike,
    *,
    lower: ArrayLike | None = 0.0,
    upper: ArrayLike | None = np.inf,
    friction: Friction | None = None,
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
    M : (n, n) array_like, sparse matrix or LinearOperator
        Of an operator it uses ``matvec``, and ``diagonal()`` if there is one.
    q : (n,) array_like
        ``+inf`` switches a row off, holding its unknown at a finite lower bound.
    lower, upper : float or (n,) array_like, optional
        Bounds on `x`. Then ``w >= 0`` at a lower bound, ``w <= 0`` at an upper bound and
        ``w = 0`` between. ``None`` means no bound. With neither, a row is an equation.
    friction : Friction, optional
        Contacts with Coulomb friction, on some or all of the rows.
    method : str, optional
        ``"auto"`` chooses, and falls back on other methods. The Notes list the rest.
    x0 : (n,) array_like, optional
        A hint; it is moved inside the bounds.
    tol : float, optional
        The largest `residual` that counts as solved. By default 1e-10, or the problem's
        rounding floor where that is higher. The componentwise backward error must be small too;
        docs/statuses.md has the whole promise.
    max_iter : int, optional
        A limit on iterations. By default each method has its own.
    time_limit : float, optional
        A limit in seconds.
    callback : callable, optional
        Called with a `State` after each iteration. A true return value stops the solve.
        ``lcpfast.progress()`` draws a bar.
    workers : int, optional
        Threads. By default the usable cores, up to ``OMP_NUM_THREADS`` or else eight; -1 takes
        all. The result is the same for any number.
    **method_options
        Options of a named method. For an operator, ``"auto"`` takes `preconditioner`: a function,
        operator or matrix that stands for the inverse of `M`.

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

    Notes
    -----
    These are the named methods. docs/methods.md explains them and their options.

    {methods}

    Examples
    --------
    >>> result = lcpfast.solve([[2, 1], [1, 2]], [-4, 1])
    >>> result.success, result.x, result.w
    (True, array([2., 0.]), array([0., 3.]))
    """
    started = 0.0 if time_limit is None else monotonic()
    law = None if friction is None else law_of(friction)
    if callback is None and not method_options:
        found = solve_plain(
            M, q, lower, upper, law, method, x0, tol, max_iter, time_limit, workers, worker_count,
            _host_for,
        )  # fmt: skip
        if found is not None:
            return warn_if_unsolved(found) if found.status else found
    check_method(method, method_options, M, law)
    settings = Settings(tol, max_iter, time_limit, callback)
    problem = as_problem(M, q, lower, upper, worker_count(workers), law, x0=x0)
    matrix = problem.matrix = stored_for(method, problem.matrix, law)
    given = (problem.lower, problem.upper) if problem.infinite_part is None else None
    check_bounds_supported(method, *(given or bounds(lower, upper, matrix.n)))
    guess = None if x0 is None else vector(x0, matrix.n, "x0")
    compiled = compiled_for(method, matrix, law, method_options, settings, once=True)
    prepare = partial(set_up_by, settings.deadline(started), method, matrix, method_options)
    return warn_if_unsolved(
        solve_checked(problem, settings, started, guess, None, compiled, prepare)
    )


def _host_for(M: Any, q: Any, lower: Any, upper: Any, law: Any, x0: Any, *others: Any) -> Any:
    """Only now are the arguments of the fast path checked in Python."""
    limits, workers, state = others[:3], others[3], others[4:]
    problem = as_problem(M, q, lower, upper, worker_count(workers), law)
    start = None if x0 is None else vector(x0, problem.matrix.n, "x0")
    return WorkspaceHost(problem, Settings(*limits), start, Auto(problem.matrix), *state)


if solve.__doc__:  # which Python 3.13 dedents, and -OO removes
    _indent = solve.__doc__.partition("{methods}")[0].rpartition("\n")[2]
    solve.__doc__ = solve.__doc__.replace("{methods}", method_list(_indent))
