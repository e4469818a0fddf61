"""The class of a problem, from one scan of M. _auto/plan.py has the stages of each class."""
from lcpfast._kernels.core.matrix cimport MatrixView
from lcpfast._kernels.native cimport TINY

# Of n, for the largest independent block; above it, splitting M saves too little.
cdef double SPLIT_FRACTION = 0.7
LARGEST_BLOCK_FRACTION = SPLIT_FRACTION
TINY_ROWS = TINY


cdef bint is_narrow(const Rows* M, const Facts* facts) noexcept nogil:
    return M.n > TINY and facts.min_diagonal > 0 and facts.below + facts.above <= NARROW_BAND


cdef bint is_mostly_zeros(const Rows* M, const Facts* facts) noexcept nogil:
    """Whether a sparse factor of M beats a dense one, given that its ordering is used again."""
    return M.n > DENSE_NEWTON_ROWS and 4.0 * facts.nonzeros < <double>M.n * M.n


cdef bint may_be_kkt(const Rows* M, const Facts* facts) noexcept nogil:
    """It is one if weights of both signs, for its rows, also make it symmetric."""
    return facts.min_diagonal == 0 and M.n > (
        PIVOTED_KKT_ROWS if is_mostly_zeros(M, facts) else WHOLE_ROWS)


cdef ProblemClass class_of(const Rows* M, const Facts* facts, bint is_kkt) noexcept nogil:
    """For a matrix, without friction."""
    cdef double large = SPLIT_FRACTION * M.n, rest = M.n - large
    if is_narrow(M, facts):
        return BAND
    if is_kkt:
        return KKT
    if M.indptr:
        return MESH if facts.min_diagonal > 0 else SPARSE
    if M.n <= (SMALL_ROWS if facts.nonzeros > large * large + rest * rest else WHOLE_ROWS):
        return SMALL
    return DENSE


def has_narrow_band(MatrixView matrix):
    return is_narrow(&matrix.rows, &matrix.facts)


def has_mostly_zeros(MatrixView matrix):
    return is_mostly_zeros(&matrix.rows, &matrix.facts)


def class_of_matrix(MatrixView matrix, is_saddle):
    """`is_saddle` is called only if it matters."""
    cdef bint is_kkt = may_be_kkt(&matrix.rows, &matrix.facts) and is_saddle()
    return class_of(&matrix.rows, &matrix.facts, is_kkt)
