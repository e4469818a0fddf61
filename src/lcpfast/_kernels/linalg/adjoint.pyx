"""The backward pass through a stack of solutions, one small dense system each.

For the free set F and the gradient g by x, it solves M[F, F].T by_q[F] = -g[F]. Then the gradient
by M is outer(by_q, x).
"""
from libc.float cimport DBL_MIN
from libc.math cimport fabs
from libc.stdint cimport int32_t
from libc.string cimport memset

from lcpfast._kernels.core.outcome cimport FREE
from lcpfast._kernels.linalg.small_lu cimport solve_in_place
from lcpfast._kernels.runtime cimport Arena, optional_doubles, read_doubles, write_doubles


cdef struct Scratch:
    double* block
    double* b
    double* scales
    int32_t* free


cdef double solve_free_block(
    Py_ssize_t n, const double* M, const signed char* side, const double* g, double* by_q,
    Scratch* scratch,
) noexcept nogil:
    """Returns the least pivot, with the block's rows and then its columns scaled to a maximum 1."""
    cdef Py_ssize_t size = 0, i, j
    cdef int32_t* free = scratch.free
    cdef double* block = scratch.block
    cdef double largest
    for i in range(n):
        free[size] = i
        size += side[i] == FREE
    for j in range(size):
        largest = DBL_MIN
        for i in range(size):
            block[i * size + j] = M[free[j] * n + free[i]]
            largest = max(largest, fabs(block[i * size + j]))
        scratch.scales[j] = 1 / largest
    for i in range(size):
        largest = DBL_MIN
        for j in range(size):
            block[i * size + j] *= scratch.scales[j]
            largest = max(largest, fabs(block[i * size + j]))
        largest = 1 / largest
        for j in range(size):
            block[i * size + j] *= largest
        scratch.b[i] = -g[free[i]] * largest
    cdef double least = solve_in_place(size, block, scratch.b)
    memset(by_q, 0, n * sizeof(double))
    for i in range(size):
        by_q[free[i]] = scratch.b[i] * scratch.scales[i]
    return least


def adjoint_stack(
    M, const signed char[:, ::1] side, g, x, by_q, by_M, pivots, Py_ssize_t first, Py_ssize_t last
):
    """For problems first to last - 1. M is a stack of one or of all; by_M may be None."""
    cdef Py_ssize_t n = side.shape[1], stride = n * n if len(M) > 1 else 0, k, i, j
    cdef const double* matrices = read_doubles(M, max(last * stride, n * n))
    cdef const double* given = read_doubles(g, last * n)
    cdef const double* points = read_doubles(x, last * n)
    cdef double* found = write_doubles(by_q, last * n)
    cdef double* least = write_doubles(pivots, last)
    cdef double* outer = <double*>optional_doubles(by_M, last * n * n)
    cdef Arena arena = Arena()
    cdef Scratch scratch = Scratch(
        arena.doubles(n * n), arena.doubles(n), arena.doubles(n), arena.indices(n + 1))
    with nogil:
        for k in range(first, last):
            least[k] = solve_free_block(
                n, matrices + k * stride, &side[k, 0], given + k * n, found + k * n, &scratch)
            for i in range(k * n, (k + 1) * n if outer else 0):
                for j in range(n):
                    outer[i * n + j] = found[i] * points[k * n + j]
