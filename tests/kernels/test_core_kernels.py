"""The scan and the equilibration, on each vector path, against a few lines of NumPy."""

import numpy as np
import pytest
from kernel_cases import banded, close, each_size, each_storage
from scipy import linalg

from lcpfast._core.matrix import as_matrix
from lcpfast._kernels.core.scaling import equilibration

pytestmark = pytest.mark.usefixtures("each_vector_path")


@each_size
@each_storage
def test_scan_and_product(n, storage, rng):
    M, x = banded(n, rng), rng.standard_normal(n)
    matrix, off = as_matrix(storage(M)), M / np.diag(M)[:, None] - np.eye(n)
    view = matrix.view
    close(matrix @ x, M @ x)
    close(view.row_max, np.abs(M).max(axis=1))
    close([view.dominance, view.positivity], [np.abs(off).sum(1).max(), off.clip(0).sum(1).max()])
    assert view.bandwidths == linalg.bandwidth(M) and view.nonzeros == np.count_nonzero(M)
    assert matrix.symmetric == (n == 1) and as_matrix(storage(M + M.T)).symmetric


@each_storage
def test_equilibration(storage, rng):
    rows, columns = 10.0 ** rng.uniform(-30, 30, (2, 20))
    M = rng.standard_normal((20, 20)) * rows[:, None] * columns
    rows, columns = equilibration(as_matrix(storage(M)).view)
    sizes = np.abs(M * rows[:, None] * columns)
    assert all(0.2 < size < 2.1 for axis in (0, 1) for size in sizes.max(axis))
