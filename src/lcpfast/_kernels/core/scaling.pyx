"""Scales that bring the entries of M near 1, in powers of two so that they round nothing.

Ruiz's method makes the largest entry of each row and column 1. On a matrix with zeros many
scalings do that, and the one it finds depends on the units that M came in. So unless those units
are evidently good, it starts from scales that do not depend on them: M is made symmetric in
magnitude along a spanning tree, and the logarithms of its entries are then brought near zero in
the sense of least squares, as by Curtis and Reid.
"""
from libc.math cimport INFINITY, fabs, floor, ldexp, log2
from libc.stdint cimport int32_t, int64_t
from libc.string cimport memcpy

from lcpfast._kernels.core.matrix cimport MatrixView, entry_at
from lcpfast._kernels.native cimport Sums, column_of, padded, rough_log2, row_start
from lcpfast._kernels.runtime cimport simd, write_doubles

from numpy import empty

cdef enum:
    RUIZ_ROUNDS = 14  # each halves the exponents, which have eleven bits
    AVERAGING_ROUNDS = 40
    MAX_EXPONENT = 1000

cdef double GOOD_SPREAD = 1024.0    # between the largest and the smallest of Ruiz's scales
cdef double WILD_SPREAD = 1e16      # of rows and columns together: enough to lift noise to 1
cdef double STRONG_DIAGONAL = 0.01  # once scaled; a whole diagonal like it leaves little choice
cdef double CLEAR_GAIN = 3.0        # in the mean logarithm of the scaled entries
cdef double NOISE_BITS = -26.0      # a smaller scaled entry may be a rounded zero, as sin(pi) is
cdef double SETTLED_BITS = 0.1      # the mean logarithm at which averaging stops


cdef union Bits:
    double real
    int64_t integer


cdef bint rescale(double* scale, const double* largest, Py_ssize_t n) noexcept nogil:
    """Divides by about the square root of `largest`. Returns whether anything changed."""
    cdef bint changed = False
    cdef Bits bits
    cdef Py_ssize_t i
    for i in range(n):
        if largest[i] >= 2 or 0 < largest[i] < 0.25:
            bits.real = largest[i]  # frexp and ldexp, which cost too much on a small problem
            bits.integer = (1023 - ((bits.integer >> 52) - 1022) // 2) << 52
            scale[i] *= bits.real
            changed = True
    return changed


cdef void ruiz(const Rows* M, double* rows, double* columns, double* scratch) noexcept nogil:
    cdef Py_ssize_t n = M.n, _round
    cdef double* in_row = scratch
    cdef double* in_column = scratch + n
    for _round in range(RUIZ_ROUNDS):
        simd().scaled_maxima(M, rows, columns, in_row, in_column)
        if not rescale(rows, in_row, n) | rescale(columns, in_column, n):
            break


cdef double spread_of(const double* scale, Py_ssize_t n) noexcept nogil:
    cdef double least = INFINITY, most = 0
    cdef Py_ssize_t i
    for i in range(n):
        least, most = min(least, scale[i]), max(most, scale[i])
    return most / least


cdef bint has_strong_diagonal(
    const Rows* M, const double* rows, const double* columns
) noexcept nogil:
    cdef Py_ssize_t i
    for i in range(M.n):
        if not fabs(entry_at(M, i, i)) * rows[i] * columns[i] >= STRONG_DIAGONAL:
            return False
    return True


cdef double spread_of_ratio(const double* rows, const double* columns, Py_ssize_t n) noexcept nogil:
    cdef double least = INFINITY, most = -INFINITY
    cdef Py_ssize_t i
    for i in range(n):
        least, most = min(least, rows[i] - columns[i]), max(most, rows[i] - columns[i])
    return most - least


cdef void symmetrise(const Rows* M, double* rows, double* columns, double* scratch) noexcept nogil:
    """Changes the exponents so that the diagonal is 1, and |M| symmetric along a spanning tree.

    An index's ratio is its row's exponent less its column's, and its level is their sum.
    """
    cdef Py_ssize_t n = M.n, head = 0, tail = 0, turn, root, i, j, k
    cdef double* new_rows = scratch
    cdef double* new_columns = scratch + n
    cdef int32_t* queue = <int32_t*>(scratch + 2 * n)
    cdef double forward, backward, ratio, level
    for i in range(n):
        new_rows[i] = INFINITY  # not reached yet
    for turn in range(2 * n):  # only a diagonal entry fixes a level, so those are the first roots
        root = turn % n
        if new_rows[root] < INFINITY or (turn < n and entry_at(M, root, root) == 0):
            continue
        ratio, level = rows[root] - columns[root], rows[root] + columns[root]
        if turn < n:
            level = -log2(fabs(entry_at(M, root, root)))
        new_rows[root], new_columns[root] = (level + ratio) / 2, (level - ratio) / 2
        queue[tail] = root
        tail += 1
        while head < tail < n:
            i = queue[head]
            head += 1
            for k in range(row_start(M, i), row_start(M, i + 1)):
                j = column_of(M, i, k)
                if new_rows[j] < INFINITY or M.values[k] == 0 or entry_at(M, j, i) == 0:
                    continue
                forward = log2(fabs(M.values[k])) + new_rows[i]
                backward = log2(fabs(entry_at(M, j, i))) + new_columns[i]
                ratio, level = forward - backward, -forward - backward
                if entry_at(M, j, j) != 0:
                    level = -log2(fabs(entry_at(M, j, j)))
                new_rows[j], new_columns[j] = (level + ratio) / 2, (level - ratio) / 2
                queue[tail] = j
                tail += 1
    # Convection changes the ratio steadily across a mesh, by far more than Ruiz's scales show.
    if spread_of_ratio(new_rows, new_columns, n) <= 3 * spread_of_ratio(rows, columns, n) + 24:
        for i in range(n):
            rows[i], columns[i] = new_rows[i], new_columns[i]


cdef bint diagonal_leads(const Rows* M, const double* columns) noexcept nogil:
    """Whether, with these exponents, no entry is much larger than the diagonal one of its row."""
    cdef Py_ssize_t i, k
    cdef double limit
    for i in range(M.n):
        limit = rough_log2(entry_at(M, i, i)) + columns[i] + 2
        for k in range(row_start(M, i), row_start(M, i + 1)):
            if M.values[k] != 0 and rough_log2(M.values[k]) + columns[column_of(M, i, k)] > limit:
                return False
    return True


cdef inline Sums sums_at(double* memory, Py_ssize_t n) noexcept nogil:
    return Sums(memory, memory + padded(n))


cdef void average(
    const Rows* M, double least, double* rows, double* columns, double* scratch
) noexcept nogil:
    """Changes the exponents until the mean logarithm of each row and column is near zero.

    Logarithms below `least` do not count. Rows and columns each go half the way at once, which
    keeps a symmetric M symmetric.
    """
    cdef Py_ssize_t n = M.n, i, _round
    cdef Sums in_row = sums_at(scratch, n), in_column = sums_at(scratch + 2 * padded(n), n)
    cdef double of_row, of_column, worst
    for _round in range(AVERAGING_ROUNDS):
        simd().logarithm_sums(M, rows, columns, least, &in_row, &in_column)
        worst = 0
        for i in range(n):
            of_row = in_row.total[i] / max(in_row.count[i], 1)
            of_column = in_column.total[i] / max(in_column.count[i], 1)
            rows[i], columns[i] = rows[i] - of_row / 2, columns[i] - of_column / 2
            worst = max(worst, fabs(of_row), fabs(of_column))
        if worst < SETTLED_BITS:
            break


cdef inline double power_of_two(double exponent) noexcept nogil:
    # Halves are common, and rounding errors must not part a row's scale from its column's.
    return ldexp(1, <int>max(min(floor(exponent + 0.51), MAX_EXPONENT), -MAX_EXPONENT))


cdef (double, double) sum_and_count(
    const Rows* M, double least, const double* rows, const double* columns, double* scratch
) noexcept nogil:
    """Of the logarithms above `least` of all entries, with these exponents."""
    cdef Py_ssize_t n = M.n, i
    cdef Sums in_row = sums_at(scratch, n), in_column = sums_at(scratch + 2 * padded(n), n)
    cdef double total = 0, count = 0
    simd().logarithm_sums(M, rows, columns, least, &in_row, &in_column)
    for i in range(n):
        total, count = total + in_row.total[i], count + in_row.count[i]
    return total, count


cdef double mean_logarithm(
    const Rows* M, double* rows, double* columns, double* scratch
) noexcept nogil:
    cdef double total, count
    to_exponents(M.n, rows, columns)
    total, count = sum_and_count(M, -INFINITY, rows, columns, scratch)
    to_scales(M.n, rows, columns)
    return total / max(count, 1)


cdef bint may_hold_noise(
    const Rows* M, const double* rows, const double* columns, double* scratch
) noexcept nogil:
    return sum_and_count(M, NOISE_BITS, rows, columns, scratch)[1] < sum_and_count(
        M, -INFINITY, rows, columns, scratch)[1]


cdef void to_exponents(Py_ssize_t n, double* rows, double* columns) noexcept nogil:
    cdef Py_ssize_t i
    for i in range(n):
        rows[i], columns[i] = rough_log2(rows[i]), rough_log2(columns[i])


cdef void to_scales(Py_ssize_t n, double* rows, double* columns) noexcept nogil:
    cdef Py_ssize_t i
    for i in range(n):
        rows[i], columns[i] = power_of_two(rows[i]), power_of_two(columns[i])


cdef void scale_invariantly(
    const Rows* M, double* rows, double* columns, double* scratch
) noexcept nogil:
    """Replaces Ruiz's scales by ones that do not depend on the units of M."""
    to_exponents(M.n, rows, columns)
    symmetrise(M, rows, columns, scratch)
    if not diagonal_leads(M, columns):
        average(M, -INFINITY, rows, columns, scratch)
        to_scales(M.n, rows, columns)
        ruiz(M, rows, columns, scratch)
        to_exponents(M.n, rows, columns)
        if may_hold_noise(M, rows, columns, scratch):  # which has pulled the means its way
            average(M, NOISE_BITS, rows, columns, scratch)
    to_scales(M.n, rows, columns)
    ruiz(M, rows, columns, scratch)


cdef bint equilibrate(
    const Rows* M, bint thorough, double* rows, double* columns, double* scratch
) noexcept nogil:
    """Brings the largest entry of each row and column near 1.

    Unless `thorough`, it stays near the given units if they are not clearly bad, since a model's
    own units tend to suit its solution. That can leave a whole block tiny, such as the objective
    of a quadratic program. Returns whether `thorough` would have made a difference. The scratch
    then starts with the thorough scales or, if they were not sought, with 0.
    """
    cdef Py_ssize_t n = M.n, i
    for i in range(n):
        rows[i] = columns[i] = 1
    ruiz(M, rows, columns, scratch)
    if max(spread_of(rows, n), spread_of(columns, n)) <= GOOD_SPREAD:
        if has_strong_diagonal(M, rows, columns):
            return False
        if not thorough:
            scratch[0] = 0
            return True
    cdef double* new_rows = scratch
    cdef double* new_columns = scratch + n
    memcpy(new_rows, rows, n * sizeof(double))
    memcpy(new_columns, columns, n * sizeof(double))
    scale_invariantly(M, new_rows, new_columns, scratch + 2 * n)
    if not thorough and (
            mean_logarithm(M, new_rows, new_columns, scratch + 2 * n)
            < mean_logarithm(M, rows, columns, scratch + 2 * n) + CLEAR_GAIN):
        return True
    memcpy(rows, new_rows, n * sizeof(double))
    memcpy(columns, new_columns, n * sizeof(double))
    return False


cdef bint is_guesswork(const Rows* M, const double* rows, const double* columns) noexcept nogil:
    """Whether M is in wild units and may hold rounded zeros, which then pass for real entries."""
    cdef Py_ssize_t i, k
    cdef double noise = 2 ** NOISE_BITS
    if spread_of(rows, M.n) * spread_of(columns, M.n) <= WILD_SPREAD:
        return False
    for i in range(M.n):
        for k in range(row_start(M, i), row_start(M, i + 1)):
            if 0 < fabs(M.values[k]) * rows[i] * columns[column_of(M, i, k)] < noise:
                return True
    return False


def equilibration(MatrixView matrix, bint thorough=True):
    """The scales of the rows and of the columns. Thorough ones are kept: never write to them."""
    if thorough and matrix.scaling is not None:
        return matrix.scaling
    cdef Py_ssize_t n = matrix.rows.n
    rows, columns, scratch = empty(n), empty(n), empty(equilibration_scratch(n))
    cdef double* row_scale = write_doubles(rows, n)
    cdef double* column_scale = write_doubles(columns, n)
    cdef double* memory = write_doubles(scratch, 0)
    cdef bint differs
    with nogil:
        differs = equilibrate(&matrix.rows, thorough, row_scale, column_scale, memory)
    if not differs:
        matrix.scaling = rows, columns
    elif memory[0]:
        matrix.scaling = scratch[:n].copy(), scratch[n:2 * n].copy()
    return rows, columns
