"""The residual that `tol` is held against, and w = M @ x + q in twice the precision."""
from libc.float cimport DBL_EPSILON, DBL_MIN
from libc.math cimport INFINITY, isfinite, isinf, sqrt
from libc.string cimport memcpy

from lcpfast._kernels.core.cones cimport hide_slips
from lcpfast._kernels.core.matrix cimport MAX_CHUNKS, chunk_count, chunk_start
from lcpfast._kernels.native cimport STAND_IN, lower_at, upper_at
from lcpfast._kernels.runtime cimport parallel_for, read_doubles, simd

cdef double GUESS_ROUNDINGS = 8  # of a row's terms, at the trivial guess
cdef double ZERO_ROW_ROUNDING = 4 * DBL_EPSILON  # of the largest |q|
# With more rounding than this in M @ x, a small residual could be luck.
cdef double TRUSTED_NOISE = 1e-9

cdef enum:
    BLOCK_ROWS = 1024  # w stays in the cache between the product and the norm


cdef struct Measuring:
    const Lcp* lcp
    const double* x
    double* w
    Py_ssize_t chunks
    double norms[MAX_CHUNKS]
    double sizes[MAX_CHUNKS]


cdef double trusted_noise() noexcept nogil:
    return TRUSTED_NOISE


cdef void measure_chunk(void* context, Py_ssize_t chunk) noexcept nogil:
    cdef Measuring* job = <Measuring*>context
    cdef const Lcp* lcp = job.lcp
    cdef Py_ssize_t first = chunk_start(&lcp.M, chunk, job.chunks), last, i
    cdef Py_ssize_t end = chunk_start(&lcp.M, chunk + 1, job.chunks)
    cdef double norm = 0, size = 0, part, part_size
    cdef double* w = job.w
    while first < end:
        last = min(end, first + BLOCK_ROWS)
        if lcp.product:
            memcpy(w + first, lcp.product + first, (last - first) * sizeof(double))
        else:
            simd().multiply_rows(&lcp.M, first, last, job.x, w)
        for i in range(first, last):
            w[i] += lcp.q[i]
        part = simd().natural_norm(first, last, job.x, w, lcp.row_max, &lcp.box, &part_size)
        norm, size, first = max(norm, part), max(size, part_size), last
    job.norms[chunk], job.sizes[chunk] = norm, size


cdef double norm_of_slack(const Lcp* lcp, const double* x, double* w, double* size) noexcept nogil:
    """For a w that is known. With friction it leaves w as the verdict needs it."""
    if lcp.cones:
        hide_slips(lcp.cones, x, w, lcp.diagonal, lcp.row_max)
    return simd().natural_norm(0, lcp.M.n, x, w, lcp.row_max, &lcp.box, size)


cdef double natural_norm(const Lcp* lcp, const double* x, double* w, double* size) noexcept nogil:
    cdef Measuring job
    cdef Py_ssize_t chunk
    cdef double norm = 0
    job.lcp, job.x, job.w, job.chunks = lcp, x, w, chunk_count(&lcp.M, lcp.workers)
    parallel_for(measure_chunk, &job, job.chunks, lcp.workers)
    if lcp.cones:
        return norm_of_slack(lcp, x, w, size)
    size[0] = 0
    for chunk in range(job.chunks):
        norm, size[0] = max(norm, job.norms[chunk]), max(size[0], job.sizes[chunk])
    return norm


cdef void accurate_slack(const Lcp* lcp, const double* x, double* w) noexcept nogil:
    cdef Py_ssize_t i
    for i in range(lcp.M.n):
        w[i] = simd().accurate_row(&lcp.M, i, x, lcp.q[i])


cdef bint is_rounding_in_each_row(const Lcp* lcp, const double* x, const double* w) noexcept nogil:
    cdef Py_ssize_t i
    cdef double size
    for i in range(lcp.M.n):
        if simd().natural_norm(i, i + 1, x, w, lcp.row_max, &lcp.box, &size) > 0 and not (
                fabs(w[i]) <= GUESS_ROUNDINGS * lcp.epsilon * term_sizes(lcp, i, x) < INFINITY):
            return False
    return True


cdef double begin(Lcp* lcp, double* x, double* w) noexcept nogil:
    """Sets x and w to the trivial guess, and the scale from it. Returns its residual."""
    cdef Py_ssize_t n = lcp.M.n, i
    cdef bint moved = simd().clip_all(n, NULL, &lcp.box, x)
    cdef double size, norm
    if moved:
        norm = natural_norm(lcp, x, w, &size)
    else:
        memcpy(w, lcp.q, n * sizeof(double))
        norm = norm_of_slack(lcp, x, w, &size)
    if norm > 0 and moved and is_rounding_in_each_row(lcp, x, w):
        lcp.scale = norm / DBL_EPSILON  # no point could improve on noise by a factor of 1e10
        return DBL_EPSILON
    if norm > 0:
        lcp.scale = norm
        return 1 if isfinite(norm) else INFINITY
    # The guess is a solution. Other points are held against the smallest scale in sight.
    lcp.scale = INFINITY
    for i in range(n):
        if w[i] != 0:
            lcp.scale = min(lcp.scale, fabs(w[i]) / lcp.row_max[i])
    return 0


cdef double measure(const Lcp* lcp, const double* x, double* w) noexcept nogil:
    """The residual of x, which is never NaN. Also sets w."""
    cdef double size
    cdef double norm = natural_norm(lcp, x, w, &size)
    cdef double noise = 0 if lcp.product else DBL_EPSILON * size
    if noise > TRUSTED_NOISE * lcp.scale and norm <= noise * lcp.M.n:
        accurate_slack(lcp, x, w)
        norm = norm_of_slack(lcp, x, w, &size)
    if norm == 0:
        return 0
    return norm / lcp.scale if isfinite(lcp.scale) else INFINITY


cdef double two_norm(const double* v, Py_ssize_t n) noexcept nogil:
    cdef double largest = max(simd().largest_magnitude(v, n), DBL_MIN), total = 0
    cdef double inverse = 1 / largest
    cdef Py_ssize_t i
    for i in range(n):
        total += (v[i] * inverse) * (v[i] * inverse)
    return largest * sqrt(total)


cdef double largest_offset(const Lcp* lcp) noexcept nogil:
    """The largest |q|, bar those that may stand for infinity."""
    cdef double largest = 0
    cdef Py_ssize_t i
    for i in range(lcp.M.n):
        if fabs(lcp.q[i]) < STAND_IN or isinf(bound_pushed_to(lcp, i)):
            largest = max(largest, fabs(lcp.q[i]))
    return largest


cdef bint drop_noise_of_zero_rows(const Lcp* lcp, double* q) noexcept nogil:
    """Returns whether a zero row's q is mere noise that would leave no solution.

    If so, it writes q without that noise. Such a row has no scale but that of the other rows.
    """
    cdef Py_ssize_t n = lcp.M.n, i
    cdef double noise = -1
    cdef bint found = False
    for i in range(n):
        if lcp.row_max[i] > DBL_MIN or lcp.q[i] == 0 or fabs(bound_pushed_to(lcp, i)) < STAND_IN:
            continue
        if noise < 0:
            noise = ZERO_ROW_ROUNDING * largest_offset(lcp)
        if fabs(lcp.q[i]) <= noise:
            if not found:
                memcpy(q, lcp.q, n * sizeof(double))
            q[i], found = 0, True
    return found


cdef bint is_ordered(const Box* box, Py_ssize_t n) noexcept nogil:
    """Whether every unknown has a finite value between its bounds."""
    cdef Py_ssize_t i
    cdef double lower, upper
    for i in range(n if box.step else 1):
        lower, upper = lower_at(box, i), upper_at(box, i)
        if not (lower <= upper and lower < INFINITY and upper > -INFINITY):
            return False
    return True


cdef Box box_of(object lower, object upper, Py_ssize_t n) except *:
    """From two arrays of length n, or two of length 1."""
    cdef Py_ssize_t count = len(lower)
    return Box(read_doubles(lower, count), read_doubles(upper, count), count == n)
