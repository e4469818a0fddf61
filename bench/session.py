"""One run of the benchmarks: what was asked for, and the tables that it has made."""

from __future__ import annotations

import math
import sys
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from scipy.sparse.linalg import LinearOperator

from lcpfast.gallery import Example

from .measure import OUR_ACCURACY, PEER_ACCURACY, Call, Timing, best_time, measure, ours
from .peers import PEERS, is_installed


@dataclass
class Table:
    title: str
    rows: list[dict[str, Any]]  # a cell is text, a number or a Timing
    plot: bool = False  # of each column of Timings against the column "n"
    profile: bool = False  # a plot of the share of rows in which each is near the fastest

    def ratios_to_fastest(self) -> dict[str, list[float]]:
        """For each column of Timings, in the rows where it has one. A failure is infinite."""
        ratios: dict[str, list[float]] = {}
        for row in self.rows:
            times = {name: cell.counted for name, cell in row.items() if isinstance(cell, Timing)}
            for name, seconds in times.items():
                ratio = seconds / min(times.values()) if seconds < math.inf else math.inf
                ratios.setdefault(name, []).append(ratio)
        return ratios

    def in_sum(self) -> Table:
        rows = [
            {"solver": name, "right": f"{sum(map(math.isfinite, ratios))} of {len(ratios)}"}
            | {"fastest": ratios.count(1)}
            for name, ratios in self.ratios_to_fastest().items()
        ]
        return Table(f"{self.title}, in sum", rows)


@dataclass
class Session:
    full: bool
    sizes: list[int] | None
    methods: list[str]
    peers: list[str]
    limit: float  # seconds for one call of a peer
    programs: Path | None = None  # a folder of them
    friction: Path | None = None  # a folder of problems with it
    corpus: Path | None = None  # a folder of plain problems
    contact: Path | None = None  # a folder of steps of simulations
    tables: list[Table] = field(default_factory=list)

    @property
    def seconds(self) -> float:
        """To spend on the repeats of one timing."""
        return 0.5 if self.full else 0.1

    def progress(self, message: str) -> None:
        print(f"  {message}", file=sys.stderr, flush=True)

    def alternate(self, *calls: Call) -> list[float]:
        """Best times, taken in turns so that a busy spell of the machine falls on all alike."""
        rounds = [[best_time(call, self.seconds / 2, 2) for call in calls] for _ in range(3)]
        return [min(times) for times in zip(*rounds, strict=True)]

    def time_ours(self, problem: Example, method: str = "auto", **options: Any) -> Timing:
        return measure(
            ours(method, **options), problem, OUR_ACCURACY, 10 * self.limit, self.seconds
        )

    def time_peer(self, problem: Example, name: str) -> Timing | None:
        if isinstance(problem.M, LinearOperator):
            return None
        if name not in self.peers or not (PEERS[name].fits(problem) and is_installed(name)):
            return None
        return measure(PEERS[name].prepare, problem, PEER_ACCURACY, self.limit, self.seconds)

    def time_peers(self, problem: Example, skip: frozenset[str] = frozenset()) -> dict[str, Timing]:
        timings = {name: self.time_peer(problem, name) for name in PEERS if name not in skip}
        return {name: timing for name, timing in timings.items() if timing}
