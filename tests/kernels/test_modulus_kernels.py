"""The modulus kernels, on each vector path, against a few lines of NumPy."""

import numpy as np
import pytest
from kernel_cases import close, each_size
from scipy import linalg

from lcpfast._kernels.modulus.cayley import CayleyIteration, reaching_threshold
from lcpfast._kernels.modulus.elimination import eliminate

pytestmark = pytest.mark.usefixtures("each_vector_path")


@each_size
def test_cayley_sweeps_and_threshold(n, rng):
    C, b, z = rng.standard_normal((n, n)) / n, rng.standard_normal(n), rng.standard_normal(n)
    expected, kernel = z.copy(), CayleyIteration(C, b, z)
    for _ in range(5):
        expected = C @ np.abs(expected) + b
    kernel.sweep_unchecked(5)
    close(z, expected)
    close(kernel.x, np.abs(expected) + expected)
    threshold = np.sort(np.abs(z))[n // 2]
    assert list(reaching_threshold(z, threshold)) == list(np.flatnonzero(np.abs(z) >= threshold))
    assert list(reaching_threshold(z, np.inf)) == [np.abs(z).argmax()]


@pytest.mark.parametrize("n, k", [(1, 1), (5, 1), (5, 5), (80, 32), (100, 70)])
def test_elimination_leaves_the_schur_complement(n, k, rng):
    A = rng.standard_normal((n, n + 1)) + n * np.eye(n, n + 1)
    reduced, inner = A.copy(), np.linalg.solve(A[:k, :k], A[:k, k:])
    assert eliminate(reduced, k)
    close(reduced[k:, k:], A[k:, k:] - A[k:, :k] @ inner)
    close(linalg.solve_triangular(reduced[:k, :k], reduced[:k, k:]), inner)
    assert not eliminate(np.zeros((n, n + 1)), k)
