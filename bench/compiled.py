"""`lcpfast.numba` beside QuantEcon, both inside one compiled loop."""

from __future__ import annotations

from collections.abc import Iterator
from functools import partial
from importlib import import_module
from typing import Any

import numpy as np

from lcpfast import gallery

from .figures import Figure, check
from .peers import is_installed
from .session import Session


def _loop_over(solve: Any) -> Any:
    @import_module("numba").njit
    def loop(M: Any, q: Any) -> Any:
        found = np.empty(q.shape)
        for k in range(len(q)):
            found[k] = solve(M[k], q[k])[0]
        return found

    return loop


def b1(session: Session) -> Iterator[Figure]:
    if "quantecon" not in session.peers or not is_installed("quantecon"):
        return
    problems = [gallery.spd(10, seed=seed) for seed in range(2000)]
    solvers = import_module("lcpfast.numba").solve, import_module("quantecon.optimize").lcp_lemke
    calls = [
        partial(_loop_over(solve), *map(np.array, zip(*problems, strict=True))) for solve in solvers
    ]
    for call in calls:
        for problem, x in zip(problems, call(), strict=True):
            check(problem, x)
    mine, theirs = session.alternate(*calls)
    yield Figure("2,000 of spd(10, 1e3) in Numba", mine, "QuantEcon", theirs, 1 / 2)
