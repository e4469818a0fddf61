"""Timing one solver on one problem, in a process of its own, and checking its answer."""

from __future__ import annotations

import ctypes
import multiprocessing
import os
import resource
import sys
import warnings
from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass
from functools import partial
from multiprocessing.connection import Connection
from pathlib import Path
from time import perf_counter
from typing import Any

import numpy as np

import lcpfast
from lcpfast.gallery import Example

Call = Callable[[], Any]  # returns x
Prepare = Callable[[Any], Call]  # for a problem; its own time is not counted
Judge = Callable[[Any, Any], float]  # the error of x on a problem

OUR_ACCURACY, PEER_ACCURACY = 1e-9, 1e-7


@dataclass
class Timing:
    seconds: float | None = None
    error: float | None = None
    megabytes: float | None = None
    note: str = ""  # why it does not count, if it does not

    @property
    def counted(self) -> float:
        return np.inf if self.note or self.seconds is None else self.seconds


def error(problem: Example, x: Any) -> float:
    """The natural residual in the max norm, relative to the data, by NumPy alone."""
    if x is None or not np.isfinite(x).all():
        return np.inf

    def size(v: Any) -> float:
        return float(np.abs(v - np.clip(v - problem.M @ v - problem.q, *bounds)).max(initial=0))

    bounds = problem.lower, problem.upper
    scale = np.abs(problem.q).max(initial=0) or size(np.clip(0 * problem.q, *bounds))
    return size(x) / max(scale, 1e-300)


def best_time(call: Call, seconds: float = 0.5, least: int = 3) -> float:
    """The best of several repeats; a quick call is timed in groups."""
    best, spent, repeats, group = np.inf, 0.0, 0, 1
    while spent < seconds or (repeats < least and spent < 6 * seconds):
        start = perf_counter()
        for _ in range(group):
            call()
        elapsed = perf_counter() - start
        best, spent, repeats = min(best, elapsed / group), spent + elapsed, repeats + 1
        group = int(min(1 + 5e-4 / best, 1000))
    return best


def ours(method: str = "auto", **options: Any) -> Prepare:
    def prepare(problem: Example) -> Call:
        M, q, solve = problem.M, problem.q, lcpfast.solve
        plain = np.all(problem.lower == 0) and np.all(problem.upper == np.inf)
        given = options | ({} if plain else problem.bounds)
        if method != "auto" or given:
            solve = partial(solve, method=method, **given)
        return lambda: solve(M, q).x

    return prepare


def _peak_megabytes() -> float:
    with suppress(OSError):
        return int(Path("/proc/self/status").read_text().split("VmHWM:")[1].split()[0]) * 1024 / 1e6
    peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss
    return peak / 1e6 if sys.platform == "darwin" else peak * 1024 / 1e6


def _reset_peak() -> float:
    """On Linux, gives back the free heap, whose reuse would not count, and forgets the old peak."""
    with suppress(OSError, AttributeError):
        ctypes.CDLL(None).malloc_trim(0)
        Path("/proc/self/clear_refs").write_text("5")
    return _peak_megabytes()


def _child(prepare: Prepare, problem: Any, judge: Judge, seconds: float, pipe: Connection) -> None:
    warnings.simplefilter("ignore")
    os.dup2(os.open(os.devnull, os.O_WRONLY), 1)  # some peers print from C
    try:
        call, before, start = prepare(problem), _reset_peak(), perf_counter()
        x = call()
        first, extra = getattr(call, "seconds", perf_counter() - start), _peak_megabytes() - before
        x = None if x is None else np.array(x)
        pipe.send(None)
        if first < 4 * seconds and not hasattr(call, "seconds"):
            first = min(first, best_time(call, seconds))
        pipe.send(Timing(first, judge(problem, x), extra))
    except Exception as failure:
        pipe.send(
            Timing(note="refused" if isinstance(failure, ValueError) else f"failed: {failure!r}")
        )


def measure(
    prepare: Prepare,
    problem: Any,
    accuracy: float,
    limit: float,
    seconds: float = 0.3,
    judge: Judge = error,
) -> Timing:
    """Ends the solver if one call takes over `limit` seconds. A crash is only a note."""
    context = multiprocessing.get_context("fork")
    receiver, sender = context.Pipe(duplex=False)
    child = context.Process(target=_child, args=(prepare, problem, judge, seconds, sender))
    child.start()
    sender.close()
    try:
        timing = receiver.recv() if receiver.poll(limit) else Timing(note=f"over {limit:g} s")
        timing = timing or receiver.recv()
    except EOFError:
        timing = Timing(note="crashed")
    finally:
        child.kill()
        child.join()
    if timing.error is not None and not timing.error <= accuracy:
        timing.note = f"error {timing.error:.0e}"
    return timing
