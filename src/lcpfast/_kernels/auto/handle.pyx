"""What stands behind a workspace of the C API: its copies of the input, and the way to Python."""
cimport cython
from cpython.exc cimport PyErr_SetInterrupt
from cpython.time cimport monotonic
from libc.math cimport INFINITY
from libc.string cimport memcpy, memset

from lcpfast._kernels.auto.classes cimport BAND, MESH, SMALL_ROWS
from lcpfast._kernels.auto.engine cimport SKIP
from lcpfast._kernels.auto.workspace cimport INVALID_INPUT, default_request
from lcpfast._kernels.core.check cimport INACCURATE, NO_PROGRESS
from lcpfast._kernels.core.residual cimport is_ordered
from lcpfast._kernels.float_state cimport Environment, hold_environment, restore_environment
from lcpfast._kernels.runtime cimport Arena, optional_doubles, read_doubles, simd

from numpy import array


cdef void sort_by_column(int32_t* order, Py_ssize_t count, const int32_t* columns) noexcept nogil:
    """Shell's sort, since qsort may allocate."""
    cdef Py_ssize_t gap = count, i, j
    while gap > 1:
        gap = 1 if gap < 5 else gap * 5 // 11
        for i in range(gap, count):
            j = i
            while j >= gap and columns[order[j - gap]] > columns[order[j]]:
                order[j - gap], order[j] = order[j], order[j - gap]
                j -= gap


cdef object numbers(const double* values, Py_ssize_t n):
    return array(<double[:n]><double*>values if n else []) if values else None


cdef object integers(const int32_t* values, Py_ssize_t n):
    return array(<int32_t[:n]><int32_t*>values if n else [], "int32") if values else None


@cython.final
cdef class Handle:
    def __init__(self, Py_ssize_t capacity, Py_ssize_t entries, Py_ssize_t dense_rows):
        self.workspace, self.request = Workspace(capacity, dense_rows), default_request()
        self.workspace.reserve_contacts(dense_rows)
        self.workspace.engine.python_stages = SKIP
        self.capacity, self.most_entries, self.given_entries = capacity, entries, -1
        cdef Arena arena = self.workspace.arena
        cdef double* vectors = arena.doubles(3 * capacity)
        cdef Py_ssize_t i
        for i in range(capacity):
            vectors[i], vectors[capacity + i] = 0, INFINITY
        self.usual_box, self.law.mu = Box(vectors, vectors + capacity, 1), vectors + 2 * capacity
        self.dense, self.values = arena.doubles(dense_rows * dense_rows), arena.doubles(entries)
        self.indptr, self.indices = arena.indices(3 * capacity + 1), arena.indices(2 * entries)
        self.places = self.indices + entries
        self.answer, self.error = Answer(INVALID_INPUT, 0, 0, INFINITY, NULL), ""

    cdef int refuse(self, const char* reason) noexcept nogil:
        self.error = reason
        return INVALID_INPUT

    cdef int set_dense(self, Py_ssize_t n, const double* M, bint copy) noexcept nogil:
        self.M.values, self.given_entries = NULL, -1
        if n and not M:
            return self.refuse("M is NULL")
        if not 0 <= n <= self.workspace.dense_rows:
            return self.refuse("n is negative, or more than this workspace takes for a dense M")
        if copy and n:
            memcpy(self.dense, M, n * n * sizeof(double))
        if copy or not n:
            M = self.dense
        self.M = Rows(n, M, NULL, NULL)
        self.is_loaded, self.is_arranged = self.workspace.load(self.M), False
        if not self.is_loaded:
            self.M.values = NULL
        return 0 if self.is_loaded else self.refuse("M contains NaN or infinity")

    cdef int set_pattern(
        self, Py_ssize_t n, const int32_t* indptr, const int32_t* indices
    ) noexcept nogil:
        """The columns are sorted, and duplicates get one place."""
        cdef Py_ssize_t stored = 0, i, k
        cdef int32_t* order = <int32_t*>self.values
        self.M.values, self.given_entries = NULL, -1
        if not 0 <= n <= self.capacity:
            return self.refuse("n is negative, or more than the workspace was made for")
        if not indptr or (indptr[n] and not indices):
            return self.refuse("indptr or indices is NULL")
        if indptr[n] > self.most_entries:
            return self.refuse("M has more entries than the workspace was made for")
        for i in range(n + 1):
            if indptr[0] or (i and indptr[i] < indptr[i - 1]):
                return self.refuse("indptr must start at 0, and never fall")
        for k in range(indptr[n]):
            if not 0 <= indices[k] < n:
                return self.refuse("a column in indices is out of range")
            order[k] = k
        self.indptr[0] = 0
        for i in range(n):
            sort_by_column(order + indptr[i], indptr[i + 1] - indptr[i], indices)
            for k in range(indptr[i], indptr[i + 1]):
                stored += k == indptr[i] or indices[order[k]] != indices[order[k - 1]]
                self.indices[stored - 1], self.places[order[k]] = indices[order[k]], stored - 1
            self.indptr[i + 1] = stored
        self.M, self.given_entries = Rows(n, NULL, self.indptr, self.indices), indptr[n]
        return 0

    cdef int set_values(self, const double* values) noexcept nogil:
        cdef Py_ssize_t k
        self.M.values, self.is_loaded = NULL, False
        if self.given_entries < 0:
            return self.refuse("there is no sparse pattern: call lcpfast_set_csr first")
        if self.given_entries and not values:
            return self.refuse("values is NULL")
        memset(self.values, 0, self.indptr[self.M.n] * sizeof(double))
        for k in range(self.given_entries):
            self.values[self.places[k]] += values[k]
        if not simd().all_finite(self.values, self.indptr[self.M.n]):
            return self.refuse("M contains NaN or infinity")
        self.M.values = self.values
        return 0

    cdef int set_contacts(self, const Law* law) noexcept nogil:
        """They are held against the capacity now, and against the size of M in each solve."""
        cdef int32_t* rows = self.indptr + self.capacity + 1
        cdef double* mu = <double*>self.law.mu
        self.has_bad_contacts, self.is_arranged = True, False
        self.is_loaded &= not self.M.indptr  # they decide how it is stored
        if law.count > self.capacity or (law.count and not (
                simd().all_finite(law.mu, law.count)
                and self.workspace.check.layout.arrange(self.capacity, law))):
            return self.refuse(
                "a mu is negative or not finite, or a contact's row is out of range or used twice")
        self.law, self.has_bad_contacts = law[0], False
        self.law.mu = <double*>memcpy(mu, law.mu, law.count * sizeof(double)) if law.count else mu
        if law.normal:
            self.law.normal = <int32_t*>memcpy(rows, law.normal, law.count * sizeof(int32_t))
            self.law.tangents = <int32_t*>memcpy(
                rows + law.count, law.tangents, law.count * law.width * sizeof(int32_t))
        return 0

    cdef bint load(self) noexcept nogil:
        """Gives the workspace M as its stages need it. Returns whether the contacts suit M.

        Without friction, a sparse M is made dense for pivoting, or else swept as if it had some.
        """
        cdef Py_ssize_t n = self.M.n, most = self.workspace.dense_rows, i, k
        if not self.is_loaded:
            self.workspace.load(self.M)
            if self.may_fall_back or self.workspace.matrix_class == MESH:
                most = min(most, <Py_ssize_t>SMALL_ROWS)
            if n <= most and not self.law.count and self.workspace.matrix_class != BAND:
                memset(self.dense, 0, n * n * sizeof(double))
                for i in range(n):
                    for k in range(self.indptr[i], self.indptr[i + 1]):
                        self.dense[i * n + self.indices[k]] = self.values[k]
                self.workspace.load(Rows(n, self.dense, NULL, NULL))
            self.is_loaded, self.is_arranged = True, False
        if not self.is_arranged:
            self.is_arranged = self.workspace.arrange_contacts(
                &self.law if self.law.count or self.workspace.matrix_class == MESH else NULL)
        return self.is_arranged

    cdef int solve(
        self, const double* q, Box box, const double* x0, double* x, double* w
    ) noexcept nogil:
        cdef Py_ssize_t n = self.M.n
        cdef Request left = self.request
        if self.has_bad_contacts:
            return self.refuse("the last contacts were refused")
        if not self.M.values:
            return self.refuse("there is no matrix, or the last one was refused")
        if not self.load():
            return self.refuse("a contact's row is out of range for the size of M")
        cdef int status = self.workspace.solve(q, box, x0, True, &self.request)
        if status == INVALID_INPUT:
            return self.refuse(
                "q contains NaN or infinity" if not simd().all_finite(q, n)
                else "x0 contains NaN or infinity" if x0 and not simd().all_finite(x0, n)
                else "a bound is NaN, or lower exceeds upper" if not is_ordered(&box, n)
                else "the lower bound of a contact's normal is negative")
        self.answer = Answer(
            status, n, self.workspace.budget.iterations, self.workspace.check.residual,
            self.workspace.check.certificate)
        if self.may_fall_back and status in (INACCURATE, NO_PROGRESS) and Py_IsInitialized():
            left.max_iter -= self.answer.iterations
            left.seconds = max(self.workspace.budget.deadline - monotonic(), 0)
            self.solve_in_python(q, box, x0, x, w, left)
        else:
            self.workspace.write(x, w)
        return self.answer.status

    cdef void solve_in_python(
        self, const double* q, Box box, const double* x0, double* x, double* w, Request request
    ) noexcept with gil:
        """By all of `auto`. The compiled stages' answer stands unless this one is better."""
        cdef Py_ssize_t n = self.M.n, k = self.law.count
        cdef Py_ssize_t entries = self.indptr[n] if self.M.indptr else n * n
        cdef bint had_answer = self.answer.status != INVALID_INPUT
        cdef Environment environment
        hold_environment(&environment)
        try:
            found = self.fallback.solve(
                (numbers(self.M.values, entries), integers(self.M.indices, entries),
                 integers(self.M.indptr, n + 1)),
                (numbers(self.law.mu, k), self.law.width, self.law.is_round,
                 integers(self.law.normal, k), integers(self.law.tangents, k * self.law.width)),
                numbers(q, n), numbers(box.lower, n), numbers(box.upper, n), numbers(x0, n),
                (None if request.tol < 0 else request.tol, request.max_iter, request.seconds))
        except BaseException as error:
            found, self.error = None, (
                "there was no room for the later stages" if isinstance(error, MemoryError)
                else "the later stages were interrupted, or raised an exception")
            if isinstance(error, KeyboardInterrupt):
                PyErr_SetInterrupt()
        restore_environment(&environment)
        if had_answer:
            self.workspace.write(x, w)
        if found is None:
            return
        self.result, self.answer.status = found, found.status
        self.answer.iterations += found.iterations
        self.answer.certificate = optional_doubles(found.certificate, n)
        if found.status <= INACCURATE or found.residual < self.answer.residual or not had_answer:
            self.answer.residual = found.residual
            memcpy(x, read_doubles(found.x, n), n * sizeof(double))
            if w:
                memcpy(w, read_doubles(found.w, n), n * sizeof(double))
