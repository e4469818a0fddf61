"""A cheap test of whether the interior path is running off along a Farkas certificate.

A certificate y has y @ (M x + q) < 0 on the whole box. If some slopes M.T @ y have the wrong
sign, that still holds for all x up to some size. The test compares this with the iterate's size.
"""
from libc.math cimport fabs, isfinite

from lcpfast._kernels.native cimport Box, Rows, column_of, lower_at, row_start, upper_at

cdef double CANCELLATION = 1e-9  # of its terms, below which the check refuses a contradiction


cdef inline double unbounded_part(const Box* box, Py_ssize_t i, double value) noexcept nogil:
    return 0 if isfinite(upper_at(box, i) if value > 0 else lower_at(box, i)) else value


cdef void consider_ray(
    NewtonSystem system, const double* direction, int side, Ray* best
) noexcept nogil:
    """Keeps the part of the direction on this side, if it is a better ray than `best`."""
    cdef const Rows* M = &system.lcp.M
    cdef const Box* box = &system.lcp.box
    cdef double* y = system.residual
    cdef double* slope = system.work
    cdef double largest = 0, highest = 0, terms = 0, noise = 0, all_noise = 0, corner
    cdef Py_ssize_t i, k
    for i in range(M.n):
        y[i] = unbounded_part(box, i, direction[i]) if system.side[i] == side else 0
        largest, slope[i] = max(largest, fabs(y[i])), 0
    for i in range(M.n):
        if y[i] != 0:
            highest, terms = highest + y[i] * system.lcp.q[i], terms + fabs(y[i] * system.lcp.q[i])
            for k in range(row_start(M, i), row_start(M, i + 1)):
                slope[column_of(M, i, k)] += y[i] * M.values[k]
    for i in range(M.n):
        corner = upper_at(box, i) if slope[i] > 0 else lower_at(box, i)
        if isfinite(corner):
            highest += slope[i] * corner
        else:
            noise, all_noise = max(noise, fabs(slope[i])), all_noise + fabs(slope[i])
    # On a fine mesh any smooth y has tiny slopes, but they add up.
    cdef double doubt = noise * max(system.size[1 - side], 1) if system.sides > 1 else all_noise
    if highest < -CANCELLATION * terms and doubt < -highest * best.doubt:
        best.doubt, best.noise = doubt / -highest, noise / largest
        for i in range(M.n):
            best.y[i] = y[i] / largest
