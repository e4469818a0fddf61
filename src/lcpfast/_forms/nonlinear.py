"""`solve_nonlinear`: its arguments, its test and its result. josephy.py has the steps."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass
from time import monotonic
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from .._api.driver import warn_if_unsolved
from .._core.input import Array, bounds, real_array, require_finite
from .._core.operator import Operator
from .._core.result import SOLVED_MESSAGE, Result, State, Status
from .._core.run import Settings
from .._kernels.core.verdict import TOL, TOL_PER_EPSILON
from .._linalg.arrays import max_norm
from .josephy import Josephy, Point
from .mapping import Mapping

_SMALL = 1e-4  # of the largest unknown, or of 1: the least size that any is credited with
_PROBES = 1e-2, -1e-2, 1e-2, -1e-2, 1e-5, -1e-5, 1e-8, -1e-8  # changes of x, over those sizes
_LUCK = 100  # by which a random probe may fall short of a row's terms
_HUGE = 1e6  # an x whose size could hide that there is no solution
_CLEAR = 0.01  # of tol: a residual that needs no further step
_STALL_LIMIT = 150  # steps without a tenfold fall of the residual
_SHOWN_ROWS = 5
_REASONS = {
    Status.INACCURATE: "rounding in F keeps the residual above tol. Accept x, or loosen tol",
    Status.ITERATION_LIMIT: "max_iter ran out. Raise it, or pass x back as x0",
    Status.TIME_LIMIT: "time_limit ran out. Raise it, or pass x back as x0",
    Status.STOPPED: "the callback asked to stop. Pass x back as x0 to go on",
    Status.NO_PROGRESS: "the steps stopped making progress. There may be no solution: check the "
    "model and jac, fix one price if F ignores their level, or try another x0",
}


@dataclass(slots=True, repr=False, eq=False)
class NonlinearResult(Result):
    """The outcome of `solve_nonlinear`.

    Attributes
    ----------
    w : (n,) ndarray
        ``F(x)``.
    nfev, njev : int
        The calls of `F`, those for finite differences included, and the Jacobians.
    info : dict
        If it is unsolved, ``info["rows"]`` lists the rows that are furthest off, the worst first.
    """

    nfev: int
    njev: int


def solve_nonlinear(
    F: Callable[..., ArrayLike],
    x0: ArrayLike,
    *,
    jac: Callable[..., Any] | None = None,
    lower: ArrayLike | None = 0.0,
    upper: ArrayLike | None = np.inf,
    args: Any = (),
    jac_sparsity: Any = None,
    tol: float | None = None,
    max_iter: int | None = None,
    time_limit: float | None = None,
    callback: Callable[[State], Any] | None = None,
) -> NonlinearResult:
    """Find x within bounds, with ``F(x) >= 0`` at `lower`, ``<= 0`` at `upper`, and 0 between.

    Parameters
    ----------
    F : callable
        ``F(x, *args)`` returns n numbers. It is called only within the bounds, and may return NaN
        or infinity where it is undefined.
    x0 : (n,) array_like
        It is moved inside the bounds, and `F` must be finite there.
    jac : callable, optional
        ``jac(x, *args)`` returns an array, a sparse matrix or a LinearOperator. By default finite
        differences take its place.
    lower, upper : float or (n,) array_like, optional
        ``None`` means no bound.
    args : tuple, optional
    jac_sparsity : (n, n) array_like or sparse matrix, optional
        Nonzero where the Jacobian may be. Finite differences then take a few calls of `F`.
    tol : float, optional
        The largest violation of a row over its terms; see docs/statuses.md. By default 1e-10.
    max_iter : int, optional
        Newton steps.
    time_limit, callback
        As for `solve`. The callback may also raise StopIteration.

    Returns
    -------
    NonlinearResult

    Examples
    --------
    >>> r = lcpfast.solve_nonlinear(lambda x: [x[0] ** 2 - 4, x[0] + x[1]], [1, 1])
    >>> r.x.round(9), r.w.round(9) + 0
    (array([2., 0.]), array([0., 2.]))
    """
    started, settings = monotonic(), Settings(tol, max_iter, time_limit, callback)
    x = np.atleast_1d(real_array(x0, "x0"))
    if x.ndim != 1:
        raise ValueError(f"x0 must have shape (n,), not {x.shape}")
    box = (np.broadcast_to(each, len(x)) for each in bounds(lower, upper, len(x), to_match="x0"))
    mapping = Mapping(F, jac, jac_sparsity, args, *box)
    x = mapping.clip(require_finite(x.copy(), "x0"))
    try:
        with np.errstate(all="ignore"):  # a trial point may be anywhere
            start = Point(x, require_finite(mapping(x), "F(x0)"))
            result = _Progress(mapping, start, settings, settings.deadline(started)).result()
    finally:
        if settings.progress:
            settings.progress.close()
    return warn_if_unsolved(result)


class _Progress:
    """It watches the steps, and tests each point."""

    def __init__(self, F: Mapping, start: Point, settings: Settings, deadline: float) -> None:
        self.F, self.start, self.settings, self.deadline = F, start, settings, deadline
        self.tol = max(TOL, TOL_PER_EPSILON * F.precision) if settings.tol is None else settings.tol
        self.peaks, self.iterations = np.abs(start.f), 0

    def violations(self, point: Point) -> Array:
        x, f = point
        return np.where(x != np.where(f > 0, self.F.lower, self.F.upper), np.abs(f), 0)

    def terms(self, sizes: Array) -> Array:
        """|J| @ sizes by the latest Jacobian. A huge x earns nothing that F has not shown."""
        J = self.method.matrix
        terms: Array = (
            J.term_sizes(sizes, J @ sizes) if isinstance(J, Operator) else abs(J.stored) @ sizes
        )
        if max_norm(sizes) > _HUGE:
            np.minimum(terms, self.terms(sizes.clip(max=_HUGE)) + self.peaks / TOL**0.5, out=terms)
        return np.asarray(terms)

    def ratios(self, point: Point) -> Array:
        """Each row's violation over its terms, which F itself must bear out if they pass."""
        (x, f), violations = point, self.violations(point)
        self.peaks = np.maximum(self.peaks, np.abs(f))
        sizes = np.maximum(np.abs(x), _SMALL * min(max(max_norm(x), max_norm(self.start.x)), 1))
        terms, shown = self.terms(sizes), np.zeros(len(x))

        def passes(terms: Array) -> bool:
            return bool((violations <= self.tol * terms).all())

        def probe(share: float, seed: int) -> Array:
            way = np.random.default_rng(seed).uniform(-1, 1, len(x))
            return np.abs(self.F(self.F.clip(x + share * way * sizes)) - f) / abs(share)

        if passes(terms) and violations.any():
            for k, share in enumerate(_PROBES):
                shown = np.maximum(shown, _LUCK * np.nan_to_num(probe(share, k // 2), posinf=0))
                if passes(shown):
                    break
            terms = terms if passes(shown) else np.minimum(terms, shown)
            # No unknown is negligible if F jumps with it, as with a price that has collapsed.
            if (
                not passes(own := self.terms(np.abs(x)))
                and not (probe(TOL, 0) <= np.maximum(shown, _LUCK * (own + np.abs(f)))).all()
            ):
                terms = np.minimum(terms, own)
        return np.where(violations > 0, violations / np.maximum(terms, violations), 0.0)

    def is_clear(self, point: Point) -> bool:
        return bool(
            (self.violations(point) <= _CLEAR * self.tol * self.terms(np.abs(point.x))).all()
        )

    def run(self) -> tuple[Status, Point, Array]:
        if not self.violations(self.start).any():
            return Status.SOLVED, self.start, np.zeros(len(self.start.x))
        self.method = method = Josephy(self.F, self.start, self.deadline)
        nearest: Any = None
        mark, waited = np.inf, 0
        before = np.zeros(2)
        while True:
            residual = max_norm(ratios := self.ratios(method.point))
            least = np.inf if nearest is None else max_norm(nearest[1])
            if nearest is None or residual < least:
                nearest = method.point, ratios
            now = np.array([max_norm(method.point.x), max_norm(self.violations(method.point))])
            is_returning, before = (now < before * [1, 0.5]).all(), now  # from a far start
            mark, waited = (
                (residual, 0) if residual < mark / 10 else (mark, waited + (not is_returning))
            )
            status = self.halt(method.point.x, residual)
            # Further steps give the small unknowns their digits too, while they are quick.
            if (
                status
                or (least <= self.tol and residual >= least / 10)
                or (residual <= self.tol and self.is_clear(method.point))
            ):
                break
            if waited > _STALL_LIMIT or not method.advance():
                status = Status.TIME_LIMIT if monotonic() >= self.deadline else Status.NO_PROGRESS
                break
            self.iterations += 1
        if (least := max_norm(nearest[1])) <= self.tol:
            return Status.SOLVED, nearest[0], nearest[1]
        if status == Status.NO_PROGRESS and least <= TOL:
            return Status.INACCURATE, nearest[0], nearest[1]
        return status, method.best, self.ratios(method.best)

    def halt(self, x: Array, residual: float) -> Any:
        """Tells the caller of a step, and returns the status that ends the solve, if any does."""
        settings = self.settings
        if settings.progress:
            settings.progress.show(self.iterations, residual, self.tol)
        try:
            if (
                self.iterations
                and settings.callback
                and settings.callback(State(x.copy(), self.iterations, residual))
            ):
                return Status.STOPPED
        except StopIteration:
            return Status.STOPPED
        if settings.max_iter is not None and self.iterations >= settings.max_iter:
            return Status.ITERATION_LIMIT
        return Status.TIME_LIMIT if monotonic() >= self.deadline else None

    def result(self) -> NonlinearResult:
        status, point, ratios = self.run()
        residual, message, info = max_norm(ratios), SOLVED_MESSAGE, {}
        if status:
            order = np.lexsort((-self.violations(point), -ratios))[:_SHOWN_ROWS]
            info["rows"] = rows = order[ratios[order] >= residual / 1000].tolist()
            message = (
                f"Not solved: {_REASONS[status]}. The residual is {residual:.1e}, "
                f"and the rows furthest off are {rows}."
            )
        return NonlinearResult(
            *point, status, message, residual, self.iterations, "josephy-newton", None, info,
            self.F.nfev, self.F.njev,
        )  # fmt: skip
