"""The two triangular solves with a multifrontal factor, on vectors by rank.

Large subtrees, the parts, run on threads. Each writes to stand-ins for the rows above it, which are
added up afterwards. The parts depend on the tree alone, so rounding does not depend on the threads.
"""
cimport cython

from lcpfast._kernels.runtime cimport parallel_for, simd

import numpy as np

cdef enum:
    THREADED_ENTRIES = 300_000  # of a factor; with fewer, a thread takes too long to start
    FEWEST_PARTS = 5
    SMALLEST_PART = 200         # as a fraction of the factor
    NARROW_FRONT = 2            # pivots up to which a solve does not gather the front's rows
    SHORT_LINE = 8


cdef struct Job:
    const Layout* layout
    const double* factor
    double* x
    double* gathered  # room for the widest front, for each part
    Py_ssize_t widest
    const Py_ssize_t* parts
    const Py_ssize_t* by_size


cdef void forward_fronts(
    const Job* job, Py_ssize_t first, Py_ssize_t end, double* local
) noexcept nogil:
    cdef Layout layout = job.layout[0]
    cdef const double* line = job.factor + layout.line_starts[first]
    cdef const int32_t* rows
    cdef double* x = job.x
    cdef Py_ssize_t front, side, width, p, j
    cdef double value
    for front in range(first, end):
        side = layout.row_starts[front + 1] - layout.row_starts[front]
        width = layout.first[front + 1] - layout.first[front]
        rows = layout.rows + layout.row_starts[front]
        if width <= NARROW_FRONT or side <= SHORT_LINE:
            for p in range(width):
                value = x[rows[p]]
                for j in range(1, side - p):
                    x[rows[p + j]] -= line[j] * value
                x[rows[p]] = value * line[0]
                line += side - p
            continue
        for p in range(side):
            local[p] = x[rows[p]]
        simd().forward_lines(line, width, side, local)
        line = job.factor + layout.line_starts[front + 1]
        for p in range(side):
            x[rows[p]] = local[p]


cdef void backward_fronts(
    const Job* job, Py_ssize_t first, Py_ssize_t end, double* local
) noexcept nogil:
    cdef Layout layout = job.layout[0]
    cdef const double* line = job.factor + layout.line_starts[end]
    cdef const int32_t* rows
    cdef double* x = job.x
    cdef Py_ssize_t front, side, width, p, j
    cdef double total
    for front in range(end - 1, first - 1, -1):
        side = layout.row_starts[front + 1] - layout.row_starts[front]
        width = layout.first[front + 1] - layout.first[front]
        rows = layout.rows + layout.row_starts[front]
        if width <= NARROW_FRONT or side <= SHORT_LINE:
            for p in range(width - 1, -1, -1):
                line, total = line - (side - p), x[rows[p]]
                for j in range(side - p - 1, 0, -1):
                    total -= line[j] * x[rows[p + j]]
                x[rows[p]] = total
            continue
        for p in range(side):
            local[p] = x[rows[p]]
        line = job.factor + layout.line_starts[front]
        simd().backward_lines(line, width, side, local)
        for p in range(width):
            x[rows[p]] = local[p]


cdef void forward_part(void* context, Py_ssize_t turn) noexcept nogil:
    cdef const Job* job = <Job*>context
    cdef const Py_ssize_t* part = job.parts + 2 * job.by_size[turn]
    forward_fronts(job, part[0], part[1], job.gathered + turn * job.widest)


cdef void backward_part(void* context, Py_ssize_t turn) noexcept nogil:
    cdef const Job* job = <Job*>context
    cdef const Py_ssize_t* part = job.parts + 2 * job.by_size[turn]
    backward_fronts(job, part[0], part[1], job.gathered + turn * job.widest)


cdef inline Job job_for(Substitution plan, const double* factor, double* x) noexcept nogil:
    return Job(
        &plan.layout, factor, x, x + plan.n + plan.stood_for.shape[0], plan.widest,
        &plan.parts[0, 0], &plan.by_size[0])


@cython.final
cdef class Substitution:
    """Its tree must outlive it. x must have room for `work_size` numbers."""

    def __init__(self, FrontTree tree):
        cdef Py_ssize_t first, end
        self.n, self.fronts, self.widest = tree.n, tree.fronts, tree.widest + 16
        self.rows, stood_for = tree.rows, [np.empty(0, np.int32)]
        parts = self.find_parts(tree) if tree.entries > THREADED_ENTRIES else []
        if parts:
            rows, place, used = np.array(tree.rows), np.arange(self.n, dtype=np.int32), self.n
            for first, end in parts:
                start, stop = tree.row_starts[first], tree.row_starts[end]
                above = rows[tree.row_starts[end - 1] + tree.width(end - 1):stop].copy()
                place[above] = np.arange(used, used + len(above))
                rows[start:stop] = place[rows[start:stop]]
                stood_for.append(above)
                used += len(above)
            self.rows = rows
        self.stood_for = np.concatenate(stood_for)
        self.parts = np.array([*parts, (self.fronts, self.fronts)], np.intp)  # ends the last gap
        self.by_size = np.argsort(-np.diff(np.take(tree.line_starts, self.parts)).ravel())
        self.work_size = self.n + len(self.stood_for) + len(self.parts) * self.widest
        self.layout = Layout(
            &tree.first[0], &self.rows[0], &tree.row_starts[0], &tree.line_starts[0])

    cdef list find_parts(self, FrontTree tree):
        cdef int32_t[::1] leftmost = np.arange(tree.fronts + 1, dtype=np.int32)
        cdef Py_ssize_t front, size
        cdef list parts = []
        for front in range(tree.fronts):
            leftmost[tree.above[front]] = min(leftmost[tree.above[front]], leftmost[front])
        front = tree.fronts - 1
        while front >= 0:
            size = tree.line_starts[front + 1] - tree.line_starts[leftmost[front]]
            if size * FEWEST_PARTS <= tree.entries:
                if size * SMALLEST_PART > tree.entries:
                    parts.append((leftmost[front], front + 1))
                front = leftmost[front]
            front -= 1
        return parts[::-1]

    cdef void forward(self, const double* factor, double* x, int workers) noexcept nogil:
        cdef Job job = job_for(self, factor, x)
        cdef Py_ssize_t count = self.parts.shape[0], k
        for k in range(self.stood_for.shape[0]):
            x[self.n + k] = 0
        parallel_for(forward_part, &job, count - 1, workers)
        for k in range(self.stood_for.shape[0]):
            x[self.stood_for[k]] += x[self.n + k]
        for k in range(count):
            forward_fronts(&job, self.parts[k - 1, 1] if k else 0, self.parts[k, 0], job.gathered)

    cdef void backward(self, const double* factor, double* x, int workers) noexcept nogil:
        cdef Job job = job_for(self, factor, x)
        cdef Py_ssize_t count = self.parts.shape[0], k
        for k in range(count - 1, -1, -1):
            backward_fronts(&job, self.parts[k - 1, 1] if k else 0, self.parts[k, 0], job.gathered)
        for k in range(self.stood_for.shape[0]):
            x[self.n + k] = x[self.stood_for[k]]
        parallel_for(backward_part, &job, count - 1, workers)
