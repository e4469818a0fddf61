"""Dense rows, dense columns and hub nodes cost in proportion to their entries."""

import numpy as np
import pytest
from problems import solvable
from scipy import sparse

import lcpfast
from lcpfast import gallery
from lcpfast._core.matrix import as_matrix
from lcpfast._linalg import hierarchy
from lcpfast._linalg.ordering import ordering_of


def tied_to_a_dense_rows(M, row, column):
    n = M.shape[0]
    blocks = [
        [M + 1e-3 * sparse.eye_array(n), sparse.csr_array(np.full((n, 1), -1e-3 * column))],
        [sparse.csr_array(np.full((1, n), -1e-3 * row)), sparse.csr_array([[1e-3 * n + 1]])],
    ]
    return sparse.block_array(blocks, format="csr")


each_tie = pytest.mark.parametrize("row, column", [(1, 1), (1, 0), (0, 1)])


@each_tie
def test_a_dense_rows_adds_little_to_the_hierarchy_and_the_factor(row, column):
    def sizes(M):
        matrix = as_matrix(M)
        grid, entries = hierarchy.build(matrix, lambda: None), 0
        while grid:
            grid, entries = grid.coarser, entries + grid.matrix.view.nonzeros
        return np.array([entries, ordering_of(matrix, lambda: None).flops])

    mesh = gallery.grid_matrix(80, shift=0)
    assert (sizes(tied_to_a_dense_rows(mesh, row, column)) < 2 * sizes(mesh)).all()


@each_tie
@pytest.mark.parametrize("method", ["auto", "multilevel", "block-pivot", "interior-point"])
def test_a_mesh_with_a_dense_rows(method, row, column, rng):
    problem = solvable(tied_to_a_dense_rows(gallery.grid_matrix(60, shift=0), row, column), rng)
    np.testing.assert_allclose(lcpfast.solve(*problem, method=method).x, problem.x, atol=1e-6)


def test_the_projection_onto_a_simplex(rng):
    n, total = 50_000, 30
    point, ones = rng.standard_normal(n), sparse.csr_array(np.ones((1, n)))
    M = sparse.block_array([[sparse.eye_array(n), ones.T], [-ones, None]], format="csr")
    result = lcpfast.solve(M, np.append(-point, total), lower=np.append(np.zeros(n), -np.inf))
    level = ((np.cumsum(np.sort(point)[::-1]) - total) / np.arange(1, n + 1)).max()
    np.testing.assert_allclose(result.x, np.append((point - level).clip(0), level), atol=1e-9)
