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
