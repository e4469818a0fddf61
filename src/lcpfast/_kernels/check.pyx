"""The one success check: the residual, its verdict, and the proof of infeasibility."""
from libc.float cimport DBL_EPSILON
from libc.math cimport INFINITY, fabs, fma, isfinite
from libc.string cimport memcpy

from lcpfast._kernels.matrix cimport MAX_CHUNKS, chunk_count, chunk_start
from lcpfast._kernels.native cimport column_of, into_box, lower_at, row_start, upper_at
from lcpfast._kernels.runtime cimport parallel_for, read_doubles, simd, write_doubles

from numpy import empty

cdef double DEFAULT_TOL = 1e-10
cdef double LOOSEST_DEFAULT_TOL = 1e-6
cdef double LOOSEST_INACCURATE = 1e-3
cdef double FLOOR_ROUNDINGS = 4
cdef double GUESS_ROUNDINGS = 16
# With more rounding than this in M @ x, a small residual could be luck.
cdef double TRUSTED_NOISE = 1e-9
# A certificate's M.T @ y may have the wrong sign by this much of |M|.T @ |y| ...
cdef double CERTIFICATE_ROUNDING = 1e-13
# ... and its contradiction must be this much of the terms that add up to it.
cdef double CERTIFICATE_MARGIN = 1e-9

cdef enum:
    BLOCK_ROWS = 1024  # w stays in the cache between the product and the norm


cdef struct Measuring:
    const Lcp* lcp
    const double* x
    double* w
    Py_ssize_t chunks
    double norms[MAX_CHUNKS]
    double sizes[MAX_CHUNKS]


cdef void measure_chunk(void* context, Py_ssize_t chunk) noexcept nogil:
    cdef Measuring* job = <Measuring*>context
    cdef const Lcp* lcp = job.lcp
    cdef Py_ssize_t first = chunk_start(&lcp.M, chunk, job.chunks), last, i
    cdef Py_ssize_t end = chunk_start(&lcp.M, chunk + 1, job.chunks)
    cdef double norm = 0, size = 0, part, part_size
    cdef double* w = job.w
    while first < end:
        last = min(end, first + BLOCK_ROWS)
        simd().multiply_rows(&lcp.M, first, last, job.x, w)
        for i in range(first, last):
            w[i] += lcp.q[i]
        part = simd().natural_norm(first, last, job.x, w, lcp.row_max, &lcp.box, &part_size)
        norm, size, first = max(norm, part), max(size, part_size), last
    job.norms[chunk], job.sizes[chunk] = norm, size


cdef double natural_norm(const Lcp* lcp, const double* x, double* w, double* size) noexcept nogil:
    cdef Measuring job
    cdef Py_ssize_t chunk
    cdef double norm = 0
    job.lcp, job.x, job.w, job.chunks = lcp, x, w, chunk_count(&lcp.M, lcp.workers)
    parallel_for(measure_chunk, &job, job.chunks, lcp.workers)
    size[0] = 0
    for chunk in range(job.chunks):
        norm, size[0] = max(norm, job.norms[chunk]), max(size[0], job.sizes[chunk])
    return norm


cdef void compensated_slack(const Lcp* lcp, const double* x, double* w) noexcept nogil:
    """w = M @ x + q, as if in twice the precision."""
    cdef Py_ssize_t i, k
    cdef double total, error, factor, term, updated, absorbed
    for i in range(lcp.M.n):
        total, error = lcp.q[i], 0
        for k in range(row_start(&lcp.M, i), row_start(&lcp.M, i + 1)):
            factor = x[column_of(&lcp.M, i, k)]
            term = lcp.M.values[k] * factor
            updated = total + term
            absorbed = updated - total
            error += fma(lcp.M.values[k], factor, -term)
            error += (total - (updated - absorbed)) + (term - absorbed)
            total = updated
        w[i] = total + error


cdef double term_sizes(const Lcp* lcp, Py_ssize_t i, const double* x) noexcept nogil:
    # (|M| @ |x|)[i] / row_max[i]
    cdef Py_ssize_t k
    cdef double total = 0
    for k in range(row_start(&lcp.M, i), row_start(&lcp.M, i + 1)):
        total += fabs(lcp.M.values[k] * x[column_of(&lcp.M, i, k)])
    return total / lcp.row_max[i]


cdef bint is_rounding_in_each_row(const Lcp* lcp, const double* x, const double* w) noexcept nogil:
    cdef Py_ssize_t i
    cdef double size, gap
    for i in range(lcp.M.n):
        gap = simd().natural_norm(i, i + 1, x, w, lcp.row_max, &lcp.box, &size)
        if gap > 0 and not gap <= GUESS_ROUNDINGS * DBL_EPSILON * term_sizes(lcp, i, x) < INFINITY:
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
        norm = simd().natural_norm(0, n, x, w, lcp.row_max, &lcp.box, &size)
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
    if DBL_EPSILON * size > TRUSTED_NOISE * lcp.scale and norm <= DBL_EPSILON * size * lcp.M.n:
        compensated_slack(lcp, x, w)
        norm = simd().natural_norm(0, lcp.M.n, x, w, lcp.row_max, &lcp.box, &size)
    if norm == 0:
        return 0
    return norm / lcp.scale if isfinite(lcp.scale) else INFINITY


cdef bint within_rounding(const Lcp* lcp, const double* x, double residual) noexcept nogil:
    """Whether rounding x to doubles could by itself cause this residual."""
    cdef Py_ssize_t i
    cdef double needed = residual * lcp.scale / (FLOOR_ROUNDINGS * DBL_EPSILON), size = 0
    cdef Py_ssize_t longest = 0
    for i in range(lcp.M.n):
        size = max(size, fabs(x[i]))
        longest = max(longest, row_start(&lcp.M, i + 1) - row_start(&lcp.M, i))
    if size * longest < needed:
        return False
    for i in range(lcp.M.n):
        if term_sizes(lcp, i, x) >= needed:
            return True
    return False


cdef int verdict(const Lcp* lcp, const double* x, double residual) noexcept nogil:
    """SOLVED, INACCURATE, or NO_PROGRESS for neither."""
    if residual <= (DEFAULT_TOL if lcp.tol < 0 else lcp.tol):
        return SOLVED
    if residual > LOOSEST_INACCURATE or not within_rounding(lcp, x, residual):
        return NO_PROGRESS
    return SOLVED if lcp.tol < 0 and residual <= LOOSEST_DEFAULT_TOL else INACCURATE


cdef double sign_slack(const Lcp* lcp) noexcept nogil:
    """How far x, or w / row_max, may be on the wrong side before a pivoting method cares."""
    cdef double tol = DEFAULT_TOL if lcp.tol < 0 else min(lcp.tol, DEFAULT_TOL)
    return max(0.01 * tol, DBL_EPSILON) * lcp.scale


cdef bint proves_infeasible(const Lcp* lcp, const double* y, double* scratch) noexcept nogil:
    """Whether y @ w >= 0 at any solution, yet y @ (M x + q) < 0 on the whole box.

    scratch holds 2 n numbers.
    """
    cdef Py_ssize_t n = lcp.M.n, i, j, k
    cdef double* slope = scratch
    cdef double* slope_size = scratch + n
    cdef double highest = 0, size = 0, corner
    for j in range(2 * n):
        scratch[j] = 0
    for i in range(n):
        if y[i] == 0:
            continue
        if isfinite(upper_at(&lcp.box, i) if y[i] > 0 else lower_at(&lcp.box, i)):
            return False
        highest += y[i] * lcp.q[i]
        size += fabs(y[i] * lcp.q[i])
        for k in range(row_start(&lcp.M, i), row_start(&lcp.M, i + 1)):
            j = column_of(&lcp.M, i, k)
            slope[j] += y[i] * lcp.M.values[k]
            slope_size[j] += fabs(y[i] * lcp.M.values[k])
    for j in range(n):
        corner = upper_at(&lcp.box, j) if slope[j] > 0 else lower_at(&lcp.box, j)
        if not isfinite(corner):
            if not fabs(slope[j]) <= CERTIFICATE_ROUNDING * slope_size[j]:
                return False
            corner = into_box(&lcp.box, j, 0)
        highest += slope[j] * corner
        size += slope_size[j] * fabs(corner)
    return highest < -CERTIFICATE_MARGIN * size


cdef Box box_of(object lower, object upper, Py_ssize_t n) except *:
    """From two arrays of length n, or two of length 1."""
    cdef Py_ssize_t count = len(lower)
    return Box(read_doubles(lower, count), read_doubles(upper, count), count == n)


cdef class Judge:
    """Checks the points offered for one problem and keeps the best, from the trivial guess on."""

    def __init__(self, MatrixView matrix, q, lower, upper, tol):
        cdef Py_ssize_t n = matrix.rows.n, k
        self.inputs = matrix, q, lower, upper
        self.lcp = Lcp(
            matrix.rows, matrix.row_scale, read_doubles(q, n), box_of(lower, upper, n),
            -1 if tol is None else tol, 0, matrix.workers)
        self.arrays = [empty(n), empty(n), empty(n), empty(n)]
        for k in range(2):
            self.points[k] = write_doubles(self.arrays[k], n)
            self.slacks[k] = write_doubles(self.arrays[2 + k], n)
        with nogil:
            self.restart()

    cdef void restart(self) noexcept nogil:
        self.best = self.last = 0
        self.residual = self.last_residual = begin(&self.lcp, self.points[0], self.slacks[0])
        self.status = verdict(&self.lcp, self.points[0], self.residual)

    cdef bint consider(self, const double* x) noexcept nogil:
        """Checks x, moved into the box. Returns whether the problem is solved."""
        self.last = 1 - self.best
        cdef double* point = self.points[self.last]
        simd().clip_all(self.lcp.M.n, x, &self.lcp.box, point)
        self.last_residual = measure(&self.lcp, point, self.slacks[self.last])
        if self.last_residual < self.residual:
            self.best, self.residual = self.last, self.last_residual
            self.status = verdict(&self.lcp, point, self.residual)
            self.improvements += 1
        return self.status == SOLVED

    def offer(self, x):
        cdef const double* point = read_doubles(x, self.lcp.M.n)
        with nogil:
            self.consider(point)

    def residual_of(self, x):
        """The residual of x as it is, inside the box or not."""
        w = empty(self.lcp.M.n)
        return measure(&self.lcp, read_doubles(x, self.lcp.M.n), write_doubles(w, self.lcp.M.n))

    def is_certificate(self, y):
        cdef Py_ssize_t n = self.lcp.M.n
        scratch = empty(2 * n)
        return proves_infeasible(&self.lcp, read_doubles(y, n), write_doubles(scratch, 2 * n))

    @property
    def target(self):
        """The residual that is sure to count as solved."""
        return DEFAULT_TOL if self.lcp.tol < 0 else self.lcp.tol

    @property
    def scale(self):
        return self.lcp.scale

    # The four arrays below are reused by later offers.

    @property
    def x(self):
        return self.arrays[self.best]

    @property
    def w(self):
        return self.arrays[2 + self.best]

    @property
    def last_x(self):
        return self.arrays[self.last]

    @property
    def last_w(self):
        return self.arrays[2 + self.last]


def all_finite(array):
    """np.isfinite(array).all() for contiguous float64, at a tenth of the overhead."""
    cdef Py_ssize_t count = array.size
    return simd().all_finite(read_doubles(array, count), count)
