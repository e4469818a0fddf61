"""The linear system of a Newton step with friction: diag(s) + D (M - diag(shifts)).

D is block diagonal, with a block for each contact. It is bounded however stiff the law is there:
near the identity where a contact sticks, and near zero where it is apart.
"""
cimport cython
from libc.float cimport DBL_MIN
from libc.math cimport INFINITY, exp2, fabs, log2, sqrt
from libc.string cimport memcpy, memset

from lcpfast._kernels.core.blocks cimport Scaling
from lcpfast._kernels.core.matrix cimport place_of
from lcpfast._kernels.core.verdict cimport scaling_of
from lcpfast._kernels.linalg.small_lu cimport add_multiple, factor_in_place, solve_factored
from lcpfast._kernels.native cimport row_start
from lcpfast._kernels.runtime cimport new_doubles, read_doubles, write_doubles

cdef double UNEVEN = 1e3  # no contact in common units has so large a row over its diagonal entry


cdef double mean_scale(const Cones* cones, Py_ssize_t group, const double* scales) noexcept nogil:
    cdef Py_ssize_t first = cones.starts[group], end = cones.starts[group + 1], k
    cdef double total = 0
    for k in range(first, end if scales else first):
        total += log2(scales[cones.rows[k]])
    return exp2(total / (end - first))


cdef Scaling uneven_scaling(const Lcp* lcp) noexcept nogil:
    """The scales that equilibrate M if those of its rows and columns differ widely; else NULL."""
    cdef Scaling scaling = Scaling(NULL, NULL)
    cdef double least = INFINITY, most = 0, ratio
    cdef Py_ssize_t c
    if lcp.facts.min_diagonal <= 0 or lcp.facts.dominance >= UNEVEN:
        scaling = scaling_of(lcp)
    for c in range(lcp.cones.groups if scaling.rows else 0):
        ratio = mean_scale(lcp.cones, c, scaling.rows) / mean_scale(lcp.cones, c, scaling.columns)
        least, most = min(least, ratio), max(most, ratio)
    return scaling if most > UNEVEN * least else Scaling(NULL, NULL)


cdef void choose_scales(const Lcp* lcp, Terms* terms) noexcept nogil:
    """s and t are equal, unless the rows of M are scaled unlike its columns."""
    cdef const Cones* cones = lcp.cones
    cdef Scaling scaling = uneven_scaling(lcp)
    cdef Py_ssize_t c, k, end
    cdef double total, largest, typical = 0, regular = 0, row = 1, column = 1
    for k in range(lcp.M.n):
        typical, regular = typical + max(lcp.diagonal[k], 0), regular + (lcp.diagonal[k] > 0)
    typical = 1 if scaling.rows else typical / regular if regular else 0
    for c in range(cones.groups):
        total = largest = 0
        end = cones.starts[c + 1] - cones.turning * (c < cones.contacts)  # torques have other units
        for k in range(cones.starts[c], end):
            total += fabs(lcp.diagonal[cones.rows[k]]) / (end - cones.starts[c])
            largest = max(largest, lcp.row_max[cones.rows[k]])
        if scaling.rows:
            row, column = mean_scale(cones, c, scaling.rows), mean_scale(cones, c, scaling.columns)
            total, largest = total * row * column, 1
        if total == 0 and largest > DBL_MIN:  # a multiplier's row: about its Schur complement
            total = largest * (largest / typical) if typical else largest
        total = sqrt(total or typical or 1)
        for k in range(cones.starts[c], cones.starts[c + 1]):
            terms.scales[cones.rows[k]], terms.w_scales[cones.rows[k]] = total / column, total / row


cdef int solve_padded(solver, Py_ssize_t size, Py_ssize_t n, double* b) except -1:
    whole = new_doubles(size)
    memset(write_doubles(whole, 0), 0, size * sizeof(double))
    memcpy(write_doubles(whole, 0), b, n * sizeof(double))
    found = solver(whole)
    memcpy(b, read_doubles(found, n), n * sizeof(double))
    return 0


@cython.final
cdef class ContactSystem:
    """For up to `capacity` rows. Up to `dense_rows` it factors by itself."""

    def __init__(self, Py_ssize_t capacity, Py_ssize_t dense_rows):
        cdef Arena arena = Arena()
        cdef double* numbers = arena.doubles(8 * capacity)
        self.arena, self.dense_rows, self.combined = arena, dense_rows, numbers + 7 * capacity
        self.terms = Terms(
            numbers, numbers + capacity, numbers + 2 * capacity, numbers + 3 * capacity,
            numbers + 4 * capacity, numbers + 5 * capacity, numbers + 6 * capacity)
        self.dense = arena.doubles(dense_rows * dense_rows)
        self.jacobian = arena.doubles(dense_rows * dense_rows)
        self.exchanges = arena.indices(dense_rows)

    def factor_by(self, factoriser, MatrixView padded, jacobian):
        """Above `dense_rows`, it writes the system on that pattern and calls the factoriser.

        Any further rows and columns of it are those of unknowns that M has eliminated.
        """
        self.factoriser, self.held, self.padded = factoriser, padded, padded.rows
        self.jacobian = write_doubles(jacobian, padded.arrays[0].size)
        self.combined = self.arena.doubles(padded.rows.n)

    cdef void prepare(self, const Lcp* lcp) noexcept nogil:
        cdef Py_ssize_t n = lcp.M.n, i, k
        choose_scales(lcp, &self.terms)
        if n > self.dense_rows:
            return
        self.padded = lcp.M
        if lcp.M.indptr:
            self.padded = Rows(n, self.dense, NULL, NULL)
            memset(self.dense, 0, n * n * sizeof(double))
            for i in range(n):
                for k in range(lcp.M.indptr[i], lcp.M.indptr[i + 1]):
                    self.dense[i * n + lcp.M.indices[k]] = lcp.M.values[k]

    cdef void apply(self, const Cones* cones, const double* v, double* image) noexcept nogil:
        """D @ v."""
        cdef const Terms* D = &self.terms
        cdef Py_ssize_t c, k, i
        cdef double total
        for c in range(cones.groups):
            total = 0
            for k in range(cones.starts[c], cones.starts[c + 1]):
                total += D.right[cones.rows[k]] * v[cones.rows[k]]
            for k in range(cones.starts[c], cones.starts[c + 1]):
                i = cones.rows[k]
                image[i] = (
                    D.own[i] * v[i] + D.mate[i] * v[cones.rows[k + cones.mates[k]]]
                    + D.left[i] * total)

    cdef void assemble(self, const Cones* cones) noexcept nogil:
        cdef const Terms* D = &self.terms
        cdef const Rows* M = &self.padded
        cdef Py_ssize_t c, k, j, i, mate, count
        cdef const double* own_row
        cdef const double* mate_row
        cdef double* combined = self.combined
        cdef double* row
        cdef double own, other, left
        for c in range(cones.groups):
            i = cones.rows[cones.starts[c]]
            count = row_start(M, i + 1) - row_start(M, i)
            memset(combined, 0, count * sizeof(double))
            for k in range(cones.starts[c], cones.starts[c + 1]):
                i = cones.rows[k]
                if D.right[i] != 0:
                    add_multiple(count, D.right[i], M.values + row_start(M, i), combined)
                    combined[place_of(M, i, i) - row_start(M, i)] -= D.right[i] * D.shifts[i]
            for k in range(cones.starts[c], cones.starts[c + 1]):
                i, mate = cones.rows[k], cones.rows[k + cones.mates[k]]
                own_row, mate_row = M.values + row_start(M, i), M.values + row_start(M, mate)
                row = self.jacobian + row_start(M, i)
                own, other, left = D.own[i], D.mate[i], D.left[i]
                for j in range(count):
                    row[j] = own * own_row[j] + other * mate_row[j] + left * combined[j]
                self.jacobian[place_of(M, i, i)] += D.scales[i] - own * D.shifts[i]
                self.jacobian[place_of(M, i, mate)] -= other * D.shifts[mate]

    cdef int factor(self, const Lcp* lcp) except -1 nogil:
        """If the system is singular, the solutions are not finite."""
        self.assemble(lcp.cones)
        if lcp.M.n <= self.dense_rows:
            factor_in_place(lcp.M.n, self.jacobian, self.exchanges)
        else:
            with gil:
                self.solver = self.factoriser()
        return 0

    cdef int solve(self, Py_ssize_t n, double* b) except -1 nogil:
        if n <= self.dense_rows:
            solve_factored(n, self.jacobian, self.exchanges, b)
            return 0
        with gil:
            return solve_padded(self.solver, self.padded.n, n, b)
