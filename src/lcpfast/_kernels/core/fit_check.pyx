"""The test of a least-squares fit, on the gradient A.T (A x - b). docs/statuses.md states it."""
from libc.float cimport DBL_MIN
from libc.math cimport INFINITY, fabs, isfinite, sqrt
from libc.string cimport memcpy, memset

from lcpfast._kernels.core.residual cimport box_of
from lcpfast._kernels.native cimport lower_at, padded, upper_at
from lcpfast._kernels.runtime cimport (
    optional_doubles, parallel_for, read_doubles, simd, write_doubles)

from numpy import empty, zeros

cdef enum:
    WIDTH = 128  # right-hand sides at a time, and
    HEIGHT = 32  # rows, whose residuals stay in the first-level cache


cdef Misfit misfit_of(
    Py_ssize_t n, const double* gradient, const double* x, Py_ssize_t stride, const Box* box,
    const double* norms, double b_norm,
) noexcept nogil:
    cdef double terms = b_norm, largest = 0, squares = 0, slope, poison = 0
    cdef Py_ssize_t j
    for j in range(n):
        terms += norms[j] * fabs(x[j * stride])
    cdef double inverse = 1 / max(terms, DBL_MIN)
    for j in range(n):
        slope = gradient[j * stride]
        poison += slope - slope
        slope = max(
            slope * (x[j * stride] > lower_at(box, j)), -slope * (x[j * stride] < upper_at(box, j)))
        slope = slope / max(norms[j], DBL_MIN) * inverse
        largest, squares = max(largest, slope), squares + slope * slope
    if not isfinite(terms + poison):
        return Misfit(INFINITY, INFINITY)
    return Misfit(largest, sqrt(squares) * terms)


def misfits(gradients, X, lower, upper, norms, const double[::1] b_norms):
    """Both parts of a Misfit, for each column."""
    cdef Py_ssize_t n = len(X), count = len(b_norms), k
    cdef const double* slopes = read_doubles(gradients, n * count)
    cdef const double* points = read_doubles(X, n * count)
    cdef const double* lengths = read_doubles(norms, n)
    cdef Box box = box_of(lower, upper, n)
    found = empty((count, 2))
    cdef Misfit* each = <Misfit*>write_doubles(found, 0)
    for k in range(count):
        each[k] = misfit_of(n, slopes + k, points + k, count, &box, lengths, b_norms[k])
    return found.T


cdef struct Job:
    Py_ssize_t m, n, count, workers
    const double* A   # padded, and then
    const double* At
    const double* X
    const double* B
    double* gradients
    double* squares
    double* scratch


cdef void multiply_share(void* context, Py_ssize_t share) noexcept nogil:
    cdef const Job* job = <Job*>context
    cdef Py_ssize_t n = job.n, wide = padded(n), tall = padded(job.m), first, width, top, rows, i, j
    cdef double* X = job.scratch + share * WIDTH * (2 * wide + HEIGHT + 1)
    cdef double* G = X + WIDTH * wide
    cdef double* squares = G + WIDTH * wide
    cdef double* R = squares + WIDTH
    cdef Py_ssize_t depth = n if job.X else 0
    first = share * WIDTH
    while first < job.count:
        width, top = min(job.count - first, <Py_ssize_t>WIDTH), 0
        memset(G, 0, WIDTH * (wide + 1) * sizeof(double))
        for i in range(depth):
            memcpy(X + i * WIDTH, job.X + i * job.count + first, width * sizeof(double))
        while top < job.m:
            rows = min(job.m - top, <Py_ssize_t>HEIGHT)
            for i in range(rows):
                memcpy(R + i * WIDTH, job.B + (top + i) * job.count + first, width * sizeof(double))
            simd().subtract_product(R, WIDTH, job.At + top, tall, X, WIDTH, rows, width, depth)
            simd().subtract_product(G, WIDTH, job.A + top * wide, wide, R, WIDTH, n, width, rows)
            for i in range(rows):
                for j in range(width):
                    squares[j] += R[i * WIDTH + j] * R[i * WIDTH + j]
            top += HEIGHT
        for i in range(n):
            memcpy(job.gradients + i * job.count + first, G + i * WIDTH, width * sizeof(double))
        memcpy(job.squares + first, squares, width * sizeof(double))
        first += job.workers * WIDTH


def gradients_of_many(A, X, B, int workers):
    """A.T (A X - B) and the squares of the residuals' norms, in one pass over B. None is 0."""
    cdef Py_ssize_t m = len(A), n = A.shape[1], count = B.shape[1]
    wide, tall = zeros((m, padded(n))), zeros((n, padded(m)))
    wide[:, :n], tall[:, :m] = A, A.T
    gradients, squares = empty((n, count)), empty(count)
    scratch = zeros(workers * WIDTH * (2 * padded(n) + HEIGHT + 1))
    cdef Job job = Job(
        m, n, count, workers, read_doubles(wide, 0), read_doubles(tall, 0),
        optional_doubles(X, n * count), read_doubles(B, m * count), write_doubles(gradients, 0),
        write_doubles(squares, 0), write_doubles(scratch, 0))
    with nogil:
        parallel_for(multiply_share, &job, workers, workers)
    return gradients, squares
