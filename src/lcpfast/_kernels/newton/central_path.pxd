cimport cython

from lcpfast._kernels.newton.regularisation cimport Accuracy
from lcpfast._kernels.newton.divergence cimport Ray
from lcpfast._kernels.newton.starts cimport Bounds, Point
from lcpfast._kernels.newton.system cimport NewtonSystem
from lcpfast._kernels.runtime cimport Arena


cdef enum:
    RECENT_STEPS = 4


cdef struct Step:
    Point change
    double* targets    # of gap * multiplier
    double lengths[2]  # for each group


cdef struct Progress:
    double mean, dual_residual, last_dual_residual, best_error
    double stuck                   # the product that the inexactness of the solves is worth
    double sizes[2]                # of the sides, a step ago
    double recent[RECENT_STEPS]    # the fractions of the dual residual that the last steps left
    double untouched               # ... and all of them, since the last start
    double next_crossover, next_ray
    Py_ssize_t since_start, since_best


@cython.final
cdef class CentralPath:
    cdef NewtonSystem system
    cdef Arena arena
    cdef Bounds bounds
    cdef Point point
    cdef Step step, trial
    cdef Accuracy accuracy
    cdef Progress progress
    cdef Ray best_ray
    cdef double* dual_residual  # w less the multipliers
    cdef double* lag        # sign * (v - value) less the gap
    cdef double* inverse_gap
    cdef double* diagonal   # of Newton's matrix, without the regularisation
    cdef double* rhs
    cdef double* held       # the predictor's evidence that a bound holds; positive if it does
    cdef Py_ssize_t undecided
    cdef readonly object ray
    cdef readonly Py_ssize_t steps
    cdef readonly double error

    cdef int measure(self) except -1 nogil
    cdef int factor(self) except -1 nogil
    cdef int aim(self, Step* step, bint is_refined) except -1 nogil
    cdef double predict(self) except? -1 nogil
    cdef int correct(self, double centring) except -1 nogil
    cdef void equalise_lengths(self) noexcept nogil
    cdef bint is_jammed(self) noexcept nogil
    cdef void move(self) noexcept nogil
    cdef int iterate(self) except -1 nogil
    cdef int outcome(self) noexcept nogil
