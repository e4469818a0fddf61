# cython: language_level=3
from lcpfast.capi cimport (
    LCPFAST_SOLVED, lcpfast_create, lcpfast_destroy, lcpfast_set_matrix, lcpfast_solve)


def solve(const double[:, ::1] M, const double[::1] q, double[::1] x):
    cdef void* workspace
    cdef int status
    with nogil:
        workspace = lcpfast_create(q.shape[0])
        lcpfast_set_matrix(workspace, &M[0, 0])
        status = lcpfast_solve(workspace, &q[0], NULL, NULL, NULL, 0, &x[0], NULL)
        lcpfast_destroy(workspace)
    return status == LCPFAST_SOLVED
