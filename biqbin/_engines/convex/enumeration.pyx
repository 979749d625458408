"""The enumeration of Schnorr and Euchner (1994): the points of a box that lie within an ellipsoid.

With H = U'DU and U unit triangular, the Lagrangian is its least value plus one square for each
integer, which depends only on that integer and those before it. The search fixes them in turn, each
from its cheapest value outward. A fixed integer also pays the multipliers of its own two bounds.
"""

from libc.float cimport DBL_MAX
from libc.math cimport INFINITY, ceil, floor, sqrt
from libc.stdint cimport int64_t, uint64_t
from libc.string cimport memcpy

from biqbin._engines.convex.relaxation cimport Relaxation
from biqbin._engines.subtree.depth_first cimport DepthFirst
from biqbin._native.base cimport bq_random_below
from biqbin._native.runtime cimport Arena


cdef struct Level:
    int integer
    double top, curvature, low_price, high_price  # These belong to the integer.
    double cost  # This is what the levels above have cost.
    double middle  # The square is 0 at this value.
    double low, high  # The rows allow the values between these two.
    double below, above  # These are the next values to try, on either side.
    double value


cdef class Enumeration(DepthFirst):
    cdef Arena arena
    cdef Relaxation relaxation
    cdef int n, m, depth
    cdef Level *levels
    cdef double *coupling  # Row k says how the offsets of the earlier levels move level k's middle.
    cdef double *offset  # This is each level's value less the centre.
    cdef double *room  # Each level has the room that each row has left if all later integers help it.
    cdef public double most  # This is the largest cost that is wanted.
    cdef double cost_below, cost_above  # These are the costs of the current level's next values.
    cdef double dive_cost
    cdef int64_t spent

    def __init__(self, Relaxation relaxation):
        cdef int n = relaxation.n, m = relaxation.m, r, i
        self.arena, self.relaxation, self.n, self.m = Arena(), relaxation, n, m
        self.levels = <Level *>self.arena.take(n, sizeof(Level))
        self.coupling, self.offset = self.arena.doubles(<size_t>n * n), self.arena.doubles(n)
        self.room = self.arena.doubles(<size_t>(n + 1) * m)
        for r in range(m):
            self.room[r] = relaxation.limit[r]
            for i in range(n):
                self.room[r] -= min(relaxation.weights[<size_t>r * n + i], 0) * relaxation.top[i]
        self.factor_in_order()

    cdef int factor_in_order(self) except -1:
        """The integer that is cheapest to move comes last, and so on among the others."""
        cdef Relaxation given = self.relaxation
        cdef int n = self.n, k, i, j, best
        cdef double *rest = self.arena.doubles(<size_t>n * n)
        cdef char *is_placed = <char *>self.arena.take(n, 1)
        cdef const double *high = given.multipliers + self.m
        cdef const double *low = high + n
        cdef double pivot
        memcpy(rest, given.hessian, <size_t>n * n * sizeof(double))
        for k in range(n - 1, -1, -1):
            best = -1
            for i in range(n):
                if not is_placed[i] and (best < 0 or rest[i * n + i] + low[i] + high[i] < rest[best * n + best] + low[best] + high[best]):
                    best = i
            is_placed[best], pivot = True, rest[best * n + best]
            if not pivot > 0:
                raise FloatingPointError("the cost is too nearly singular")
            self.levels[k] = Level(best, given.top[best], pivot, low[best], high[best], 0, 0, 0, 0, 0, 0, 0)
            for i in range(n):
                for j in range(0 if is_placed[i] else n):
                    rest[i * n + j] -= rest[best * n + i] * rest[best * n + j] / pivot
        for k in range(n):
            for j in range(k):
                self.coupling[k * n + j] = rest[self.levels[k].integer * n + self.levels[j].integer] / self.levels[k].curvature
        self.spent += n * n * n // 2
        return 0

    cdef int start(self) except -1 nogil:
        self.depth = -1
        self.open_level(self.relaxation.bound)
        return False

    cdef inline double cost_at(self, const Level *level, double value) noexcept nogil:
        if value < level.low or value > level.high:
            return INFINITY
        return (level.cost + level.curvature * (value - level.middle) * (value - level.middle)
                + level.low_price * value + level.high_price * (level.top - value))

    cdef void open_level(self, double cost) noexcept nogil:
        """The rows hold whole numbers below 2^52, so their sums and rounded quotients are exact."""
        cdef int depth = self.depth + 1, j, r
        cdef Level *level = self.levels + depth
        cdef const double *coupling = self.coupling + <size_t>depth * self.n
        cdef double moved = 0, weight, cheapest
        for j in range(depth):
            moved += coupling[j] * self.offset[j]
        level.cost, level.middle, level.low, level.high = cost, self.relaxation.centre[level.integer] - moved, 0, level.top
        for r in range(self.m):
            weight = self.relaxation.weights[<size_t>r * self.n + level.integer]
            if self.room[<size_t>depth * self.m + r] < 0:
                level.high = -1
            elif weight > 0:
                level.high = min(level.high, floor(self.room[<size_t>depth * self.m + r] / weight))
            elif weight < 0:
                level.low = max(level.low, level.top - floor(self.room[<size_t>depth * self.m + r] / -weight))
        cheapest = level.middle + (level.high_price - level.low_price) / (2 * level.curvature)
        level.below = floor(max(level.low, min(cheapest, level.high)))
        level.above, self.depth = level.below + 1, depth
        self.spent += depth + 4 * self.m + 25

    cdef void take(self, Level *level, double value) noexcept nogil:
        cdef double *room = self.room + <size_t>self.depth * self.m
        cdef double weight
        cdef int r
        level.value, self.offset[self.depth] = value, value - self.relaxation.centre[level.integer]
        for r in range(self.m):
            weight = self.relaxation.weights[<size_t>r * self.n + level.integer]
            room[self.m + r] = room[r] - weight * (value if weight > 0 else value - level.top)

    cdef int64_t work(self) noexcept nogil:
        return self.spent

    cdef int backtrack(self) except -1 nogil:
        cdef const Level *level
        while self.depth >= 0:
            level = self.levels + self.depth
            self.cost_below, self.cost_above = self.cost_at(level, level.below), self.cost_at(level, level.above)
            if min(self.cost_below, self.cost_above) <= min(self.most, DBL_MAX):
                return True
            self.depth -= 1
        return False

    cdef int descend(self) except -1 nogil:
        cdef Level *level = self.levels + self.depth
        if self.cost_below <= self.cost_above:
            self.take(level, level.below)
            level.below -= 1
        else:
            self.take(level, level.above)
            level.above += 1
        if self.depth == self.n - 1:
            return True
        self.open_level(min(self.cost_below, self.cost_above))
        return False

    @property
    def order(self):
        return [self.levels[k].integer for k in range(self.n)]

    def solution(self):
        """The value of each integer, by its place in the relaxation."""
        self.spent += 3000 * self.n
        return {self.levels[k].integer: int(self.levels[k].value) for k in range(self.n)}

    def open_nodes(self):
        """Each is given by the ranges of some integers, and by the least that it can cost."""
        cdef const Level *level
        cdef double reach
        found, fixed = [], {}
        for depth in range(self.depth + 1):
            level = self.levels + <int>depth
            reach = 1.001 * sqrt(max(self.most - level.cost, 0) / level.curvature) + 1
            low, high = max(level.low, floor(level.middle - reach)), min(level.high, ceil(level.middle + reach))
            for nearest, farthest in ((level.below, low), (level.above, high)):
                if self.cost_at(level, nearest) <= min(self.most, 1e300):
                    span = int(min(nearest, farthest)), int(max(nearest, farthest))
                    found.append(({**fixed, level.integer: span}, self.cost_at(level, nearest)))
            fixed[level.integer] = int(level.value), int(level.value)
        return found

    cdef int start_dive(self) except -1:
        self.depth, self.dive_cost = -1, self.relaxation.bound
        return True

    cdef int dive(self, uint64_t *random) noexcept nogil:
        cdef Level *level = self.levels + self.depth + 1
        cdef int count
        self.open_level(self.dive_cost)
        while self.cost_at(level, level.below) <= self.most and level.above - level.below < 1000:
            level.below -= 1
        while self.cost_at(level, level.above) <= self.most and level.above - level.below < 1000:
            level.above += 1
        count = <int>(level.above - level.below - 1) if self.depth < self.n - 1 else 0
        if count:
            self.take(level, level.below + 1 + bq_random_below(random, count))
            self.dive_cost = self.cost_at(level, level.value)
        return count
