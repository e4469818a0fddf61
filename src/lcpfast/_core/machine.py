"""The cores and the memory that this process may use, which on a shared machine are not all."""

from __future__ import annotations

import math
import os
from collections.abc import Iterator
from contextlib import suppress
from functools import cache
from pathlib import Path
from typing import Any

import numpy as np

from .input import count

_MAX_DEFAULT_WORKERS = 8  # the kernels are bound by memory beyond this
_MAX_WORKERS = 256
_MEMBERSHIPS, _CONTROL_GROUPS = Path("/proc/self/cgroup"), Path("/sys/fs/cgroup")


def _groups(controller: str) -> Iterator[Path]:
    """The folders of this process's control groups and of those above them, in either version.

    In a container the deeper ones may not exist, and its own group is the one at the top.
    """
    with suppress(OSError, ValueError):
        for line in _MEMBERSHIPS.read_text().splitlines():
            _, controllers, path = line.split(":", 2)
            if not controllers or controller in controllers.split(","):
                top, own = _CONTROL_GROUPS / (controllers and controller), Path(path.lstrip("/"))
                yield from (top / folder for folder in (own, *own.parents))


def _numbers(*files: Path) -> list[int]:
    """Empty if they are missing, or say that there is no limit."""
    with suppress(OSError, ValueError):
        numbers = [int(word) for file in files for word in file.read_text().split()]
        return numbers if min(numbers) > 0 else []
    return []


@cache
def _quota() -> int:
    """In cores, rounded up."""
    cores = _MAX_WORKERS
    for group in _groups("cpu"):
        old = group / "cpu.cfs_quota_us", group / "cpu.cfs_period_us"
        if len(share := _numbers(group / "cpu.max") or _numbers(*old)) == 2:
            cores = min(cores, math.ceil(share[0] / share[1]))
    return cores


@cache
def memory_limit() -> float:
    """In bytes: the physical memory, or a container's limit."""
    limits = [math.inf]
    with suppress(AttributeError, ValueError, OSError):
        limits.append(os.sysconf("SC_PAGE_SIZE") * os.sysconf("SC_PHYS_PAGES"))
    for group in _groups("memory"):
        limits += _numbers(group / "memory.max") + _numbers(group / "memory.limit_in_bytes")
    return min(limits)


def worker_count(workers: Any) -> int:
    """-1 asks for the usable cores, and None for as many of them as OMP_NUM_THREADS allows."""
    if workers is not None and not (isinstance(workers, int | np.integer) and workers == -1):
        return min(count(workers, "workers", 1), _MAX_WORKERS)
    cores = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count()
    cores = min(cores or 1, _quota())
    if workers is None:
        wanted = os.environ.get("OMP_NUM_THREADS", "").partition(",")[0].strip()
        return min(cores, (wanted.isdecimal() and int(wanted)) or _MAX_DEFAULT_WORKERS)
    return cores
