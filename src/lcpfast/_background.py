"""Keeping Ctrl-C and time_limit alive during long work.

Kernels work in slices. Long calls into other libraries are made on a thread; one that is
abandoned runs on to its end, and its result is dropped.
"""

from __future__ import annotations

import atexit
import math
import os
import sys
import weakref
from collections.abc import Callable
from contextvars import ContextVar
from threading import Event, Thread
from time import monotonic
from typing import Any, Generic, TypeVar

T = TypeVar("T")
Poll = Callable[[], None]  # raises if the solve must end

# Kernels return to Python after about this many flops, which is how Ctrl-C and time_limit work.
SLICE_FLOPS = 1e9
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


def _make_and_hold(call: Callable[[], Any], box: list[Any], ready: Event, release: Event) -> None:
    _unfinished.add(ready)
    try:
        box.append(call())
    except BaseException as error:
        box.append(error)
    del call
    _unfinished.discard(ready)
    ready.set()
    release.wait()
    box.clear()


class Outsourced(Generic[T]):
    """The result of a call. Its thread lives as long as this object, and then drops the result.

    SciPy frees a SuperLU factor only on the thread that made it.
    """

    def __init__(self, call: Callable[[], T], poll: Poll, *, slow: bool = True) -> None:
        self._box: list[Any] = []
        if not slow:
            self._box.append(call())
            return
        ready, release = Event(), Event()
        weakref.finalize(self, release.set)
        try:
            Thread(
                target=_make_and_hold, args=(call, self._box, ready, release), daemon=True
            ).start()
        except RuntimeError as error:
            raise MemoryError("there is no room for another thread") from error
        while not ready.wait(_POLL_SECONDS):
            poll()
        if isinstance(self._box[0], BaseException):
            raise self._box.pop()

    @property
    def value(self) -> T:
        result: T = self._box[0]
        return result


def interruptibly(call: Callable[[], T], poll: Poll = poll_set_up, *, slow: bool = True) -> T:
    return Outsourced(call, poll).value if slow else call()
