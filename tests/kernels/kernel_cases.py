"""What the tests of the kernels share."""

import numpy as np
import pytest
from scipy import sparse

each_size = pytest.mark.parametrize("n", [1, 2, 7, 16, 33, 100])
each_storage = pytest.mark.parametrize("storage", [np.array, sparse.csr_array])


def close(found, expected):
    np.testing.assert_allclose(found, expected, rtol=1e-9, atol=1e-10)


def banded(n, rng):
    return np.triu(np.tril(rng.standard_normal((n, n)), 2), -3) + 8 * np.eye(n)
