"""Products with the derivative of x, or with its transpose, for a stack of small dense problems.

With the free set F, a change r of w, and a change h of the bounds that hold the other unknowns,

    dx = h - pinv(M[F, F]) (r + M h)[F].

If M[F, F] is singular, x is one of many solutions. The gradient of a program's optimal cost is then
made of the least-norm multipliers on F, and is a subgradient only if those solve the problem too.
So x first walks through the solutions toward the least-norm one. Each bound or row that blocks it
changes sides, which takes one dimension from the null space.
"""
cimport cython
from libc.math cimport INFINITY, NAN, fabs, isfinite
from libc.stdint cimport int32_t
from libc.string cimport memcpy, memset

from lcpfast._kernels.core.outcome cimport AT_LOWER, AT_UPPER, FREE, UNSOLVED
from lcpfast._kernels.linalg.graph cimport find_weights
from lcpfast._kernels.linalg.least_norm cimport LeastNorm, NullSpace, orthonormalise, split_off
from lcpfast._kernels.linalg.small_lu cimport add_multiple, dot
from lcpfast._kernels.native cimport Box, Rows, lower_at, upper_at
from lcpfast._kernels.runtime cimport Arena, optional_doubles, read_doubles, simd, write_doubles

cdef extern from *:
    """
    #ifdef __GNUC__
    #define lcp_prefetch __builtin_prefetch
    #else
    #define lcp_prefetch (void)
    #endif
    """
    void prefetch "lcp_prefetch"(const void* address) noexcept nogil

cdef enum:
    CACHE_LINE = 8  # entries
    MOST_PREFETCHED = 1024

cdef double RATE_NOISE = 30  # times the noise of the factor, over the largest rate of a step


cdef struct Solution:
    const double* M
    const double* x
    const double* w
    Box box


cdef void write_outer(Py_ssize_t n, const double* u, const double* x, double* outer) noexcept nogil:
    cdef Py_ssize_t i, j
    cdef bint is_solved = isfinite(x[0])
    for i in range(n):
        for j in range(n):
            outer[i * n + j] = u[i] * (x[j] if is_solved else 1)


@cython.final
cdef class Derivative:
    """One for each thread. Problem k has the matrix M[which[k]], and the rows k of x, w and side.

    The bounds have a row for each problem or one for all, of length 1 or n.
    """

    cdef Arena arena
    cdef LeastNorm block
    cdef Py_ssize_t n, size
    cdef bint transposed
    cdef double precision
    cdef tuple data
    cdef signed char* side
    cdef int32_t* free
    cdef int32_t* held
    cdef double* vectors
    cdef double* walls  # the held rows of M, and then the constraints that the walk has met
    cdef double* weights
    cdef const double* weighed  # the matrix that the weights belong to
    cdef readonly bint met_singular_block

    def __init__(self, M, which, lower, upper, x, w, side, double precision, bint transposed):
        cdef Py_ssize_t n = x.shape[1]
        cdef Arena arena = Arena()
        self.arena, self.block, self.n = arena, LeastNorm(n), n
        self.data = M, which, lower, upper, x, w, side
        self.precision, self.transposed = precision, transposed
        self.side, self.weights = <signed char*>arena.take(n), arena.doubles(n)
        self.free, self.held = arena.indices(n + 1), arena.indices(n + 1)
        self.vectors, self.walls = arena.doubles(7 * n), arena.doubles(n * n + n)

    cdef void factor(self, const double* M) noexcept nogil:
        cdef Py_ssize_t n = self.n, size = 0, i
        for i in range(n):
            self.free[size] = i
            size += self.side[i] == FREE
        self.size = size
        self.block.factor(
            M, 1 if self.transposed else n, n if self.transposed else 1, self.free, size,
            self.precision)

    cdef void weigh(self, const double* M) noexcept nogil:
        """The norm to minimise is that of the rows' multipliers, whatever the scaling of M."""
        cdef Py_ssize_t n = self.n, i
        cdef Rows rows = Rows(n, M, NULL, NULL)
        if M == self.weighed:
            return
        for i in range(n):
            self.vectors[i] = M[i * n + i]
        cdef bint found = find_weights(&rows, self.vectors, self.weights, self.held)
        for i in range(n):
            self.weights[i] = fabs(self.weights[i]) if found else 1
        self.weighed = M

    cdef bint can_be_blocked(self, const Box* box) noexcept nogil:
        cdef Py_ssize_t i
        for i in range(self.n):
            if lower_at(box, i) < upper_at(box, i) and (
                    isfinite(lower_at(box, i)) or isfinite(upper_at(box, i))):
                return True
        return False

    cdef bint walk(self, const Solution* at) noexcept nogil:
        """Returns whether a side has changed. It works on v = weights * x[F]."""
        self.weigh(at.M)
        cdef Py_ssize_t n = self.n, size = self.size, count = 0, met = 0, blocker, i, j, k
        cdef double* v = self.vectors
        cdef double* step = v + n
        cdef double* rest = v + 2 * n
        cdef double* weights = v + 3 * n
        cdef double* rooms = v + 4 * n
        cdef double* rates = v + 5 * n
        cdef double* wall
        cdef double length, least, scale, room
        cdef NullSpace* space = &self.block.right
        for k in range(size):
            weights[k] = self.weights[self.free[k]]
            v[k] = weights[k] * at.x[self.free[k]]
        self.block.find_null_space(self.transposed, weights, space)
        for i in range(n):
            if self.side[i] == FREE or lower_at(&at.box, i) == upper_at(&at.box, i):
                continue
            wall = self.walls + count * size
            for k in range(size):
                wall[k] = at.M[i * n + self.free[k]] / weights[k]
            scale = simd().largest_magnitude(wall, size)
            if scale > 0:
                scale = (1 if self.side[i] == AT_LOWER else -1) / scale
                for k in range(size):
                    wall[k] *= scale
                self.held[count], rooms[count] = i, max(at.w[i] * scale, 0)
                count += 1
        cdef double* constraints = self.walls + count * size
        while met < size - self.block.rank:
            memcpy(rest, v, size * sizeof(double))
            split_off(space, rest, step)
            for k in range(met):
                wall = constraints + k * size
                add_multiple(size, -dot(wall, step, size), wall, step)
            least = RATE_NOISE * self.block.noise * simd().largest_magnitude(step, size)
            if simd().largest_magnitude(step, size) <= (
                    self.block.noise * simd().largest_magnitude(v, size)):
                break
            length, blocker = 1, -1
            for k in range(size):
                i = self.free[k]
                if fabs(step[k]) > least and self.side[i] == FREE:
                    room = lower_at(&at.box, i) if step[k] > 0 else upper_at(&at.box, i)
                    room = max((v[k] - weights[k] * room) / step[k], 0)
                    if room < length:
                        length, blocker = room, k
            for j in range(count):
                rates[j] = dot(self.walls + j * size, step, size)
                if rates[j] > least and rooms[j] < length * rates[j]:
                    length, blocker = max(rooms[j], 0) / rates[j], size + j
            if blocker < 0:
                break
            add_multiple(size, -length, step, v)
            add_multiple(count, -length, rates, rooms)
            if blocker < size:
                self.side[self.free[blocker]] = AT_LOWER if step[blocker] > 0 else AT_UPPER
                memset(rest, 0, size * sizeof(double))
                rest[blocker] = 1
            else:
                self.side[self.held[blocker - size]], rooms[blocker - size] = FREE, INFINITY
                memcpy(rest, self.walls + (blocker - size) * size, size * sizeof(double))
            split_off(space, rest, constraints + met * size)
            orthonormalise(constraints, met, size)
            met += 1
        return met > 0

    cdef void linearise(self, const Solution* at, const signed char* side) noexcept nogil:
        memcpy(self.side, side, self.n)
        self.factor(at.M)
        if self.block.rank < self.size:
            self.met_singular_block = True
            if self.can_be_blocked(&at.box) and self.walk(at):
                self.factor(at.M)
        self.block.prepare()

    cdef void push(
        self, const double* M, const double* change, Py_ssize_t parts, double* dx
    ) noexcept nogil:
        """`change` is that of w and, if it has three parts, those of the two bounds."""
        cdef Py_ssize_t n = self.n, i, k
        cdef double* b = self.vectors
        memset(dx, 0, n * sizeof(double))
        for i in range(n if parts > 1 else 0):
            if self.side[i] != FREE:
                dx[i] = change[(1 if self.side[i] == AT_LOWER else 2) * n + i]
        for k in range(self.size):
            i = self.free[k]
            b[k] = -change[i] - (dot(M + i * n, dx, n) if parts > 1 else 0)
        self.block.solve(b)
        for k in range(self.size):
            dx[self.free[k]] = b[k]

    cdef void pull(
        self, const double* M, const double* by_x, Py_ssize_t parts, double* gradients
    ) noexcept nogil:
        """The transpose of `push`."""
        cdef Py_ssize_t n = self.n, i, k
        cdef double* b = self.vectors
        cdef double* by_bound = self.vectors + n
        for k in range(self.size):
            b[k] = -by_x[self.free[k]]
        self.block.solve(b)
        memset(gradients, 0, parts * n * sizeof(double))
        for k in range(self.size):
            gradients[self.free[k]] = b[k]
        if parts == 1:
            return
        memcpy(by_bound, by_x, n * sizeof(double))
        for k in range(self.size):
            add_multiple(n, b[k], M + self.free[k] * n, by_bound)
        for i in range(n):
            if self.side[i] != FREE:
                gradients[(1 if self.side[i] == AT_LOWER else 2) * n + i] = by_bound[i]

    def apply(self, given, found, by_M, rows):
        """For a slice of the problems. Both arrays have the shape (problems, vectors, parts, n).

        Unless it is None, by_M gets the outer product of each first part with x.
        """
        M, indices, lower, upper, x, w, sides = self.data
        cdef const Py_ssize_t[::1] which = indices
        cdef const signed char[:, ::1] side = sides
        cdef Py_ssize_t n = self.n, first = rows.start, last = rows.stop, k, j, i
        cdef Py_ssize_t count = given.shape[1], length = given.shape[2] * n
        cdef Py_ssize_t found_length = found.shape[2] * n
        cdef Py_ssize_t to_box = lower.shape[1] if len(lower) > 1 else 0
        cdef const double* matrices = read_doubles(M, len(M) * n * n)
        cdef const double* points = read_doubles(x, last * n)
        cdef const double* slacks = read_doubles(w, last * n)
        cdef const double* vectors = read_doubles(given, last * count * length)
        cdef double* products = write_doubles(found, last * count * found_length)
        cdef Box box = Box(read_doubles(lower, 1), read_doubles(upper, 1), lower.shape[1] > 1)
        cdef double* outer = <double*>optional_doubles(by_M, last * count * n * n)
        cdef Solution at
        cdef const double* vector
        cdef double* product
        cdef double poison
        with nogil:
            for k in range(first, last):
                # A free block is read in an order that the processor cannot foresee.
                for i in range(min(n * n, <Py_ssize_t>MOST_PREFETCHED) // CACHE_LINE + 1):
                    prefetch(matrices + which[min(k + 1, last - 1)] * n * n + i * CACHE_LINE)
                at = Solution(
                    matrices + which[k] * n * n, points + k * n, slacks + k * n,
                    Box(box.lower + k * to_box, box.upper + k * to_box, box.step))
                if side[k, 0] != UNSOLVED:
                    self.linearise(&at, &side[k, 0])
                for j in range(k * count, (k + 1) * count):
                    vector, product = vectors + j * length, products + j * found_length
                    if side[k, 0] == UNSOLVED:  # a loss that leaves it out is not spoilt
                        poison = 0
                        for i in range(length):
                            poison = poison if vector[i] == 0 else NAN
                        for i in range(found_length):
                            product[i] = poison
                    elif self.transposed:
                        self.pull(at.M, vector, found_length // n, product)
                    else:
                        self.push(at.M, vector, length // n, product)
                    if outer:
                        write_outer(n, product, at.x, outer + j * n * n)
