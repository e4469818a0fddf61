"""The pivoting kernels, on each vector path, against a few lines of NumPy."""

import pytest
from kernel_cases import close, each_size
from problems import MATRICES

import lcpfast
from lcpfast import gallery

pytestmark = pytest.mark.usefixtures("each_vector_path")


@each_size
@pytest.mark.parametrize("method", ["auto", "block-pivot", "lemke"])
@pytest.mark.parametrize("kind", ["spd", "pd"])
def test_pivoting_kernels_find_a_planted_solution(n, method, kind, rng):
    problem = gallery.planted(MATRICES[kind](n, rng), seed=3)
    close(lcpfast.solve(*problem, method=method).x, problem.x)
