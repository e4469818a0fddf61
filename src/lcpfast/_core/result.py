"""What a solve hands back."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass
from enum import IntEnum
from operator import attrgetter
from typing import Any, Protocol

import numpy as np
from numpy.typing import NDArray

from .input import Array


class Status(IntEnum):
    """How a solve ended.

    Attributes
    ----------
    SOLVED
        On the caller's own data, `x` meets the tolerance, and its componentwise backward error
        is small.
    INACCURATE
        `x` is right up to rounding, but the tolerance is out of reach.
    INFEASIBLE
        No solution exists, and `certificate` proves it.
    ITERATION_LIMIT, TIME_LIMIT
        `max_iter` or `time_limit` ran out.
    STOPPED
        The callback asked to stop.
    NO_PROGRESS
        A ray, divergence or a breakdown; the message says which.
    UNBOUNDED
        The cost of a program has no lower bound, and `certificate` is a direction in which it
        falls. Only `solve_qp` returns it.
    """

    SOLVED = 0
    INACCURATE = 1
    INFEASIBLE = 2
    ITERATION_LIMIT = 3
    TIME_LIMIT = 4
    STOPPED = 5
    NO_PROGRESS = 6
    UNBOUNDED = 7


class SolveWarning(UserWarning):
    """Given once for a solve or a batch that ends unsolved, unless the callback stopped it."""


SOLVED_MESSAGE = "The residual meets the tolerance."


class Reported(Protocol):
    """The result of any form."""

    status: Status
    message: str


@dataclass(frozen=True, slots=True)
class State:
    """What a callback receives after each iteration.

    Attributes
    ----------
    x : (n,) ndarray
        A copy of the current point, inside its bounds.
    iterations : int
        Iterations so far.
    residual : float
        The residual of `x`.
    """

    x: Array
    iterations: int
    residual: float


@dataclass(slots=True, repr=False, eq=False)
class Result:
    """The outcome of a solve.

    Attributes
    ----------
    x : (n,) ndarray
        Finite and inside the bounds. If unsolved, the best point that was checked.
    w : (n,) ndarray
        ``M @ x + q``.
    status : Status
    message : str
        What happened and, if unsolved, what to try.
    residual : float
        `lcpfast.residual` of `x`.
    iterations : int
        Sweeps, pivots or steps, summed over the methods that ran.
    method : str
        The method that produced `x`.
    certificate : (n,) ndarray or None
        If ``INFEASIBLE``, a Farkas certificate: for the plain problem, ``y >= 0`` with
        ``M.T @ y <= 0`` up to rounding and ``q @ y < 0``.
    info : dict
        Facts of the method. For ``auto``, ``info["attempts"]`` lists what was tried and why.
    """

    x: Array
    w: Array
    status: Status
    message: str
    residual: float
    iterations: int
    method: str
    certificate: Array | None
    info: dict[str, Any]

    @property
    def success(self) -> bool:
        """Whether `status` is ``SOLVED``."""
        return self.status == Status.SOLVED

    def __repr__(self) -> str:
        x = np.array2string(self.x, precision=6, threshold=6, max_line_width=200)
        return (
            f"{type(self).__name__}: {self.status.name} by {self.method} in {self.iterations} "
            f"iterations, residual {self.residual:.1e}\n  {self.message}\n  x = {x}"
        )


_Fields = tuple[Array, Array, Status, str, float, int, str, Array | None, dict[str, Any]]
fields_of: Callable[[Result], _Fields] = attrgetter(*Result.__slots__)


@dataclass(slots=True, repr=False, eq=False)
class BatchResult:
    """The outcomes of `solve_batch`: the fields of `Result`, with one row per problem.

    Attributes
    ----------
    x, w : (k, n) ndarray
    status : (k,) ndarray of int
        Values of `Status`.
    residual : (k,) ndarray
    iterations : (k,) ndarray of int
    message, method, certificate, info : (k,) ndarray of object
        `certificate` is None where there is none, and `info` where compiled code needed no
        fallback.
    """

    x: Array
    w: Array
    status: NDArray[np.intp]
    message: NDArray[np.object_]
    residual: Array
    iterations: NDArray[np.intp]
    method: NDArray[np.object_]
    certificate: NDArray[np.object_]
    info: NDArray[np.object_]

    @property
    def success(self) -> NDArray[np.bool_]:
        """For each problem, whether its `status` is ``SOLVED``."""
        return np.equal(self.status, Status.SOLVED)

    def __len__(self) -> int:
        return len(self.status)

    def __repr__(self) -> str:
        tally = np.bincount(self.status)
        counts = ", ".join(f"{k} {Status(code).name}" for code, k in enumerate(tally) if k)
        return f"BatchResult: {len(self)} problems of size {self.x.shape[1]}\n  {counts}"
