"""pinv(A) @ b for a small dense A, at little more than the cost of an LU factorisation.

Gauss elimination on the equilibrated A reveals its rank: it turns from partial to complete pivoting
wherever a column has no large entry. The factors then give both null spaces. So the rank does not
depend on the scaling of A, and the norm that is least is the caller's.
"""
cimport cython
from libc.float cimport DBL_EPSILON, DBL_MIN, FLT_EPSILON
from libc.math cimport fabs, sqrt
from libc.string cimport memcpy, memset

from lcpfast._kernels.core.scaling cimport equilibrate, equilibration_scratch
from lcpfast._kernels.linalg.small_lu cimport add_multiple, dot
from lcpfast._kernels.native cimport Rows
from lcpfast._kernels.runtime cimport simd

cdef double LARGE = 0.03  # an entry of the equilibrated block
cdef double SMALL = 1e-3
cdef double CANCELLED = 1e-4  # of a squared norm; Gram and Schmidt must then go over it again


cdef bint orthonormalise(double* basis, Py_ssize_t count, Py_ssize_t size) noexcept nogil:
    """Makes row `count` orthonormal to those before it. False if nothing is left of it."""
    cdef double* v = basis + count * size
    cdef double before, after = dot(v, v, size)
    cdef Py_ssize_t k
    for _ in range(3 if count else 0):
        for k in range(count):
            add_multiple(size, -dot(basis + k * size, v, size), basis + k * size, v)
        before, after = after, dot(v, v, size)
        if after > CANCELLED * before:
            break
    before = 1 / sqrt(after) if after > 0 else 0
    for k in range(size):
        v[k] *= before
    return after > 0


cdef void split_off(const NullSpace* space, double* v, double* null_part) noexcept nogil:
    """Moves the part of v that lies in the null space to `null_part`."""
    cdef Py_ssize_t size = space.size, k
    cdef double* along = v if space.spans_complement else null_part
    cdef double* rest = null_part if space.spans_complement else v
    cdef double length
    if space.spans_complement:
        memcpy(null_part, v, size * sizeof(double))
    memset(along, 0, size * sizeof(double))
    for k in range(space.count):
        length = dot(space.basis + k * size, rest, size)
        add_multiple(size, length, space.basis + k * size, along)
    add_multiple(size, -1, along, rest)


@cython.final
cdef class LeastNorm:
    """For principal blocks of up to `capacity` rows."""

    def __init__(self, Py_ssize_t capacity):
        cdef Arena arena = Arena()
        self.arena, self.block = arena, arena.doubles(capacity * capacity)
        self.row_scales, self.column_scales = arena.doubles(capacity), arena.doubles(capacity)
        self.rows, self.columns = arena.indices(capacity), arena.indices(capacity)
        self.scratch = arena.doubles(equilibration_scratch(capacity))
        self.left.basis = arena.doubles(capacity * capacity // 2)
        self.right.basis = arena.doubles(capacity * capacity // 2)

    cdef void factor(
        self, const double* M, Py_ssize_t row_step, Py_ssize_t column_step, const int32_t* chosen,
        Py_ssize_t size, double precision,
    ) noexcept nogil:
        """The block is singular if it is so within `precision`, the epsilon of its entries.

        A half-precision matrix counts as float32: its own epsilon would leave few blocks regular.
        """
        self.size = size
        self.noise = size * max(2 * min(precision, FLT_EPSILON), 32 * DBL_EPSILON)
        self.gather(M, row_step, column_step, chosen)
        cdef bint is_even = self.scale_by_maxima()
        self.eliminate()
        if self.rank < size and not is_even:
            self.gather(M, row_step, column_step, chosen)
            self.scale_thoroughly()
            self.eliminate()

    cdef void gather(
        self, const double* M, Py_ssize_t row_step, Py_ssize_t column_step, const int32_t* chosen
    ) noexcept nogil:
        cdef Py_ssize_t size = self.size, i, j
        cdef const double* source
        cdef double* row
        cdef double largest
        for i in range(size):
            source, row, largest = M + chosen[i] * row_step, self.block + i * size, DBL_MIN
            for j in range(size):
                row[j] = source[chosen[j] * column_step]
                largest = max(largest, fabs(row[j]))
            self.rows[i] = self.columns[i] = i
            self.row_scales[i], self.column_scales[i] = 1 / largest, DBL_MIN

    cdef bint scale_by_maxima(self) noexcept nogil:
        """Returns whether that is enough: it can leave a whole block of a KKT system tiny."""
        cdef Py_ssize_t size = self.size, i, j
        cdef double* columns = self.column_scales
        cdef double* row
        cdef double scale
        cdef bint has_large_diagonal = True
        for i in range(size):
            row, scale = self.block + i * size, self.row_scales[i]
            for j in range(size):
                row[j] *= scale
                columns[j] = max(columns[j], fabs(row[j]))
        for j in range(size):
            columns[j] = 1 / columns[j] if columns[j] > DBL_MIN else 1
        for i in range(size):
            row = self.block + i * size
            for j in range(size):
                row[j] *= columns[j]
            has_large_diagonal &= fabs(row[i]) > SMALL
            if self.row_scales[i] == 1 / DBL_MIN:
                self.row_scales[i] = 1
        for i in range(0 if has_large_diagonal else size * size):
            if 0 < fabs(self.block[i]) < SMALL:
                return False
        return True

    cdef void scale_thoroughly(self) noexcept nogil:
        cdef Py_ssize_t size = self.size, i, j
        cdef Rows block = Rows(size, self.block, NULL, NULL)
        equilibrate(&block, True, self.row_scales, self.column_scales, self.scratch)
        for i in range(size):
            for j in range(size):
                self.block[i * size + j] *= self.row_scales[i] * self.column_scales[j]

    cdef bint choose_pivot(self, Py_ssize_t p) noexcept nogil:
        """Swaps it into place. False if only noise is left."""
        cdef Py_ssize_t size = self.size, row = p, column = p, i, j
        cdef double* A = self.block
        cdef double largest = 0, entry
        for i in range(p, size):
            if fabs(A[i * size + p]) > largest:
                row, largest = i, fabs(A[i * size + p])
        if largest < LARGE:
            for i in range(p, size):
                entry = simd().largest_magnitude(A + i * size + p, size - p)
                if entry > largest:
                    row, largest = i, entry
                if largest >= LARGE:
                    break
            if largest <= self.noise:
                return False
            while fabs(A[row * size + column]) < largest:
                column += 1
        if column != p:
            self.columns[p], self.columns[column] = self.columns[column], self.columns[p]
            for i in range(size):
                A[i * size + p], A[i * size + column] = A[i * size + column], A[i * size + p]
        if row != p:
            self.rows[p], self.rows[row] = self.rows[row], self.rows[p]
            for j in range(size):
                A[p * size + j], A[row * size + j] = A[row * size + j], A[p * size + j]
        return True

    cdef void eliminate(self) noexcept nogil:
        """Leaves L and U in the block, with the inverse of each pivot."""
        cdef Py_ssize_t size = self.size, p = 0, i
        cdef double* pivot
        cdef double* row
        while p < size and self.choose_pivot(p):
            pivot = self.block + p * size + p
            pivot[0] = 1 / pivot[0]
            for i in range(1, size - p):
                row = pivot + i * size
                if row[0] != 0:
                    row[0] *= pivot[0]
                    add_multiple(size - p - 1, -row[0], pivot + 1, row + 1)
            p += 1
        self.rank = p

    cdef void find_null_space(
        self, bint on_left, const double* weights, NullSpace* space
    ) noexcept nogil:
        """That of A or of A.T, with each vector multiplied by the weights unless they are NULL."""
        cdef Py_ssize_t size = self.size, rank = self.rank, k, p, i
        cdef const double* A = self.block
        cdef const double* scales = self.row_scales if on_left else self.column_scales
        cdef const int32_t* order = self.rows if on_left else self.columns
        cdef double* v = self.scratch
        cdef double* factors = self.scratch + size
        space.size, space.count, space.spans_complement = size, 0, 2 * rank < size
        for p in range(size):
            factors[p] = scales[order[p]] * (weights[order[p]] if weights else 1)
            factors[p] = 1 / factors[p] if space.spans_complement else factors[p]
        for k in range(rank if space.spans_complement else size - rank):
            memset(v, 0, size * sizeof(double))
            if space.spans_complement:  # a column of L, or a row of U
                v[k] = 1 if on_left else 1 / A[k * size + k]
                for p in range(k + 1, size):
                    v[p] = A[p * size + k] if on_left else A[k * size + p]
            elif on_left:
                v[rank + k] = -1
                memcpy(v, A + (rank + k) * size, rank * sizeof(double))
                for p in range(rank - 1, 0, -1):
                    add_multiple(p, -v[p], A + p * size, v)
            else:
                v[rank + k] = -1
                for p in range(rank - 1, -1, -1):
                    i = p * size + p
                    v[p] = (A[p * size + rank + k] - dot(A + i + 1, v + p + 1, rank - p - 1)) * A[i]
            for p in range(size):
                space.basis[space.count * size + order[p]] = v[p] * factors[p]
            space.count += orthonormalise(space.basis, space.count, size)

    cdef void prepare(self) noexcept nogil:
        """Comes between `factor` and `solve`."""
        if self.rank < self.size:
            self.find_null_space(True, NULL, &self.left)
            self.find_null_space(False, NULL, &self.right)

    cdef void solve(self, double* b) noexcept nogil:
        """Overwrites b with the least-squares solution of least norm."""
        cdef Py_ssize_t size = self.size, rank = self.rank, p
        cdef double* v = self.scratch
        cdef const double* row
        if rank < size:
            split_off(&self.left, b, v)
        for p in range(rank):
            v[p] = b[self.rows[p]] * self.row_scales[self.rows[p]]
            v[p] -= dot(self.block + p * size, v, p)
        for p in range(rank - 1, -1, -1):
            row = self.block + p * size + p
            v[p] = (v[p] - dot(row + 1, v + p + 1, rank - p - 1)) * row[0]
        for p in range(size):
            b[self.columns[p]] = v[p] * self.column_scales[self.columns[p]] if p < rank else 0
        if rank < size:
            split_off(&self.right, b, v)
