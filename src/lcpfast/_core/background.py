"""Keeping Ctrl-C and time_limit alive during long work.

Kernels work in slices. Long calls into other libraries are made on a thread; one that is
abandoned runs on to its end, and its result is dropped.
"""

from __future__ import annotations

import atexit
import math
import os
import sys
from collections.abc import Callable, Iterable
from contextvars import ContextVar
from functools import partial
from threading import Event, Thread, main_thread
from time import monotonic
from typing import Any, Generic, TypeVar

from .._kernels.core.stepper import SLICE_FLOPS as SLICE_FLOPS

T = TypeVar("T")
Poll = Callable[[], None]  # raises if the solve must end

_POLL_SECONDS = 0.02

set_up_deadline = ContextVar("set_up_deadline", default=math.inf)


class OutOfTime(Exception):
    """The set-up of a method has used up the time limit."""


def poll_set_up() -> None:
    """The Poll of the work that comes before a solve has started."""
    if monotonic() > set_up_deadline.get():
        raise OutOfTime


_unfinished: set[Event] = set()


def _await_abandoned_calls() -> None:
    """OpenBLAS crashes if it is shut down, at exit or for a fork, while a thread is inside it."""
    for ready in list(_unfinished):
        ready.wait()


@atexit.register
def _at_exit() -> None:
    # After an unhandled Ctrl-C the process dies by the signal, and shuts no library down.
    if not isinstance(getattr(sys, "last_value", None), KeyboardInterrupt) or hasattr(sys, "ps1"):
        _await_abandoned_calls()


if hasattr(os, "register_at_fork"):
    os.register_at_fork(before=_await_abandoned_calls, after_in_child=_unfinished.clear)


def _start(target: Callable[[], None]) -> Thread | None:
    """None if Python is shutting down, when it may refuse new threads."""
    thread = Thread(target=target, daemon=True)
    try:
        thread.start()
    except RuntimeError as error:
        if main_thread().is_alive():
            raise MemoryError("there is no room for another thread") from error
        return None
    return thread


class Pending(Generic[T]):
    """A call that has been started on a thread or, if it is not `slow`, made at once."""

    def __init__(self, call: Callable[[], T], slow: bool = True) -> None:
        self._outcome: list[Any] = []
        self._ready = Event()
        if not (slow and _start(partial(self._make, call))):
            self._outcome.append(call())

    def _make(self, call: Callable[[], T]) -> None:
        _unfinished.add(self._ready)
        try:
            self._outcome.append(call())
        except BaseException as error:
            self._outcome.append(error)
        _unfinished.discard(self._ready)
        self._ready.set()

    def result(self, poll: Poll) -> T:
        """Polls while it waits. Ask only once."""
        while not (self._outcome or self._ready.wait(_POLL_SECONDS)):
            poll()
        if isinstance(self._outcome[0], BaseException):
            raise self._outcome.pop()
        found: T = self._outcome.pop()
        return found


def interruptibly(call: Callable[[], T], poll: Poll = poll_set_up, *, slow: bool = True) -> T:
    """Makes a slow call on a thread, and polls while it waits."""
    return Pending(call).result(poll) if slow else call()


def share_out(tasks: Iterable[T], workers: list[Callable[[T], None]]) -> None:
    """Has each worker take tasks on a thread of its own, the first on the caller's.

    Unlike concurrent.futures, it still works once the main thread has ended.
    """
    waiting, errors = list(tasks)[::-1], []

    def work(worker: Callable[[T], None]) -> None:
        try:
            while True:
                try:
                    task = waiting.pop()
                except IndexError:
                    return
                worker(task)
        except BaseException as error:
            errors.append(error)
            waiting.clear()

    threads = []
    try:
        threads += [_start(partial(work, worker)) for worker in workers[1:]]
        work(workers[0])
    finally:
        waiting.clear()
        for thread in filter(None, threads):
            thread.join()
    if errors:
        raise errors[0]
