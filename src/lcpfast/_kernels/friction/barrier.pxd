from lcpfast._kernels.core.residual cimport Lcp
from lcpfast._kernels.friction.linear_system cimport Terms


cdef struct Pair:  # the room to a bound and its multiplier, which is 0 if there is no bound
    double x, y
    double dx, dy
    double rest  # what the step is to add to their product


cdef struct Place:  # one for each row. A disc keeps its pairs in the place of its first row.
    Pair below, above
    double x_unit, w_unit  # x = x_unit * value, and the scaled w is w_unit * w; 0 if x is fixed
    double stiffness       # the scaled diagonal entry of M
    double value           # of a normal or a plain row; for a tangent, its share of the direction
    double change          # of that value; for a disc, of its force across the direction
    double spare           # the room that a step opens for the turn of a disc
    # For the first row of a group:
    double lag    # how far the step takes its law for the associated one, from 0 to 1
    double block  # the inverse of the longest step that it allows
    double work   # dx @ M @ dx on its rows


cdef struct Barrier:
    const Lcp* lcp
    Place* places  # in the order of the cones' rows
    Terms* terms
    double proximal


cdef Py_ssize_t open_barrier(Barrier* at, double size) noexcept nogil
cdef void write_point(const Barrier* at, double* x) noexcept nogil
cdef void write_rounded(const Barrier* at, double near, double* x) noexcept nogil
cdef void linearise(Barrier* at) noexcept nogil
cdef void write_wanted_slack(const Barrier* at, double* w) noexcept nogil
cdef double take_direction(
    Barrier* at, const double* dx, const double* w, const double* dw) noexcept nogil
cdef void prepay(Barrier* at, double share) noexcept nogil
cdef void move(Barrier* at, double longest, double reach) noexcept nogil
cdef void settle(Barrier* at, Py_ssize_t group) noexcept nogil
