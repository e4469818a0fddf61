from lcpfast._kernels.native cimport Facts, Rows


cpdef enum:
    # Dense rows up to which a whole solve is over too soon to keep Ctrl-C waiting.
    SMALL_ROWS = 600
    # Up to this many rows, dense pivoting on all of M beats sparse methods and splitting it.
    WHOLE_ROWS = 350
    # Up to this many rows Lemke's method beats interior steps on a program; up to WHOLE_ROWS too,
    # if a quarter of M is nonzero.
    PIVOTED_PROGRAM_ROWS = 256
    # From a start, one factorisation beats a pivot for each free index above this many rows.
    WARM_TABLEAU_ROWS = 40
    # Diagonals beside the main one up to which a band's passes beat every other method.
    NARROW_BAND = 16
    # Steps without fewer wrong indices after which block pivoting gives way to Lemke's method.
    PIVOT_PATIENCE = 12
    # With friction: up to this many rows, Newton steps on a dense LU beat those on a sparse one.
    DENSE_NEWTON_ROWS = 96
    # Of sweeps and then Newton steps, after both have failed; hard piles take about ten.
    ROUNDS = 30

cdef enum Stage:
    NO_STAGE
    BANDED
    SINGLE_PIVOT
    BLOCK_PIVOT
    LEMKE
    CONTACT_SWEEPS
    CONTACT_NEWTON


cdef bint is_narrow(const Rows* M, const Facts* facts) noexcept nogil
cdef Stage first_stage(
    const Rows* M, const Facts* facts, const double* diagonal, bint warm) noexcept nogil
cdef bint is_mostly_zeros(const Rows* M, const Facts* facts) noexcept nogil
cdef Stage first_with_friction(const Facts* facts) noexcept nogil
cpdef Py_ssize_t sweeps_worth_newton(Py_ssize_t n) noexcept nogil
cpdef Py_ssize_t sweeps_in_round(Py_ssize_t n) noexcept nogil
cpdef Py_ssize_t retry_in_round(Py_ssize_t index) noexcept nogil
cdef Stage stage_after(Stage failed, int outcome) noexcept nogil
cdef Py_ssize_t share_of(Stage stage, Py_ssize_t n) noexcept nogil
