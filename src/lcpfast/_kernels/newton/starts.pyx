"""Points from which the interior path starts.

The gaps of one side have the units of the multipliers of the other, so they form a group, and each
group is shifted as one. The path is short only from a point that is at least as large as the
solution.
"""
from libc.math cimport INFINITY, exp, fabs, isfinite, log, sqrt

from lcpfast._kernels.native cimport into_box, lower_at, upper_at

cdef double FAR = 1e3           # a gap over the size of v, beyond which its bound plays no part
cdef double FREE_WEIGHT = 1e-6  # of an unknown without bounds, in the least squares
cdef double LEAST_SHIFT = 1e-4
cdef double WARM_FRACTION = 0.1    # of the error of a start, by which it moves inside its bounds


cdef void list_bounds(NewtonSystem system, Bounds* bounds) noexcept nogil:
    cdef Py_ssize_t count = 0, i
    cdef double value
    cdef int side, upper
    for side in range(2):
        bounds.starts[side] = count
        for i in range(system.n):
            for upper in range(2 if system.moving[i] and system.side[i] == side else 0):
                value = upper_at(&system.lcp.box, i) if upper else lower_at(&system.lcp.box, i)
                if isfinite(value):
                    bounds.index[count], bounds.sign[count] = i, 1 - 2 * upper
                    bounds.value[count] = value
                    count += 1
    bounds.starts[2] = bounds.count = count


cdef void shift_group(
    NewtonSystem system, const Bounds* bounds, Point point, int side, double shift
) noexcept nogil:
    cdef Py_ssize_t k
    cdef int other = system.other(side)
    for k in range(bounds.starts[side], bounds.starts[side + 1]):
        point.gap[k] += shift
    for k in range(bounds.starts[other], bounds.starts[other + 1]):
        point.multiplier[k] += shift * min(1, FAR * max(system.size[other], 1) / fabs(point.gap[k]))


cdef double shortfall(
    NewtonSystem system, const Bounds* bounds, Point point, const Point* step, int side
) noexcept nogil:
    """How far a group is below zero, after the step if there is one."""
    cdef Py_ssize_t k
    cdef int other = system.other(side)
    cdef double least = 0
    for k in range(bounds.starts[side], bounds.starts[side + 1]):
        least = min(least, point.gap[k] + (step.gap[k] if step else 0))
    for k in range(bounds.starts[other], bounds.starts[other + 1]):
        least = min(least, point.multiplier[k] + (step.multiplier[k] if step else 0))
    return -least


cdef double typical_width(NewtonSystem system, int side) noexcept nogil:
    """Of the boxes of a side, times the fraction of the unknowns that have one."""
    cdef double total = 0, count = 0, width
    cdef Py_ssize_t i
    for i in range(system.n):
        width = upper_at(&system.lcp.box, i) - lower_at(&system.lcp.box, i)
        if system.side[i] == side and 0 < width < INFINITY:
            total, count = total + log(width), count + 1
    return exp(total / count) * count / system.n if count else 0


cdef inline double nearness(const Bounds* bounds, Py_ssize_t k) noexcept nogil:
    return 1 / (1 + bounds.value[k] * bounds.value[k])


cdef int fit(NewtonSystem system, const Bounds* bounds, double* v) except -1 nogil:
    """Finds each side from the rows of the other, by least squares that keep it near its bounds."""
    cdef Py_ssize_t n = system.n, i, k
    cdef double* rows = system.work
    cdef double* found = system.residual
    cdef int side
    for i in range(n):
        system.shift[i], v[i] = 0 if system.is_definite else FREE_WEIGHT, 0
    for k in range(bounds.count):
        system.shift[bounds.index[k]] += nearness(bounds, k)
    system.factor()
    for side in range(system.sides):
        system.slack(v, rows)
        for i in range(n):
            rows[i] = -rows[i] if system.side[i] == system.other(side) else 0
        system.precondition(rows, found)
        for i in range(n):
            v[i] = found[i] if system.side[i] == side else v[i]
    return 0


cdef int start_cold(NewtonSystem system, const Bounds* bounds, Point point) except -1 nogil:
    """Mehrotra's start, with a side for each of his two least-squares problems."""
    cdef Py_ssize_t i, k
    cdef double* w = system.work
    cdef double shifts[2]
    cdef double totals[2]
    cdef double products = 0, near = 0
    cdef int side
    fit(system, bounds, point.v)
    system.slack(point.v, w)
    system.measure_sizes(point.v)
    for k in range(bounds.count):
        i = bounds.index[k]
        point.gap[k] = bounds.sign[k] * (point.v[i] - bounds.value[k])
        point.multiplier[k] = bounds.sign[k] * w[i] * nearness(bounds, k) / system.shift[i]
    for side in range(system.sides):
        shifts[side] = max(1.5 * shortfall(system, bounds, point, NULL, side), LEAST_SHIFT)
        shifts[side], totals[side] = max(shifts[side], typical_width(system, side)), 0
        system.size[side] = max(system.size[side], shifts[side])
    for side in range(system.sides):
        shift_group(system, bounds, point, side, shifts[side])
    for k in range(bounds.count):
        side = system.side[bounds.index[k]]
        if point.gap[k] < FAR * max(system.size[side], 1):
            products, near = products + point.gap[k] * point.multiplier[k], near + 1
            totals[side] += point.multiplier[k]
            totals[system.other(side)] += point.gap[k]
    for side in range(system.sides if near else 0):
        shift_group(system, bounds, point, side, products / 2 / totals[side])
    for k in range(bounds.count):
        if not point.gap[k] < FAR * max(system.size[system.side[bounds.index[k]]], 1):
            point.multiplier[k] = (products / near if near else 1) / point.gap[k]
    return 0


cdef void start_warm(NewtonSystem system, const Bounds* bounds, Point point) noexcept nogil:
    """From v, the solution of a like problem: inside the bounds by as much as it is now wrong."""
    cdef Py_ssize_t i, k
    cdef double* w = system.work
    cdef double error = 0, own, other, gap, multiplier, product
    system.slack(point.v, w)
    system.measure_sizes(point.v)
    for i in range(system.n):
        own, other = system.size[system.side[i]], system.size[system.other(system.side[i])]
        error = max(error, fabs(
            point.v[i] - into_box(&system.lcp.box, i, point.v[i] - w[i] * own / other)) / own)
    product = WARM_FRACTION * max(min(error, 1), LEAST_SHIFT)
    product *= product
    for k in range(bounds.count):
        i = bounds.index[k]
        own, other = system.size[system.side[i]], system.size[system.other(system.side[i])]
        gap = bounds.sign[k] * (point.v[i] - bounds.value[k]) / own
        multiplier = bounds.sign[k] * w[i] / other
        if gap > multiplier:
            gap = max(gap, sqrt(product))
            multiplier = product / gap
        else:
            multiplier = max(multiplier, sqrt(product))
            gap = product / multiplier
        point.gap[k], point.multiplier[k] = gap * own, multiplier * other


cdef void start_larger(
    NewtonSystem system, const Bounds* bounds, Point point, Point step
) noexcept nogil:
    """Makes room for all of a Newton step that the bounds keep cutting short."""
    cdef double shifts[2]
    cdef int side
    for side in range(system.sides):
        shifts[side] = shortfall(system, bounds, point, &step, side)
    for side in range(system.sides):
        shift_group(system, bounds, point, side, shifts[side])
