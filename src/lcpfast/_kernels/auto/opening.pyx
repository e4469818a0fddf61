"""The opening of `auto`'s plan: the stages that compiled code can run by itself.

workspace.pyx follows it without Python, and _auto/plan.py follows it and then goes on.
"""
from libc.math cimport sqrt
from libc.stdint cimport int32_t
from libc.stdlib cimport free, malloc

from lcpfast._kernels.core.matrix cimport MatrixView
from lcpfast._kernels.core.outcome cimport BAD_PIVOT, FINISHED
from lcpfast._kernels.linalg.graph cimport is_saddle
from lcpfast._kernels.native cimport TINY
from lcpfast._kernels.runtime cimport read_doubles

# Of n, for the largest independent block; above it, splitting M saves too little.
cdef double SPLIT_SHARE = 0.7
LARGEST_BLOCK_SHARE = SPLIT_SHARE
TINY_ROWS = TINY

# Both by Stage.
NAMES = (
    "auto", "banded", "single-pivot", "block-pivot", "lemke", "block-gauss-seidel",
    "smoothing-newton")
WHYS = (
    "",
    "M is a narrow band matrix",
    "it is fastest if M is tiny and definite",
    "it is fastest if M is definite",
    "it copes with singular and indefinite M",
    "they are fastest if the contacts are loosely coupled",
    "it copes with stiff and redundant contacts",
)


cdef bint is_narrow(const Rows* M, const Facts* facts) noexcept nogil:
    return M.n > TINY and facts.min_diagonal > 0 and facts.below + facts.above <= NARROW_BAND


cdef bint is_too_full_to_split(const Rows* M, const Facts* facts) noexcept nogil:
    cdef double large = SPLIT_SHARE * M.n, rest = M.n - large
    return facts.nonzeros > large * large + rest * rest


cdef bint may_be_program(const Rows* M, const Facts* facts) noexcept nogil:
    cdef bint is_full = 4.0 * facts.nonzeros > <double>M.n * M.n
    return facts.min_diagonal == 0 and M.n > (WHOLE_ROWS if is_full else PIVOTED_PROGRAM_ROWS)


cdef bint is_program(const Rows* M, const Facts* facts, const double* diagonal) noexcept nogil:
    """Whether M looks like the optimality conditions of a convex program that is not small."""
    if not may_be_program(M, facts):
        return False
    cdef double* scratch = <double*>malloc(2 * M.n * sizeof(double))
    cdef bint found = scratch and is_saddle(M, diagonal, scratch, <int32_t*>(scratch + M.n))
    free(scratch)
    return found


cdef Stage first_stage(
    const Rows* M, const Facts* facts, const double* diagonal, bint warm
) noexcept nogil:
    if is_narrow(M, facts):
        return BANDED
    if M.indptr or M.n > (SMALL_ROWS if is_too_full_to_split(M, facts) else WHOLE_ROWS):
        return NO_STAGE
    if is_program(M, facts, diagonal):
        return NO_STAGE
    return SINGLE_PIVOT if M.n <= (<int>WARM_TABLEAU_ROWS if warm else <int>TINY) else BLOCK_PIVOT


cdef bint is_mostly_zeros(const Rows* M, const Facts* facts) noexcept nogil:
    """Whether the methods for friction are better off with M stored sparse."""
    return M.n > DENSE_NEWTON_ROWS and 4.0 * facts.nonzeros < <double>M.n * M.n


cdef Stage first_with_friction(const Facts* facts) noexcept nogil:
    return CONTACT_SWEEPS if facts.min_diagonal > 0 else CONTACT_NEWTON


cpdef Py_ssize_t sweeps_worth_newton(Py_ssize_t n) noexcept nogil:
    """A factor's cost over a sweep's grows about as it does on a plane mesh."""
    return <Py_ssize_t>(20 * sqrt(n))


cpdef Py_ssize_t sweeps_in_round(Py_ssize_t n) noexcept nogil:
    """About as costly as a Newton run that fails."""
    return 3 * sweeps_worth_newton(n)


cpdef Py_ssize_t retry_in_round(Py_ssize_t index) noexcept nogil:
    """Every third round has wider corners, to leave a near-solution that the others return to."""
    return index // 3 + 1 if index % 3 == 2 else 0


cdef Stage stage_after(Stage failed, int outcome) noexcept nogil:
    if failed == CONTACT_SWEEPS:
        return CONTACT_NEWTON
    if failed == SINGLE_PIVOT:  # a block step would meet the same bad pivot
        return LEMKE if outcome == BAD_PIVOT else BLOCK_PIVOT
    return LEMKE if failed == BLOCK_PIVOT else NO_STAGE


cdef Py_ssize_t share_of(Stage stage, Py_ssize_t n) noexcept nogil:
    """The iterations that a stage may take: several times what it needs when it suits M."""
    if stage == BANDED:
        return 200  # about a pass for each region of contact
    if stage == SINGLE_PIVOT:
        return 8 + 4 * n  # about a pivot for each free index
    if stage == BLOCK_PIVOT:
        return 60 + 5 * min(n, <Py_ssize_t>TINY)  # a dozen steps, more if they turn to single swaps
    if stage == CONTACT_SWEEPS:
        return 2 * sweeps_worth_newton(n)
    if stage == CONTACT_NEWTON:
        return 1000  # ten or twenty steps, but hundreds on a pile with high friction
    return 1000 + 20 * n  # a path of about n / 2 pivots


def has_narrow_band(MatrixView matrix):
    return is_narrow(&matrix.rows, &matrix.facts)


def may_have_program(MatrixView matrix):
    return may_be_program(&matrix.rows, &matrix.facts)


def suits_sparse_friction(MatrixView matrix):
    return is_mostly_zeros(&matrix.rows, &matrix.facts)


def first_name(MatrixView matrix, bint warm, bint has_friction=False):
    """None if the plan has no such stage for this M."""
    cdef const double* diagonal = read_doubles(matrix.diagonal, 0)
    if has_friction:
        return NAMES[first_with_friction(&matrix.facts)]
    cdef Stage stage = first_stage(&matrix.rows, &matrix.facts, diagonal, warm)
    return NAMES[stage] if stage else None


def name_after(failed, bint met_bad_pivot):
    cdef Stage stage = stage_after(NAMES.index(failed), BAD_PIVOT if met_bad_pivot else FINISHED)
    return NAMES[stage] if stage else None


def why_and_share(name, Py_ssize_t n):
    cdef Stage stage = NAMES.index(name)
    return WHYS[stage], share_of(stage, n)
