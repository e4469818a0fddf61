"""A point inside the bounds and the cones, and the linear model of the friction law there.

Each bound has a pair of a room X > 0 and a multiplier Y > 0, and w = Y_below - Y_above. A disc is
such an interval too, along the direction of its force, between the ends -mu x_n and mu x_n. Across
that direction it has the stiffness (Y_below + Y_above) / (mu x_n). With all X Y equal, this is the
central path of the second-order cone. But a turn of the direction cannot leave the cone, and a
room of 1e-20 keeps its digits.

The normal's w owes nothing to the slip, which is why the problem is not monotone. A lag of 1 adds
to it the change of the slip speed, as in De Saxcé's convex problem, and alters no solution.
"""
from libc.math cimport INFINITY, fabs, isfinite

from lcpfast._kernels.core.cones cimport Cones, length as hypotenuse, span_at
from lcpfast._kernels.native cimport clip, lower_at, upper_at

cdef double LARGEST_MU = 1e4  # beyond it, the room of a contact that is apart would close too late
cdef double TURN = 3          # radians, to first order, that a step may turn a force


cdef inline Pair pair_for(double room, double product) noexcept nogil:
    return Pair(room, product / room, 0, 0, 0) if isfinite(room) else Pair(1, 0, 0, 0, 0)


cdef Py_ssize_t open_barrier(Barrier* at, double size) noexcept nogil:
    """Starts about `size` from the trivial guess, and returns the number of pairs."""
    cdef const Lcp* lcp = at.lcp
    cdef const Cones* cones = lcp.cones
    cdef Py_ssize_t c, k, i, mate, pairs = 0
    cdef Place* head
    cdef Place* place
    cdef double lower, upper, inset, mu, diagonal
    for c in range(cones.groups):
        head, i = at.places + cones.starts[c], cones.rows[cones.starts[c]]
        head.x_unit, head.w_unit = size / at.terms.scales[i], 1 / (size * at.terms.w_scales[i])
        lower, upper = lower_at(&lcp.box, i) / head.x_unit, upper_at(&lcp.box, i) / head.x_unit
        inset, head.lag, head.stiffness = min(1, (upper - lower) / 2), 0, 1
        head.value = clip(0, lower + inset, upper - inset)
        head.below = pair_for(max(head.value - lower, inset) if inset else INFINITY, 1)
        head.above = pair_for(max(upper - head.value, inset) if inset else INFINITY, 1)
        for k in range(cones.starts[c] + 1, cones.starts[c + 1]):
            place, mate = at.places + k, k + cones.mates[k]
            mu = min(cones.mu[k], LARGEST_MU) if head.value > 0 else 0
            place.x_unit = mu * cones.aspects[k] * head.x_unit
            place.w_unit = mu * cones.aspects[k] * head.w_unit
            diagonal = (cones.aspects[k] ** 2 * lcp.diagonal[cones.rows[k]]
                        + cones.aspects[mate] ** 2 * lcp.diagonal[cones.rows[mate]]) / 2
            diagonal *= head.x_unit * head.w_unit
            place.stiffness = mu * mu * (diagonal if diagonal > 0 else 1)
            place.value = cones.mates[k] >= 0
            place.below = place.above = pair_for(
                head.value if mu and cones.mates[k] >= 0 else INFINITY, 0.5)
        head.w_unit *= inset > 0
    for k in range(lcp.M.n):
        pairs += (at.places[k].below.y > 0) + (at.places[k].above.y > 0)
    return pairs


cdef void write_point(const Barrier* at, double* x) noexcept nogil:
    cdef const Cones* cones = at.lcp.cones
    cdef const Place* disc
    cdef Py_ssize_t c, k
    for c in range(cones.groups):
        k = cones.starts[c]
        x[cones.rows[k]] = at.places[k].x_unit * at.places[k].value
        for k in range(k + 1, cones.starts[c + 1]):
            disc = at.places + k + min(cones.mates[k], 0)
            x[cones.rows[k]] = (
                at.places[k].x_unit * at.places[k].value * (disc.below.x - disc.above.x) / 2)


cdef inline bint is_active(const Pair* pair, double near) noexcept nogil:
    return pair.y > 0 and pair.x < max(pair.y, near)


cdef void write_rounded(const Barrier* at, double near, double* x) noexcept nogil:
    """The point without the rooms that only the barrier keeps open."""
    cdef const Cones* cones = at.lcp.cones
    cdef const Place* place
    cdef const Place* disc
    cdef Py_ssize_t c, k, i
    cdef double radius
    write_point(at, x)
    for c in range(cones.groups):
        place, i = at.places + cones.starts[c], cones.rows[cones.starts[c]]
        if is_active(&place.below, near) and place.below.y >= place.above.y:
            x[i] = lower_at(&at.lcp.box, i)
        elif is_active(&place.above, near):
            x[i] = upper_at(&at.lcp.box, i)
        radius = x[i] / place.x_unit
        for k in range(cones.starts[c] + 1, cones.starts[c + 1]):
            disc = at.places + k + min(cones.mates[k], 0)
            if disc.above.x * disc.stiffness < disc.above.y - disc.below.y:
                x[cones.rows[k]] = at.places[k].x_unit * at.places[k].value * radius


cdef void linearise(Barrier* at) noexcept nogil:
    """The model is dw = -B dx. This sets D = inv(B + (1 + proximal) stiffness), group by group."""
    cdef const Cones* cones = at.lcp.cones
    cdef Terms* D = at.terms
    cdef const Place* head
    cdef const Place* disc
    cdef const Place* place
    cdef const Place* other
    cdef Py_ssize_t c, k, j, i
    cdef double schur, below, above, shift, along, across, lean, unit, part
    for c in range(cones.groups):
        head, k = at.places + cones.starts[c], cones.starts[c] + 1
        schur = head.below.y / head.below.x + head.above.y / head.above.x + 1 + at.proximal
        while k < cones.starts[c + 1]:
            disc, along, across, lean = at.places + k, 0, 0, 0
            if disc.w_unit:
                below, above = disc.below.y / disc.below.x, disc.above.y / disc.above.x
                shift = (1 + at.proximal) * disc.stiffness
                along = 1 / (below + above + shift)
                across = 1 / ((disc.below.y + disc.above.y) / head.value + shift)
                lean = (above - below) * along
                schur += head.lag * (4 * below * above + shift * (below + above)) * along
            for j in range(k, k + span_at(cones, k)):
                place, other, i = at.places + j, at.places + j + cones.mates[j], cones.rows[j]
                unit, part = place.x_unit / head.x_unit, place.value * place.value
                D.own[i] = unit * (along * part + across * (1 - part)) * place.w_unit
                D.mate[i] = unit * (along - across) * place.value * other.value * other.w_unit * (
                    cones.mates[j] != 0)
                D.left[i] = unit * lean * place.value
                D.right[i] = head.lag * lean * place.value * place.w_unit
                D.shifts[i] = place.stiffness / place.x_unit / place.w_unit if place.w_unit else 0
            k += span_at(cones, k)
        i = cones.rows[cones.starts[c]]
        D.own[i], D.mate[i], D.left[i], D.right[i] = 0, 0, 1, head.w_unit
        D.shifts[i] = D.scales[i] * D.w_scales[i]
        unit = head.x_unit * D.scales[i]  # the system's rows are in the units of s x
        for k in range(cones.starts[c], cones.starts[c + 1]):
            i = cones.rows[k]
            D.own[i], D.mate[i], D.left[i] = D.own[i] * unit, D.mate[i] * unit, D.left[i] * unit
            D.right[i] *= (head.w_unit > 0) / schur


cdef inline double aim(const Pair* pair) noexcept nogil:
    """The multiplier after a step that leaves the room as it is."""
    return pair.y + pair.rest / pair.x


cdef void write_wanted_slack(const Barrier* at, double* w) noexcept nogil:
    cdef const Cones* cones = at.lcp.cones
    cdef const Place* head
    cdef const Place* disc
    cdef Py_ssize_t c, k
    cdef double speeds
    for c in range(cones.groups):
        head, speeds = at.places + cones.starts[c], 0
        for k in range(cones.starts[c] + 1, cones.starts[c + 1]):
            disc, w[cones.rows[k]] = at.places + k + min(cones.mates[k], 0), 0
            if disc.w_unit:
                w[cones.rows[k]] = (aim(&disc.below) - aim(&disc.above)) * (
                    at.places[k].value / at.places[k].w_unit)
            if cones.mates[k] >= 0:
                speeds += disc.below.rest / disc.below.x + disc.above.rest / disc.above.x
        w[cones.rows[cones.starts[c]]] = (
            (aim(&head.below) - aim(&head.above) + head.lag * speeds) / head.w_unit
            if head.w_unit else 0)


cdef inline void follow_room(Pair* pair, double dx) noexcept nogil:
    pair.dx, pair.dy = dx if pair.y else 0, (pair.rest - pair.y * dx) / pair.x


cdef inline void follow_multiplier(Pair* pair, double dy) noexcept nogil:
    pair.dx, pair.dy = (pair.rest - pair.x * dy) / pair.y, dy


cdef inline double blocking(const Place* place) noexcept nogil:
    cdef double most = max(-place.below.dx / place.below.x, -place.above.dx / place.above.x)
    if place.below.y:
        most = max(most, -place.below.dy / place.below.y)
    return max(most, -place.above.dy / place.above.y) if place.above.y else most


cdef double take_direction(
    Barrier* at, const double* dx, const double* w, const double* dw
) noexcept nogil:
    """Finds the changes of all the pairs, and returns the inverse of the longest step."""
    cdef const Cones* cones = at.lcp.cones
    cdef Place* head
    cdef Place* disc
    cdef const Place* place
    cdef Py_ssize_t c, k, j, i
    cdef double most = 0, along, slip, change
    for c in range(cones.groups):
        head, k, i = at.places + cones.starts[c], cones.starts[c] + 1, cones.rows[cones.starts[c]]
        head.change, head.work = dx[i] / head.x_unit, dx[i] * dw[i]
        follow_room(&head.below, head.change)
        follow_room(&head.above, -head.change)
        head.block = blocking(head)
        while k < cones.starts[c + 1]:
            disc, along, slip = at.places + k, 0, 0
            disc.change = 0
            for j in range(k, k + span_at(cones, k) * (disc.w_unit > 0)):
                place, i = at.places + j, cones.rows[j]
                change = dx[i] / place.x_unit
                along += change * place.value
                slip += (w[i] + dw[i]) * place.w_unit * place.value
                disc.change -= change * cones.mates[j] * at.places[j + cones.mates[j]].value
                head.work += dx[i] * dw[i]
            follow_room(&disc.below, head.change + along)
            follow_room(&disc.above, head.change - along)
            # The room of a sliding contact is lost in that difference, but follows from its slip.
            slip += at.proximal * disc.stiffness * along - (disc.below.y - disc.above.y)
            if disc.above.x < min(disc.above.y / disc.stiffness, disc.below.x):
                follow_multiplier(&disc.above, disc.below.dy - slip)
            elif disc.below.x < min(disc.below.y / disc.stiffness, disc.above.x):
                follow_multiplier(&disc.below, disc.above.dy + slip)
            head.block = max(head.block, blocking(disc), fabs(disc.change) / (TURN * head.value))
            k += span_at(cones, k)
        if not isfinite(head.work):
            return INFINITY
        most = max(most, head.block)
    return most


cdef inline void advance(Pair* pair, double length) noexcept nogil:
    pair.x, pair.y = pair.x + length * pair.dx, pair.y + length * pair.dy


cdef void prepay(Barrier* at, double share) noexcept nogil:
    """A turn lengthens a force, to second order. This asks the step to make room for that."""
    cdef const Cones* cones = at.lcp.cones
    cdef Place* disc
    cdef Py_ssize_t k
    cdef double along, excess
    for k in range(cones.starts[cones.contacts]):
        disc = at.places + k
        if cones.mates[k] > 0 and disc.w_unit:
            along = max(disc.below.x - disc.above.x, 0) / 2
            excess = (hypotenuse(along, disc.change) - along) / (along + disc.above.x)
            disc.spare = along * min(share * excess, 0.25)
            disc.above.rest += disc.spare * disc.above.y


cdef void turn(Place* disc, double angle) noexcept nogil:
    """What lengthens the force, to second order, goes into the slip if there is no room for it."""
    cdef double cosine = disc[0].value, sine = disc[1].value, room = disc.below.x
    cdef double lean = ((disc.below.x - disc.above.x) / (disc.below.x + disc.above.x)
                        + (disc.above.y - disc.below.y) / (disc.above.y + disc.below.y)) / 2
    cdef double size = hypotenuse(lean, angle), growth = 1 + size - fabs(lean)
    if size == 0:
        return
    if lean < 0:
        disc.below, disc.above, room = disc.above, disc.below, disc.above.x
    disc.above.x, disc.above.y = disc.above.x / growth, disc.above.y * growth
    disc.below.x += disc.above.x * (growth - 1)
    disc.below.y *= room / disc.below.x
    cosine, sine = lean * cosine - angle * sine, lean * sine + angle * cosine
    size = hypotenuse(cosine, sine)
    disc[0].value, disc[1].value = cosine / size, sine / size


cdef void move(Barrier* at, double longest, double reach) noexcept nogil:
    """Each group goes at most `reach` of the way to its own boundary."""
    cdef double length, opened
    cdef const Cones* cones = at.lcp.cones
    cdef Place* head
    cdef Place* place
    cdef Py_ssize_t c, k
    for c in range(cones.groups):
        head = at.places + cones.starts[c]
        length = reach / max(head.block, reach / longest)
        for k in range(cones.starts[c], cones.starts[c + 1]):
            place = at.places + k
            advance(&place.below, length)
            advance(&place.above, length)
            if cones.mates[k] > 0 and place.w_unit:
                opened = clip(length * place.above.dx, 0.9 * place.above.x, 0.9999 * place.above.x)
                place.above.x -= min(length * place.spare, opened)
                turn(place, length * place.change / head.value)
            elif place != head and place.above.x > place.below.x:  # the direction has reversed
                place.below, place.above, place.value = place.above, place.below, -place.value
        head.value += length * head.change


cdef inline void fit(Place* place, double width) noexcept nogil:
    cdef double factor = width / (place.below.x + place.above.x)
    place.below.x, place.above.x = place.below.x * factor, place.above.x * factor


cdef void settle(Barrier* at, Py_ssize_t group) noexcept nogil:
    """Makes a group's value and rooms agree again, after the rooms have been changed."""
    cdef const Cones* cones = at.lcp.cones
    cdef Place* head = at.places + cones.starts[group]
    cdef Py_ssize_t i = cones.rows[cones.starts[group]], k
    cdef double lower = lower_at(&at.lcp.box, i) / head.x_unit
    cdef double upper = upper_at(&at.lcp.box, i) / head.x_unit
    if head.below.y and head.above.y:
        fit(head, upper - lower)
    # A bound that is further away than zero would cost the value its digits.
    if head.below.y and head.below.x <= min(upper - head.value, 2 * fabs(head.value) + 1):
        head.value = lower + head.below.x
    elif head.above.y and head.above.x <= 2 * fabs(head.value) + 1:
        head.value = upper - head.above.x
    elif lower == 0 and head.below.y:
        head.value = head.below.x
    for k in range(cones.starts[group] + 1, cones.starts[group + 1]):
        if at.places[k].below.y:
            fit(at.places + k, 2 * head.value)
