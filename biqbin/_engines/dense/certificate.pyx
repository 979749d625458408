"""The only source of bounds: one float64 Cholesky factorisation, with a margin for rounding.

If Diag(y) - M is positive semidefinite, then x'Mx <= sum(y) for all x in {1, -1}^n.
docs/proof_format.md derives the margin.
"""

from cpython.bytes cimport PyBytes_FromStringAndSize
from libc.math cimport INFINITY, fabs, frexp, isfinite, ldexp, sqrt
from libc.string cimport memcpy, memset

from biqbin._engines.dense.lagrangian cimport assemble
from biqbin._engines.dense.model cimport Model
from biqbin._engines.dense.kernels cimport bq_cut
from biqbin._native.base cimport bq_padded, bq_stride
from biqbin._native.instance cimport Row, cut_value
from biqbin._native.runtime cimport Arena

# Eight times the unit roundoff: one would do, and the rest is room for another checker.
cdef double ROUNDOFF = 2.0 ** -50
# The weight of a linear equality's square, in the model's units. The bound loses its inverse,
# and the margin grows with it.
cdef double SQUARE_WEIGHT = 1e5
# The loss also grows with the square of the model's coupling. It is as large as the margin if the
# weight is this many times the coupling over the root of the vertices.
cdef double WEIGHT_BY_COUPLING = 3e6
# In a proof, multipliers are rounded to this share of the slack for each vertex.
cdef double COARSENESS = 0.08
# X counts as nearly a cut if the mean of |X| along a row is above this.
cdef double NEAR_CUT = 0.7


cdef class Certificate:
    """Bounds are measured from the subproblem's centre, and infinite if nothing is proven."""

    def __init__(self, Model model):
        cdef int n = model.sub.instance.n
        cdef size_t square = <size_t>bq_padded(n) * bq_stride(n)
        self.arena = Arena()
        self.model, self.coarse = model, model.sub.explains
        self.lagrangian.m = self.arena.doubles(square)
        self.work = self.arena.doubles(square)
        self.base = self.arena.doubles(n)
        self.y = self.arena.doubles(n)
        self.gamma = self.arena.floats(model.pool.capacity)
        self.row_gamma = self.arena.floats(model.sub.instance.row_count)
        self.sides = <char *>self.arena.take(n, 1)

    cdef void round_multipliers(self) noexcept nogil:
        """To a power of two, for a proof, which then needs few bits for each."""
        cdef const float *gamma = self.model.pool.gamma
        cdef float largest = 0, inverse
        cdef int k, exponent
        if not self.coarse:
            memcpy(self.gamma, gamma, self.model.pool.count * sizeof(float))
            return
        for k in range(self.model.pool.count):
            largest = max(largest, gamma[k])
        frexp(max(COARSENESS * self.model.slack / (self.model.scale * self.model.n),
                  1e-15 * largest + 1e-20), &exponent)
        self.unit, inverse = ldexp(1, exponent - 1), ldexp(1, 1 - exponent)
        for k in range(self.model.pool.count):
            self.gamma[k] = <long long>(gamma[k] * inverse + 0.5) * self.unit

    cdef double square_weight(self) noexcept nogil:
        cdef double coupling = self.model.coupling / self.model.scale
        return max(SQUARE_WEIGHT, WEIGHT_BY_COUPLING * coupling / sqrt(self.model.n))

    cdef void take_model(self) noexcept nogil:
        cdef int k
        self.round_multipliers()
        for k in range(self.model.relaxed_count):
            self.row_gamma[k] = self.model.row_gamma[k]
        for k in range(self.model.n):
            self.base[k] = self.model.y[k]
        self.exclusion = 0
        assemble(&self.lagrangian, self.model, self.gamma, self.model.row_gamma, self.square_weight())

    cdef double shift_by(self, double shift) noexcept nogil:
        """Raise the sum of y by `shift`, and return the bound that it would prove."""
        cdef int n = self.model.n, i
        cdef double total = 0, trace = self.lagrangian.trace
        cdef double shares = 0
        for i in range(n):
            shares += self.model.share[i]
        for i in range(n):
            self.y[i] = self.base[i] + shift * self.model.share[i] / shares
            total, trace = total + self.y[i], trace + fabs(self.y[i])
        return total + self.lagrangian.constant + ROUNDOFF * (
            (n + 4.0) * n * trace
            + (self.lagrangian.additions + 8.0) * (self.lagrangian.mass + trace))

    cdef double attempt(self, double shift) noexcept nogil:
        cdef double bound = self.shift_by(shift)
        if isfinite(bound) and self.model.kernels.cholesky(
                self.model.interrupt.helpers, self.model.n, self.lagrangian.m, self.y, self.work,
                self.model.interrupt.handle()):
            return bound
        return INFINITY

    cdef double attempt_below(self, double goal) noexcept nogil:
        """Spread nearly all the room under the goal over y."""
        cdef double room = goal - self.shift_by(0)
        return self.attempt(room - 1e-3 * fabs(room) - ROUNDOFF * fabs(goal))

    def below(self, double goal):
        """Try once for a bound just under the goal."""
        cdef double bound
        with nogil:
            bound = self.prove_below(goal)
        return bound

    cdef double prove_below(self, double goal) noexcept nogil:
        self.take_model()
        return self.attempt_below(goal)

    def least(self, double ceiling, int refinements):
        """A bound under the ceiling, by raising y until the factorisation runs through."""
        cdef double unit, failed, shift = 0, bound = INFINITY
        cdef int k
        with nogil:
            self.take_model()
            unit = max(self.model.slack / 4, 1e-6 * self.model.scale)
            failed = -4 * unit
            while self.shift_by(shift) < ceiling and not self.model.interrupt.check():
                bound = self.attempt(shift)
                if bound < INFINITY:
                    break
                failed, shift = shift, 3 * shift + unit
            if bound < INFINITY:
                for k in range(refinements):
                    if self.attempt((failed + shift) / 2) < INFINITY:
                        shift = (failed + shift) / 2
                    else:
                        failed = (failed + shift) / 2
                bound = self.shift_by(shift)
        return bound

    def fixed_sides(self, double goal, double bound):
        """The vertices whose sides are the same in all solutions that reach the goal, with those.

        `bound` is what `least` has just proven. With U'U = Diag(y) - M, such a solution has
        |Ux|^2 at most the bound less the goal. And x_i - x_0 = (z_i - z_0)'Ux where U'z_i = e_i,
        so it is 0 if that is under 2; likewise the sum. Substitution errs by n roundoffs of U.
        """
        cdef Arena scratch = Arena()
        cdef int n = self.model.n, stride = self.model.stride, i, j, k, side
        cdef double *anchor = scratch.doubles(n)
        cdef double *z = scratch.doubles(n)
        cdef double room, trace = 0, error, own, apart, product, anchor_length = 0
        cdef int *fixed = scratch.ints(n)  # 1 + the side
        with nogil:
            room = self.attempt(2 * bound - goal - self.shift_by(0)) - goal
            for i in range(n):
                trace += self.y[i] - self.lagrangian.m[i * stride + i]
            for i in range(n if 0 < room < INFINITY else 0):
                if self.model.interrupt.check():
                    break
                memset(z, 0, n * sizeof(double))
                z[i], own, product, apart = 1, 0, 0, 0
                for k in range(i, n):
                    error = z[k] = z[k] / self.work[k * stride + k]
                    own, product = own + error * error, product + error * anchor[k]
                    for j in range(k + 1, n):
                        z[j] -= error * self.work[k * stride + j]
                if i == 0:
                    anchor, z, anchor_length = z, anchor, sqrt(own)
                    continue
                side = product < 0
                for k in range(n):
                    apart += (z[k] - (1 - 2 * side) * anchor[k]) ** 2
                error = ROUNDOFF * n * sqrt(n * trace) * (sqrt(own) + anchor_length)
                if sqrt(room * apart) + error < 1.99:
                    fixed[i] = 1 + side
        return [(i, fixed[i] - 1) for i in range(n) if fixed[i]]

    def nearest_cut(self):
        """Round X by its signs, or None if it is far from a cut. `around_cut` works with this."""
        cdef double decided = 0
        cdef int i
        for i in range(self.model.n):
            self.sides[i] = self.model.x[i] < 0
            decided += fabs(self.model.x[i]) / self.model.n
        return self.model.sub.expand(self.sides) if decided > NEAR_CUT else None

    def around_cut(self, double goal):
        """Try to bound all solutions but the nearest cut s, for a relaxation that is tight there.

        Cuts and rows that are slack at s get no multiplier, and y_i = s_i (Ms)_i. Then the bound is the
        value of s in all its digits, which no iteration reaches. If the goal is so close that
        the margin does not fit under it, then (s'x)^2 <= (n - 2)^2 joins in.
        """
        cdef double bound
        with nogil:
            self.take_cut()
            bound = self.attempt_below(goal)
        return bound

    cdef void take_cut(self) noexcept nogil:
        cdef int n = self.model.n, stride = self.model.stride, c, a, i, j, total
        cdef const bq_cut *cut
        cdef const Row *row
        cdef bint tight
        cdef double *m = self.lagrangian.m
        cdef double term
        self.round_multipliers()
        for c in range(self.model.pool.count):
            cut = self.model.pool.cuts + c
            total = 0
            for a in range(cut.size):
                total += 1 - 2 * (self.sides[cut.vertex[a]] ^ (cut.minus >> a & 1))
            self.gamma[c] = self.gamma[c] if total * total == 1 else 0
        for c in range(self.model.relaxed_count):
            row = self.model.sub.rows + self.model.relaxed[c].row
            tight = row.constant + cut_value(self.model.sub.terms, row.begin, row.end, self.sides) <= 0
            self.row_gamma[c] = self.model.row_gamma[c] if tight else 0
        assemble(&self.lagrangian, self.model, self.gamma, self.row_gamma, self.square_weight())
        memset(self.base, 0, n * sizeof(double))
        for i in range(n):
            for j in range(i + 1, n):
                term = m[i * stride + j] * (1 - 2 * (self.sides[i] ^ self.sides[j]))
                self.base[i] += term
                self.base[j] += term
        # Excluding s gains 4 (n - 1) times the multiplier. Ask for a few margins.
        term = self.shift_by(0) - self.lagrangian.constant
        for i in range(n):
            term -= self.base[i]
        self.exclusion = 2 * fabs(term) / n
        for i in range(n):
            self.base[i] -= self.exclusion * (n - 1)
            for j in range(i + 1, n):
                m[i * stride + j] -= self.exclusion * (1 - 2 * (self.sides[i] ^ self.sides[j]))
        self.lagrangian.constant += self.exclusion * ((n - 2.0) * (n - 2.0) - n)
        self.lagrangian.mass += 2 * self.exclusion * n * n

    def evidence(self):
        """Of the last bound, in the order in which `recorder.semidefinite` takes it."""
        cdef Model model = self.model
        cdef int n = model.n, c, a
        cdef bytes table = PyBytes_FromStringAndSize(NULL, 28 * <size_t>model.pool.count)
        cdef bytes gammas = PyBytes_FromStringAndSize(NULL, 8 * <size_t>model.pool.count)
        cdef const bq_cut *cut
        cdef const Row *row
        cdef int *literals = <int *><char *>table
        cdef double *multipliers = <double *><char *>gammas
        with nogil:
            for c in range(model.pool.count):
                cut, multipliers[c] = model.pool.cuts + c, self.gamma[c] * model.scale
                for a in range(7):
                    literals[7 * c + a] = (
                        2 * cut.vertex[a] + (cut.minus >> a & 1) if a < cut.size else -1)
        rows = []
        for c in range(model.relaxed_count):
            row = model.sub.rows + model.relaxed[c].row
            if self.row_gamma[c] > 0 or (row.equal and self.row_gamma[c] < 0):
                rows.append((row.origin, self.row_gamma[c] * model.scale * model.relaxed[c].factor))
        for c in range(model.sub.row_count):
            if model.sub.is_balance(model.sub.rows + c):
                rows.append((model.sub.rows[c].origin, self.square_weight() * model.scale))
        return (table, gammas, self.unit * model.scale, [self.y[c] for c in range(n)], rows,
                self.exclusion, self.sides[:n if self.exclusion else 0])
