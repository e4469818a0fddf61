from lcpfast._kernels.core.residual cimport Lcp


cdef enum:
    BLOCKS_SCRATCH_PER_ROW = 7


cdef struct Scaling:  # diag(rows) @ M @ diag(columns) is equilibrated
    double* rows
    double* columns


cdef void block_rhs(
    const Lcp* lcp, Scaling scaling, const double* x, const double* w, double* rhs, double* offsets,
    double* scratch,
) noexcept nogil
cdef void rest_idle_blocks(
    const Lcp* lcp, double* x, const double* w, double* scratch) noexcept nogil
cdef void block_sizes(
    const Lcp* lcp, Scaling scaling, const double* x, const double* w, double* sizes,
    double* scratch,
) noexcept nogil
cdef void balance_blocks(
    const Lcp* lcp, Scaling scaling, const double* x, const double* w, double* scratch
) noexcept nogil
