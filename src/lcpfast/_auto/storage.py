"""Dense or sparse: the storage of M that suits its stages, whichever it came in."""

from __future__ import annotations

from .._core.matrix import MAX_DENSIFIED, Matrix
from .._kernels.auto.classes import WHOLE_ROWS, ProblemClass, class_of_matrix, has_mostly_zeros
from .._linalg.classes import EXACTLY_Z, is_saddle

_NEARLY_FULL = 0.1  # fraction of nonzeros from which dense pivoting beats sparse methods
_NEARLY_EMPTY = 0.02  # ... and below which a dense array is worth converting to CSR,
_CONVERTIBLE_ROWS = 700  # if it has this many rows to pay for the conversion
_QUICK_DOMINANCE = 0.9  # off-diagonal magnitudes over the diagonal; below, sweeps converge quickly


def class_of(matrix: Matrix) -> ProblemClass:
    """Without friction."""
    if matrix.is_operator:
        return ProblemClass.OPERATOR
    return class_of_matrix(matrix.view, lambda: is_saddle(matrix))


def in_best_storage(matrix: Matrix, has_friction: bool = False) -> Matrix:
    view, n = matrix.view, matrix.n
    if has_friction:
        return matrix.sparsified() if has_mostly_zeros(view) else matrix
    if not matrix.is_sparse:
        is_empty = n > _CONVERTIBLE_ROWS and view.nonzeros < _NEARLY_EMPTY * n**2
        return matrix.sparsified() if is_empty else matrix
    is_full = n <= MAX_DENSIFIED and view.nonzeros > _NEARLY_FULL * n**2
    is_swept = view.dominance < _QUICK_DOMINANCE or view.positivity < EXACTLY_Z
    if n <= WHOLE_ROWS or (is_full and not (is_swept and view.min_diagonal > 0)):
        is_plain = class_of(matrix) in (ProblemClass.MESH, ProblemClass.SPARSE)
        return matrix.densified() if is_plain else matrix
    return matrix
