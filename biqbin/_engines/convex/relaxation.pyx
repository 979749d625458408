"""The continuous relaxation of  min t'Qt + c't  over a box from 0, under linear rows.

For multipliers m >= 0 on the rows and the bounds, no feasible t costs less than the Lagrangian

    L(t) = L(centre) + (t - centre)' H (t - centre),

where H is Q plus terms that no feasible point makes positive: squares of the equalities, and
t (t - top) for each integer. The best multipliers make L(centre) the relaxation's optimum. `bound`
is that value less a margin for all rounding, also for that of an enumeration with H's factor.
"""

from libc.math cimport INFINITY, fabs, isfinite, sqrt
from libc.string cimport memcpy, memset

from biqbin._native.runtime cimport poll_at

# A pivot of Cholesky's method must keep this share of its diagonal entry.
cdef double LEAST_PIVOT = 1e-11
# An equality's square is this many times as steep as the cost is on average.
cdef double EQUALITY_WEIGHT = 300
# A singular Q gets this share of its mean diagonal added.
cdef double SINGULAR_SHIFT = 1e-8
# A constraint counts as broken if it is missed by this share of its size.
cdef double TOLERANCE = 1e-9


cdef bint extend_cholesky(double *factor, int stride, int i, double least) noexcept nogil:
    """Row i holds the matrix's own row, and the earlier rows hold its factor."""
    cdef double *row = factor + <size_t>i * stride
    cdef double total, diagonal = row[i]
    cdef int j, k
    for j in range(i + 1):
        total = row[j]
        for k in range(j):
            total -= row[k] * factor[<size_t>j * stride + k]
        if j == i and not total > max(least * diagonal, 0):
            return False
        row[j] = sqrt(total) if j == i else total / factor[<size_t>j * stride + j]
    return True


cdef bint cholesky(const double *matrix, double *factor, int n) noexcept nogil:
    cdef int i
    memcpy(factor, matrix, <size_t>n * n * sizeof(double))
    for i in range(n):
        if not extend_cholesky(factor, n, i, LEAST_PIVOT):
            return False
    return True


cdef void solve_lower(const double *factor, int stride, int n, double *v) noexcept nogil:
    cdef int i, k
    for i in range(n):
        for k in range(i):
            v[i] -= factor[<size_t>i * stride + k] * v[k]
        v[i] /= factor[<size_t>i * stride + i]


cdef void solve_upper(const double *factor, int stride, int n, double *v) noexcept nogil:
    cdef int i, k
    for i in range(n - 1, -1, -1):
        v[i] /= factor[<size_t>i * stride + i]
        for k in range(i):
            v[k] -= factor[<size_t>i * stride + k] * v[i]


cdef inline double dot(const double *a, const double *b, int n) noexcept nogil:
    cdef double total = 0
    cdef int k
    for k in range(n):
        total += a[k] * b[k]
    return total


def convexifying_shifts(list matrix, list tops, list rows):
    """What each diagonal entry needs for H to be definite, or None if the cost is not convex.

    An integer of 0 or 1 may have any shift for nothing, and the others only a tiny one.
    """
    cdef int n = len(tops), i
    mean = sum([abs(matrix[i * n + i]) for i in range(n)]) / n or sum(map(abs, matrix)) / n
    largest = [mean * (2.0 ** 8 if top == 1 else SINGULAR_SHIFT) for top in tops]
    if not mean or not Relaxation(matrix, [0] * n, tops, rows, largest).is_convex():
        return None
    for tiny in 0, SINGULAR_SHIFT * mean:
        for power in range(-12, 9 if 1 in tops else -11):
            shifts = [tiny + (mean * 2.0 ** power if top == 1 and power > -12 else 0) for top in tops]
            if Relaxation(matrix, [0] * n, tops, rows, shifts).is_convex():
                return shifts
    return None


cdef class Relaxation:
    def __init__(self, list matrix, list linear, list tops, list rows, list shifts):
        cdef int n = len(tops), i, r = 0
        cdef double steepness = 0
        self.arena, self.n, self.m = Arena(), n, len(rows) + sum([row.equal for row in rows])
        self.top, self.linear, self.scale = self.arena.doubles(n), self.arena.doubles(n), self.arena.doubles(n)
        self.hessian, self.factor = self.arena.doubles(<size_t>n * n), self.arena.doubles(<size_t>n * n)
        self.weights, self.limit = self.arena.doubles(<size_t>self.m * n), self.arena.doubles(self.m)
        self.multipliers, self.centre = self.arena.doubles(self.m + 2 * n), self.arena.doubles(n)
        for i in range(n * n):
            self.hessian[i] = matrix[i]
        for i in range(n):
            self.top[i], self.linear[i], self.scale[i] = tops[i], linear[i], fabs(self.hessian[i * n + i])
            self.mass, steepness = self.mass + fabs(self.linear[i]) * self.top[i], steepness + self.scale[i] / n
            self.add_shift(i, shifts[i])
        self.steepness = []
        for weights, limit, equal in rows:
            for sign in [1, -1] if equal else [1]:
                for i in range(n):
                    self.weights[<size_t>r * n + i] = sign * weights[i]
                self.limit[r], r = sign * limit, r + 1
            self.steepness.append(self.add_equality(r - 1, EQUALITY_WEIGHT * steepness) if equal else None)
        for i in range(n):
            self.scale[i] = sqrt(self.scale[i])

    cdef void add_shift(self, int i, double shift) noexcept:
        self.hessian[i * self.n + i] += shift
        self.linear[i] -= shift * self.top[i]
        self.scale[i] += shift
        self.mass += shift * self.top[i] * self.top[i]

    cdef double add_equality(self, int r, double weight) noexcept:
        cdef const double *a = self.weights + <size_t>r * self.n
        cdef int i, j
        weight /= dot(a, a, self.n) / max(self.n, 1) + 1
        for i in range(self.n):
            for j in range(self.n):
                self.hessian[i * self.n + j] += weight * a[min(i, j)] * a[max(i, j)]
            self.linear[i] -= 2 * weight * self.limit[r] * a[i]
            self.scale[i] += weight * a[i] * a[i]
            self.mass += fabs(2 * weight * self.limit[r] * a[i]) * self.top[i]
        self.constant += weight * self.limit[r] * self.limit[r]
        self.mass += weight * self.limit[r] * self.limit[r]
        return weight

    def is_convex(self):
        """H must stay definite with a lower diagonal, since the checker of proofs pays for its
        rounding in that way."""
        cdef int n = self.n, i
        cdef double *lowered = self.arena.doubles(<size_t>n * n)
        memcpy(lowered, self.hessian, <size_t>n * n * sizeof(double))
        for i in range(n):
            lowered[i * n + i] -= 2.0 ** -50 * n * (n + self.m + 8) * self.scale[i] * self.scale[i]
        return cholesky(lowered, self.factor, n) and cholesky(self.hessian, self.factor, n)

    @property
    def lagrangian(self):
        """Its centre, and for each given row the weight of its square and its multiplier."""
        cdef int r = 0
        prices = []
        for weight in self.steepness:
            prices.append(self.multipliers[r] - (0 if weight is None else self.multipliers[r + 1]))
            r += 1 if weight is None else 2
        return [self.centre[i] for i in range(self.n)], [weight or 0 for weight in self.steepness], prices

    def solve(self):
        """False if the numbers allow no bound."""
        if not self.is_convex():
            return False
        self.find_multipliers()
        self.certify()
        return isfinite(self.bound)

    def extents(self, double most):
        """For each integer, a range that holds it at all points that cost at most so much."""
        cdef double *column = self.arena.doubles(self.n)
        cdef double reach
        cdef int i
        found = []
        for i in range(self.n):
            memset(column, 0, self.n * sizeof(double))
            column[i] = 1
            solve_lower(self.factor, self.n, self.n, column)
            # The factor's pivots keep the error of this inverse far below its own size.
            reach = 2 * sqrt(max(most - self.bound, 0) * dot(column, column, self.n)) + 1
            found.append((self.centre[i] - reach, self.centre[i] + reach))
        return found

    cdef void normal(self, int k, double *out) noexcept nogil:
        if k < self.m:
            memcpy(out, self.weights + <size_t>k * self.n, self.n * sizeof(double))
        else:
            memset(out, 0, self.n * sizeof(double))
            out[(k - self.m) % self.n] = 1 if k < self.m + self.n else -1

    cdef double excess(self, int k) noexcept nogil:
        """How far the centre is past a constraint."""
        if k < self.m:
            return dot(self.weights + <size_t>k * self.n, self.centre, self.n) - self.limit[k]
        k -= self.m
        return self.centre[k] - self.top[k] if k < self.n else -self.centre[k - self.n]

    cdef void find_centre(self) noexcept nogil:
        cdef int i, r
        for i in range(self.n):
            self.centre[i] = -(self.linear[i] + self.multipliers[self.m + i] - self.multipliers[self.m + self.n + i]) / 2
        for r in range(self.m):
            for i in range(self.n if self.multipliers[r] else 0):
                self.centre[i] -= self.multipliers[r] * self.weights[<size_t>r * self.n + i] / 2
        solve_lower(self.factor, self.n, self.n, self.centre)
        solve_upper(self.factor, self.n, self.n, self.centre)
        self.work += self.n * (2 * self.n + self.m)

    cdef int find_multipliers(self) except -1:
        """The active-set method of Lawson and Hanson (1974), on the dual problem."""
        cdef int n = self.n, room = n + 2, count = 0, factored = 0, turn, k, j, worst
        cdef int *active = self.arena.ints(room)
        cdef double *normals = self.arena.doubles(<size_t>room * n)  # Each is times the inverse factor.
        cdef double *gram = self.arena.doubles(<size_t>room * room)
        cdef double *step = self.arena.doubles(room)
        cdef double *size = self.arena.doubles(self.m + 2 * n)
        cdef double length, deepest
        cdef bint is_settled = True
        for k in range(self.m + 2 * n):
            size[k] = 1 + sqrt(dot(self.weights + <size_t>k * n, self.weights + <size_t>k * n, n)) if k < self.m else 1
        for turn in range(6 * n + 10):
            poll_at(turn << 10 | 0x3ff)
            self.find_centre()
            worst, deepest = -1, TOLERANCE
            for k in range(self.m + 2 * n if is_settled else 0):
                if not self.multipliers[k] and self.excess(k) > deepest * size[k]:
                    worst, deepest = k, self.excess(k) / size[k]
            if is_settled and (worst < 0 or count == room):
                return 0
            if is_settled:
                self.normal(worst, normals + <size_t>count * n)
                solve_lower(self.factor, n, n, normals + <size_t>count * n)
                active[count], count = worst, count + 1
            for k in range(factored, count):
                for j in range(k + 1):
                    gram[k * room + j] = dot(normals + <size_t>k * n, normals + <size_t>j * n, n)
                # A little ridge turns dependent constraints into a long step along their combination.
                gram[k * room + k] = gram[k * room + k] * (1 + 1e-11) + 1e-200
                if not extend_cholesky(gram, room, k, 0):
                    return 0
                self.work += 2 * k * n
            for k in range(count):
                step[k] = 2 * self.excess(active[k])
            solve_lower(gram, room, count, step)
            solve_upper(gram, room, count, step)
            length, worst, factored = 1, -1, count
            for k in range(count):
                if self.multipliers[active[k]] + length * step[k] < 0:
                    length, worst = -self.multipliers[active[k]] / step[k], k
            for k in range(count):
                self.multipliers[active[k]] = max(self.multipliers[active[k]] + length * step[k], 0)
            is_settled = worst < 0
            if worst >= 0:
                self.multipliers[active[worst]], count, factored = 0, count - 1, worst
                active[worst] = active[count]
                for j in range(n):
                    normals[<size_t>worst * n + j] = normals[<size_t>count * n + j]
        self.find_centre()
        return 0

    cdef void certify(self) noexcept nogil:
        """The centre is not exactly stationary, so its gradient is charged over the whole box."""
        cdef int n = self.n, i, r
        cdef double value = self.constant, mass = self.mass, spread = 0, gradient, product, reach, size
        for r in range(self.m + 2 * n):
            if self.multipliers[r]:
                value += self.multipliers[r] * self.excess(r)
                mass += self.multipliers[r] * fabs(self.limit[r]) if r < self.m else 0
        for i in range(n):
            reach, product = self.top[i] + fabs(self.centre[i]), dot(self.hessian + <size_t>i * n, self.centre, n)
            gradient = 2 * product + self.linear[i] + self.multipliers[self.m + i] - self.multipliers[self.m + n + i]
            size = fabs(self.linear[i]) + self.multipliers[self.m + i] + self.multipliers[self.m + n + i]
            for r in range(self.m):
                gradient += self.multipliers[r] * self.weights[<size_t>r * n + i]
                size += self.multipliers[r] * fabs(self.weights[<size_t>r * n + i])
            value += self.centre[i] * (product + self.linear[i]) - fabs(gradient) * reach
            mass, spread = mass + size * reach, spread + self.scale[i] * reach
        value -= 2.0 ** -49 * (n + self.m + 8) * (mass + spread * spread)
        self.bound = value if isfinite(value) else -INFINITY
