"""A convex relaxation of  min t'Qt + c't  over a box of integers, which follows the box as it shrinks.

Two kinds of term are added to the cost, and neither is positive at a solution:

  - Each row, as an equality with a slack, comes as a steep square and with a multiplier.
  - Each integer gets  shift (t - low) (t - high).  The shifts make the sum convex, also if Q is
    singular or indefinite. What they lose vanishes as the ranges shrink.

That leaves a convex program with nothing but bounds, for an active-set method. The variables that
are not held at a bound are *free*. The bound does not trust the method: it is the least value of
the tangent plane over the box, less a margin for all rounding.
"""

from libc.math cimport INFINITY, fabs, floor, isfinite, sqrt
from libc.string cimport memcpy

from biqbin._engines.convex.relaxation cimport extend_cholesky
from biqbin._native.runtime cimport poll_at

# A row's square is this many times as steep as the cost. A steeper one would spoil the inverse.
cdef double ROW_STEEPNESS = 100
# The root moves the rows' multipliers this many times.
cdef int PRICING_ROUNDS = 4
# The shifts are sought between 2 to these powers times the typical coefficient.
cdef double LEAST_POWER = -20, MOST_POWER = 44
# A very wide range leaves a variable a tiny share, so the search may go on up to this power.
cdef double LAST_POWER = 400
# Bisection ends when the power is known this well, which wastes a tenth of the shift at most.
cdef double POWER_PRECISION = 0.13
# A variable that is in no product needs hardly any shift, and gets this share of the others'.
cdef double FLAT_SHARE = 1e-4
# The barrier's weight starts at this share of the equal shifts.
cdef double FIRST_BARRIER = 0.3
# It is multiplied by this after each of so many sweeps. A quicker fall jams the shifts too early.
cdef double BARRIER_DECAY = 0.8
cdef int SWEEPS = 30
cdef double ROUNDOFF = 2.0 ** -53


cdef inline void add_multiple(double *to, const double *vector, double factor, int n) noexcept nogil:
    cdef int i
    for i in range(n):
        to[i] += factor * vector[i]


cdef inline void add_combination(double *to, const double *matrix, int stride, const int *rows,
                                 const double *factors, int count, int n) noexcept nogil:
    """Add a multiple of each of these rows. Four at a time spare most of the loads and stores."""
    cdef const double *a
    cdef const double *b
    cdef const double *c
    cdef const double *d
    cdef double p, q, r, s
    cdef int k = 0, i
    while k + 4 <= count:
        a, b = matrix + rows[k] * stride, matrix + rows[k + 1] * stride
        c, d = matrix + rows[k + 2] * stride, matrix + rows[k + 3] * stride
        p, q, r, s = factors[k], factors[k + 1], factors[k + 2], factors[k + 3]
        for i in range(n):
            to[i] += (p * a[i] + q * b[i]) + (r * c[i] + s * d[i])
        k += 4
    for k in range(k, count):
        add_multiple(to, matrix + rows[k] * stride, factors[k], n)


cdef class QuadraticProgram:
    def __init__(self, list matrix, list linear, list tops, list rows, double precision):
        cdef int n = len(tops), size = n + sum([not row.equal for row in rows]), i, j
        cdef Arena arena = Arena()
        cdef char *is_curved = <char *>arena.take(size, 1)
        cdef double typical = 0, entry, largest
        self.arena, self.n, self.m, self.size, self.precision = arena, n, len(rows), size, precision
        self.top, self.linear, self.shift = arena.doubles(size), arena.doubles(size), arena.doubles(size)
        self.hessian, self.scale = arena.doubles(<size_t>size * size), arena.doubles(size)
        self.weights = arena.doubles(<size_t>self.m * size)
        self.limit, self.steepness, self.price = arena.doubles(self.m), arena.doubles(self.m), arena.doubles(self.m)
        self.low = arena.doubles(<size_t>(size + 3) * size)
        self.high, self.x, self.inverse = self.low + size, self.low + 2 * size, self.low + 3 * size
        self.listed, self.factors = arena.ints(size), arena.doubles(size)
        self.free, self.place = arena.ints(size), arena.ints(size)
        self.gradient, self.step, self.change = arena.doubles(size), arena.doubles(size), arena.doubles(size)
        for i in range(n):
            self.top[i], self.linear[i], largest = tops[i], linear[i], 0
            for j in range(n):
                entry = matrix[i * n + j]
                self.hessian[i * size + j], largest = 2 * entry, max(largest, fabs(entry))
            self.scale[i], is_curved[i] = fabs(self.hessian[i * size + i]), largest > 0
            self.mass += fabs(self.linear[i]) * self.top[i]
            typical += (largest + fabs(self.linear[i]) / max(self.top[i], 1)) / n
        self.add_rows(rows, ROW_STEEPNESS * (typical or 1))
        self.convexify(is_curved, typical or 1)
        for i in range(size):
            self.high[i], self.place[i] = self.top[i], -1
        for i in range(PRICING_ROUNDS if self.is_convex and rows else 0):
            self.solve(INFINITY)
            self.price_rows()

    cdef int add_rows(self, list rows, double steepness) except -1:
        cdef int size = self.size, slack = self.n, r, i, j
        cdef double *row
        cdef double weight
        for r, (weights, limit, equal) in enumerate(rows):
            poll_at(r << 10 | 0x3ff)
            row, self.limit[r] = self.weights + <size_t>r * size, limit
            for i in range(self.n):
                row[i] = weights[i]
            if not equal:
                row[slack] = 1
                self.top[slack] = max(limit - sum([min(weights[i], 0) * int(self.top[i]) for i in range(self.n)]), 0)
                slack += 1
            weight = self.steepness[r] = steepness / float(max(1, *map(abs, weights))) ** 2
            for i in range(size):
                if row[i]:
                    for j in range(size):
                        self.hessian[i * size + j] += 2 * weight * (row[i] * row[j])
                    self.linear[i] -= 2 * weight * self.limit[r] * row[i]
                    self.scale[i] += 2 * weight * row[i] * row[i]
                    self.mass += fabs(2 * weight * self.limit[r] * row[i]) * self.top[i]
            self.constant += weight * self.limit[r] * self.limit[r]
            self.mass += weight * self.limit[r] * self.limit[r]
        return 0

    cdef int convexify(self, const char *is_curved, double typical) except -1:
        """Find the least shifts by bisection. Each loses about as much in the middle of its range."""
        cdef double *factor = self.arena.doubles(<size_t>self.size * self.size)
        cdef double failed = LEAST_POWER, enough = MOST_POWER, power
        cdef bint is_last = False
        cdef int i
        while not is_last:
            poll_at(0xffff if self.size > 100 else 0)
            is_last = enough - failed < POWER_PRECISION
            power = enough if is_last else (failed + enough) / 2
            for i in range(self.size):
                self.shift[i] = typical * 2 ** power * (1 if is_curved[i] else FLAT_SHARE) / max(self.top[i], 1) ** 2
            self.is_convex = self.is_definite(factor)
            failed, enough = (failed, power) if self.is_convex else (power, enough)
            if is_last and not self.is_convex and enough < LAST_POWER:
                enough, is_last = enough + MOST_POWER, False
        if self.is_convex and any([is_curved[i] and self.top[i] == 1 for i in range(self.size)]):
            self.balance_shifts(is_curved, factor)
        for i in range(self.size):
            self.hessian[i * self.size + i] += 2 * self.shift[i]
            self.scale[i] = sqrt(self.scale[i] + 2 * self.shift[i])
        return 0

    cdef int balance_shifts(self, const char *is_curved, double *factor) except -1:
        """A binary variable has no square of its own, so equal shifts can be far too large for most.

        This lowers their sum under a barrier on the determinant, one shift at a time (Dong, 2016).
        """
        cdef int size = self.size, sweep, i, k
        cdef double *even = self.arena.doubles(size)
        cdef double *diagonal = self.arena.doubles(size)
        cdef double barrier = 0, change
        for i in range(size):
            even[i], diagonal[i] = self.shift[i], self.hessian[i * size + i]
            self.shift[i] *= 1 + FIRST_BARRIER
            self.hessian[i * size + i] += 2 * self.shift[i]
            barrier = max(barrier, FIRST_BARRIER * even[i] * self.top[i] ** 2)
        for i in range(size):
            self.release(i)
        for sweep in range(SWEEPS):
            poll_at(0xffff if size > 100 else 0)
            for i in range(size):
                if is_curved[i]:
                    change = max(barrier / self.top[i] ** 2 - 0.5 / self.inverse[i * size + i], -self.shift[i])
                    self.shift[i] += change
                    memcpy(self.step, self.inverse + i * size, size * sizeof(double))
                    for k in range(size):
                        add_multiple(self.inverse + k * size, self.step,
                                     -2 * change * self.step[k] / (1 + 2 * change * self.step[i]), size)
                    self.work += size * size // 2
            barrier *= BARRIER_DECAY
        self.count = 0
        for i in range(size):
            self.hessian[i * size + i] = diagonal[i]
        if not self.is_definite(factor):
            memcpy(self.shift, even, size * sizeof(double))
        return 0

    cdef bint is_definite(self, double *factor) noexcept nogil:
        """The diagonal is first lowered by more than Cholesky's method can err (Rump, 2006)."""
        cdef int size = self.size, i
        cdef double kept = 1 - 4 * ROUNDOFF * (size + 2.0) * size
        for i in range(size):
            memcpy(factor + i * size, self.hessian + i * size, i * sizeof(double))
            factor[i * size + i] = (self.hessian[i * size + i] + 2 * self.shift[i]) * kept
            self.work += i * i
            if not extend_cholesky(factor, size, i, 0):
                return False
        return True

    cdef void price_rows(self) noexcept nogil:
        """The slope of each square becomes a multiplier, as in the augmented Lagrangian method."""
        cdef const double *row
        cdef double price
        cdef int r, i
        for r in range(self.m):
            row, price = self.weights + <size_t>r * self.size, -self.limit[r]
            for i in range(self.size):
                price += row[i] * self.x[i]
            price *= 2 * self.steepness[r]
            self.price[r] += price
            self.constant -= price * self.limit[r]
            self.mass += fabs(price * self.limit[r])
            for i in range(self.size):
                self.linear[i] += price * row[i]
                self.mass += fabs(price * row[i]) * self.top[i]

    @property
    def slopes(self):
        """These are the integers' reduced costs at the last solve."""
        return [self.gradient[i] for i in range(self.n)]

    @property
    def multipliers(self):
        """These are the shifts, and the rows' steepness and prices."""
        return ([self.shift[i] for i in range(self.size)], [self.steepness[r] for r in range(self.m)],
                [self.price[r] for r in range(self.m)])

    def load(self, box, double most):
        """Solve on another box, from the point of the last."""
        cdef int i
        for i in range(self.size):
            self.low[i], self.high[i] = box[i] if i < self.n else (0, self.top[i])
            self.x[i], self.place[i] = max(self.low[i], min(self.x[i], self.high[i])), -1
        self.count = 0
        with nogil:
            for i in range(self.size):
                if self.low[i] < self.x[i] < self.high[i]:
                    self.release(i)
            self.solve(most)

    cdef bint may_hold(self) noexcept nogil:
        """Whether each row alone has a point in the box. Its sums are whole and below 2^53."""
        cdef const double *row
        cdef double least, most
        cdef int r, i
        for r in range(self.m):
            row, least, most = self.weights + <size_t>r * self.size, 0, 0
            for i in range(self.size):
                least += min(row[i] * self.low[i], row[i] * self.high[i])
                most += max(row[i] * self.low[i], row[i] * self.high[i])
            if not least <= self.limit[r] <= most:
                return False
        self.work += 4 * self.m * self.size
        return True

    cdef void evaluate(self) noexcept nogil:
        """Work out the gradient afresh, and from it the value and the bound."""
        cdef int size = self.size, i, count = 0
        cdef double value = self.constant, descent = 0, spread = 0, slope
        cdef double *gradient = self.gradient
        for i in range(size):
            gradient[i] = self.linear[i] - self.shift[i] * (self.low[i] + self.high[i])
            value += self.shift[i] * self.low[i] * self.high[i] + gradient[i] * self.x[i] / 2
        for i in range(size):
            self.listed[count], self.factors[count] = i, self.x[i]
            count += self.x[i] != 0
        add_combination(gradient, self.hessian, size, self.listed, self.factors, count, size)
        for i in range(size):
            slope = gradient[i]
            value += slope * self.x[i] / 2
            descent += min(slope * (self.low[i] - self.x[i]), slope * (self.high[i] - self.x[i]))
            spread += self.scale[i] * max(self.high[i], self.x[i])
        self.margin = 16 * ROUNDOFF * (size + self.m + 8) * (self.mass + spread * spread)
        self.value, self.bound = value, value + descent - self.margin
        if not isfinite(self.bound):
            self.bound = -INFINITY
        self.work += (12 + count // 2) * size

    cdef void times_inverse(self, const double *vector, double factor) noexcept nogil:
        """The step becomes the inverse times the vector's free entries, times the factor."""
        cdef int k
        for k in range(self.count):
            self.step[k], self.listed[k], self.factors[k] = 0, k, factor * vector[self.free[k]]
        add_combination(self.step, self.inverse, self.size, self.listed, self.factors, self.count, self.count)
        self.work += self.count * (self.count + 10)

    cdef void release(self, int j) noexcept nogil:
        """The inverse gains a row and a column, by the formula for a bordered matrix."""
        cdef int size = self.size, count = self.count, k
        cdef const double *column = self.hessian + j * size
        cdef double pivot = column[j]
        self.times_inverse(column, -1)
        for k in range(count):
            pivot += self.step[k] * column[self.free[k]]
        pivot = max(pivot, 1e-12 * column[j])
        self.step[count] = 1
        for k in range(count + 1):
            self.inverse[k * size + count] = self.inverse[count * size + k] = 0
        for k in range(count + 1):
            add_multiple(self.inverse + k * size, self.step, self.step[k] / pivot, count + 1)
        self.free[count], self.place[j], self.count = j, count, count + 1
        self.work += count * (count + 10)

    cdef void hold(self, int j) noexcept nogil:
        """The inverse loses the variable's row and column, and the last ones take their place."""
        cdef int size = self.size, gone = self.place[j], last = self.count - 1, k
        cdef const double *row = self.inverse + gone * size
        for k in range(last + 1):
            if k != gone:
                add_multiple(self.inverse + k * size, row, -row[k] / row[gone], last + 1)
        for k in range(last + 1):
            self.inverse[gone * size + k] = self.inverse[last * size + k]
        for k in range(last):
            self.inverse[k * size + gone] = self.inverse[k * size + last]
        self.free[gone], self.place[self.free[last]] = self.free[last], gone
        self.place[j], self.count = -1, last
        self.work += last * (last + 10)

    cdef int blocker(self, double *length) noexcept nogil:
        """Shorten the step to the first free variable that meets a bound, and return that, or -1."""
        cdef int k, i, found = -1
        cdef double room
        for k in range(self.count):
            i = self.free[k]
            room = self.high[i] - self.x[i] if self.step[k] > 0 else self.x[i] - self.low[i]
            if room < length[0] * fabs(self.step[k]):
                length[0], found = room / fabs(self.step[k]), i
        return found

    cdef void walk(self, double length, int blocker) noexcept nogil:
        """The point stays in the box, whatever the inverse has become."""
        cdef int k, i
        cdef double moved
        for k in range(self.count):
            i = self.free[k]
            moved = self.x[i] + length * self.step[k]
            if i == blocker:
                moved = self.high[i] if self.step[k] > 0 else self.low[i]
            self.x[i] = min(moved, self.high[i]) if moved > self.low[i] else self.low[i]
        if blocker >= 0:
            self.hold(blocker)

    cdef void solve(self, double most) noexcept nogil:
        """The primal active-set method. It may stop once the bound is above `most`."""
        cdef int turn, i, worst, blocker = -1
        cdef double length, gain, greatest
        if not self.may_hold():
            self.bound = INFINITY
            return
        self.evaluate()
        for turn in range(10 * self.size):
            if self.bound > most or self.value - self.bound <= 2 * self.margin + self.precision:
                return
            worst, greatest = -1, 0
            for i in range(self.size if blocker < 0 else 0):
                gain = self.gradient[i] * (self.x[i] - (self.low[i] if self.gradient[i] > 0 else self.high[i]))
                if self.place[i] < 0 and gain > 0 and fabs(self.gradient[i]) > greatest * self.scale[i]:
                    worst, greatest = i, fabs(self.gradient[i]) / self.scale[i]
            if worst >= 0:
                self.release(worst)
            self.times_inverse(self.gradient, -1)
            length = 1
            blocker = self.blocker(&length)
            self.walk(length, blocker)
            self.evaluate()

    cdef void narrow(self, int j, double low, double high, double most, int partner) noexcept nogil:
        """Give one variable a smaller range, hold its partner at 0 if it has one, and solve again."""
        if partner >= 0 and self.low[partner] > 0:
            self.bound = INFINITY
        elif (partner < 0 or self.push(partner, 0, 0, most)) and self.push(j, low, high, most):
            self.solve(most)

    cdef bint push(self, int j, double low, double high, double most) noexcept nogil:
        """Returns whether the new box may still have a point that costs at most so much.

        The variable is pushed into its range while all others stay optimal, as in the dual simplex
        method. The value rises all the way, so the push ends as soon as it is sure to pass `most`.
        """
        cdef int size = self.size, turn, i, leaving, entering
        cdef double target = max(low, min(self.x[j], high)), distance, length, slope, rate
        self.gradient[j] += self.shift[j] * (self.low[j] + self.high[j] - low - high)
        self.value += self.shift[j] * ((self.x[j] - low) * (self.x[j] - high)
                                       - (self.x[j] - self.low[j]) * (self.x[j] - self.high[j]))
        self.low[j], self.high[j] = low, high
        if self.place[j] >= 0 and (target == low or target == high):
            self.hold(j)
        for turn in range(4 * size):
            distance = target - self.x[j]
            if distance == 0:
                break
            if self.value + self.gradient[j] * distance > most + 2 * self.margin:
                self.evaluate()
                if self.bound > most:
                    return False
            self.times_inverse(self.hessian + j * size, -distance)
            for i in range(size):
                self.change[i] = distance * self.hessian[j * size + i]
            add_combination(self.change, self.hessian, size, self.free, self.step, self.count, size)
            length, entering = 1, -1
            leaving = self.blocker(&length)
            for i in range(size):
                if self.place[i] < 0 and self.low[i] < self.high[i] and i != j:
                    slope, rate = self.gradient[i], self.change[i]
                    if self.x[i] == self.high[i]:
                        slope, rate = -slope, -rate
                    if rate < 0 and max(slope, 0) < -rate * length:
                        length, entering, leaving = max(slope, 0) / -rate, i, -1
            self.value += length * distance * (self.gradient[j] + length * self.change[j] / 2)
            self.x[j] = target if length == 1 else self.x[j] + length * distance
            add_multiple(self.gradient, self.change, length, size)
            self.walk(length, leaving)
            if entering >= 0:
                self.release(entering)
            self.work += size * (self.count // 2 + 10)
        self.x[j] = target
        return True

    cdef void tighten(self, double most) noexcept nogil:
        """The tangent plane also shows how far each integer can move from its bound.

        The last bound must be finite. It stays true, and the point stays optimal.
        """
        cdef double gap = (most - self.bound) * (1 + 1e-9) + self.margin, slope, span
        cdef int i
        for i in range(self.n):
            slope, span = self.gradient[i], self.high[i] - self.low[i]
            if self.place[i] < 0 and fabs(slope) * span > gap:
                if slope > 0 and self.x[i] == self.low[i]:
                    self.high[i] = self.low[i] + floor(gap / slope)
                elif slope < 0 and self.x[i] == self.high[i]:
                    self.low[i] = self.high[i] - floor(gap / -slope)
                self.gradient[i] += (1 if slope > 0 else -1) * self.shift[i] * (span - self.high[i] + self.low[i])

    cdef size_t save(self, double *to) noexcept nogil:
        """Returns the number of doubles written, which is at most (size + 7) size. The box is first."""
        cdef int size = self.size, count = self.count, k
        memcpy(to, self.low, 3 * size * sizeof(double))
        memcpy(to + 3 * size, self.gradient, size * sizeof(double))
        to += 4 * size
        to[0], to[1] = count, self.value
        for k in range(count):
            to[2 + k] = self.free[k]
            memcpy(to + 2 + count * (k + 1), self.inverse + k * size, count * sizeof(double))
        self.work += 4 * size + count * count
        return 4 * size + 2 + count * (count + 1)

    cdef void restore(self, const double *saved) noexcept nogil:
        cdef int size = self.size, k
        memcpy(self.low, saved, 3 * size * sizeof(double))
        memcpy(self.gradient, saved + 3 * size, size * sizeof(double))
        saved += 4 * size
        for k in range(self.count):
            self.place[self.free[k]] = -1
        self.count, self.value = <int>saved[0], saved[1]
        for k in range(self.count):
            self.free[k] = <int>saved[2 + k]
            self.place[self.free[k]] = k
            memcpy(self.inverse + k * size, saved + 2 + self.count * (k + 1), self.count * sizeof(double))
        self.work += 4 * size + self.count * self.count
