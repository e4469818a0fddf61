"""The factorisations, behind their one interface."""

import numpy as np
import pytest
from scipy import sparse
from scipy.sparse.linalg import splu, spsolve

from lcpfast import gallery
from lcpfast._core.background import poll_set_up
from lcpfast._core.matrix import as_matrix
from lcpfast._linalg.factors import Singular, factorize, in_place
from lcpfast._linalg.ordering import ordering_of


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


def grid_with_weights(kind, rng):
    A = gallery.grid_matrix(70, 0.1)
    if kind == "nonsymmetric":
        A.data *= rng.uniform(0.5, 1, A.nnz) ** (A.data < 0)
    weights = rng.uniform(0.1, 10, 4900) * rng.choice([-1, 1], 4900)
    return sparse.csr_array(sparse.diags_array(weights) @ A) if kind == "weighted" else A


@pytest.mark.parametrize("kind", ["symmetric", "weighted", "nonsymmetric"])
def test_a_free_block_has_the_same_factor_on_any_number_of_threads(kind, rng):
    A, free, b = grid_with_weights(kind, rng), rng.random(4900) < 0.9, rng.standard_normal(4900)
    shift, expected = rng.random(4900) * A.diagonal(), np.zeros(4900)
    expected[free] = spsolve(
        sparse.csc_array(A + sparse.diags_array(shift))[free][:, free], b[free]
    )
    matrices = [as_matrix(A, workers) for workers in (1, 2, 5)]
    assert (matrices[0].weights is None) == (kind == "nonsymmetric")
    first, *others = (
        in_place(M, poll_set_up).factor(free, shift, poll_set_up)(b) for M in matrices
    )
    np.testing.assert_allclose(first, expected, atol=1e-11)
    assert all(x.tobytes() == first.tobytes() for x in others)


def test_a_tree_is_ordered_without_fill_and_a_grid_about_as_well_as_by_superlu(rng):
    parents = (rng.random(2999) * np.arange(1, 3000)).astype(int)
    ties = sparse.csr_array((np.ones(2999), (np.arange(1, 3000), parents)), (3000, 3000))
    tree = sparse.csr_array(3000 * sparse.eye_array(3000) - ties - ties.T)
    for A, share in (tree, 1.0), (gallery.grid_matrix(60, 0), 1.15):
        order = ordering_of(as_matrix(A), poll_set_up).ranks.argsort()
        fills = [
            splu(sparse.csc_array(B), spec, 0, options={"SymmetricMode": True}).L.count_nonzero()
            for B, spec in ((A[order][:, order], "NATURAL"), (A, "MMD_AT_PLUS_A"))
        ]
        assert fills[0] <= share * fills[1]
