"""The C API. It has no Python names; include/lcpfast.h documents each function."""
from cpython.pythread cimport (
    NOWAIT_LOCK, PyThread_acquire_lock, PyThread_allocate_lock, PyThread_release_lock,
    PyThread_type_lock)
from cpython.ref cimport Py_DECREF, Py_INCREF
from libc.math cimport INFINITY, isfinite
from libc.stdint cimport INT32_MAX
from libc.string cimport memcpy

from lcpfast._kernels.auto.classes cimport SMALL_ROWS
from lcpfast._kernels.auto.handle cimport Answer, Handle, Py_IsInitialized
from lcpfast._kernels.auto.workspace cimport default_request
from lcpfast._kernels.core.cones cimport Law
from lcpfast._kernels.float_state cimport (
    Environment, FloatState, hold_environment, hold_floats, restore_environment, restore_floats)
from lcpfast._kernels.native cimport TINY, Box
from lcpfast._kernels.runtime cimport progress_of, publish

from lcpfast._api.fallback import Fallback


cdef extern from "pythread.h" nogil:
    unsigned long PyThread_get_thread_ident()


cdef enum:
    MAX_DENSE_ROWS = 20_000  # a workspace reserves about 50 n**2 bytes
    MAX_SPARE_ENTRIES = 4_000_000  # of a sparse M in a workspace for dense ones
    MAX_LENT = 1024


cdef struct Lent:  # a workspace of `lcpfast_solve_once`
    void* handle
    PyThread_type_lock busy
    Py_ssize_t thread  # that had it last, in whose cache it may still be


cdef Lent lent[MAX_LENT]
cdef Py_ssize_t lent_count = 0  # it only grows, under the GIL


cdef void* new_handle(Py_ssize_t n, Py_ssize_t entries, Py_ssize_t dense_rows) noexcept with gil:
    cdef Environment environment
    hold_environment(&environment)
    try:
        handle = Handle(n, entries, dense_rows)
        handle.fallback = Fallback()
    except MemoryError:
        return NULL
    finally:
        restore_environment(&environment)
    Py_INCREF(handle)
    return <void*>handle


cdef void free_handle(void* handle) noexcept with gil:
    Py_DECREF(<object>handle)


cdef void* lcpfast_create(Py_ssize_t n) noexcept nogil:
    if not (0 <= n <= MAX_DENSE_ROWS and Py_IsInitialized()):
        return NULL
    return new_handle(n, min(n * n + 1000, <Py_ssize_t>MAX_SPARE_ENTRIES), n)


cdef void* lcpfast_create_sparse(Py_ssize_t n, Py_ssize_t entries) noexcept nogil:
    if not (0 <= n < INT32_MAX and 0 <= entries < INT32_MAX and Py_IsInitialized()):
        return NULL
    return new_handle(n, entries, min(n, <Py_ssize_t>SMALL_ROWS))


cdef void lcpfast_destroy(void* handle) noexcept nogil:
    if handle and Py_IsInitialized():  # a static destructor runs after Python's end
        free_handle(handle)


cdef int lcpfast_set_dense(void* handle, Py_ssize_t n, const double* M) noexcept nogil:
    if not handle:
        return LCPFAST_INVALID_INPUT
    cdef FloatState state
    hold_floats(&state)
    cdef int status = (<Handle>handle).set_dense(n, M, True)
    restore_floats(&state)
    return status


cdef int lcpfast_set_matrix(void* handle, const double* M) noexcept nogil:
    return lcpfast_set_dense(handle, (<Handle>handle).capacity if handle else 0, M)


cdef int lcpfast_set_csr(
    void* handle, Py_ssize_t n, const int32_t* indptr, const int32_t* indices, const double* values
) noexcept nogil:
    if not handle or (<Handle>handle).set_pattern(n, indptr, indices):
        return LCPFAST_INVALID_INPUT
    return lcpfast_set_values(handle, values)


cdef int lcpfast_set_values(void* handle, const double* values) noexcept nogil:
    if not handle:
        return LCPFAST_INVALID_INPUT
    cdef FloatState state
    hold_floats(&state)
    cdef int status = (<Handle>handle).set_values(values)
    restore_floats(&state)
    return status


cdef int lcpfast_set_iteration_limit(void* handle, Py_ssize_t limit) noexcept nogil:
    if not handle:
        return LCPFAST_INVALID_INPUT
    cdef Py_ssize_t unlimited = default_request().max_iter
    (<Handle>handle).request.max_iter = unlimited if limit < 0 else min(limit, unlimited)
    return 0


cdef int lcpfast_set_time_limit(void* handle, double seconds) noexcept nogil:
    if not handle:
        return LCPFAST_INVALID_INPUT
    if seconds != seconds:
        return (<Handle>handle).refuse("the time limit is NaN")
    (<Handle>handle).request.seconds = INFINITY if seconds < 0 else seconds
    return 0


cdef int lcpfast_set_fallback(void* handle, int is_on) noexcept nogil:
    if not handle:
        return LCPFAST_INVALID_INPUT
    (<Handle>handle).may_fall_back = is_on != 0
    if (<Handle>handle).M.indptr:  # it decides how that is stored
        (<Handle>handle).is_loaded = False
    return 0


cdef int lcpfast_set_contacts(
    void* handle, Py_ssize_t count, int dim, int cone, const double* mu, const int32_t* normal,
    const int32_t* tangents
) noexcept nogil:
    if not handle:
        return LCPFAST_INVALID_INPUT
    cdef Law law = Law(0, 1, NULL, NULL, NULL, [1, 0], True, 0)
    cdef FloatState state
    if count:
        if not (count > 0 and dim in (2, 3) and cone in (LCPFAST_ROUND_CONE, LCPFAST_BOX_CONE)
                and mu and (normal == NULL) == (tangents == NULL)):
            (<Handle>handle).has_bad_contacts = True
            return (<Handle>handle).refuse(
                "count, dim or cone is out of range, mu is NULL, or one of normal and tangents is")
        law = Law(count, dim - 1, normal, tangents, mu, [1, 0], cone == LCPFAST_ROUND_CONE, 0)
    hold_floats(&state)
    cdef int status = (<Handle>handle).set_contacts(&law)
    restore_floats(&state)
    return status


cdef inline Box box_with(void* handle, const double* lower, const double* upper) noexcept nogil:
    cdef Box box = (<Handle>handle).usual_box
    if lower:
        box.lower = lower
    if upper:
        box.upper = upper
    return box


cdef int lcpfast_solve(
    void* handle, const double* q, const double* lower, const double* upper, const double* x0,
    double tol, double* x, double* w
) noexcept nogil:
    if not handle:
        return LCPFAST_INVALID_INPUT
    cdef FloatState state
    cdef int status
    (<Handle>handle).answer = Answer(LCPFAST_INVALID_INPUT, 0, 0, INFINITY, NULL)
    (<Handle>handle).error = ""
    hold_floats(&state)
    if (<Handle>handle).M.n == 0:  # an empty vector of C++ has no address
        q = x = &tol
    if q and x and isfinite(tol):
        (<Handle>handle).request.tol = tol if tol > 0 else -1
        status = (<Handle>handle).solve(q, box_with(handle, lower, upper), x0, x, w)
    else:
        status = (<Handle>handle).refuse("q or x is NULL, or tol is not finite")
    restore_floats(&state)
    return status


cdef Lent* lend_new(Py_ssize_t n) noexcept with gil:
    cdef void* handle = lcpfast_create(TINY if n <= TINY else min(2 * n, <Py_ssize_t>SMALL_ROWS))
    cdef PyThread_type_lock busy = NULL
    if handle and lent_count < MAX_LENT:
        busy = PyThread_allocate_lock()
    if not busy:
        lcpfast_destroy(handle)
        return NULL
    PyThread_acquire_lock(busy, NOWAIT_LOCK)
    lent[lent_count] = Lent(handle, busy, PyThread_get_thread_ident())
    publish(&lent_count, lent_count + 1)
    return lent + lent_count - 1


cdef Lent* borrow(Py_ssize_t n) noexcept nogil:
    """This thread's own if it is idle, or else any that is."""
    cdef Py_ssize_t count = progress_of(&lent_count), thread = PyThread_get_thread_ident(), k
    cdef Lent* each
    for k in range(2 * count):
        each = lent + k - (count if k >= count else 0)
        if (k >= count or progress_of(&each.thread) == thread) and (
                (<Handle>each.handle).capacity >= n
                and PyThread_acquire_lock(each.busy, NOWAIT_LOCK)):
            if k >= count:
                publish(&each.thread, thread)
            return each
    return lend_new(n) if Py_IsInitialized() else NULL


cdef int lcpfast_solve_once(
    Py_ssize_t n, const double* M, const double* q, const double* lower, const double* upper,
    const double* x0, double* x
) noexcept nogil:
    cdef Lent* kept = borrow(n) if 0 <= n <= SMALL_ROWS else NULL
    cdef void* handle = kept.handle if kept else lcpfast_create(n)
    cdef FloatState state
    cdef int status = LCPFAST_INVALID_INPUT
    hold_floats(&state)
    if handle and (<Handle>handle).set_dense(n, M, False) == 0:
        (<Handle>handle).may_fall_back = True
        status = lcpfast_solve(handle, q, lower, upper, x0, 0, x, NULL)
        if status == LCPFAST_INVALID_INPUT and q and x and Py_IsInitialized():  # q may be infinite
            (<Handle>handle).solve_in_python(
                q, box_with(handle, lower, upper), x0, x, NULL, default_request())
            status = (<Handle>handle).answer.status
    restore_floats(&state)
    if kept:
        PyThread_release_lock(kept.busy)
    else:
        lcpfast_destroy(handle)
    return status


cdef double lcpfast_last_residual(void* handle) noexcept nogil:
    return (<Handle>handle).answer.residual if handle else INFINITY


cdef Py_ssize_t lcpfast_last_iterations(void* handle) noexcept nogil:
    return (<Handle>handle).answer.iterations if handle else 0


cdef int lcpfast_last_certificate(void* handle, double* y) noexcept nogil:
    if not (handle and y and (<Handle>handle).answer.status == LCPFAST_INFEASIBLE):
        return LCPFAST_INVALID_INPUT
    memcpy(y, (<Handle>handle).answer.certificate, (<Handle>handle).answer.n * sizeof(double))
    return 0


cdef const char* lcpfast_last_error(void* handle) noexcept nogil:
    if not handle:
        return "the workspace is NULL"
    return (<Handle>handle).error


cdef const char* lcpfast_status_text(int status) noexcept nogil:
    if status == LCPFAST_SOLVED:
        return "solved"
    if status == LCPFAST_INACCURATE:
        return "right up to rounding, but short of the tolerance"
    if status == LCPFAST_INFEASIBLE:
        return "the problem has no solution"
    if status == LCPFAST_ITERATION_LIMIT:
        return "the limit on iterations was reached"
    if status == LCPFAST_TIME_LIMIT:
        return "the time limit was reached"
    if status == LCPFAST_NO_PROGRESS:
        return "no method found a solution"
    if status == LCPFAST_INVALID_INPUT:
        return "the input was refused"
    return "not a status"
