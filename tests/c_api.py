"""The C API through ctypes, with arrays for its pointers."""

import ctypes
from functools import cache
from types import SimpleNamespace

import numpy as np

from lcpfast import capi

# Compiled callers check these texts at import, so a change to any of them breaks those callers.
SIGNATURES = {
    "lcpfast_create": "void *(Py_ssize_t)",
    "lcpfast_destroy": "void (void *)",
    "lcpfast_set_matrix": "int (void *, double const *)",
    "lcpfast_solve": "int (void *, double const *, double const *, double const *, "
    "double const *, double, double *, double *)",
    "lcpfast_set_iteration_limit": "int (void *, Py_ssize_t)",
    "lcpfast_set_contacts": "int (void *, Py_ssize_t, int, int, double const *, int32_t const *, "
    "int32_t const *)",
    "lcpfast_last_residual": "double (void *)",
    "lcpfast_last_iterations": "Py_ssize_t (void *)",
    "lcpfast_last_certificate": "int (void *, double *)",
    "lcpfast_create_sparse": "void *(Py_ssize_t, Py_ssize_t)",
    "lcpfast_set_dense": "int (void *, Py_ssize_t, double const *)",
    "lcpfast_set_csr": "int (void *, Py_ssize_t, int32_t const *, int32_t const *, double const *)",
    "lcpfast_set_values": "int (void *, double const *)",
    "lcpfast_set_time_limit": "int (void *, double)",
    "lcpfast_set_fallback": "int (void *, int)",
    "lcpfast_solve_once": "int (Py_ssize_t, double const *, double const *, double const *, "
    "double const *, double const *, double *)",
    "lcpfast_last_error": "char const *(void *)",
    "lcpfast_status_text": "char const *(int)",
}
TYPES = {
    "void": None,
    "int": ctypes.c_int,
    "char const *": ctypes.c_char_p,
    "double": ctypes.c_double,
    "Py_ssize_t": ctypes.c_ssize_t,
}


@cache
def load():
    """Asking a capsule for its pointer fails unless the signature is the one above."""
    pointer_of = ctypes.PYFUNCTYPE(ctypes.c_void_p, ctypes.py_object, ctypes.c_char_p)(
        ("PyCapsule_GetPointer", ctypes.pythonapi)
    )
    functions = {}
    for name, text in SIGNATURES.items():
        parts = text[:-1].replace("(", ",").split(",")
        kind = ctypes.CFUNCTYPE(*(TYPES.get(part.strip(), ctypes.c_void_p) for part in parts))
        function = kind(pointer_of(capi.__pyx_capi__[name], text.encode()))
        functions[name.removeprefix("lcpfast_")] = lambda *given, function=function: function(
            *(a.ctypes.data if isinstance(a, np.ndarray) else a for a in given)
        )
    return SimpleNamespace(**functions)


def set_csr(workspace, M):
    indptr, indices = (each.astype(np.int32) for each in (M.indptr, M.indices))
    return load().set_csr(workspace, M.shape[0], indptr, indices, M.data)
