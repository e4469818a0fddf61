"""Alart and Curnier's map with smoothing and a proximal term, and its Jacobian.

With the scales of linear_system.pyx, let y = s x and z = y - w / t - p s (x - centre). Then
F = y - P(z), where P moves a normal into its bounds, and tangents into the disc of mu times that.
Each max(a, 0) in P becomes (a + sqrt(a**2 + 4 e**2)) / 2. A tangent enters as x / a and w * a,
which makes a disc of an ellipse and a force of a torque.
"""
from libc.float cimport DBL_MIN
from libc.math cimport INFINITY, fabs, sqrt

from lcpfast._kernels.core.cones cimport Cones, into_cones, length, span_at
from lcpfast._kernels.native cimport clip, lower_at, upper_at

cdef double NEAR = 10  # widths


cdef void stretch(const Lcp* lcp, Smoothed* at) noexcept nogil:
    cdef const Cones* cones = lcp.cones
    cdef Py_ssize_t c, k, i, mate
    cdef double arm, total
    for c in range(cones.groups):
        for k in range(cones.starts[c], cones.starts[c + 1]):
            i, mate, arm = cones.rows[k], k + cones.mates[k], 1
            if c < cones.contacts and k >= cones.starts[c + 1] - cones.turning:
                total = lcp.diagonal[i] + lcp.diagonal[cones.rows[mate]]
                arm = 2 * at.terms.scales[i] * at.terms.w_scales[i]
                arm = sqrt(arm / total) if total > 0 else 1
            at.stretches[i], at.mu[i] = cones.aspects[k] * arm, cones.mu[k] / arm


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
    return w[i] / at.terms.w_scales[i] + at.proximal * at.terms.scales[i] * (x[i] - at.centre[i])


cdef inline void evaluate_disc(
    const Cones* cones, Smoothed* at, Py_ssize_t k, double pressure, double slope, const double* x,
    const double* w,
) noexcept nogil:
    cdef double z[2]
    cdef Terms* D = at.terms
    cdef Py_ssize_t side, i = cones.rows[k]
    cdef double s = D.scales[i], t = D.w_scales[i], mu = at.mu[i], radius = mu * pressure, unit, a
    cdef double both = at.stretches[i] * at.stretches[cones.rows[k + cones.mates[k]]] / t
    z[0] = z[1] = 0
    for side in range(span_at(cones, k)):
        i = cones.rows[k + side]
        a = at.stretches[i]
        z[side] = (s * x[i] - at.proximal * s * (x[i] - at.centre[i])) / a - a * w[i] / t
    cdef double size = length(z[0], z[1])
    cdef double far = length(size + radius, 2 * at.width)
    cdef double near = length(size - radius, 2 * at.width)
    # P(z) = ratio z is a rounded clip of the size to [-radius, radius].
    cdef double ratio = 2 * radius / (far + near)
    cdef double outer = (size + radius) / far, inner = (size - radius) / near
    cdef double radial = (outer - inner) / 2 - ratio, inverse = 1 / size if size > DBL_MIN else 0
    for side in range(span_at(cones, k)):
        i, unit = cones.rows[k + side], z[side] * inverse
        a = at.stretches[i]
        at.values[i] = s * x[i] - a * ratio * z[side]
        D.own[i] = (ratio + radial * unit * unit) * a * a / t
        D.mate[i] = radial * unit * (z[1 - side] * inverse) * both
        D.left[i], D.right[i] = a * unit * (outer + inner) / 2 * mu * slope, 0
        D.shifts[i] = s * (1 - at.proximal) * t / (a * a)


cdef double evaluate(const Lcp* lcp, Smoothed* at, const double* x, const double* w) noexcept nogil:
    """Sets F and the terms of its Jacobian, and returns the 2-norm of F."""
    cdef const Cones* cones = lcp.cones
    cdef Terms* D = at.terms
    cdef Py_ssize_t c, k, i
    cdef double s, v, z, lower, upper, above, below, rise, fall, held, total = 0
    for c in range(cones.groups):
        k, i = cones.starts[c] + 1, cones.rows[cones.starts[c]]
        s, v = D.scales[i], pull(at, i, x, w)
        z, lower, upper = s * x[i] - v, s * lower_at(&lcp.box, i), s * upper_at(&lcp.box, i)
        above, rise = smoothed_max(z - lower, at.width)
        below, fall = smoothed_max(z - upper, at.width)
        held = clip(z, lower, upper)
        at.values[i] = (v if held == z else s * x[i] - held) - (above - below)
        D.own[i], D.mate[i], D.left[i], D.right[i] = 0, 0, rise - fall, 1 / D.w_scales[i]
        D.shifts[i] = s * (1 - at.proximal) * D.w_scales[i]
        while k < cones.starts[c + 1]:
            evaluate_disc(cones, at, k, held + (above - below), rise - fall, x, w)
            k += span_at(cones, k)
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
        inverse = at.stretches[i] / at.terms.scales[i]
        to = x[i] - w[i] * inverse * (at.stretches[i] / at.terms.w_scales[i])
        near = NEAR * at.width * inverse
        at.projected[i] = (
            lower_at(&lcp.box, i) if to <= lower_at(&lcp.box, i) + near
            else upper_at(&lcp.box, i) if to >= upper_at(&lcp.box, i) - near
            else 0 if fabs(to) <= near else to)
    into_cones(lcp.cones, at.projected)
