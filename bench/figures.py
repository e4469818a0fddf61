"""What a speed target reports, and the check that comes before its timing."""

from __future__ import annotations

from typing import Any, NamedTuple

from lcpfast.gallery import Example

from .measure import OUR_ACCURACY, Call, error
from .session import Session


class Figure(NamedTuple):
    problem: str
    ours: float
    baseline: str
    theirs: float
    goal: float  # the most that ours / theirs may be
    unit: str = "s"


def check(problem: Example, x: Any, accuracy: float = OUR_ACCURACY) -> None:
    if not error(problem, x) <= accuracy:
        raise RuntimeError(f"an answer has the error {error(problem, x):.1e}")


def beside(session: Session, problem: Example, call: Call, baseline: Call) -> list[float]:
    check(problem, call())
    return session.alternate(call, baseline)
