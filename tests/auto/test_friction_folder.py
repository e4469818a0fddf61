"""Each .npz in the folder LCPFAST_FRICTION is a problem, in the form of bench/contacts.py."""

import os
from pathlib import Path

import numpy as np
import pytest
from contacts import cone_error
from scipy import sparse

import lcpfast

FOLDER = os.environ.get("LCPFAST_FRICTION")
pytestmark = pytest.mark.skipif(not FOLDER, reason="LCPFAST_FRICTION is not set")


@pytest.mark.filterwarnings("ignore::lcpfast.SolveWarning")
def test_no_verdict_is_wrong_and_at_most_one_is_missing():
    solved = []
    for path in Path(FOLDER).glob("*.npz"):
        with np.load(path) as data:
            q, mu = data["q"], data["mu"]
            W = sparse.csr_array(
                (data["W_data"], data["W_indices"], data["W_indptr"]), (len(q),) * 2
            )
        result = lcpfast.solve(W, q, friction=lcpfast.Friction(mu, dim=len(q) // len(mu)))
        assert cone_error(W, q, mu, result.x) < 1e-8 or not result.success, path.stem
        solved.append(result.success)
    assert solved and solved.count(False) <= 1
