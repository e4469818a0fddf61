import numpy as np
import pytest
from scipy import sparse

import lcpfast


def polyhedral_contacts(contacts, rng):
    """Stewart and Trinkle's rows, in the plane. A contact that is apart is degenerate."""
    normal, tangent = rng.standard_normal((2, contacts, 2 * contacts))
    J, eye = np.vstack([normal, tangent, -tangent]), np.eye(contacts)
    E = np.vstack([eye, eye])
    M = np.block([[J @ J.T, np.vstack([0 * eye, E])], [np.hstack([0.5 * eye, -E.T]), 0 * eye]])
    return M, np.append(J @ rng.standard_normal(2 * contacts), np.zeros(contacts))


@pytest.mark.parametrize("contacts", [6, 12, 24])
def test_a_contact_that_is_apart_has_no_friction_at_all(contacts):
    apart = 0
    for seed in range(10):
        M, q = polyhedral_contacts(contacts, np.random.default_rng(seed))
        x = lcpfast.solve(M, q).x
        forces, speeds = x.reshape(4, -1)[:3], (M @ x + q)[:contacts]
        apart += np.count_nonzero(speeds > 1e-6)
        assert not forces[:, speeds > 1e-6].any()
    assert apart > contacts


@pytest.mark.parametrize("form", [sparse.csr_array, sparse.csc_array, sparse.csc_matrix])
def test_a_tiny_sparse_matrix_may_hold_duplicates_in_any_order(form):
    M = form(([1.0, 1.5, 0.5, 3.0], [1, 0, 0, 1], [0, 3, 4]), shape=(2, 2))
    x = np.array([1.0, 2.0])
    np.testing.assert_allclose(lcpfast.solve(M, -M.toarray() @ x).x, x, rtol=1e-14)
    assert M.indices.tolist() == [1, 0, 0, 1]


@pytest.mark.parametrize("form", [sparse.csr_array, sparse.csc_array])
@pytest.mark.parametrize("part, value", [("indices", 7), ("indices", -1), ("indptr", 9)])
def test_a_tiny_sparse_matrix_with_bad_indices_is_refused(form, part, value):
    M = form(np.eye(3))
    getattr(M, part)[1] = value
    with pytest.raises(ValueError, match="M"):
        lcpfast.solve(M, -np.ones(3))
