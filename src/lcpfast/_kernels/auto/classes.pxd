from lcpfast._kernels.native cimport Facts, Rows


cpdef enum:
    # Dense rows up to which a whole solve is over too soon to keep Ctrl-C waiting.
    SMALL_ROWS = 600
    # Up to this many rows, dense pivoting on all of M beats sparse methods and splitting it.
    WHOLE_ROWS = 350
    # Up to this many rows Lemke's method beats interior steps on a KKT system; up to WHOLE_ROWS
    # too, unless M is mostly zeros.
    PIVOTED_KKT_ROWS = 256
    # Diagonals beside the main one up to which a band's passes beat every other method.
    NARROW_BAND = 16
    # With friction: up to this many rows, Newton steps on a dense LU beat those on a sparse one.
    DENSE_NEWTON_ROWS = 96

cpdef enum ProblemClass:
    SMALL
    BAND
    DENSE
    KKT
    MESH
    SPARSE
    CONTACT
    OPERATOR


cdef bint is_narrow(const Rows* M, const Facts* facts) noexcept nogil
cdef bint is_mostly_zeros(const Rows* M, const Facts* facts) noexcept nogil
cdef bint may_be_kkt(const Rows* M, const Facts* facts) noexcept nogil
cdef ProblemClass class_of(const Rows* M, const Facts* facts, bint is_kkt) noexcept nogil
