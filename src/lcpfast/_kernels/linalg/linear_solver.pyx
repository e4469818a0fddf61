"""What a compiled iteration needs of a factorisation."""
from lcpfast._kernels.runtime cimport new_doubles, read_doubles, write_doubles

from numpy import ascontiguousarray


cdef class LinearSolver:
    """Called with b, it returns x. A subclass sets n, `flops` and `work_size`."""

    cdef void solve_into(self, const double* b, double* x, double* work) noexcept nogil:
        """b and x may be the same."""

    def __call__(self, b):
        b, x, work = ascontiguousarray(b, float), new_doubles(self.n), new_doubles(self.work_size)
        cdef const double* given = read_doubles(b, self.n)
        cdef double* solution = write_doubles(x, self.n)
        cdef double* scratch = write_doubles(work, self.work_size)
        with nogil:
            self.solve_into(given, solution, scratch)
        return x


cdef class BlockSolver(LinearSolver):
    """One that factors (M + diag(shift))[free, free] in slices. Its x is zero elsewhere."""

    cdef void start(
        self, const signed char* free, const double* shift, double floor
    ) noexcept nogil:
        """Plans a factor. The shift must last until it is done.

        A pivot below `floor` times the terms that have gone into it may be lifted to that.
        """

    cdef int proceed(self, double* budget) noexcept nogil:
        """Factors until an Outcome, or until the budget of flops, which it lowers, is spent."""

    def start_shifted(self, const signed char[::1] free, shift, double floor=0):
        self.planned = shift
        self.start(&free[0], read_doubles(shift, self.n), floor)

    def advance(self, double budget):
        cdef int outcome
        with nogil:
            outcome = self.proceed(&budget)
        return outcome
