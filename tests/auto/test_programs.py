"""Each .npz in the folder LCPFAST_PROGRAMS is a program, in the form of bench/programs.py."""

import os
from pathlib import Path

import numpy as np
import pytest
from scipy import sparse

import lcpfast
from lcpfast import Status

FOLDER = os.environ.get("LCPFAST_PROGRAMS")
pytestmark = pytest.mark.skipif(not FOLDER, reason="LCPFAST_PROGRAMS is not set")


def outcome(path):
    with np.load(path) as data:
        q, n, optimum = data["q"], int(data["n_primal"]), float(data["objective"])
        M = sparse.csr_array((data["M_data"], data["M_indices"], data["M_indptr"]), (len(q),) * 2)
        lower, upper = data["lower"], data["upper"]
    result = lcpfast.solve(M, q, lower=lower, upper=upper)
    if not result.success:
        claims = result.status is Status.INFEASIBLE
        return "missed" if not claims else "right" if np.isnan(optimum) else "wrong"
    x, A, b = result.x[:n], -M[n:, :n], q[n:]
    excess = (A @ x - b) / (1 + abs(A) @ np.abs(x) + np.abs(b))
    excess = np.where(np.isinf(lower[n:]), np.abs(excess), excess).max(initial=0)
    gap = abs(x @ (M[:n, :n] @ x / 2 + q[:n]) - optimum) / max(abs(optimum), 1)
    return "right" if gap <= 1e-6 and excess <= 1e-6 else "wrong"


@pytest.mark.filterwarnings("ignore::lcpfast.SolveWarning")
def test_no_verdict_is_wrong_and_at_most_one_is_missing():
    outcomes = {path.stem: outcome(path) for path in Path(FOLDER).glob("*.npz")}
    failures = {name: each for name, each in outcomes.items() if each != "right"}
    assert outcomes and list(failures.values()) in ([], ["missed"]), failures
