"""`multilevel` and `interior-point` on sparse problems."""

import numpy as np
import pytest
from problems import MATRICES, MONOTONE, assert_solves, solvable, solve
from scipy import sparse

from lcpfast import gallery
from lcpfast._core.matrix import Matrix
from lcpfast.gallery import Example

M_MATRIX_PROBLEMS = {
    "2d": lambda: gallery.obstacle(100),
    "3d": lambda: gallery.obstacle(20, 3),
    "permuted": lambda: gallery.permuted(gallery.membrane(180)),
    "unstructured": lambda: gallery.unstructured_obstacle(8000),
    "jumping": lambda: gallery.jumping_coefficients(90),
    "jumping far": lambda: gallery.jumping_coefficients(150, 1e8),
    "convection": lambda: gallery.convection_diffusion(90),
    "two-sided": lambda: gallery.torsion(90),
}


@pytest.fixture
def never_densified(monkeypatch):
    monkeypatch.delattr(Matrix, "dense")


@pytest.mark.usefixtures("never_densified")
@pytest.mark.parametrize("name", M_MATRIX_PROBLEMS)
def test_multilevel_needs_few_steps(name):
    problem = M_MATRIX_PROBLEMS[name]()
    result = solve(problem, method="multilevel")
    assert_solves(problem, result)
    assert result.iterations <= 12 and result.info["cycles"] <= 80
    np.testing.assert_allclose(solve(problem).x, result.x, atol=1e-5)


@pytest.mark.parametrize("by_rows, by_columns", [(1, 0), (0, 1), (1, 1)])
def test_multilevel_undoes_a_scaling_of_rows_or_columns(by_rows, by_columns, rng):
    given, scales = gallery.torsion(70), 10 ** rng.uniform(-3, 3, 4900)
    rows, columns = scales**by_rows, scales**by_columns
    M = sparse.diags_array(rows) @ given.M @ sparse.diags_array(columns)
    problem = Example(M, given.q * rows, None, given.lower / columns, given.upper / columns)
    result = solve(problem, method="multilevel")
    assert_solves(problem, result)
    assert result.info["cycles"] <= 40


@pytest.mark.parametrize("bounded", [False, True])
@pytest.mark.parametrize("kind", MONOTONE)
def test_sparse_interior_point_on_random_problems(kind, bounded, rng):
    for n in rng.integers(1, 40, 5):
        problem = solvable(sparse.csr_array(MATRICES[kind](n, rng)), rng, bounded)
        assert_solves(problem, solve(problem, method="interior-point"))
