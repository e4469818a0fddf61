"""Sweeps of projected relaxation and of the modulus splittings.

Sweeps over a banded matrix form a pipeline: each starts as soon as the one before it is a
bandwidth ahead. Threads share the work, and every iterate is that of the plain serial loop.
"""
from libc.math cimport INFINITY
from libc.string cimport memcpy

from lcpfast._kernels.core.check cimport Check
from lcpfast._kernels.core.matrix cimport MatrixView, chunk_count
from lcpfast._kernels.linalg.linear_solver cimport LinearSolver
from lcpfast._kernels.native cimport Sweep
from lcpfast._kernels.relaxation.iteration cimport Iteration
from lcpfast._kernels.runtime cimport (
    parallel_for, publish, read_doubles, simd, wait_for, write_doubles)

from numpy import array, empty, zeros

cdef enum:
    BLOCK_ROWS = 4096
    MAX_STAGES = 32
    FLOPS_PER_ENTRY = 10
    SPACING = 16  # keeps two stages, and their counters, off each other's cache lines


cdef struct Pipeline:
    const Sweep* sweep
    Py_ssize_t lag, pairs  # the first `pairs` stages do two sweeps each, the others one
    Py_ssize_t rows_done[MAX_STAGES * SPACING]


cdef void run_stage(void* context, Py_ssize_t stage) noexcept nogil:
    cdef Pipeline* pipe = <Pipeline*>context
    cdef Py_ssize_t n = pipe.sweep.M.n, first = 0, last
    cdef Py_ssize_t behind = pipe.lag if stage < pipe.pairs else 0
    while first < n:
        last = min(behind if first < behind else n, first + BLOCK_ROWS)
        if stage:
            wait_for(&pipe.rows_done[(stage - 1) * SPACING], min(n, last + pipe.lag))
        simd().sweep_rows(pipe.sweep, first, last, 0 if first < behind else behind)
        publish(&pipe.rows_done[stage * SPACING], last - behind)
        first = last
    simd().sweep_rows(pipe.sweep, n - behind, n, 0)
    publish(&pipe.rows_done[stage * SPACING], n)


cdef class Sweeper(Iteration):
    """Iterates x, in place, by steps of relaxation / divisor times the row's dual_residual.

    Projected:  x+ = clip(x - gain (M x + q + lookahead tril(M, -1) (x+ - x))).
    With z and omega, where x = max(z, 0):
                z+ = z + gain (omega (|z| - z) - 2 (M x + q + lookahead tril(M, -1) (z+ - z))).
    """

    cdef Sweep sweep
    cdef tuple arrays
    cdef Py_ssize_t lag
    cdef int workers

    def __init__(
        self, MatrixView matrix, Check bounds, q, x, divisor, double relaxation,
        double lookahead, z=None, omega=None,
    ):
        cdef Py_ssize_t n = matrix.rows.n
        ahead = x if z is None and lookahead == 1 else empty(n)
        self.x, self.point = x, write_doubles(x, n)
        self.state = x if z is None else z
        self.arrays = matrix, bounds, q, divisor, ahead, z, omega
        self.sweep = Sweep(
            matrix.rows, bounds.lcp.box, read_doubles(q, n), read_doubles(divisor, n),
            relaxation, lookahead, self.point, write_doubles(ahead, n), NULL, NULL)
        if z is not None:
            self.sweep.z, self.sweep.omega = write_doubles(z, n), read_doubles(omega, n)
        self.lag = max(matrix.facts.below, matrix.facts.above) + SPACING
        if not matrix.rows.indptr or 4 * self.lag > n:
            self.lag = 0
        self.workers = matrix.workers if chunk_count(&matrix.rows, matrix.workers) > 1 else 1

    @property
    def relaxation(self):
        return self.sweep.relaxation

    @relaxation.setter
    def relaxation(self, double value):
        self.sweep.relaxation = value

    cdef void advance(self, Py_ssize_t sweeps) noexcept nogil:
        cdef Pipeline pipe
        cdef Py_ssize_t batch, stages, stage
        pipe.sweep, pipe.lag = &self.sweep, self.lag
        while sweeps > 0:
            if self.lag == 0:
                simd().sweep_rows(&self.sweep, 0, self.sweep.M.n, 0)
                sweeps -= 1
                continue
            batch = min(sweeps, <Py_ssize_t>MAX_STAGES)
            stages = (batch + 2 * self.workers - 1) // (2 * self.workers) * self.workers
            stages = min(stages, batch)
            pipe.pairs = batch - stages
            for stage in range(stages):
                pipe.rows_done[stage * SPACING] = 0
            parallel_for(run_stage, &pipe, stages, self.workers)
            sweeps -= batch


cdef class SweptSolver(LinearSolver):
    """Gauss-Seidel sweeps from zero. Enough of them solve a strongly dominant A to rounding."""

    cdef Sweeper sweeper
    cdef double* offset
    cdef Py_ssize_t sweeps

    def __init__(self, MatrixView matrix, Py_ssize_t sweeps):
        self.n, self.sweeps = matrix.rows.n, sweeps
        self.flops = FLOPS_PER_ENTRY * sweeps * <double>matrix.facts.nonzeros
        offset = zeros(self.n)
        unbounded = Check(matrix, offset, array([-INFINITY]), array([INFINITY]), None)
        self.offset = write_doubles(offset, self.n)
        self.sweeper = Sweeper(matrix, unbounded, offset, empty(self.n), matrix.diagonal, 1, 1)

    cdef void solve_into(self, const double* b, double* x, double* work) noexcept nogil:
        cdef Py_ssize_t i
        for i in range(self.n):
            self.offset[i], self.sweeper.point[i] = -b[i], 0
        self.sweeper.advance(self.sweeps)
        memcpy(x, self.sweeper.point, self.n * sizeof(double))
