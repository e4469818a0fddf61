"""L D U of the free block of a dense matrix, kept up to date as the free set changes.

Every change borders the factor. A new index adds its row and column. An index that leaves is
pinned by a multiplier, whose row and column are a unit vector. No rows are exchanged: on a
P-matrix the pivots of indices are positive and those of pins negative. A symmetric matrix
needs one triangle only, which is Cholesky's method without the square roots.
"""
from libc.math cimport fabs, isfinite
from libc.string cimport memset

from lcpfast._kernels.core.matrix cimport MatrixView
from lcpfast._kernels.core.outcome cimport BAD_PIVOT, FINISHED, FREE, RUNNING
from lcpfast._kernels.native cimport PANEL, padded, panel_offset
from lcpfast._kernels.runtime cimport parallel_for, publish, simd, wait_for

cdef double SMALLEST_PIVOT = 1e-13  # relative to the diagonal entry
cdef double THREADED_FLOPS = 6e6
cdef double UPDATE_FRACTION = 0.8  # of the flops without pins; a dearer update is not worth them
cdef enum:
    FLOPS_PER_ENTRY = 20  # of a solve, which is bound by memory
    FREE_PER_PIN = 3  # with more pins than that, every solve is slowed too much
    ABSENT = -1
    PINNED = -2


cdef void gather(
    const Bordered* f, Py_ssize_t panel, double* lines, Py_ssize_t line_stride,
    Py_ssize_t column_stride, Py_ssize_t count,
) noexcept nogil:
    """Copies entries (member k, member of the panel) into line k; the strides may transpose."""
    cdef Py_ssize_t start = panel * PANEL, k, c
    cdef Py_ssize_t offsets[PANEL]
    cdef const double* source
    cdef int32_t member
    for c in range(PANEL):
        offsets[c] = max(f.members[start + c], 0) * column_stride if start + c < f.size else 0
    for k in range(count):
        if k < f.size and f.members[k] >= 0:
            source = f.M.values + f.members[k] * line_stride
            for c in range(PANEL):
                lines[k * PANEL + c] = source[offsets[c]]
        else:
            for c in range(PANEL):
                lines[k * PANEL + c] = start + c == (~f.members[k] if k < f.size else k)
    for c in range(PANEL):
        member = f.members[start + c] if start + c < f.size else ~(start + c)
        if member < 0:
            for k in range(count):
                lines[k * PANEL + c] = k == ~member
        elif f.shift and start + c < count:
            lines[(start + c) * PANEL + c] += f.shift[member]


cdef void factor_panel(void* context, Py_ssize_t index) noexcept nogil:
    cdef Bordered* f = <Bordered*>context
    cdef Py_ssize_t panel = f.first_panel + index, n = f.M.n, by
    cdef Py_ssize_t offset = panel_offset(panel)
    if f.panels.lower == f.panels.upper:
        gather(f, panel, f.panels.upper + offset, 1, n, (panel + 1) * PANEL)
    else:
        gather(f, panel, f.panels.upper + offset, n, 1, (panel + 1) * PANEL)
        gather(f, panel, f.panels.lower + offset, 1, n, panel * PANEL)
    for by in range(panel):
        wait_for(&f.panels_done, by + 1)
        simd().reduce_panel(&f.panels, panel, by)
    simd().finish_panel(&f.panels, panel)
    publish(&f.panels_done, panel + 1)


cdef bint pivots_are_sound(const Bordered* f, Py_ssize_t first, Py_ssize_t last) noexcept nogil:
    cdef Py_ssize_t k
    cdef double inverse
    for k in range(first, min(last, f.size)):
        inverse = f.panels.inverse_pivots[k]
        if not isfinite(inverse) or not (inverse < 0 if f.members[k] < 0 else inverse > 0):
            return False
        if f.members[k] >= 0 and not f.shift and (
                inverse * fabs(f.M.values[f.members[k] * (f.M.n + 1)]) * SMALLEST_PIVOT > 1):
            return False
    return True


cdef inline double work_between(Py_ssize_t reused, Py_ssize_t size) noexcept nogil:
    cdef double start = reused - reused % PANEL, end = padded(size)
    return (end * end * end - start * start * start) / 3


cdef class Factor(BlockSolver):
    """With `symmetric` False it has room for either kind of matrix."""

    def __init__(self, MatrixView matrix, bint symmetric):
        cdef Py_ssize_t n = matrix.rows.n
        self.source, self.workers = matrix, matrix.workers
        self.n, self.work_size, self.flops = n, n, FLOPS_PER_ENTRY * n * <double>n
        self.capacity = padded(n + n // 8 + PANEL)
        cdef Py_ssize_t triangle = panel_offset(self.capacity // PANEL)
        self.arena = Arena()
        self.state.panels.upper = self.arena.doubles(triangle)
        self.second_triangle = NULL if symmetric else self.arena.doubles(triangle)
        self.state.panels.inverse_pivots = self.arena.doubles(2 * self.capacity)
        self.rhs = self.state.panels.inverse_pivots + self.capacity
        self.state.members = self.arena.indices(self.capacity + n)
        self.places = self.state.members + self.capacity
        self.attach(&matrix.rows, symmetric)

    cdef void attach(self, const Rows* M, bint symmetric) noexcept nogil:
        self.state.M = M[0]
        self.state.panels.lower = self.state.panels.upper if symmetric else self.second_triangle
        self.forget()

    cdef void forget(self) noexcept nogil:
        self.state.size = self.state.panels_done = 0

    cdef void plan(self, const signed char* side, bint allow_pins) noexcept nogil:
        """Lists the members for this free set, keeping as much of the factor as pays."""
        cdef Bordered* f = &self.state
        cdef Py_ssize_t n = f.M.n, valid = min(f.size, f.panels_done * PANEL)
        cdef Py_ssize_t clean = 0, reused, free = 0, size, i, k
        while clean < valid and f.members[clean] >= 0 and side[f.members[clean]] == FREE:
            clean += 1
        reused = clean
        while reused < valid and (
                f.members[reused] >= 0 or side[f.members[~f.members[reused]]] != FREE):
            reused += 1
        locate(f, reused, self.places)
        size = reused
        for i in range(n):
            free += side[i] == FREE
            size += (self.places[i] == ABSENT) if side[i] == FREE else (self.places[i] >= 0)
        if allow_pins and size == reused == f.size:
            return
        if not allow_pins or size > min(self.capacity, free + free // FREE_PER_PIN + PANEL) or (
                work_between(reused, size) > UPDATE_FRACTION * work_between(clean, free)):
            reused = clean
            locate(f, reused, self.places)
        self.updates += reused >= PANEL
        self.refactorisations += reused < PANEL
        size = reused
        for i in range(n):
            if side[i] == FREE and self.places[i] == ABSENT:
                f.members[size] = i
                size += 1
        for k in range(reused):
            if f.members[k] >= 0 and side[f.members[k]] != FREE and self.places[f.members[k]] >= 0:
                f.members[size] = ~k
                size += 1
        if not size == reused == f.size:
            f.size, f.panels_done = size, reused // PANEL

    cdef int proceed(self, double* budget) noexcept nogil:
        cdef Bordered* f = &self.state
        cdef Py_ssize_t first = f.panels_done, total = padded(f.size) // PANEL, last = first
        cdef double triangles = 1 if f.panels.lower == f.panels.upper else 2, work = 0
        while last < total and (work < budget[0] or last < first + self.workers):
            last += 1
            work = triangles * work_between(first * PANEL, last * PANEL)
        budget[0] -= work
        f.first_panel = first
        parallel_for(factor_panel, f, last - first, self.workers if work > THREADED_FLOPS else 1)
        if not pivots_are_sound(f, first * PANEL, last * PANEL):
            self.forget()
            return BAD_PIVOT
        return FINISHED if last == total else RUNNING

    cdef void correct(self, const signed char* side, const double* w, double* x) noexcept nogil:
        # x[free] -= solve(M[free, free], w[free])
        cdef Bordered* f = &self.state
        cdef Py_ssize_t k
        for k in range(padded(f.size)):
            self.rhs[k] = 0
            if k < f.size and f.members[k] >= 0 and (not side or side[f.members[k]] == FREE):
                self.rhs[k] = w[f.members[k]]
        simd().solve_panels(&f.panels, padded(f.size) // PANEL, self.rhs)
        for k in range(f.size):
            if f.members[k] >= 0 and (not side or side[f.members[k]] == FREE):
                x[f.members[k]] -= self.rhs[k]

    def reset(self):
        self.forget()

    cdef void start(
        self, const signed char* free, const double* shift, double floor
    ) noexcept nogil:
        self.forget()
        self.state.shift = shift
        self.plan(free, False)

    cdef void solve_into(self, const double* b, double* x, double* work) noexcept nogil:
        """The solution for b[free], with zeros elsewhere."""
        cdef Py_ssize_t i
        memset(work, 0, self.n * sizeof(double))
        self.correct(NULL, b, work)
        for i in range(self.n):
            x[i] = -work[i]


cdef void locate(const Bordered* f, Py_ssize_t count, int32_t* places) noexcept nogil:
    """Each index's position among the first `count` members, or ABSENT, or PINNED."""
    cdef Py_ssize_t k
    for k in range(f.M.n):
        places[k] = ABSENT
    for k in range(count):
        if f.members[k] >= 0:
            places[f.members[k]] = k
        else:
            places[f.members[~f.members[k]]] = PINNED
