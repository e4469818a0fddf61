"""The parts of a problem that each have a scale of their own.

A block is a connected set of rows and columns; as nodes, row i is i and column j is n + j.
Equilibration compares sizes within a block, but nothing relates two blocks. A linear program has
two: its unknowns with their constraints, and its multipliers with the costs.
"""
from libc.math cimport INFINITY, fabs, frexp, isfinite, ldexp, log2
from libc.stdint cimport int32_t

from lcpfast._kernels.core.matrix cimport entry_at, find_root, join
from lcpfast._kernels.core.residual cimport end_of_entries, first_entry, is_distant, is_stand_in
from lcpfast._kernels.native cimport Rows, column_of, into_box, lower_at, upper_at

# Of M[i, j] M[j, i] over M[i, i] M[j, j], which no scaling changes: a weaker edge joins nothing.
cdef double WEAKEST_EDGE = 1e-12


cdef inline bint is_tight(
    const Lcp* lcp, Py_ssize_t i, const double* x, const double* w
) noexcept nogil:
    """Whether w[i] is meant to be zero, unlike that of an unknown that it holds at a bound."""
    return not (
        (x[i] <= lower_at(&lcp.box, i) and w[i] > 0)
        or (x[i] >= upper_at(&lcp.box, i) and w[i] < 0))


cdef inline bint is_in_play(
    const Lcp* lcp, Py_ssize_t i, const double* x, const double* w
) noexcept nogil:
    return x[i] != into_box(&lcp.box, i, 0) or is_tight(lcp, i, x, w)


cdef int32_t* find_blocks(
    const Lcp* lcp, const double* x, const double* w, bint with_multipliers, double* memory
) noexcept nogil:
    """The block of each node at the point x, written into n numbers of memory.

    A row with a zero diagonal is a constraint, and joins all its unknowns. Other rows are joined
    only while both are in play and each depends on the other, for only then does an error in one
    spread both ways. `with_multipliers` also joins them to the multipliers of their constraints.
    """
    cdef Py_ssize_t n = lcp.M.n, i, j, k
    cdef int32_t* block = <int32_t*>memory
    cdef const double* diagonal = lcp.diagonal
    cdef bint in_play
    for i in range(n):
        block[i], block[n + i] = i, (i if diagonal[i] != 0 else n + i)
    for i in range(n):
        in_play = is_in_play(lcp, i, x, w)
        for k in range(first_entry(lcp, i), end_of_entries(lcp, i)):
            j = column_of(&lcp.M, i, k)
            if lcp.M.values[k] == 0:
                continue
            if diagonal[i] == 0 or (diagonal[j] == 0 and with_multipliers) or (
                in_play and j < i and diagonal[j] != 0 and block[j] != block[i]
                and is_in_play(lcp, j, x, w)
                and fabs(lcp.M.values[k] / diagonal[i] * (entry_at(&lcp.M, j, i) / diagonal[j]))
                >= WEAKEST_EDGE
            ):
                join(block, i, n + j)
    for i in range(2 * n):
        block[i] = find_root(block, i)
    return block


cdef void block_rhs(
    const Lcp* lcp, Scaling scaling, const double* x, const double* w, double* rhs, double* offsets,
    double* scratch,
) noexcept nogil:
    """For each row, in its own units, the most that drives its block from the trivial guess.

    That includes the push of the bounds. `offsets` gets the same for q alone.
    """
    cdef Py_ssize_t n = lcp.M.n, node, i, j, k
    cdef const int32_t* block = find_blocks(lcp, x, w, True, scratch)
    cdef double* largest = scratch + n
    cdef double* largest_q = scratch + 3 * n
    cdef double* guess = scratch + 4 * n
    cdef double at_guess, from_outside, size
    cdef bint in_play
    for i in range(n):
        largest[i] = largest[n + i] = largest_q[i] = 0
        guess[i] = into_box(&lcp.box, i, 0)
    for i in range(n):
        in_play = is_in_play(lcp, i, x, w)
        if not in_play and lcp.diagonal[i] != 0:
            continue
        at_guess, from_outside = lcp.q[i], 0
        for k in range(first_entry(lcp, i), end_of_entries(lcp, i)):
            j = column_of(&lcp.M, i, k)
            at_guess += lcp.M.values[k] * guess[j]
            if block[n + j] != block[i]:
                from_outside += fabs(lcp.M.values[k] * (x[j] - guess[j]))
        node, size = i, (fabs(at_guess) + from_outside) * scaling.rows[i]
        if not in_play:  # a constraint with room to spare drives only if the guess breaks it
            size *= at_guess * w[i] < 0 and lower_at(&lcp.box, i) < upper_at(&lcp.box, i)
        elif is_tight(lcp, i, x, w):
            largest_q[block[i]] = max(largest_q[block[i]], fabs(lcp.q[i]) * scaling.rows[i])
        else:  # a bound takes the right-hand side, and passes on only the distance
            node, size = n + i, min(
                fabs(x[i] - guess[i]) / scaling.columns[i], size if lcp.diagonal[i] else INFINITY)
        largest[block[node]] = max(largest[block[node]], size)
    for i in range(n):
        rhs[i] = largest[block[i]] / scaling.rows[i]
        offsets[i] = largest_q[block[i]] / scaling.rows[i]


cdef void rest_idle_blocks(
    const Lcp* lcp, double* x, const double* w, double* scratch
) noexcept nogil:
    """Moves each block that nothing drives to the trivial guess, where it is exactly right."""
    cdef Py_ssize_t n = lcp.M.n, i
    cdef double* ones = scratch + 5 * n
    for i in range(n):
        ones[i] = 1
    block_rhs(lcp, Scaling(ones, ones), x, w, scratch + 6 * n, scratch + 6 * n, scratch)
    cdef const int32_t* block = <int32_t*>scratch
    cdef const double* largest = scratch + n
    for i in range(n):
        if largest[block[n + i]] == 0:
            x[i] = into_box(&lcp.box, i, 0)


cdef void block_sizes(
    const Lcp* lcp, Scaling scaling, const double* x, const double* w, double* sizes,
    double* scratch,
) noexcept nogil:
    """For each row, in its own units, the term that the largest unknown of its block would make."""
    cdef Py_ssize_t n = lcp.M.n, i
    cdef const int32_t* block = find_blocks(lcp, x, w, False, scratch)
    cdef double* largest = scratch + n
    for i in range(2 * n):
        largest[i] = 0
    for i in range(n):
        largest[block[n + i]] = max(largest[block[n + i]], fabs(x[i]) / scaling.columns[i])
    for i in range(n):
        sizes[i] = largest[block[i]] / scaling.rows[i]


cdef void balance_blocks(
    const Lcp* lcp, Scaling scaling, const double* x, const double* w, double* scratch
) noexcept nogil:
    """Changes the scales, but not the scaled M, so that each block is about 1 from its solution.

    That distance is the largest violation at x. A block that is driven by another, as a program's
    unknowns are by its costs, goes at least as far as its typical slack or bound.
    """
    cdef Py_ssize_t n = lcp.M.n, blocks = 2 * n, i, k
    cdef int32_t* block = <int32_t*>scratch
    cdef double* violation = scratch + n
    cdef double* log_total = scratch + 3 * n
    cdef double* count = scratch + 5 * n
    cdef double room
    cdef int exponent
    cdef int32_t own
    cdef Rows M = lcp.M  # a copy, which stores to `block` cannot alias
    for i in range(2 * n):
        block[i], violation[i], log_total[i], count[i] = i, 0, 0, 0
    for i in range(n):
        if lcp.diagonal[i] != 0:
            blocks -= join(block, i, n + i)
    for i in range(n - 1, -1, -1):  # constraints join the most, and tend to come last
        own = block[i]
        for k in range(first_entry(lcp, i), end_of_entries(lcp, i) if blocks > 1 else 0):
            if M.values[k] != 0 and block[n + column_of(&M, i, k)] != own:
                blocks -= join(block, i, n + column_of(&M, i, k))
                own = block[i]
    for i in range(2 * n):
        block[i] = find_root(block, i)
    for i in range(n):
        if is_tight(lcp, i, x, w):
            violation[block[i]] = max(violation[block[i]], fabs(w[i]) * scaling.rows[i])
    for i in range(n):
        if w[i] != 0 and not is_distant(lcp, i) and (
                block[i] != block[n + i] or violation[block[i]] == 0):
            log_total[block[i]] += log2(fabs(w[i]) * scaling.rows[i])
            count[block[i]] += 1
    for i in range(n):  # bounds are often loose, so they count only where nothing else does
        room = (upper_at(&lcp.box, i) - lower_at(&lcp.box, i)) / scaling.columns[i]
        k = block[n + i]
        if count[k] == 0 and violation[k] == 0 and 0 < room < INFINITY and not (
                is_stand_in(lcp, upper_at(&lcp.box, i) - lower_at(&lcp.box, i))):
            violation[k] = room
    for i in range(2 * n):
        if block[i] == i:
            room = max(violation[i], ldexp(1, <int>(log_total[i] / count[i])) if count[i] else 0)
            frexp(room if isfinite(room) else 1, &exponent)
            violation[i] = ldexp(1, exponent)
    for i in range(n):
        scaling.rows[i] /= violation[block[i]]
        scaling.columns[i] *= violation[block[n + i]]
