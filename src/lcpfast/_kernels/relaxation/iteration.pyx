"""The loop that stationary iterations share: sweep, check, repeat."""
from lcpfast._kernels.core.check cimport ITERATE, Check


cdef class Iteration:
    """A subclass keeps its current point in x and implements advance.

    `state` is the array that decides all later sweeps. `flops` is what a sweep costs beyond its
    pass over M.
    """

    cdef void advance(self, Py_ssize_t sweeps) noexcept nogil:
        pass

    def sweep_unchecked(self, Py_ssize_t sweeps):
        with nogil:
            self.advance(sweeps)

    def run(self, Check check, Py_ssize_t rounds, Py_ssize_t stride, double diverged):
        """Up to `rounds` times, does `stride` sweeps and a check. Returns the sweeps done."""
        cdef Py_ssize_t done = 0
        with nogil:
            while done < rounds:
                self.advance(stride)
                done += 1
                if check.consider(self.point, ITERATE) or check.last_residual > diverged:
                    break
        return done * stride
