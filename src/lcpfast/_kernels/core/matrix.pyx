"""A dense or CSR matrix as the kernels see it, and what one pass over it finds."""
from libc.math cimport INFINITY, fabs, sqrt

from lcpfast._kernels.native cimport column_of, row_start
from lcpfast._kernels.runtime cimport parallel_for, read_doubles, read_indices, simd, write_doubles

from numpy import arange, empty, int32, zeros

cdef enum:
    ENTRIES_PER_CHUNK = 100_000  # about what it costs to start a thread
    TILE = 32

cdef double SYMMETRY_ROUNDING = 1e-14


cdef struct Pass:
    const Rows* M
    Py_ssize_t chunks
    const double* x
    double* out
    double* diagonal
    Facts* facts


cdef Py_ssize_t chunk_count(const Rows* M, int workers) noexcept nogil:
    """How many ranges of rows a pass over M is worth splitting into."""
    cdef Py_ssize_t worth = row_start(M, M.n) // ENTRIES_PER_CHUNK
    return 1 if workers == 1 or worth < 4 else min(worth, <Py_ssize_t>MAX_CHUNKS)


cdef void scan_chunk(void* context, Py_ssize_t chunk) noexcept nogil:
    cdef Pass* job = <Pass*>context
    simd().scan_rows(
        job.M, chunk_start(job.M, chunk, job.chunks), chunk_start(job.M, chunk + 1, job.chunks),
        job.out, job.diagonal, job.facts + chunk)


cdef void multiply_chunk(void* context, Py_ssize_t chunk) noexcept nogil:
    cdef Pass* job = <Pass*>context
    simd().multiply_rows(
        job.M, chunk_start(job.M, chunk, job.chunks), chunk_start(job.M, chunk + 1, job.chunks),
        job.x, job.out)


cdef void merge(Facts* into, const Facts* part) noexcept nogil:
    into.corrupt |= part.corrupt
    into.unsorted |= part.unsorted
    into.nonfinite |= part.nonfinite
    into.below = max(into.below, part.below)
    into.above = max(into.above, part.above)
    into.nonzeros += part.nonzeros
    into.min_diagonal = min(into.min_diagonal, part.min_diagonal)
    into.dominance = max(into.dominance, part.dominance)
    into.positivity = max(into.positivity, part.positivity)


cdef inline bint differ(
    double entry, double mirrored, const double* diagonal, Py_ssize_t i, Py_ssize_t j
) noexcept nogil:
    if entry == mirrored or not diagonal:
        return entry != mirrored
    return fabs(entry - mirrored) > SYMMETRY_ROUNDING * max(
        fabs(entry), sqrt(fabs(diagonal[i])) * sqrt(fabs(diagonal[j])))


cdef bint is_symmetric(const Rows* M, const double* diagonal) noexcept nogil:
    """Whether M equals its transpose: up to the rounding of J @ W @ J.T, if given its diagonal."""
    cdef Py_ssize_t n = M.n, i, j, k, band
    cdef bint differs = False
    if M.indptr:
        for i in range(n):
            for k in range(M.indptr[i], M.indptr[i + 1]):
                j = M.indices[k]
                if differ(M.values[k], entry_at(M, j, i), diagonal, i, j):
                    return False
        return True
    for band in range((n + TILE - 1) // TILE):
        for j in range(min(n, (band + 1) * TILE)):
            for i in range(band * TILE, min(n, (band + 1) * TILE)):
                if M.values[i * n + j] != M.values[j * n + i]:
                    differs |= differ(M.values[i * n + j], M.values[j * n + i], diagonal, i, j)
        if differs:
            return False
    return True


cdef class MatrixView:
    """Scans the arrays once. Use it further only if it is neither corrupt nor unsorted."""

    def __init__(self, Py_ssize_t n, values, indptr, indices, int workers):
        cdef Facts by_chunk[MAX_CHUNKS]
        cdef Pass job
        cdef Py_ssize_t chunk
        self.arrays, self.workers = (values, indptr, indices), workers
        self.rows.n = n
        if indptr is not None:
            self.rows.indptr = read_indices(indptr, n + 1)
            self.rows.indices = read_indices(indices, self.rows.indptr[n])
        self.rows.values = read_doubles(values, row_start(&self.rows, n))
        self.row_max, self.diagonal = empty(n), empty(n)
        job = Pass(
            &self.rows, chunk_count(&self.rows, workers), NULL, write_doubles(self.row_max, n),
            write_doubles(self.diagonal, n), &by_chunk[0])
        with nogil:
            parallel_for(scan_chunk, &job, job.chunks, workers)
        self.facts.min_diagonal = INFINITY
        for chunk in range(job.chunks):
            merge(&self.facts, by_chunk + chunk)

    @property
    def corrupt(self):
        return self.facts.corrupt

    @property
    def unsorted(self):
        return self.facts.unsorted

    @property
    def nonfinite(self):
        return self.facts.nonfinite

    @property
    def bandwidths(self):
        return self.facts.below, self.facts.above

    @property
    def nonzeros(self):
        return self.facts.nonzeros

    @property
    def min_diagonal(self):
        return self.facts.min_diagonal

    @property
    def dominance(self):
        return self.facts.dominance

    @property
    def positivity(self):
        return self.facts.positivity

    def is_symmetric(self, bint exactly=False):
        cdef bint symmetric
        cdef const double* diagonal = read_doubles(self.diagonal, self.rows.n)
        if exactly:
            diagonal = NULL
        with nogil:
            symmetric = is_symmetric(&self.rows, diagonal)
        return symmetric

    def multiply(self, x):
        """M @ x, without waking the threads of NumPy's BLAS."""
        out = empty(self.rows.n)
        cdef Pass job = Pass(
            &self.rows, chunk_count(&self.rows, self.workers), read_doubles(x, self.rows.n),
            write_doubles(out, self.rows.n), NULL, NULL)
        with nogil:
            parallel_for(multiply_chunk, &job, job.chunks, self.workers)
        return out

    def values_on(self, const int32_t[::1] indptr, const int32_t[::1] indices):
        """The values of a sparse M on a sorted pattern that includes its own."""
        cdef double[::1] values = zeros(len(indices))
        cdef Py_ssize_t i, k, place
        with nogil:
            for i in range(self.rows.n):
                place = indptr[i]
                for k in range(self.rows.indptr[i], self.rows.indptr[i + 1]):
                    while indices[place] < self.rows.indices[k]:
                        place += 1
                    values[place] = self.rows.values[k]
        return values.base

    def block_labels(self):
        """For each index, the least index of its independent block; None for a single block.

        Unlike scipy.sparse.csgraph it needs no conversion, and stops once all are joined.
        """
        cdef const Rows* M = &self.rows
        labels = arange(M.n, dtype=int32)
        cdef int32_t* parent = <int32_t*>read_indices(labels, M.n)
        cdef Py_ssize_t blocks = M.n, i, k
        with nogil:
            for i in range(M.n):
                for k in range(row_start(M, i), row_start(M, i + 1)):
                    if M.values[k] != 0 and parent[column_of(M, i, k)] != parent[i]:
                        blocks -= join(parent, i, column_of(M, i, k))
                if blocks == 1:
                    break
            for i in range(M.n):
                parent[i] = parent[parent[i]]
        return labels if blocks > 1 else None


cdef MatrixView blank_matrix(Py_ssize_t n):
    """Without entries, for a kernel that only needs to know its size at first."""
    return MatrixView(n, zeros(0), zeros(n + 1, int32), zeros(0, int32), 1)
