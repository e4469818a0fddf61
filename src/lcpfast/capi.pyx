"""The C API. It has no Python names; docs/embedding.md shows how to call it."""
from cpython.ref cimport Py_DECREF, Py_INCREF
from libc.math cimport INFINITY, isfinite
from libc.string cimport memcpy

from lcpfast._kernels.auto.workspace cimport NOT_RUN, Report, Workspace
from lcpfast._kernels.native cimport Box
from lcpfast._kernels.runtime cimport Arena

cdef enum:
    MAX_ROWS = 20_000  # a workspace reserves about 35 n**2 bytes


cdef class _Handle(Workspace):
    """Adds a copy of M, and the bounds that stand in for NULL."""

    cdef double* matrix
    cdef double* zeros
    cdef double* infinities

    def __init__(self, Py_ssize_t n):
        Workspace.__init__(self, n)
        cdef Arena arena = self.pivoting.factor.arena
        cdef Py_ssize_t i
        self.matrix = arena.doubles(n * n)
        self.zeros, self.infinities = arena.doubles(n), arena.doubles(n)
        for i in range(n):
            self.zeros[i], self.infinities[i] = 0, INFINITY
        refuse(<void*>self)


cdef int refuse(void* workspace) noexcept nogil:
    if workspace:
        (<_Handle>workspace).report = Report(LCPFAST_INVALID_INPUT, 0, 0, INFINITY, NOT_RUN)
    return LCPFAST_INVALID_INPUT


cdef void* lcpfast_create(Py_ssize_t n) noexcept nogil:
    if not 0 <= n <= MAX_ROWS:
        return NULL
    with gil:
        try:
            handle = _Handle(n)
        except MemoryError:
            return NULL
        Py_INCREF(handle)
        return <void*>handle


cdef void lcpfast_destroy(void* workspace) noexcept nogil:
    if workspace:
        with gil:
            Py_DECREF(<object>workspace)


cdef int lcpfast_set_matrix(void* workspace, const double* M) noexcept nogil:
    if not workspace:
        return LCPFAST_INVALID_INPUT
    cdef Py_ssize_t n = (<_Handle>workspace).n
    (<_Handle>workspace).loaded = False
    if not M:
        return LCPFAST_INVALID_INPUT
    memcpy((<_Handle>workspace).matrix, M, n * n * sizeof(double))
    return 0 if (<_Handle>workspace).load((<_Handle>workspace).matrix) else LCPFAST_INVALID_INPUT


cdef int lcpfast_solve(
    void* workspace, const double* q, const double* lower, const double* upper, const double* x0,
    double tol, double* x, double* w
) noexcept nogil:
    if not (workspace and q and x and isfinite(tol)):
        return refuse(workspace)
    cdef Box box = Box((<_Handle>workspace).zeros, (<_Handle>workspace).infinities, 1)
    if lower:
        box.lower = lower
    if upper:
        box.upper = upper
    return (<_Handle>workspace).solve(q, box, x0, tol if tol > 0 else -1, x, w)


cdef double lcpfast_last_residual(void* workspace) noexcept nogil:
    return (<_Handle>workspace).report.residual if workspace else INFINITY


cdef Py_ssize_t lcpfast_last_iterations(void* workspace) noexcept nogil:
    return (<_Handle>workspace).report.iterations if workspace else 0


cdef int lcpfast_last_certificate(void* workspace, double* y) noexcept nogil:
    if not (workspace and y and (<_Handle>workspace).report.status == LCPFAST_INFEASIBLE):
        return LCPFAST_INVALID_INPUT
    memcpy(y, (<_Handle>workspace).lemke.direction, (<_Handle>workspace).n * sizeof(double))
    return 0
