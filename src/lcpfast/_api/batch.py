"""Many problems in one call: in compiled code across threads, or in chunks on an executor."""

from __future__ import annotations

import warnings
from collections.abc import Callable, Iterator
from concurrent.futures import Executor
from dataclasses import dataclass, fields, replace
from functools import partial
from itertools import pairwise
from time import monotonic
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from .._auto.runner import STAGES, name_of
from .._core.background import SLICE_FLOPS, share_out
from .._core.friction import Friction, law_of, with_each_mu, with_free_tangents, with_mu
from .._core.input import (
    Array,
    Indices,
    bound_array,
    check_order,
    is_operator,
    is_sparse,
    real_array,
    require_finite,
    switch_off_rows,
)
from .._core.labels import labels_of
from .._core.machine import worker_count
from .._core.matrix import Matrix, as_matrix
from .._core.precision import DOUBLE, precision_of, solved_message_at
from .._core.problem import posed
from .._core.result import SOLVED_MESSAGE, BatchResult, Result, SolveWarning, Status
from .._core.run import Settings
from .._kernels.auto.batch import solve_stack
from .._kernels.auto.classes import SMALL_ROWS
from .._kernels.core.check import all_finite
from .._kernels.core.cones import Description
from .._kernels.core.verdict import TOL_PER_EPSILON
from .._methods.base import Method
from .driver import (
    check_bounds_supported,
    check_method,
    compiled_for,
    set_up,
    solve_checked,
    stored_for,
)

_NAMES = np.array([*map(name_of, STAGES), "auto"], object)  # by stage, or by -1 for none
_OVERHEAD_ROWS = 30.0  # the fixed cost of a problem, as extra rows
_THREADED_SLICES = 0.02  # less work is over before a thread has started
_SLICES_PER_WORKER = 4  # at least, so that an unlucky one does not hold up the others
_CHUNKS_PER_EXECUTOR = 64


@dataclass(slots=True)
class Batch:
    """M is a stack of 1 or k, or sparse; a bound has 1 or k rows, of length 1 or n."""

    M: Any
    q: Array
    lower: Array
    upper: Array
    x0: Array | None
    q_is_finite: bool
    method: str
    options: dict[str, Any]
    settings: Settings
    workers: int
    friction: Description | None
    precision: float
    mu: Array | None = None  # for each problem, in place of that of `friction`

    @property
    def is_stack(self) -> bool:
        return not is_sparse(self.M) and len(self.M) > 1

    def first_matrix(self, workers: int) -> Matrix:
        M = self.M if is_sparse(self.M) else self.M[0]
        return stored_for(self.method, as_matrix(M, workers), self.friction)

    def law_of(self, index: Any) -> Description | None:
        if self.friction is None or self.mu is None:
            return self.friction
        return with_mu(self.friction, self.mu[index])

    def rows(self, part: slice | Indices) -> Batch:
        def cut(array: Any) -> Any:
            return array[part] if isinstance(array, np.ndarray) and len(array) > 1 else array

        return self.changed(cut)

    def changed(self, change: Callable[[Any], Any]) -> Batch:
        names = ("M", "q", "lower", "upper", "x0", "mu")
        return replace(self, **{name: change(getattr(self, name)) for name in names})


def solve_batch(
    M: Any,
    q: ArrayLike,
    *,
    lower: ArrayLike | None = 0.0,
    upper: ArrayLike | None = np.inf,
    friction: Friction | None = None,
    mu: ArrayLike | None = None,
    x0: ArrayLike | None = None,
    workers: int | None = None,
    executor: Executor | None = None,
    method: str = "auto",
    tol: float | None = None,
    max_iter: int | None = None,
    time_limit: float | None = None,
    **method_options: Any,
) -> BatchResult:
    """Solve k problems of one size. Each gets its own status, and none affects another.

    Parameters
    ----------
    M : (n, n) array_like or sparse matrix, or (k, n, n) array_like
        One matrix for all, or one for each.
    q : (k, n) array_like
    lower, upper : float, (n,) or (k, n) array_like, optional
    friction : Friction, optional
        The same for all.
    mu : (k,), (k, contacts) or (k, contacts, 2) array_like, optional
        Each problem's own coefficients, in place of those of `friction`.
    x0 : (n,) or (k, n) array_like, optional
    workers : int, optional
        Threads, as for `solve`. With an executor, the threads for each chunk; 1 by default.
    executor : concurrent.futures.Executor, optional
        Takes the batch in up to 64 chunks. It is left running.
    method, tol, max_iter, time_limit, **method_options
        As for `solve`. The limits apply to each problem.

    Returns
    -------
    BatchResult

    Warns
    -----
    SolveWarning
        Once, if any problem ends unsolved.

    Examples
    --------
    >>> batch = lcpfast.solve_batch([[2, 1], [1, 2]], [[-4, 1], [1, -4]])
    >>> batch.x
    array([[2., 0.],
           [0., 2.]])
    """
    law = law_of(friction)
    check_method(method, method_options, friction=law)
    if executor is not None and not hasattr(executor, "submit"):
        raise TypeError(f"executor must be a concurrent.futures.Executor, not {executor!r}")
    threads = 1 if executor is not None and workers is None else worker_count(workers)
    settings = Settings(tol, max_iter, time_limit)
    batch = checked_batch(M, q, lower, upper, x0, law, method, method_options, settings, threads)
    if mu is not None:
        batch.friction, batch.mu = with_each_mu(friction, mu, *batch.q.shape)
    result = solve_here(batch) if executor is None else _solve_on(executor, batch)
    warn_of_unsolved(result)
    return result


def warn_of_unsolved(result: BatchResult) -> None:
    unsolved = np.flatnonzero(result.status)
    if len(unsolved):
        warnings.warn(
            f"{len(unsolved)} of {len(result)} problems are unsolved; see status. "
            f"The first is problem {unsolved[0]}. {result.message[unsolved[0]]}",
            SolveWarning,
            stacklevel=3,
        )


def checked_batch(
    M: Any,
    q: Any,
    lower: Any,
    upper: Any,
    x0: Any,
    friction: Description | None,
    method: str,
    options: dict[str, Any],
    settings: Settings,
    workers: int,
) -> Batch:
    given = M, q, lower, upper
    if labels := labels_of(M):
        labels.check(in_batch=True, q=q, lower=lower, upper=upper, x0=x0)
    q = np.ascontiguousarray(real_array(q, "q"))
    if q.ndim != 2:
        raise ValueError(f"q must have shape (k, n), not {q.shape}")
    k, n = q.shape
    M = (
        as_matrix(M).stored
        if is_sparse(M) or is_operator(M)
        else np.ascontiguousarray(real_array(M, "M"))
    )
    if M.shape not in ((n, n), (k, n, n)):
        raise ValueError(f"M must have shape {(n, n)} or {(k, n, n)} to match q, not {M.shape}")
    arrays = {"lower": bound_array(lower, "lower"), "upper": bound_array(upper, "upper")}
    arrays |= {} if x0 is None else {"x0": real_array(x0, "x0")}
    for name, array in arrays.items():
        if array.shape not in ((n,), (k, n)) and (array.ndim or name == "x0"):
            raise ValueError(f"{name} must have shape {(n,)} or {(k, n)}, not {array.shape}")
    low, high = np.broadcast_arrays(*np.atleast_2d(arrays["lower"], arrays["upper"]))
    check_order(low, high)
    low, high = with_free_tangents(friction, low, high, n)
    if not (q_is_finite := all_finite(q)):
        switch_off_rows(q, low, high)  # for its checks, before any work is done
    if x0 is not None:
        x0 = require_finite(np.ascontiguousarray(np.broadcast_to(arrays["x0"], q.shape)), "x0")
    stack = M[None] if M.ndim == 2 and not is_sparse(M) else M
    check_bounds_supported(method, low, high)
    return Batch(
        stack, q, low.copy(), high.copy(), x0, q_is_finite, method, options, settings, workers,
        friction, max(map(precision_of, given)),
    )  # fmt: skip


def _slices(total: int, count: int) -> Iterator[slice]:
    count = max(1, min(count, total))
    return (slice(*ends) for ends in pairwise(total * i // count for i in range(count + 1)))


def slices_of_stack(k: int, n: int, workers: int) -> tuple[Iterator[slice], int]:
    """Parts of k dense problems that keep Ctrl-C prompt, and the threads that they are worth."""
    slices = k * (n + _OVERHEAD_ROWS) ** 3 / SLICE_FLOPS
    workers = min(workers, k) if slices > _THREADED_SLICES else 1
    return _slices(k, int(slices + _SLICES_PER_WORKER) * workers), workers


def _solve_on(executor: Executor, batch: Batch) -> BatchResult:
    chunks = _slices(len(batch.q), _CHUNKS_PER_EXECUTOR)
    futures = [executor.submit(_solve_received, batch.rows(chunk)) for chunk in chunks]
    try:
        results = [future.result() for future in futures]
    except BaseException:
        for future in futures:
            future.cancel()
        raise
    columns = ([getattr(part, field.name) for part in results] for field in fields(BatchResult))
    return BatchResult(*map(np.concatenate, columns))


def _solve_received(batch: Batch) -> BatchResult:
    """Arrays that came over a network can be views into a message, at any address."""
    return solve_here(
        batch.changed(lambda a: real_array(a, "a chunk") if isinstance(a, np.ndarray) else a)
    )


def _unsolved(k: int, n: int) -> BatchResult:
    message, names, certificate, info = np.empty((4, k), object)
    message.fill(SOLVED_MESSAGE)
    return BatchResult(
        np.empty((k, n)), np.empty((k, n)), np.full(k, Status.NO_PROGRESS, np.intp), message,
        np.empty(k), np.zeros(k, np.intp), names, certificate, info,
    )  # fmt: skip


def solve_here(batch: Batch) -> BatchResult:
    out = _unsolved(*batch.q.shape)
    if len(out):
        _solve_compiled(batch, out)
    if batch.precision > DOUBLE and batch.settings.tol is None:
        _solve_to_precision(batch, out)
    prepare = None
    for index in np.flatnonzero(out.status):
        one = batch.rows(slice(index, index + 1))
        if prepare is None or batch.is_stack:
            matrix = one.first_matrix(batch.workers)
            prepare = partial(_without_memory, set_up(batch.method, matrix, batch.options))
        law = batch.law_of(index)
        problem = posed(matrix, one.q[0], one.lower[0], one.upper[0], law, batch.precision)
        x0 = None if one.x0 is None else one.x0[0]
        compiled = compiled_for(batch.method, matrix, law, batch.options, batch.settings, once=True)
        result = solve_checked(problem, batch.settings, monotonic(), x0, None, compiled, prepare)
        for field in fields(Result):
            getattr(out, field.name)[index] = getattr(result, field.name)
    return out


def _solve_to_precision(batch: Batch, out: BatchResult) -> None:
    """The compiled way to what `solve` does, for those that rounding may have left unsolved."""
    indices = np.flatnonzero(out.status)
    if len(indices):
        settings = replace(batch.settings, tol=TOL_PER_EPSILON * batch.precision)
        part = _unsolved(len(indices), batch.q.shape[1])
        _solve_compiled(replace(batch.rows(indices), settings=settings), part)
        part.message.fill(solved_message_at(batch.precision))
        part.info[:] = [{"tol": settings.tol} for _ in indices]
        for field in fields(BatchResult):
            getattr(out, field.name)[indices] = getattr(part, field.name)


def _without_memory(method: Method) -> Method:
    method.forget()
    return method


def _solve_compiled(batch: Batch, out: BatchResult) -> None:
    """Whatever this leaves unsolved, a matrix with a NaN included, goes to the full solver."""
    k, n = batch.q.shape
    slices, workers = slices_of_stack(k, n, batch.workers)
    matrix = batch.first_matrix(workers=1)
    solvers = [
        compiled_for(batch.method, matrix, batch.friction, batch.options, batch.settings)
        for _ in range(workers)
    ]
    if solvers[0] is None or (batch.is_stack and n > SMALL_ROWS):
        return
    q, lower, upper = batch.q, batch.lower, batch.upper
    if not batch.q_is_finite:
        q, lower, upper = switch_off_rows(q, lower, upper)
    stages = np.zeros(k, np.int8)

    def solve_slice(solver: Any, rows: slice) -> None:
        solve_stack(
            solver, batch.M if batch.is_stack else None, q, lower, upper, batch.x0, out.x, out.w,
            out.residual, out.iterations, out.status, stages, rows.start, rows.stop,
            batch.friction, batch.mu,
        )  # fmt: skip

    share_out(slices, [partial(solve_slice, solver) for solver in solvers])
    if not batch.q_is_finite:
        np.copyto(out.w, batch.q, where=np.isinf(batch.q))
    _NAMES.take(stages, out=out.method, mode="wrap")
