"""The one definition of the check. docs/statuses.md states the promise that it keeps.

It bounds the componentwise backward error, after equilibration. A row's violation is the part of
its w that the position of x does not allow, and is held against

  the residual's scale, in the caller's units, which is what `tol` means;
  the row's terms |q| + |M| @ |x| (Oettli and Prager), so that no large entry elsewhere hides it;
  the right-hand side of the row's block, in the equilibrated problem, so that no huge x hides it.

The last takes several passes over M. It is reached only if the q near a row is too small to tell.
"""
from libc.float cimport DBL_MIN
from libc.math cimport INFINITY, fabs, isfinite, sqrt
from libc.stdlib cimport malloc
from libc.string cimport memset

from lcpfast._kernels.core.blocks cimport Scaling, block_rhs, block_sizes
from lcpfast._kernels.core.cones cimport Cones
from lcpfast._kernels.core.farkas cimport contradiction
from lcpfast._kernels.core.residual cimport (
    end_of_entries, first_entry, largest_offset, term_sizes, trusted_noise)
from lcpfast._kernels.core.scaling cimport equilibrate, is_guesswork
from lcpfast._kernels.native cimport column_of, into_box, lower_at, upper_at
from lcpfast._kernels.runtime cimport simd

cdef double DEFAULT_TOL = 1e-10
cdef double TYPE_ROUNDINGS = 4  # for data or products of less precision, which are off by a few
# Of a row's terms, which makes them componentwise backward errors:
cdef double ROW_TOL = 1e-8
cdef double PER_TOL = 10  # times tol, if that is more; also of the right-hand side
cdef double ROUNDINGS = 64  # what a stable method leaves
cdef double EXACT_ROUNDINGS = 2
# Of the right-hand side of its block:
cdef double RHS_TOL = 1e-9  # the margin of a Farkas certificate, so that no problem has both
cdef double LOOSEST_SOLVED = 1e-6  # even if rounding is the cause
cdef double RHS_ROUNDINGS = 1e4  # which counts only for products in float32
cdef double LOOSEST_UNCONFIRMED = 1e-3
cdef double NOISE_OF_RHS = 1e-11
# Of the largest q in its block:
cdef double OFFSET_TOL = 1e-5
# Of the largest unknown in its block:
cdef double NOISE = 1e-14
cdef double TAIL_FRACTION = 0.1  # of that, for a row with a diagonal: errors spread along a tail
# A dominant M bounds the error of x by the violations over its margin of dominance.
cdef double DOMINANT_ERROR = 1e-7
cdef double TAME_SPREAD = 1e8  # of an operator's row scales; beyond it, no row is surely noise

ROW_TOL_FACTOR = PER_TOL
TOL = DEFAULT_TOL
TOL_PER_EPSILON = TYPE_ROUNDINGS


cdef struct Limits:
    double gap       # for a row's share of the residual's numerator; infinite if all meet it
    double rounding  # the others are fractions: of the row's terms, that rounding explains,
    double terms     # ... of the same, that is allowed,
    double dominant  # ... of the same, where that alone is enough,
    double rhs       # ... of the right-hand side of its block,
    double noise     # ... and, for a row that misses `terms`, of its block's size


cdef double tolerance(const Lcp* lcp) noexcept nogil:
    return max(DEFAULT_TOL, TYPE_ROUNDINGS * lcp.epsilon) if lcp.tol < 0 else lcp.tol


cdef bint is_plausible(const Lcp* lcp, double residual) noexcept nogil:
    """Whether an operator's terms are worth the products that they take."""
    return residual <= max(tolerance(lcp), LOOSEST_SOLVED, RHS_ROUNDINGS * lcp.epsilon)


cdef Limits limits_for(const Lcp* lcp, double residual, Strictness strictness) noexcept nogil:
    cdef double tol = tolerance(lcp), rounding = ROUNDINGS * lcp.epsilon
    cdef double terms = max(ROW_TOL, PER_TOL * tol, rounding), easing = terms / ROW_TOL
    cdef double dominant = 0
    if lcp.facts.min_diagonal > 0 and not lcp.product:
        dominant = DOMINANT_ERROR * easing * max(1 - lcp.facts.dominance, 0)
    if strictness == EXACT:
        terms, easing = EXACT_ROUNDINGS * lcp.epsilon, 1
    elif strictness == STRICT and tol <= DEFAULT_TOL:
        terms = min(terms, max(dominant, rounding))
    return Limits(
        tol * lcp.scale if residual > tol else INFINITY, rounding, terms, dominant,
        max(RHS_TOL, PER_TOL * tol, RHS_ROUNDINGS * lcp.epsilon),
        max(NOISE * easing, rounding / 2))


cdef Gate gate_for(const Lcp* lcp, double enormous) noexcept nogil:
    """For native/lane_check.h, which passes only what `verdict` would without its blocks."""
    cdef Limits limits = limits_for(lcp, 0, USUAL)
    return Gate(
        tolerance(lcp), min(limits.terms, limits.rhs), trusted_noise(), enormous, limits.rounding)


cdef inline double violation_of(
    const Lcp* lcp, Py_ssize_t i, double x, double w, double doubt
) noexcept nogil:
    """The most that it can be, if w is known to within `doubt`."""
    cdef double too_high = w + doubt if x > lower_at(&lcp.box, i) else 0
    cdef double too_low = doubt - w if x < upper_at(&lcp.box, i) else 0
    # Near underflow, neither x nor a term has any relative accuracy.
    return max(max(too_high, too_low) - DBL_MIN * max(lcp.row_max[i], 1), 0)


cdef inline bint widens_residual(
    const Lcp* lcp, Py_ssize_t i, double x, double w, double allowed
) noexcept nogil:
    cdef double room = x - lower_at(&lcp.box, i) if w > 0 else upper_at(&lcp.box, i) - x
    return min(fabs(w) / lcp.row_max[i], room) > allowed


cdef double nearby_rhs(const Lcp* lcp, Py_ssize_t i, const double* x) noexcept nogil:
    """The row's terms, with each unknown cut down to the size that its own q explains."""
    cdef Py_ssize_t j, k
    cdef double total = fabs(lcp.q[i])
    for k in range(first_entry(lcp, i), end_of_entries(lcp, i)):
        j = column_of(&lcp.M, i, k)
        if x[j] != 0 and lcp.diagonal[j] > 0:
            total += fabs(lcp.M.values[k]) * min(fabs(x[j]), fabs(lcp.q[j]) / lcp.diagonal[j])
    return total


cdef double terms_at_guess(const Lcp* lcp, Py_ssize_t i) noexcept nogil:
    cdef Py_ssize_t k
    cdef double total = fabs(lcp.q[i])
    for k in range(first_entry(lcp, i), end_of_entries(lcp, i)):
        total += fabs(lcp.M.values[k] * into_box(&lcp.box, column_of(&lcp.M, i, k), 0))
    return total


cdef double row_product(const Lcp* lcp, Py_ssize_t i, const double* x) noexcept nogil:
    cdef Py_ssize_t k
    cdef double total = 0
    for k in range(first_entry(lcp, i), end_of_entries(lcp, i)):
        total += lcp.M.values[k] * x[column_of(&lcp.M, i, k)]
    return total


cdef double excess_of_speeds(const Lcp* lcp, const double* x, const double* w) noexcept nogil:
    """Contact codes hold the 2-norm of the violations against that of q, whatever the masses."""
    cdef double allowed = PER_TOL * max(tolerance(lcp), DEFAULT_TOL) * lcp.cones.free_speed
    cdef double total = 0, violation
    cdef Py_ssize_t n = lcp.M.n, i
    for i in range(n if allowed > DBL_MIN else 0):
        violation = violation_of(lcp, i, x[i], w[i], 0)
        if violation * n > allowed and violation > ROUNDINGS * lcp.epsilon * term_sizes(lcp, i, x):
            total += (violation / allowed) * (violation / allowed)
    return sqrt(total)


cdef Verdict verdict(
    const Lcp* lcp, const double* x, const double* tail, double* w, double residual,
    Strictness strictness,
) noexcept nogil:
    """For x inside the box, with its w and residual. It may make entries of w more accurate.

    `tail` is NULL, or what was lost when a more accurate solution was rounded to x.
    """
    cdef Limits limits = limits_for(lcp, residual, strictness)
    cdef Py_ssize_t n = lcp.M.n, i = -1
    cdef bint missed = residual > tolerance(lcp), undecided = False, may_be_noise
    cdef double terms, violation, allowed, excess = 0, largest_x = -1
    if not isfinite(residual) or (lcp.product and not lcp.terms):
        return Verdict(FAR, residual)
    cdef double of_own_rhs = min(limits.terms, limits.rounding if missed else limits.rhs)
    cdef double doubt = 0  # the rounding of w, over the largest entry of its row
    if limits.dominant < limits.rounding:  # else x cannot be huge
        largest_x = simd().largest_magnitude(x, n)
        doubt = lcp.epsilon * largest_x
    while True:
        i = simd().next_doubtful(i + 1, n, x, w, lcp.q, lcp.row_max, &lcp.box, of_own_rhs, doubt)
        if i == n:
            break
        terms, violation = term_sizes(lcp, i, x), violation_of(lcp, i, x[i], w[i], 0)
        if not isfinite(terms):
            return Verdict(FAR, residual)
        allowed, may_be_noise = limits.terms * terms, False
        if violation > allowed:
            largest_x = simd().largest_magnitude(x, n) if largest_x < 0 else largest_x
            allowed += limits.noise * lcp.row_max[i] * largest_x
            may_be_noise = violation <= allowed
        if violation > limits.rounding * terms and widens_residual(lcp, i, x[i], w[i], limits.gap):
            if lcp.facts.min_diagonal > 0 or not (may_be_noise or violation <= ROW_TOL * terms):
                return Verdict(FAR, residual)
            undecided = True
        if may_be_noise:
            undecided = True
        elif violation > allowed:
            excess = max(excess, violation / allowed)
        elif not undecided:
            violation = violation_of(lcp, i, x[i], w[i], lcp.epsilon * terms)
            undecided = violation > limits.dominant * terms and (
                violation > limits.rhs * fabs(lcp.q[i])
                and violation > limits.rhs * nearby_rhs(lcp, i, x))
    if excess:
        return Verdict(UNEVEN, excess)
    cdef Verdict found = Verdict(RIGHT, residual)
    if undecided:
        found = verdict_by_blocks(lcp, x, tail, w, residual, limits)
    if found.grade == RIGHT and lcp.cones:
        excess = excess_of_speeds(lcp, x, w)
        if excess > 1:
            return Verdict(UNEVEN, excess)
    if found.grade == RIGHT and missed and lcp.tol >= 0:
        found.grade = BEST
    return found


cdef struct Scales:  # of the block of each row, in that row's units
    Scaling scaling
    double* rhs
    double* offsets
    double* sizes
    double* work
    double largest_q  # of the whole problem, in the caller's units


cdef bint find_room(const Lcp* lcp, Scales* scales) noexcept nogil:
    cdef Py_ssize_t n = lcp.M.n
    if not lcp.scratch.memory:
        lcp.scratch.memory = <double*>malloc(scratch_size(n) * sizeof(double))
        lcp.scratch.exhausted = not lcp.scratch.memory
    cdef double* memory = lcp.scratch.memory
    if not memory:
        return False
    scales[0] = Scales(
        Scaling(memory, memory + n), memory + 2 * n, memory + 3 * n, memory + 4 * n, memory + 5 * n,
        0)
    return True


cdef void find_scaling(const Lcp* lcp, Scales* scales) noexcept nogil:
    if lcp.scratch.known_scaling[0]:
        scales.scaling.rows = <double*>lcp.scratch.known_scaling[0]
        scales.scaling.columns = <double*>lcp.scratch.known_scaling[1]
    elif not lcp.scratch.has_scaling:
        equilibrate(&lcp.M, True, scales.scaling.rows, scales.scaling.columns, scales.work)
        lcp.scratch.has_scaling = True


cdef Scaling scaling_of(const Lcp* lcp) noexcept nogil:
    """The scales that equilibrate M, found once for each matrix. NULL if there is no room."""
    cdef Scales scales
    if not find_room(lcp, &scales):
        return Scaling(NULL, NULL)
    find_scaling(lcp, &scales)
    return scales.scaling


cdef void measure_operator(
    const Lcp* lcp, const double* x, const double* w, Scales* scales
) noexcept nogil:
    """Without entries to read, all rows are one block, and their scales equilibrate it."""
    cdef const double* d = lcp.row_max
    cdef double offset = 0, size = 0, least = INFINITY
    cdef Py_ssize_t i
    for i in range(lcp.M.n):
        size, least = max(size, term_sizes(lcp, i, x) / d[i]), min(least, d[i])
        if lower_at(&lcp.box, i) < x[i] < upper_at(&lcp.box, i):
            offset = max(offset, fabs(lcp.q[i]) / d[i])
    size *= simd().largest_magnitude(d, lcp.M.n) < TAME_SPREAD * least
    for i in range(lcp.M.n):
        scales.rhs[i], scales.offsets[i] = d[i] * lcp.scale, d[i] * offset
        scales.sizes[i] = d[i] * size / TAIL_FRACTION


cdef void join_tangents(const Cones* cones, double* sizes) noexcept nogil:
    """The law ties them to their normal, even where M leaves them in a block of mere noise."""
    cdef Py_ssize_t c, k
    for c in range(cones.contacts):
        for k in range(cones.starts[c] + 1, cones.starts[c + 1]):
            sizes[cones.rows[k]] = max(
                sizes[cones.rows[k]], min(cones.mu[k], 1) * sizes[cones.rows[cones.starts[c]]])


cdef void measure_rhs(
    const Lcp* lcp, const double* x, const double* w, Scales* scales
) noexcept nogil:
    if lcp.product:
        measure_operator(lcp, x, w, scales)
        return
    find_scaling(lcp, scales)
    block_rhs(lcp, scales.scaling, x, w, scales.rhs, scales.offsets, scales.work)
    if lcp.cones:
        join_tangents(lcp.cones, scales.rhs)
        join_tangents(lcp.cones, scales.offsets)


cdef void measure_sizes(
    const Lcp* lcp, const double* x, const double* w, Scales* scales
) noexcept nogil:
    scales.largest_q = largest_offset(lcp)
    if lcp.product:
        return
    block_sizes(lcp, scales.scaling, x, w, scales.sizes, scales.work)
    if is_guesswork(&lcp.M, scales.scaling.rows, scales.scaling.columns):
        memset(scales.sizes, 0, lcp.M.n * sizeof(double))  # nothing is surely noise


cdef inline double noise_level(const Lcp* lcp, const Scales* scales, Py_ssize_t i) noexcept nogil:
    cdef double level = min(NOISE * scales.sizes[i], NOISE_OF_RHS * scales.rhs[i])
    if lcp.q[i] == 0:
        return level
    # Rounded zeros in M can bend the equilibration until a real q looks like noise. Noise in q
    # comes from the units that it was written in, so it must be small in those too.
    return min(level, NOISE_OF_RHS * min(scales.largest_q, lcp.row_max[i] * lcp.scale))


cdef Verdict verdict_by_blocks(
    const Lcp* lcp, const double* x, const double* tail, double* w, double residual, Limits limits
) noexcept nogil:
    cdef Scales scales
    if not find_room(lcp, &scales):
        return Verdict(FAR, residual)
    measure_rhs(lcp, x, w, &scales)
    cdef bint has_sizes = False, needs_tail = False, tail_passes = tail and not lcp.product
    cdef double terms, rounding, violation, rhs, allowed, noise, excess = 0, fraction_of_rhs = 0
    cdef Py_ssize_t i
    for i in range(lcp.M.n):
        terms, rhs = term_sizes(lcp, i, x), scales.rhs[i]
        rounding = limits.rounding * terms
        if violation_of(lcp, i, x[i], w[i], rounding) == 0:
            continue
        allowed = limits.rhs * rhs
        if rounding > allowed:  # x is not huge if it is the bounds that make the terms so
            allowed += limits.rounding * terms_at_guess(lcp, i)
        if scales.offsets[i] > rounding:  # on a fine mesh, the bounds dwarf a q that counts
            allowed = min(allowed, limits.rhs * (OFFSET_TOL / RHS_TOL) * scales.offsets[i])
        if rounding > allowed and not lcp.product:
            w[i] = simd().accurate_row(&lcp.M, i, x, lcp.q[i])
            w[i] += lcp.cones.slips[i] if lcp.cones else 0
            tail_passes = tail_passes and allowed >= violation_of(
                lcp, i, x[i], w[i] + row_product(lcp, i, tail), 0)
        violation = violation_of(lcp, i, x[i], w[i], 0)
        if violation > limits.terms * terms:
            if not has_sizes:
                measure_sizes(lcp, x, w, &scales)
                has_sizes = True
            noise = limits.noise / NOISE * noise_level(lcp, &scales, i)
            # A constraint is forgiven only if it is all noise; a decaying tail, for its part.
            if lcp.diagonal[i] == 0 and terms <= noise:
                continue
            noise = limits.terms * terms + (TAIL_FRACTION * noise if lcp.diagonal[i] else 0)
            if violation > noise:
                excess = max(excess, violation / noise)
        if violation > limits.rounding * max(terms, rhs):
            if widens_residual(lcp, i, x[i], w[i], limits.gap):
                return Verdict(FAR, residual)
            if violation > allowed:
                excess = max(excess, violation / allowed)
            continue
        if lcp.product:  # there is no product in twice the precision
            violation = violation_of(lcp, i, x[i], w[i], lcp.epsilon * terms)
        if violation > allowed:
            needs_tail, fraction_of_rhs = True, max(fraction_of_rhs, violation / rhs)
    if excess:
        return Verdict(UNEVEN, excess)
    if needs_tail and not tail_passes:
        return Verdict(UNCONFIRMED if fraction_of_rhs <= LOOSEST_UNCONFIRMED else FAR, residual)
    return Verdict(RIGHT if fraction_of_rhs <= LOOSEST_SOLVED else BEST, residual)


cdef bint weighs_a_tangent(const Cones* cones, const double* y) noexcept nogil:
    """A tangent's row is no equation, though the box makes it look like one."""
    cdef Py_ssize_t c, k
    for c in range(cones.contacts):
        for k in range(cones.starts[c] + 1, cones.starts[c + 1]):
            if y[cones.rows[k]] != 0:
                return True
    return False


cdef bint proves_infeasible(
    const Lcp* lcp, const double* y, const double* x, const double* w
) noexcept nogil:
    """Whether y is a certificate that rests on more than the verdict forgives as noise at x."""
    cdef Scales scales
    if not find_room(lcp, &scales) or (lcp.cones and weighs_a_tangent(lcp.cones, y)):
        return False
    cdef double proven = contradiction(lcp, y, scales.work), by_noise = 0
    cdef Py_ssize_t i
    if proven == 0:
        return False
    measure_rhs(lcp, x, w, &scales)
    measure_sizes(lcp, x, w, &scales)
    for i in range(lcp.M.n):
        if lcp.diagonal[i] == 0 and fabs(lcp.q[i]) <= noise_level(lcp, &scales, i):
            by_noise += fabs(y[i] * lcp.q[i])
    return proven > 2 * by_noise


cdef bint rules_out_tolerance(
    const Lcp* lcp, const double* y, const double* x, const double* w
) noexcept nogil:
    """Whether a certificate's contradiction exceeds all that a loose tol lets its rows violate."""
    cdef Scales scales
    cdef double allowed = 0
    cdef Py_ssize_t i
    if lcp.tol <= DEFAULT_TOL or not find_room(lcp, &scales):
        return True
    measure_rhs(lcp, x, w, &scales)
    for i in range(lcp.M.n):
        if y[i] != 0:
            allowed += lcp.tol * fabs(y[i]) * min(
                lcp.scale * lcp.row_max[i], PER_TOL * max(scales.rhs[i], term_sizes(lcp, i, x)))
    return contradiction(lcp, y, scales.work) > allowed
