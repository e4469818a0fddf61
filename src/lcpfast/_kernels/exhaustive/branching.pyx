"""A depth-first search over the complementary choices, pruned by linear programming.

A node is the set of x and w = M x + q within some ranges; at the root these are the bounds and the
signs that w may have. The dual simplex method finds a vertex of it, or shows that it is empty. If
a pair at the vertex is not complementary, the children fix x at either bound, or w at zero.
Variable i is x[i], and variable n + i is w[i].
"""
from libc.math cimport INFINITY, fabs, isfinite
from libc.stdint cimport int32_t
from libc.string cimport memcpy

from lcpfast._kernels.core.outcome cimport AT_LOWER, AT_UPPER, FINISHED, FREE, RUNNING, STALLED
from lcpfast._kernels.runtime cimport Arena

import numpy as np

# In the scaled problem, where entries are near 1.
cdef double FEASIBILITY = 1e-10  # of 1 + the largest amount by which a variable has been moved
cdef double SMALLEST_PIVOT = 1e-9  # of the largest entry in its row


cdef struct Node:
    double* tableau  # a change of the basic variables is tableau @ the change of the nonbasic
    double* cost     # a last row of it, for the distance from the start, which is minimised
    double* value
    double* low
    double* high
    double* travel   # the largest move of each variable, which tells its rounding error
    int32_t* basic
    int32_t* nonbasic
    int32_t pair, choices_left
    int32_t choices[3]  # sides for the pair, the last of which is tried first


cdef inline double leeway(const Node* node, Py_ssize_t variable) noexcept nogil:
    return FEASIBILITY * (1 + 1e-3 * node.travel[variable])


cdef void move(Node* node, Py_ssize_t n, Py_ssize_t column, double step) noexcept nogil:
    cdef Py_ssize_t row, variable
    cdef double change
    for row in range(n):
        variable, change = node.basic[row], node.tableau[row * n + column] * step
        node.value[variable] += change
        node.travel[variable] = max(node.travel[variable], fabs(change))
    variable = node.nonbasic[column]
    node.value[variable] += step
    node.travel[variable] = max(node.travel[variable], fabs(step))


cdef void pivot(Node* node, Py_ssize_t n, Py_ssize_t row, Py_ssize_t column) noexcept nogil:
    cdef double* own = node.tableau + row * n
    cdef double* other
    cdef double inverse = 1 / own[column], multiple
    cdef Py_ssize_t r, c
    own[column] = -1
    for c in range(n):
        own[c] *= -inverse
    for r in range(n + 1):
        other = node.tableau + r * n
        if r != row and other[column] != 0:
            multiple, other[column] = other[column], 0
            for c in range(n):
                other[c] += multiple * own[c]
    node.basic[row], node.nonbasic[column] = node.nonbasic[column], node.basic[row]


cdef Py_ssize_t entering_column(
    const Node* node, Py_ssize_t n, Py_ssize_t row, double needed
) noexcept nogil:
    """The cheapest nonbasic variable that can move this row's by the sign of `needed`, or -1."""
    cdef const double* rates = node.tableau + row * n
    cdef double largest = 1, cheapest = INFINITY, price
    cdef Py_ssize_t best = -1, variable, c
    for c in range(n):
        largest = max(largest, fabs(rates[c]))
    for c in range(n):
        variable = node.nonbasic[c]
        if fabs(rates[c]) > SMALLEST_PIVOT * largest and node.value[variable] != (
                node.high[variable] if rates[c] * needed > 0 else node.low[variable]):
            # The added term lets the larger pivot win a tie.
            price = (fabs(node.cost[c]) + SMALLEST_PIVOT) / fabs(rates[c])
            if price < cheapest:
                best, cheapest = c, price
    return best


cdef bint find_vertex(Node* node, Py_ssize_t n, double* work) noexcept nogil:
    """Returns whether it has one, and adds its flops to `work`."""
    cdef Py_ssize_t row, column, variable, r, _pivots
    cdef double target, worst, miss
    for _pivots in range(100 + 20 * n):
        row, worst = -1, 0
        for r in range(n):
            variable = node.basic[r]
            miss = max(node.low[variable] - node.value[variable],
                       node.value[variable] - node.high[variable])
            if miss > max(worst, leeway(node, variable)):
                row, worst = r, miss
        if row < 0:
            return True
        variable = node.basic[row]
        target = min(max(node.value[variable], node.low[variable]), node.high[variable])
        column = entering_column(node, n, row, target - node.value[variable])
        if column < 0:
            return False
        move(node, n, column, (target - node.value[variable]) / node.tableau[row * n + column])
        node.value[variable] = target
        pivot(node, n, row, column)
        work[0] += 2 * (n + 10.0) * (n + 10.0)
    return False


cdef bint choose_pair(Node* node, Py_ssize_t n) noexcept nogil:
    """Picks the pair that is furthest from complementary. Returns False if all are."""
    cdef double distance[3]
    cdef double worst = 0, room, w
    cdef Py_ssize_t i, side, place
    for i in range(n):
        w = node.value[n + i]
        room = node.value[i] - node.low[i] if w > 0 else node.high[i] - node.value[i]
        if room > leeway(node, i) and fabs(w) > leeway(node, n + i) and min(room, fabs(w)) > worst:
            node.pair, worst = i, min(room, fabs(w))
    node.choices_left = 0
    if worst == 0:
        return False
    i = node.pair
    distance[AT_LOWER] = node.value[i] - node.low[i]
    distance[FREE] = fabs(node.value[n + i])
    distance[AT_UPPER] = node.high[i] - node.value[i]
    for side in range(3):
        if isfinite(distance[side]):
            place = node.choices_left
            while place and distance[node.choices[place - 1]] < distance[side]:
                node.choices[place] = node.choices[place - 1]
                place -= 1
            node.choices[place] = side
            node.choices_left += 1
    return True


cdef void restrict(Node* node, Py_ssize_t n, Py_ssize_t i, int side) noexcept nogil:
    cdef Py_ssize_t c
    if side == AT_LOWER:
        node.high[i] = node.low[i]
    elif side == AT_UPPER:
        node.low[i] = node.high[i]
    node.low[n + i] = -INFINITY if side == AT_UPPER else 0
    node.high[n + i] = INFINITY if side == AT_LOWER else 0
    for c in range(n if side != FREE else 0):
        if node.nonbasic[c] == i:
            move(node, n, c, node.low[i] - node.value[i])
            node.value[i] = node.low[i]


cdef class Branching:
    """For a dense M, and bounds that hold zero between them."""

    cdef Arena arena
    cdef Node* path  # from the root to the current node
    cdef Py_ssize_t n, depth, node_bytes
    cdef bint at_new_node
    cdef double[::1] point
    cdef readonly object x
    cdef readonly double work

    def __init__(
        self, const double[:, ::1] M, const double[::1] q, const double[::1] lower,
        const double[::1] upper,
    ):
        cdef Py_ssize_t n = q.shape[0], i, j
        cdef Node* node
        self.n, self.arena, self.at_new_node = n, Arena(), True
        self.point = self.x = np.zeros(n)
        self.node_bytes = (n * n + 9 * n) * sizeof(double) + 2 * n * sizeof(int32_t)
        self.path = <Node*>self.arena.take((n + 1) * sizeof(Node))
        for i in range(n + 1):
            node = self.path + i
            node.tableau = <double*>self.arena.take(self.node_bytes)
            node.cost = node.tableau + n * n
            node.value = node.cost + n
            node.low, node.high = node.value + 2 * n, node.value + 4 * n
            node.travel = node.value + 6 * n
            node.basic = <int32_t*>(node.value + 8 * n)
            node.nonbasic = node.basic + n
        node = self.path
        for i in range(n):
            for j in range(n):
                node.tableau[i * n + j] = M[i, j]
            node.nonbasic[i], node.basic[i] = i, n + i
            node.cost[i] = (lower[i] == 0) - (upper[i] == 0)
            node.value[i], node.low[i], node.high[i] = 0, lower[i], upper[i]
            node.value[n + i], node.travel[i], node.travel[n + i] = q[i], 0, 0
            node.low[n + i] = -INFINITY if isfinite(upper[i]) else 0
            node.high[n + i] = INFINITY if isfinite(lower[i]) else 0

    cdef int proceed(self, double limit) noexcept nogil:
        cdef Py_ssize_t n = self.n, i
        cdef Node* node
        while self.work < limit:
            node = self.path + self.depth
            if self.at_new_node:
                self.at_new_node, node.choices_left = False, 0
                if find_vertex(node, n, &self.work) and not choose_pair(node, n):
                    for i in range(n):
                        self.point[i] = node.value[i]
                        if fabs(node.value[n + i]) > leeway(node, n + i):
                            self.point[i] = node.low[i] if node.value[n + i] > 0 else node.high[i]
                    return FINISHED
            elif node.choices_left and self.depth < n:
                memcpy(node[1].tableau, node.tableau, self.node_bytes)
                node.choices_left -= 1
                restrict(node + 1, n, node.pair, node.choices[node.choices_left])
                self.depth, self.at_new_node = self.depth + 1, True
                self.work += (n + 10.0) * (n + 10.0)
            elif self.depth:
                self.depth -= 1
            else:
                return STALLED
        return RUNNING

    def advance(self, double budget):
        """FINISHED at each solution, which is in x; STALLED once the whole tree is searched."""
        cdef int outcome
        with nogil:
            outcome = self.proceed(self.work + budget)
        return outcome
