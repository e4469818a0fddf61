from libc.stdint cimport int32_t, uint64_t

from lcpfast._kernels.core.check cimport Check
from lcpfast._kernels.core.residual cimport Lcp
from lcpfast._kernels.core.stepper cimport Stepper
from lcpfast._kernels.pivoting.lemke_tableau cimport LemkeTableau


cdef struct Pair:  # an unknown and the w that is complementary to it
    double lower, upper  # scaled, and measured from the start
    double rest          # the unknown's value while it is not basic
    double sign          # -1 for the negative half of a split free unknown
    double lean          # the sign of its w at the start; 0 if that is not constrained
    int32_t unknown, equation


cdef class Lemke(Stepper):
    cdef LemkeTableau tableau
    cdef Pair* pairs
    cdef double* value
    cdef double* low
    cdef double* high
    cdef double* row_scale
    cdef double* column_scale
    cdef double* origin
    cdef double* scratch
    cdef double* direction
    cdef double* change
    cdef const double* weights  # the covering vector, or NULL for ones
    cdef int32_t* in_row
    cdef int32_t* in_column
    cdef int32_t* place
    cdef int32_t* candidates
    cdef Py_ssize_t capacity, size, spare, next_free, entering
    cdef double heading, level
    cdef uint64_t basis_hash, landmark
    cdef readonly object ray
    cdef object held_covering
    cdef Py_ssize_t first_step  # of the present path
    cdef bint thorough_scaling, quickly_scaled, keep_distant_bounds, dropped_bounds

    cdef bint begin_again(self, Check check) noexcept nogil
    cdef void load(self, const Lcp* lcp) noexcept nogil
    cdef void slack_at_origin(self, const Lcp* lcp) noexcept nogil
    cdef void exchange(self, Py_ssize_t row, Py_ssize_t column, double step) noexcept nogil
    cdef void eliminate_free(self, Py_ssize_t pair) noexcept nogil
    cdef void split_free(self, Py_ssize_t pair) noexcept nogil
    cdef void cover(self) noexcept nogil
    cdef int step(self) noexcept nogil
    cdef Py_ssize_t blocking_row(self, double own_limit) noexcept nogil
    cdef Py_ssize_t least_perturbed(self, Py_ssize_t count, bint with_own) noexcept nogil
    cdef void read_point(self, const Lcp* lcp) noexcept nogil
    cdef void read_ray(self, const Lcp* lcp) noexcept nogil
    cdef void add_weights_of_row(self, Py_ssize_t row, double factor, double* y) noexcept nogil
    cdef void read_certificate(self, Check check) noexcept nogil
    cdef void find_change(self, const double* w) noexcept nogil
    cdef bint offer_snapped(self, Check check, double noise) except -1 nogil
    cdef int finish(self, Check check) except -1 nogil
