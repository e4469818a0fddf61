cimport cython

from lcpfast._kernels.core.residual cimport Lcp
from lcpfast._kernels.linalg.linear_solver cimport LinearSolver
from lcpfast._kernels.runtime cimport Arena


cdef enum:
    MAX_DIRECTIONS = 10


@cython.final
cdef class NewtonSystem:
    cdef Lcp lcp
    cdef Py_ssize_t n
    cdef Arena arena
    cdef object matrix, problem, factor_with, solve, moving_array, shift_array
    cdef LinearSolver solver           # `solve`, if it is compiled
    cdef object scratch_array
    cdef double* scratch
    cdef const signed char[::1] side
    cdef int sides
    cdef bint is_definite
    cdef bint has_diagonal[2]
    cdef signed char* moving           # the unknowns that are not fixed
    cdef double* shift                 # the diagonal that was factored
    cdef double size[2]                # of the unknowns on each side
    cdef double regularisation[2]
    cdef double unflushed_flops
    # The refinement in hand
    cdef double* weights               # of the rows; 0 for those that are left out
    cdef double* residual              # weighted
    cdef double* directions
    cdef double* images
    cdef double* work
    cdef int count
    cdef double norm, shrinkage        # its max norm, and by how much the last step cut its 2-norm
    cdef readonly Py_ssize_t factorisations, solves

    cdef int factor(self) except -1 nogil
    cdef int precondition(self, const double* b, double* x) except -1 nogil
    cdef void multiply(self, const double* x, double* product) noexcept nogil
    cdef void slack(self, const double* v, double* w) noexcept nogil
    cdef void measure_sizes(self, const double* v) noexcept nogil
    cdef void largest_by_side(self, const double* v, double* largest) noexcept nogil
    cdef void begin_refinement(self) noexcept nogil
    cdef int refine(self, const double* shift, double longest, double* x) except -1 nogil

    cdef inline int other(self, int side) noexcept nogil:
        return self.sides - 1 - side

    cdef inline double stiffness(self, int side) noexcept nogil:
        # The size of w over that of v, which is the unit of a diagonal entry.
        return self.size[self.other(side)] / self.size[side]
