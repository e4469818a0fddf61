"""Each .npz in the folder LCPFAST_CORPUS holds M, q, lower, upper and the outcome to expect."""

import os
from pathlib import Path

import numpy as np
import pytest
from problems import assert_certificate, assert_solves
from scipy import sparse

import lcpfast
from lcpfast.gallery import Example

FOLDER = os.environ.get("LCPFAST_CORPUS")
pytestmark = pytest.mark.skipif(not FOLDER, reason="LCPFAST_CORPUS is not set")
FILES = sorted(Path(FOLDER).glob("*.npz")) if FOLDER else []


def test_the_folder_has_problems():
    assert FILES


@pytest.mark.filterwarnings("ignore::lcpfast.SolveWarning")
@pytest.mark.parametrize("storage", [np.array, sparse.csr_array])
@pytest.mark.parametrize("path", FILES, ids=[path.stem for path in FILES])
def test_expected_outcome(path, storage):
    with np.load(path) as data:
        problem = Example(data["M"], data["q"], None, data["lower"], data["upper"])
        expect = str(data["expect"])
    result = lcpfast.solve(storage(problem.M), problem.q, **problem.bounds)
    if expect == "infeasible" or result.status is lcpfast.Status.INFEASIBLE:
        assert expect != "solved" and result.status is lcpfast.Status.INFEASIBLE
        assert_certificate(problem, result.certificate)
    elif expect == "solved" or result.success:
        assert_solves(problem, result, 1e-6)
