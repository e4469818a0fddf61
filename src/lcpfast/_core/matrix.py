"""The caller's M as checked buffers: dense by rows, or CSR with sorted 32-bit indices."""

from __future__ import annotations

from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from .._kernels.core.matrix import MatrixView
from .._kernels.linalg.front_tree import FrontTree
from .._kernels.linalg.graph import symmetrising_weights
from .input import Array, is_operator, is_sparse, real_array, require_finite
from .precision import DOUBLE

MAX_DENSIFIED = 5000  # rows; a dense copy then takes 200 MB
MAX_INDEX = 2**31 - 1


class PatternMemory:
    """The latest ordering that any of the matrices that share this has needed."""

    pattern: tuple[Any, ...] = ()  # indptr and indices
    tree: FrontTree
    is_best = False  # whether it has been weighed against a dissection


class Matrix:
    """A finite square matrix. It may share the caller's memory, so nothing writes to it."""

    is_operator = False
    precision = DOUBLE  # the epsilon of its products

    def __init__(self, n: int, arrays: tuple[Array, Any, Any], workers: int) -> None:
        self.n, self.workers = n, workers
        self.values, self.indptr, self.indices = arrays
        self.is_sparse = self.indptr is not None
        self.view = MatrixView(n, *arrays, workers)
        self.diagonal: Array = self.view.diagonal
        self.memory = PatternMemory()

    @cached_property
    def symmetric(self) -> bool:
        return self.view.is_symmetric()

    @cached_property
    def weights(self) -> Array | None:
        """t that makes diag(t) @ M symmetric, if there is one."""
        return symmetrising_weights(self.view)

    @cached_property
    def stored(self) -> Any:
        """The ndarray, or a scipy.sparse.csr_array on the same memory."""
        if not self.is_sparse:
            return self.values
        from scipy.sparse import csr_array

        return csr_array((self.values, self.indices, self.indptr), shape=(self.n, self.n))

    def require_rows_up_to(self, most: int, user: str) -> None:
        if self.n > most:
            raise ValueError(
                f"method {user!r} takes M up to n = {most}, not {self.n}. Use method='auto'"
            )

    def require_dense_size(self, user: str) -> None:
        if self.is_sparse and self.n > MAX_DENSIFIED:
            raise ValueError(
                f"method {user!r} needs M as a dense array, and makes one only up to "
                f"n = {MAX_DENSIFIED}; this sparse M has n = {self.n}. Use method='auto'"
            )

    def dense(self, user: str) -> Array:
        self.require_dense_size(user)
        return self.stored.toarray() if self.is_sparse else self.values

    def csr(self) -> Any:
        if self.is_sparse:
            return self.stored
        from scipy.sparse import csr_array

        values, indptr, indices = self._compressed_rows()
        return csr_array((values, indices, indptr), shape=(self.n, self.n))

    def _compressed_rows(self) -> tuple[Array, Any, Any]:
        positions = np.flatnonzero(self.values != 0)
        indptr = np.searchsorted(positions, np.arange(self.n + 1) * self.n).astype(np.int32)
        indices = (positions % max(self.n, 1)).astype(np.int32)
        return self.values.ravel()[positions], indptr, indices

    def densified(self) -> Matrix:
        return self._derived(Matrix(self.n, (self.dense("auto"), None, None), self.workers))

    def sparsified(self) -> Matrix:
        if self.is_sparse:
            return self
        return self._derived(Matrix(self.n, self._compressed_rows(), self.workers))

    def scaled(self, rows: Array, columns: Array) -> Matrix:
        """diag(rows) @ M @ diag(columns), on the same pattern."""
        if self.is_sparse:
            values = self.values * np.repeat(rows, np.diff(self.indptr)) * columns[self.indices]
        else:
            values = self.values * rows[:, None] * columns
        matrix = Matrix(self.n, (values, self.indptr, self.indices), self.workers)
        ratio = columns / rows
        return self._derived(matrix, ratio / ratio[:1])

    def _derived(self, other: Matrix, ratio: Array | float = 1.0) -> Matrix:
        """Passes on to another form of M what is known of this one."""
        other.memory = self.memory
        if (weights := vars(self).get("weights")) is not None:
            other.weights = weights * ratio
        return other

    def require_positive_diagonal(self, user: str) -> None:
        if self.view.min_diagonal <= 0:
            raise ValueError(
                f"method {user!r} needs M to have a positive diagonal. Use method='auto' or 'lemke'"
            )

    def has_pattern_of(self, other: Matrix) -> bool:
        mine, theirs = ((M.indptr, M.indices) for M in (self, other))
        return all(map(np.array_equal, mine, theirs))

    def __matmul__(self, x: Array) -> Array:
        return self.view.multiply(x)


class Rectangle(NamedTuple):
    """A finite matrix of any shape, in the buffers of a Matrix."""

    shape: tuple[int, int]
    values: Array
    indptr: Any = None
    indices: Any = None

    @property
    def stored(self) -> Any:
        return self.values if self.indptr is None else self.csr()

    def csr(self) -> Any:
        from scipy.sparse import csr_array

        if self.indptr is None:
            return csr_array(self.values)
        return csr_array((self.values, self.indices, self.indptr), shape=self.shape)

    def dense(self) -> Array:
        return self.values if self.indptr is None else self.csr().toarray()


def as_matrix(M: Any, workers: int = 1, *, copy: bool = False, name: str = "M") -> Matrix:
    if type(M) is not np.ndarray and is_sparse(M):
        side_of(M.shape, name)
        matrix = _from_sparse(M, workers, copy, name)
    elif type(M) is not np.ndarray and is_operator(M):
        raise TypeError(
            f"{name} must have entries here. A LinearOperator does for solve, Solver and residual"
        )
    else:
        matrix = _from_dense(real_array(M, name), workers, copy, name)
    if matrix.view.nonfinite:
        raise ValueError(f"{name} contains NaN or infinity")
    return matrix


def as_rectangle(A: Any, name: str) -> Rectangle:
    if is_operator(A):
        raise TypeError(f"{name} must have entries, and a LinearOperator has none")
    A = A if is_sparse(A) else real_array(A, name)
    if len(A.shape) != 2:
        raise ValueError(f"{name} must be a matrix, not of shape {A.shape}")
    if isinstance(A, np.ndarray):
        return Rectangle((A.shape[0], A.shape[1]), require_finite(np.ascontiguousarray(A), name))
    square = _from_sparse(A, 1, False, name)
    values = require_finite(square.values, name)
    return Rectangle(A.shape, values, square.indptr[: A.shape[0] + 1], square.indices)


def side_of(shape: tuple[int, ...], name: str = "M") -> int:
    if len(shape) != 2 or shape[0] != shape[1]:
        raise ValueError(f"{name} must be a square matrix, not of shape {shape}")
    if shape[0] >= MAX_INDEX:
        raise ValueError(f"{name} must have fewer than {MAX_INDEX} rows")
    return int(shape[0])


def _from_dense(M: Array, workers: int, copy: bool, name: str) -> Matrix:
    if M.shape == (0,):
        M = M.reshape(0, 0)
    n = side_of(M.shape, name)
    if M.flags.f_contiguous and not M.flags.c_contiguous and not copy:
        transposed = Matrix(n, (M.T, None, None), workers)
        if transposed.view.is_symmetric(exactly=True):
            return transposed
    return Matrix(n, (M.copy() if copy else np.ascontiguousarray(M), None, None), workers)


def _corrupt(name: str) -> ValueError:
    return ValueError(f"{name} has corrupt sparse indices")


def _index_array(indices: Any, limit: int, name: str) -> Any:
    """Narrows to int32. The values of an int32 array are left for the scan to check."""
    indices = np.asarray(indices)
    if indices.ndim != 1 or indices.dtype.kind not in "iu":
        raise _corrupt(name)
    if indices.dtype != np.int32 and indices.size and (indices.min() < 0 or indices.max() > limit):
        raise _corrupt(name)
    return np.require(indices, np.int32, ["C", "A"])


def _compressed(shape: Any, arrays: Any, workers: int, name: str) -> Matrix:
    """A rectangle becomes the top left corner of a square."""
    (data, indptr, indices), (rows, columns), n = arrays, shape, int(max(shape))
    indptr = _index_array(indptr, MAX_INDEX, name)
    if len(indptr) != rows + 1 or indptr[0] != 0 or np.ndim(data) != 1:
        raise _corrupt(name)
    stored = int(indptr[rows])
    if not 0 <= stored <= min(len(data), len(indices)):
        raise _corrupt(name)
    if rows < n:
        indptr = np.concatenate([indptr, np.full(n - rows, stored, np.int32)])
    values = np.ascontiguousarray(real_array(data[:stored], name))
    matrix = Matrix(n, (values, indptr, _index_array(indices[:stored], n, name)), workers)
    if matrix.view.corrupt or (columns < n and matrix.indices.max(initial=-1) >= columns):
        raise _corrupt(name)
    return matrix


def _from_sparse(M: Any, workers: int, copy: bool, name: str) -> Matrix:
    """Checks the indices before SciPy sees them: its conversions trust them and can crash."""
    if M.format in ("csr", "csc"):
        arrays: Any = M.data, M.indptr, M.indices
        arrays = [*map(np.array, arrays)] if copy and M.format == "csr" else arrays
        matrix = _compressed(M.shape[:: 1 if M.format == "csr" else -1], arrays, workers, name)
        if M.format == "csr" and not matrix.view.unsorted:
            return matrix
        own = matrix.stored.copy() if M.format == "csr" else matrix.stored.T.tocsr()
    else:
        own = _other_format_to_csr(M, name)
    own.sum_duplicates()
    return _compressed(own.shape, (own.data, own.indptr, own.indices), workers, name)


def _other_format_to_csr(M: Any, name: str) -> Any:
    from scipy import sparse

    if M.format == "dia" and (M.data.ndim != 2 or len(M.offsets) != len(M.data)):
        raise _corrupt(name)
    if M.format == "lil" and list(map(len, M.rows)) != list(map(len, M.data)):
        raise _corrupt(name)
    if M.format in ("dia", "lil", "dok"):
        rows = M.tocsr()
        return _compressed(M.shape, (rows.data, rows.indptr, rows.indices), 1, name).stored
    data = real_array(M.data, name)
    try:  # these constructors check the indices, and duplicates are then summed as float64
        if M.format == "bsr":
            blocks = sparse.bsr_array((data, M.indices, M.indptr), shape=M.shape, copy=True)
            blocks.check_format(full_check=True)
            return blocks.tocsr()
        return sparse.coo_array((data, (M.row, M.col)), shape=M.shape).tocsr()
    except ValueError as error:
        raise _corrupt(name) from error
