"""One dense front of a sparse factorisation: adding its children in, and eliminating its pivots."""
from libc.math cimport fabs, isfinite
from libc.string cimport memcpy, memset

from lcpfast._kernels.runtime cimport parallel_for, simd

cdef double THREADED_FLOPS = 4e6
cdef double CLEAR_PIVOT = 1e-4  # of its growth; a wrong sign is then no accident of rounding
cdef enum:
    SMALL_FRONT = 6  # rows up to which plain loops beat vector tiles
    SHORT_ROW = 16   # entries up to which a loop beats a call
    STRIP = 8


cdef void clear(Front* front) noexcept nogil:
    cdef Py_ssize_t side = front.side, h, p, j
    cdef double* row
    memset(front.growth, 0, side * sizeof(double))
    for h in range(front.count):
        for p in range(side):
            row = front.halves[h] + p * front.stride + p
            if side - p > SHORT_ROW:
                memset(row, 0, (side - p) * sizeof(double))
            else:
                for j in range(SHORT_ROW):
                    row[j] = 0


cdef inline Py_ssize_t last_run(const int32_t* places, Py_ssize_t size) noexcept nogil:
    """From where on the places are consecutive, if they are for long; otherwise `size`."""
    cdef Py_ssize_t run = size - 1
    if size < SHORT_ROW:
        return size
    while run > 0 and places[run - 1] + 1 == places[run]:
        run -= 1
    return size if size - run < SHORT_ROW else run


cdef void add_update(
    Front* front, int half, const double* update, const int32_t* places, Py_ssize_t size
) noexcept nogil:
    """Adds a child's packed triangle, whose rows and columns go to `places`."""
    cdef Py_ssize_t run = last_run(places, size), i, j
    cdef double* row
    for i in range(size):
        row = front.halves[half] + places[i] * front.stride
        update -= i
        for j in range(i, run):
            row[places[j]] += update[j]
        if run < size:
            row += places[run] - run
            for j in range(max(i, run), size):
                row[j] += update[j]
        update += size
    for i in range(size if half == 0 and front.floor else 0):
        front.growth[places[i]] += update[i]


cdef void add_leaf(
    Front* front, const double* row, const double* column, const int32_t* places, Py_ssize_t size
) noexcept nogil:
    """Adds the update of a lone pivot, from its two lines in the factor."""
    cdef Py_ssize_t run = last_run(places, size), h, i, j
    cdef double* target
    cdef double weight
    if row[0] == 0:
        return
    cdef double pivot = 1 / row[0]
    for h in range(front.count):
        for i in range(size):
            target, weight = front.halves[h] + places[i] * front.stride, column[i + 1] * pivot
            for j in range(i, run):
                target[places[j]] -= weight * row[j + 1]
            if run < size:
                j = max(i, run)
                simd().add_multiple(size - j, -weight, row + j + 1, target + places[j])
        row, column = column, row
    for i in range(size if front.floor else 0):
        front.growth[places[i]] += fabs(column[i + 1] * pivot * row[i + 1])


cdef inline double inverse_pivot(const Front* front, Py_ssize_t p) noexcept nogil:
    """A pivot that rounding has swamped, or given the wrong sign, is lifted clear of that noise."""
    cdef double sign = front.signs[front.ranks[p]], pivot = front.halves[0][p * front.stride + p]
    if sign == 0:
        return 0
    if front.floor and -CLEAR_PIVOT * front.growth[p] < sign * pivot:
        pivot = sign * max(front.floor * front.growth[p], fabs(pivot))
    return 1 / pivot


cdef inline void note_growth(Front* front, Py_ssize_t p) noexcept nogil:
    cdef const double* column = front.halves[front.count - 1] + p * front.stride + p
    cdef const double* line = front.lines[0]
    cdef double* growth = front.growth + p
    cdef Py_ssize_t j
    for j in range(1, front.side - p if front.floor else 0):
        growth[j] += fabs(line[j] * column[j])


cdef bint eliminate_small(Front* front, Py_ssize_t width) noexcept nogil:
    cdef Py_ssize_t side = front.side, stride = front.stride, p, h, i, j
    cdef double* own
    cdef const double* other
    cdef double inverse
    for p in range(width):
        inverse = inverse_pivot(front, p)
        if not isfinite(inverse):
            return False
        for h in range(front.count):
            own, other = front.halves[h], front.halves[front.count - 1 - h] + p * stride
            front.lines[h][0] = inverse
            for i in range(p + 1, side):
                front.lines[h][i - p] = own[p * stride + i] * inverse
                for j in range(i, side):
                    own[i * stride + j] -= other[i] * inverse * own[p * stride + j]
        note_growth(front, p)
        for h in range(front.count):
            front.lines[h] += side - p
    return True


cdef struct Block:
    Front* front
    Py_ssize_t first, last


cdef inline void update_rows(
    const Front* front, Py_ssize_t first, Py_ssize_t last, Py_ssize_t p
) noexcept nogil:
    """front[p:p + STRIP, p:] -= scaled[:, p:p + STRIP].T @ front[first:last, p:]"""
    cdef Py_ssize_t stride = front.stride, rest = front.side - p, h
    for h in range(front.count):
        simd().subtract_product(
            front.halves[h] + p * stride + p, stride, front.scaled[front.count - 1 - h] + p, stride,
            front.halves[h] + first * stride + p, stride, min(rest, <Py_ssize_t>STRIP), rest,
            last - first)


cdef void update_strip(void* context, Py_ssize_t strip) noexcept nogil:
    cdef const Block* block = <Block*>context
    update_rows(block.front, block.first, block.last, block.last + strip * STRIP)


cdef bint eliminate(Front* front, Py_ssize_t first, Py_ssize_t last, int workers) noexcept nogil:
    """The pivots first to last - 1, at most a BLOCK. Returns False at one that cannot be used."""
    cdef Py_ssize_t side = front.side, stride = front.stride, applied = first, p, h, j
    cdef double* row
    cdef double* scaled
    cdef double* line
    cdef double inverse
    if side <= SMALL_FRONT:
        return eliminate_small(front, last)
    for p in range(first, last):
        if p > first and (p - first) % STRIP == 0:  # earlier pivots reach whole strips at once
            applied = p if p + STRIP <= last else first
            if applied == p:
                update_rows(front, first, p, p)
        for h in range(front.count):
            row, line = front.halves[h] + p * stride + p, front.lines[h]
            scaled = front.scaled[h] + (p - first) * stride + p
            if p > applied:
                simd().subtract_combination(
                    row, padded(side - p), front.halves[h] + applied * stride + p, stride,
                    front.scaled[front.count - 1 - h] + (applied - first) * stride + p, stride,
                    p - applied)
            if h == 0:
                inverse = inverse_pivot(front, p)
                if not isfinite(inverse):
                    return False
            for j in range(1, side - p):
                line[j] = scaled[j] = row[j] * inverse
            line[0] = inverse
        note_growth(front, p)
        for h in range(front.count):
            front.lines[h] += side - p
    cdef Block block = Block(front, first, last)
    cdef Py_ssize_t rest = side - last, strips = (rest + STRIP - 1) // STRIP
    if workers > 1 and <double>rest * rest * (last - first) * front.count > THREADED_FLOPS:
        parallel_for(update_strip, &block, strips, workers)
    else:
        for p in range(strips):
            update_strip(&block, p)
    return True


cdef void pack_update(
    const Front* front, int half, Py_ssize_t first, double* update
) noexcept nogil:
    """Writes the triangle from row `first` on, and then the growth of its diagonal."""
    cdef Py_ssize_t side = front.side, p, j
    cdef const double* row
    for p in range(first, side):
        row = front.halves[half] + p * front.stride + p
        if side - p > SHORT_ROW:
            memcpy(update, row, (side - p) * sizeof(double))
        else:
            for j in range(side - p):
                update[j] = row[j]
        update += side - p
    for p in range(first, side if half == 0 and front.floor else 0):
        update[p - first] = front.growth[p]
