from libc.math cimport fabs, hypot, sqrt
from libc.stdint cimport int32_t

from lcpfast._kernels.native cimport Box
from lcpfast._kernels.runtime cimport Arena


cdef struct Law:  # the contacts, as a caller describes them
    Py_ssize_t count          # negative for as many as fill the rows
    int width                 # the rows of each beside its normal, which are all called tangents
    const int32_t* normal     # NULL for consecutive blocks of rows
    const int32_t* tangents
    const double* mu
    Py_ssize_t mu_steps[2]    # from one contact to the next, and from one tangent to the next
    bint is_round
    int turning               # how many of those, at the end, are for rolling and spinning


cdef struct Cones:
    # Each row is in one group: a normal row and then its tangents, or any other row by itself.
    Py_ssize_t contacts, groups  # the contacts come first
    int32_t* starts
    int32_t* rows
    int turning
    # By place in `rows`. A disc has one tangent or two, and x / aspect lies within mu x[normal].
    double* mu
    double* aspects     # the semi-axes of an ellipse, over the longer one
    signed char* mates  # the way to the other tangent of the disc: 1, -1, or 0 if there is none
    double free_speed   # the 2-norm of w at the trivial guess
    # By row, for the point that was last measured:
    double* slacks   # the true w
    double* slips    # what was added to it, to leave only the violation
    double* sizes    # of the unknowns


cdef void into_cones(const Cones* cones, double* x) noexcept nogil
cdef void hide_slips(
    const Cones* cones, const double* x, double* w, const double* diagonal, const double* row_max
) noexcept nogil
cdef void restore_slips(const Cones* cones, double* w) noexcept nogil


cdef inline double length(double a, double b) noexcept nogil:
    cdef double squared = a * a + b * b
    if b == 0:
        return fabs(a)
    return sqrt(squared) if 1e-280 < squared < 1e280 else hypot(a, b)


cdef inline int span_at(const Cones* cones, Py_ssize_t k) noexcept nogil:
    return 1 + cones.mates[k]


cdef class Description:
    cdef Law law
    cdef readonly object mu, normal, tangents
    cdef readonly bint has_valid_mu


cdef class Layout:
    cdef Cones cones
    cdef Arena arena
    cdef double* lower
    cdef double* upper
    cdef char* is_used
    cdef bint arrange(self, Py_ssize_t n, const Law* law) noexcept nogil
    cdef bint claim(self, Py_ssize_t n, Py_ssize_t place, Py_ssize_t row) noexcept nogil
    cdef void join(self, Py_ssize_t k) noexcept nogil
    cdef bint free_tangents(self, Box* box) noexcept nogil
