from lcpfast._kernels.native cimport Facts, Rows
from lcpfast._kernels.pivoting.active_set cimport ActiveSet


cdef struct Direction:
    # Row k, in the order of elimination, is index first + k * stride.
    Py_ssize_t first, stride, before, after
    double* band     # before + 1 + after entries a row
    double* reduced  # a row's inverse pivot, then its `after` entries over the pivot
    Py_ssize_t* run_start  # tridiagonal: where the free run began when `reduced` was computed


cdef double band_step_flops(const Rows* M, const Facts* facts) noexcept nogil


cdef class BandPivot(ActiveSet):
    cdef Direction directions[2]
    cdef double* held
    cdef double* row
    cdef double* reduced
    cdef double step_flops
    cdef bint tridiagonal
    cdef int turn
    cdef void attach(self, const Rows* M, const Facts* facts) noexcept nogil
