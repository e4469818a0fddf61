"""The C API. It has no Python names; docs/embedding.md shows how to call it."""
from cpython.ref cimport Py_DECREF, Py_INCREF
from libc.math cimport INFINITY, isfinite
from libc.string cimport memcpy

from lcpfast._kernels.auto.engine cimport SKIP
from lcpfast._kernels.auto.workspace cimport Request, Workspace, default_request
from lcpfast._kernels.core.cones cimport Law
from lcpfast._kernels.native cimport Box, Rows

cdef enum:
    MAX_ROWS = 20_000  # a workspace reserves about 35 n**2 bytes


cdef class _Handle:
    """A workspace with its own copy of M, its limits, and the bounds that stand in for NULL."""

    cdef Workspace workspace
    cdef Request request
    cdef double* matrix
    cdef Box usual_box
    cdef bint has_bad_contacts

    def __init__(self, Py_ssize_t n):
        self.workspace, self.request = Workspace(n), default_request()
        self.workspace.engine.python_stages, self.matrix = SKIP, self.workspace.arena.doubles(n * n)
        cdef double* zeros = self.workspace.arena.doubles(n)
        cdef double* infinities = self.workspace.arena.doubles(n)
        cdef Py_ssize_t i
        for i in range(n):
            zeros[i], infinities[i] = 0, INFINITY
        self.usual_box, self.workspace.n = Box(zeros, infinities, 1), n

    cdef void take_friction(self, const Law* law) noexcept:
        try:
            self.has_bad_contacts = not self.workspace.take_friction(law)
        except MemoryError:
            self.has_bad_contacts = True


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


cdef void lcpfast_destroy(void* handle) noexcept nogil:
    if handle:
        with gil:
            Py_DECREF(<object>handle)


cdef int lcpfast_set_matrix(void* handle, const double* M) noexcept nogil:
    if not handle:
        return LCPFAST_INVALID_INPUT
    cdef Py_ssize_t n = (<_Handle>handle).workspace.capacity
    cdef double* own = (<_Handle>handle).matrix
    (<_Handle>handle).workspace.loaded = False
    if not M:
        return LCPFAST_INVALID_INPUT
    memcpy(own, M, n * n * sizeof(double))
    cdef bint is_valid = (<_Handle>handle).workspace.load(Rows(n, own, NULL, NULL))
    return 0 if is_valid else LCPFAST_INVALID_INPUT


cdef int lcpfast_set_iteration_limit(void* handle, Py_ssize_t limit) noexcept nogil:
    if not handle:
        return LCPFAST_INVALID_INPUT
    cdef Py_ssize_t unlimited = default_request().max_iter
    (<_Handle>handle).request.max_iter = unlimited if limit < 0 else min(limit, unlimited)
    return 0


cdef int lcpfast_set_contacts(
    void* handle, Py_ssize_t count, int dim, int cone, const double* mu, const int32_t* normal,
    const int32_t* tangents
) noexcept nogil:
    if not handle:
        return LCPFAST_INVALID_INPUT
    cdef Law law = Law(count, dim - 1, normal, tangents, mu, [1, 0], cone == LCPFAST_ROUND_CONE, 0)
    (<_Handle>handle).has_bad_contacts = count != 0 and not (
        count > 0 and dim in (2, 3) and cone in (LCPFAST_ROUND_CONE, LCPFAST_BOX_CONE) and mu
        and (normal == NULL) == (tangents == NULL))
    if not (<_Handle>handle).has_bad_contacts:
        with gil:
            (<_Handle>handle).take_friction(&law if count else NULL)
    return LCPFAST_INVALID_INPUT if (<_Handle>handle).has_bad_contacts else 0


cdef int lcpfast_solve(
    void* handle, const double* q, const double* lower, const double* upper, const double* x0,
    double tol, double* x, double* w
) noexcept nogil:
    if not handle:
        return LCPFAST_INVALID_INPUT
    if not (q and x and isfinite(tol)) or (<_Handle>handle).has_bad_contacts:
        return (<_Handle>handle).workspace.refuse()
    cdef Request* request = &(<_Handle>handle).request
    cdef Box box = (<_Handle>handle).usual_box
    if lower:
        box.lower = lower
    if upper:
        box.upper = upper
    request.tol = tol if tol > 0 else -1
    cdef int status = (<_Handle>handle).workspace.solve(q, box, x0, True, request)
    if status != LCPFAST_INVALID_INPUT:
        (<_Handle>handle).workspace.write(x, w)
    return status


cdef double lcpfast_last_residual(void* handle) noexcept nogil:
    return (<_Handle>handle).workspace.check.residual if handle else INFINITY


cdef Py_ssize_t lcpfast_last_iterations(void* handle) noexcept nogil:
    return (<_Handle>handle).workspace.budget.iterations if handle else 0


cdef int lcpfast_last_certificate(void* handle, double* y) noexcept nogil:
    if not (handle and y and (<_Handle>handle).workspace.status == LCPFAST_INFEASIBLE):
        return LCPFAST_INVALID_INPUT
    cdef Py_ssize_t n = (<_Handle>handle).workspace.n
    memcpy(y, (<_Handle>handle).workspace.check.certificate, n * sizeof(double))
    return 0
