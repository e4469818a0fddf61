"""Alart and Curnier's map with smoothing and a proximal term, and its Jacobian.

With s t a group's mean diagonal entry, let y = s x and z = y - w / t - p s (x - centre). The
scales s and t are equal, unless the rows of M are scaled unlike its columns.
Then F = y - P(z), where P moves a normal into its bounds, and tangents into the disc of mu times
that. Each max(a, 0) in P becomes (a + sqrt(a**2 + 4 e**2)) / 2.
"""
from libc.float cimport DBL_MIN
from libc.math cimport INFINITY, exp2, fabs, log2, sqrt

from lcpfast._kernels.core.blocks cimport Scaling
from lcpfast._kernels.core.cones cimport Cones, into_cones, length
from lcpfast._kernels.core.matrix cimport place_of
from lcpfast._kernels.core.verdict cimport scaling_of
from lcpfast._kernels.native cimport clip, lower_at, row_start, upper_at

cdef double NEAR = 10  # widths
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


cdef void choose_scales(const Lcp* lcp, Smoothed* at) noexcept nogil:
    cdef const Cones* cones = lcp.cones
    cdef Scaling scaling = uneven_scaling(lcp)
    cdef Py_ssize_t c, k
    cdef double total, largest, typical = 0, regular = 0, row = 1, column = 1
    for k in range(lcp.M.n):
        typical, regular = typical + max(lcp.diagonal[k], 0), regular + (lcp.diagonal[k] > 0)
    typical = 1 if scaling.rows else typical / regular if regular else 0
    for c in range(cones.groups):
        total = largest = 0
        for k in range(cones.starts[c], cones.starts[c + 1]):
            total += fabs(lcp.diagonal[cones.rows[k]]) / (cones.starts[c + 1] - cones.starts[c])
            largest = max(largest, lcp.row_max[cones.rows[k]])
        if scaling.rows:
            row, column = mean_scale(cones, c, scaling.rows), mean_scale(cones, c, scaling.columns)
            total, largest = total * row * column, 1
        if total == 0 and largest > DBL_MIN:  # a multiplier's row: about its Schur complement
            total = largest * (largest / typical) if typical else largest
        total = sqrt(total or typical or 1)
        for k in range(cones.starts[c], cones.starts[c + 1]):
            at.scales[cones.rows[k]], at.w_scales[cones.rows[k]] = total / column, total / row


cdef inline (double, double) smoothed_max(double a, double e) noexcept nogil:
    """What smoothing adds to max(a, 0), and the slope of their sum."""
    if fabs(a) == INFINITY:
        return 0, a > 0
    cdef double root = length(a, 2 * e)
    cdef double excess = 2 * e * (e / (root + fabs(a)))
    return excess, (max(a, 0) + excess) / root


cdef inline double pull(
    const Smoothed* at, Py_ssize_t i, const double* x, const double* w
) noexcept nogil:
    return w[i] / at.w_scales[i] + at.proximal * at.scales[i] * (x[i] - at.centre[i])


cdef inline void evaluate_disc(
    const Cones* cones, Smoothed* at, Py_ssize_t k, double pressure, double slope, const double* x,
    const double* w,
) noexcept nogil:
    cdef double z[2]
    cdef Py_ssize_t side, i
    cdef double s = at.scales[cones.rows[k]], radius = cones.mu[k] * pressure, unit
    z[0] = z[1] = 0
    for side in range(cones.span):
        z[side] = s * x[cones.rows[k + side]] - pull(at, cones.rows[k + side], x, w)
    cdef double size = length(z[0], z[1])
    cdef double far = length(size + radius, 2 * at.width)
    cdef double near = length(size - radius, 2 * at.width)
    # P(z) = ratio z is a rounded clip of the size to [-radius, radius].
    cdef double ratio = 2 * radius / (far + near)
    cdef double outer = (size + radius) / far, inner = (size - radius) / near
    cdef double radial = (outer - inner) / 2 - ratio, inverse = 1 / size if size > DBL_MIN else 0
    for side in range(cones.span):
        i, unit = cones.rows[k + side], z[side] * inverse
        at.values[i] = s * x[i] - ratio * z[side]
        at.by_own[i] = ratio + radial * unit * unit
        at.by_mate[i] = radial * unit * (z[1 - side] * inverse)
        at.by_normal[i] = unit * (outer + inner) / 2 * cones.mu[k] * slope


cdef double evaluate(const Lcp* lcp, Smoothed* at, const double* x, const double* w) noexcept nogil:
    """Sets F and D, and returns the 2-norm of F."""
    cdef const Cones* cones = lcp.cones
    cdef Py_ssize_t c, k, i
    cdef double s, v, z, lower, upper, above, below, rise, fall, held, total = 0
    for c in range(cones.groups):
        k, i = cones.starts[c] + 1, cones.rows[cones.starts[c]]
        s, v = at.scales[i], pull(at, i, x, w)
        z, lower, upper = s * x[i] - v, s * lower_at(&lcp.box, i), s * upper_at(&lcp.box, i)
        above, rise = smoothed_max(z - lower, at.width)
        below, fall = smoothed_max(z - upper, at.width)
        held = clip(z, lower, upper)
        at.values[i] = (v if held == z else s * x[i] - held) - (above - below)
        at.by_own[i] = rise - fall
        while k < cones.starts[c + 1]:
            evaluate_disc(cones, at, k, held + (above - below), rise - fall, x, w)
            k += cones.span
    at.largest = DBL_MIN
    for i in range(lcp.M.n):
        at.largest = max(at.largest, fabs(at.values[i]))
    s = 1 / at.largest
    for i in range(lcp.M.n):
        total += (at.values[i] * s) * (at.values[i] * s)
    return sqrt(total) * at.largest


cdef void project(const Lcp* lcp, Smoothed* at, const double* x, const double* w) noexcept nogil:
    """Puts on a bound, or to zero, the unknowns that only smoothing keeps from there."""
    cdef Py_ssize_t i
    cdef double inverse, to, near
    for i in range(lcp.M.n):
        inverse = 1 / at.scales[i]
        to, near = x[i] - w[i] * inverse * (1 / at.w_scales[i]), NEAR * at.width * inverse
        at.projected[i] = (
            lower_at(&lcp.box, i) if to <= lower_at(&lcp.box, i) + near
            else upper_at(&lcp.box, i) if to >= upper_at(&lcp.box, i) - near
            else 0 if fabs(to) <= near else to)
    into_cones(lcp.cones, at.projected)


cdef void linearise(
    const Lcp* lcp, const Smoothed* at, const Rows* padded, double* jacobian
) noexcept nogil:
    """dF/dx, on the pattern of M padded so that the rows of a group have the same columns."""
    cdef const Cones* cones = lcp.cones
    cdef Py_ssize_t c, k, j, first, i, mate, normal
    cdef const double* rows[3]
    cdef double* row
    cdef double s, t, own, other, lean, kept = 1 - at.proximal
    for c in range(cones.groups):
        first, normal = cones.starts[c], cones.rows[cones.starts[c]]
        s, t = at.scales[normal], at.w_scales[normal]
        for k in range(first, cones.starts[c + 1]):
            i = mate = cones.rows[k]
            own, other, lean = at.by_own[i], 0, at.by_normal[i] if k > first else 0
            if k > first and cones.span == 2:
                mate, other = cones.rows[2 * first + 3 - k], at.by_mate[i]
            rows[0] = padded.values + row_start(padded, i)
            rows[1] = padded.values + row_start(padded, mate)
            rows[2] = padded.values + row_start(padded, normal)
            row, own, other, lean = jacobian + row_start(padded, i), own / t, other / t, lean / t
            # J = D (M / t + p s) + (I - D) s
            for j in range(row_start(padded, i + 1) - row_start(padded, i)):
                row[j] = own * rows[0][j] + other * rows[1][j] + lean * rows[2][j]
            jacobian[place_of(padded, i, i)] += s * (1 - at.by_own[i] + at.proximal * at.by_own[i])
            jacobian[place_of(padded, i, mate)] -= s * kept * other * t
            jacobian[place_of(padded, i, normal)] -= s * kept * lean * t
