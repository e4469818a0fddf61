# The C API for Cython callers: `from lcpfast.capi cimport lcpfast_solve`.
# lcpfast.h documents each function. Cython compares these signatures as text when a compiled
# caller is imported, so none of them may ever change; add a function instead.

from libc.stdint cimport int32_t


cdef enum:
    LCPFAST_INVALID_INPUT = -1
    LCPFAST_SOLVED = 0
    LCPFAST_INACCURATE = 1
    LCPFAST_INFEASIBLE = 2
    LCPFAST_ITERATION_LIMIT = 3
    LCPFAST_TIME_LIMIT = 4
    LCPFAST_NO_PROGRESS = 6

cdef enum:
    LCPFAST_ROUND_CONE = 0
    LCPFAST_BOX_CONE = 1

cdef void* lcpfast_create(Py_ssize_t n) noexcept nogil
cdef void lcpfast_destroy(void* workspace) noexcept nogil
cdef int lcpfast_set_matrix(void* workspace, const double* M) noexcept nogil
cdef int lcpfast_solve(
    void* workspace, const double* q, const double* lower, const double* upper, const double* x0,
    double tol, double* x, double* w) noexcept nogil
cdef double lcpfast_last_residual(void* workspace) noexcept nogil
cdef Py_ssize_t lcpfast_last_iterations(void* workspace) noexcept nogil
cdef int lcpfast_last_certificate(void* workspace, double* y) noexcept nogil
cdef int lcpfast_set_iteration_limit(void* workspace, Py_ssize_t limit) noexcept nogil
cdef int lcpfast_set_contacts(
    void* workspace, Py_ssize_t count, int dim, int cone, const double* mu, const int32_t* normal,
    const int32_t* tangents) noexcept nogil
cdef void* lcpfast_create_sparse(Py_ssize_t n, Py_ssize_t entries) noexcept nogil
cdef int lcpfast_set_dense(void* workspace, Py_ssize_t n, const double* M) noexcept nogil
cdef int lcpfast_set_csr(
    void* workspace, Py_ssize_t n, const int32_t* indptr, const int32_t* indices,
    const double* values) noexcept nogil
cdef int lcpfast_set_values(void* workspace, const double* values) noexcept nogil
cdef int lcpfast_set_time_limit(void* workspace, double seconds) noexcept nogil
cdef int lcpfast_set_fallback(void* workspace, int is_on) noexcept nogil
cdef int lcpfast_solve_once(
    Py_ssize_t n, const double* M, const double* q, const double* lower, const double* upper,
    const double* x0, double* x) noexcept nogil
cdef const char* lcpfast_last_error(void* workspace) noexcept nogil
cdef const char* lcpfast_status_text(int status) noexcept nogil
