"""The factorisations, behind their one interface."""

import numpy as np
import pytest
from scipy import sparse

from lcpfast._linalg.factors import Singular, factorize


@pytest.mark.usefixtures("each_vector_path")
@pytest.mark.parametrize("symmetric", [False, True])
@pytest.mark.parametrize("n, density", [(1, 1), (9, 0), (40, 0.05), (150, 1), (400, 0.01)])
def test_multifrontal_factor(n, density, symmetric, rng):
    A = rng.standard_normal((n, n)) * (rng.random((n, n)) < density)
    A = A + symmetric * A.T
    A += np.diag((1 + np.abs(A).sum(axis=1)) * rng.choice([-2, 2], n))
    b = rng.standard_normal(n)
    found = factorize(sparse.csr_array(A), exchange_rows=False)(b)
    np.testing.assert_allclose(found, np.linalg.solve(A, b), atol=1e-12)
    A[n // 2] = 0
    with pytest.raises(Singular):
        factorize(sparse.csr_array(A), exchange_rows=False)
