"""SuiteSparse's sparse Cholesky factorisation with its default settings, through ctypes."""

from __future__ import annotations

import ctypes as ct
from ctypes.util import find_library
from functools import cache
from typing import Any

import numpy as np

_COMMON_BYTES = 1 << 16  # far more than a cholmod_common takes


class _Sparse(ct.Structure):
    _fields_ = [
        *((name, ct.c_size_t) for name in ("nrow", "ncol", "nzmax")),
        *((name, ct.c_void_p) for name in ("p", "i", "nz", "x", "z")),
        *((name, ct.c_int) for name in ("stype", "itype", "xtype", "dtype", "sorted", "packed")),
    ]


class _Dense(ct.Structure):
    _fields_ = [
        *((name, ct.c_size_t) for name in ("nrow", "ncol", "nzmax", "d")),
        *((name, ct.c_void_p) for name in ("x", "z")),
        *((name, ct.c_int) for name in ("xtype", "dtype")),
    ]


def is_installed() -> bool:
    return find_library("cholmod") is not None


@cache
def _library() -> tuple[Any, Any]:
    library, common = ct.CDLL(find_library("cholmod")), ct.create_string_buffer(_COMMON_BYTES)
    library.cholmod_analyze.restype, library.cholmod_solve.restype = ct.c_void_p, ct.POINTER(_Dense)
    library.cholmod_start(common)
    return library, common


class Cholesky:
    """Orders a symmetric CSC array."""

    def __init__(self, A: Any) -> None:
        library, common = _library()
        self.arrays = A.indptr.astype(np.int32), A.indices.astype(np.int32), A.data
        starts, rows, values = (array.ctypes.data for array in self.arrays)
        self.A = ct.byref(
            _Sparse(*A.shape, A.nnz, starts, rows, None, values, None, 1, 0, 1, 0, 1, 1)
        )
        self.factor = ct.c_void_p(library.cholmod_analyze(self.A, common))

    def factor_and_solve(self, b: Any) -> Any:
        (library, common), n = _library(), len(b)
        library.cholmod_factorize(self.A, self.factor, common)
        given = ct.byref(_Dense(n, 1, n, n, b.ctypes.data, None, 1, 0))
        found = library.cholmod_solve(0, self.factor, given, common)
        x = np.array((ct.c_double * n).from_address(found.contents.x))
        library.cholmod_free_dense(ct.byref(found), common)
        return x

    def __del__(self) -> None:
        library, common = _library()
        library.cholmod_free_factor(ct.byref(self.factor), common)
