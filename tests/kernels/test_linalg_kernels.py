"""The dense factor and the cycle, on each vector path, against a few lines of NumPy."""

import numpy as np
import pytest
from kernel_cases import close, each_size
from problems import MATRICES
from scipy import sparse

from lcpfast import gallery
from lcpfast._core.matrix import as_matrix
from lcpfast._kernels.core.outcome import Outcome
from lcpfast._kernels.linalg.factor import Factor
from lcpfast._kernels.linalg.multigrid import Level

pytestmark = pytest.mark.usefixtures("each_vector_path")


@each_size
@pytest.mark.parametrize("kind", ["spd", "pd"])
def test_dense_factor(n, kind, rng):
    M, shift, b = MATRICES[kind](n, rng), rng.random(n), rng.standard_normal(n)
    free, expected = rng.random(n) < 0.7, np.zeros(n)
    expected[free] = np.linalg.solve((M + np.diag(shift))[np.ix_(free, free)], b[free])
    factor = Factor(as_matrix(M).view, kind == "spd")
    factor.start_shifted(free.view(np.int8), shift)
    assert factor.advance(np.inf) == Outcome.FINISHED
    close(factor(b), expected)


def test_masked_cycle(rng):
    A, P = gallery.grid_matrix(4, 0), sparse.csr_array(rng.random((16, 3)))
    coarse, free = sparse.csr_array(P.T @ A @ P).sorted_indices(), rng.random(16) < 0.7
    below = Level(coarse, None, None)
    level, b = Level(A, P, below), rng.standard_normal(16) * free
    below.mask(np.ones(3, np.uint8))
    level.mask(free.view(np.uint8))

    def cycle(A, b, correction):
        x = np.linalg.solve(np.tril(A), b)
        x += correction(b - A @ x)
        return x + np.linalg.solve(np.triu(A), b - A @ x)

    block, R = A.toarray()[np.ix_(free, free)], P.toarray()[free]
    expected = cycle(block, b[free], lambda r: R @ cycle(coarse.toarray(), R.T @ r, np.zeros_like))
    close(level.precondition(b)[free], expected)
    close(level.multiply(b), (A @ b) * free)
