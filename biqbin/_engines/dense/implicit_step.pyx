"""Directions along which a gradient step on V would have to be tiny.

A linear equality asks for Va = 0, and a penalty that someone folded into the objective adds
-|Vq|^2 with a long q. (The mean of a graph's positive weights is such a term too.) Both are taken
out of the objective and met by an implicit step, which is stable at any length. Nothing here
needs to be exact: the certificate starts again from the true objective.
"""

from libc.math cimport fabs, sqrt
from libc.string cimport memcpy, memset

from biqbin._native.instance cimport Row
from biqbin._native.base cimport bq_padded, bq_stride, bq_to_double
from biqbin._native.crew cimport bq_seat

# A penalty is split off if its eigenvalue is this many times the mean row norm of what is left.
# A random matrix has all of its eigenvalues within twice that.
cdef double STANDS_OUT = 3
# One vertex may carry at most this share of a direction's weight, against all the others.
cdef double HEAVIEST_SHARE = 0.2
# Conjugate gradients make this many steps, as settle.inc explains.
cdef int SETTLING_STEPS = 3
# This much regularisation keeps their system regular when X is a cut.
cdef double GIVE = 0.003
# The quick fit of a penalty makes this many sweeps.
cdef int FIT_SWEEPS = 12
# A penalty that stands out by this factor gets the precise fit.
cdef double FIRM = 100
# So does one that has less than this share of its square along the all-ones vector.
cdef double EVEN = 0.7
# A graph counts as having weights of one sign if those make up this share of the squared weights.
cdef double ONE_SIGNED = 0.9
# The precise fit is made up to this many vertices, at which it takes seconds.
cdef int FIT_UP_TO = 800
# An equality adds nothing if the others leave less than this share of its squared length.
cdef double DEPENDENT = 1e-12
# If the equality leaves less than this of the anchor's squared length, it has next to no solution.
cdef double LEAST_ANCHOR = 1e-6
# Centring costs the certificate some digits, so it must remove this share of the squared weights.
cdef double WORTH_CENTRING = 0.5
# Up to this many directions are quicker one by one than in a product of matrices.
cdef int FEW_DIRECTIONS = 3


cdef inline double dot(int n, const double *a, const double *b) noexcept nogil:
    """Four sums overlap in time, where each term of a single sum would wait for the last."""
    cdef double[4] sums = [0, 0, 0, 0]
    cdef int i, k
    for i in range(0, n - 3, 4):
        for k in range(4):
            sums[k] += a[i + k] * b[i + k]
    for i in range(n - n % 4, n):
        sums[0] += a[i] * b[i]
    return (sums[0] + sums[1]) + (sums[2] + sums[3])


cdef class ImplicitStep:
    def __init__(self, Subproblem sub, Interrupt interrupt):
        cdef int n = sub.instance.n
        cdef size_t square = <size_t>(bq_padded(n) + 1) * bq_stride(n)
        self.arena = Arena()
        self.sub, self.interrupt = sub, interrupt
        self.directions = self.arena.doubles(square)
        self.penalties = self.arena.doubles(square)
        self.c = self.arena.doubles(square)
        self.diagonal = self.arena.doubles(n)
        self.work = self.arena.doubles(n)
        self.basis = self.arena.floats(square)
        self.basis_by_vertex = self.arena.floats(square)
        self.basis_gram = self.arena.floats(square)
        self.response = self.arena.floats(square)

    def find_penalties(self):
        """Fit penalties to the subproblem, and keep those that stand out for all later ones."""
        cdef int n = self.sub.n, stride = self.sub.stride, i
        self.penalty_count = 0
        self.split()
        if self.hard or n < 3:
            return
        if (self.fit_mean() or self.has_penalty_shape()) and n <= FIT_UP_TO:
            from biqbin._engines.dense.penalties import fit_penalties  # loads NumPy

            rows = [(<char *>(self.sub.weights + i * stride))[:8 * n] for i in range(n)]
            found = fit_penalties(b"".join(rows), n)
            if found:
                self.keep(<const double *><const char *>found, len(found) // (8 * n))
                self.firm = True

    cdef void keep(self, const double *penalties, int count) noexcept:
        cdef int size = self.sub.instance.n, k, i
        self.penalty_count = count
        memset(self.penalties, 0, <size_t>count * size * sizeof(double))
        for k in range(count):
            for i in range(self.sub.n):
                self.penalties[k * size + self.sub.originals[i]] = penalties[k * self.sub.n + i]

    cdef bint has_penalty_shape(self) noexcept:
        """A hub for the linear terms, and between the others nearly all weight of one sign."""
        cdef int n = self.sub.n, hub = 0, i, j
        cdef double total = 0, mass = 0
        cdef const double *row
        for i in range(n):
            row = self.sub.weights + i * self.sub.stride
            self.work[i] = sqrt(dot(n, row, row))
            total += self.work[i]
            hub = i if self.work[i] > self.work[hub] else hub
        if self.work[hub] < 2 * total / n:
            return False
        total = 0
        for i in range(n):
            row = self.sub.weights + i * self.sub.stride
            for j in range(i if i != hub else 0):
                if j != hub:
                    # Joins may have turned vertices over; the hub's own weights undo that.
                    total += row[j] * fabs(row[j]) * (
                        1 if row[hub] * self.sub.weights[j * self.sub.stride + hub] >= 0 else -1)
                    mass += row[j] * row[j]
        return total > ONE_SIGNED * mass

    cdef bint fit_mean(self) noexcept:
        """Fit one direction. True if it stands out, and is more than a graph's mean weight."""
        cdef int n = self.sub.n, stride = self.sub.stride, i, longest = 0
        cdef double *q = self.directions
        cdef double norm, top = 0, rest = 1e-9, total = 0
        for i in range(n):
            norm = dot(n, self.c + i * stride, self.c + i * stride)
            if norm > top:
                top, longest = norm, i
        if top == 0:
            return False
        for i in range(n):
            q[i] = -self.c[longest * stride + i] / sqrt(sqrt(top))
        q[longest] = sqrt(sqrt(top) / n)
        for i in range(FIT_SWEEPS):
            self.refit(q)
        cdef double stiffness = self.stiffness_without_longest(q)
        self.add_outer(q, q, 0.5)
        top = 0
        for i in range(n):
            self.c[i * stride + i] = 0
            rest += sqrt(dot(n, self.c + i * stride, self.c + i * stride)) / n
            top, total = max(top, q[i] * q[i]), total + q[i]
        norm = min(dot(n, q, q) - top, 2 * stiffness) / rest
        if norm > STANDS_OUT:
            self.keep(q, 1)
        return norm > FIRM or (norm > STANDS_OUT and total * total < EVEN * n * dot(n, q, q))

    cdef double stiffness_without_longest(self, const double *q) noexcept:
        """The curvature of c along q, without q's longest entry.

        One long entry and many short ones fit the row of a hub, such as a QUBO's anchor. That is
        no penalty, and it leaves no curvature among the other vertices.
        """
        cdef int n = self.sub.n, longest = 0, i
        cdef double total = 0
        for i in range(n):
            self.work[i] = q[i]
            longest = i if fabs(q[i]) > fabs(q[longest]) else longest
        self.work[longest] = 0
        for i in range(n):
            total -= self.work[i] * dot(n, self.c + i * self.sub.stride, self.work)
        return total / (dot(n, self.work, self.work) + 1e-300)

    cdef void refit(self, double *q) noexcept nogil:
        """One sweep of least squares for c = -qq' off the diagonal."""
        cdef int n = self.sub.n, i
        cdef double others
        cdef double length = dot(n, q, q)
        for i in range(n):
            others = length - q[i] * q[i]
            if others > 1e-9 * length:
                q[i] = -dot(n, self.c + i * self.sub.stride, q) / others
                length = others + q[i] * q[i]

    cdef void add_outer(self, const double *p, const double *q, double weight) noexcept nogil:
        """c += weight (pq' + qp')."""
        cdef int n = self.sub.n, i, j
        cdef double *row
        cdef double left, right
        for i in range(n):
            row, left, right = self.c + i * self.sub.stride, weight * p[i], weight * q[i]
            for j in range(n):
                row[j] += left * q[j] + right * p[j]

    cdef void split(self) noexcept nogil:
        """Set `c`, `diagonal` and `directions` for the subproblem."""
        cdef int n = self.sub.n, stride = self.sub.stride, i
        cdef double added = 0
        self.coupling = 0
        for i in range(n * stride):
            self.c[i] = -0.25 * self.sub.weights[i]
        self.collect_balances()
        self.hard = self.count > 0
        if self.hard:
            self.project()
            added = self.centre_anchor() if self.count == 1 else 0
        else:
            self.contract_penalties()
        for i in range(n):
            self.diagonal[i] = self.c[i * stride + i]
            self.c[i * stride + i] = 0
        self.diagonal[0] -= added

    cdef double measure(self, double *norms) noexcept nogil:
        """The norm of each row of `c`. Returns their mean, which is a model's unit."""
        cdef int n = self.sub.n, stride = self.sub.stride, i
        cdef double total = 0
        for i in range(n):
            norms[i] = sqrt(dot(n, self.c + i * stride, self.c + i * stride))
            total += norms[i]
        # The floors are for an objective that is all penalty, or zero.
        return max(total / n, 1e-11 * self.sub.mass / n, 0.25)

    cdef void collect_balances(self) noexcept nogil:
        """An orthonormal basis of the linear equalities."""
        cdef int n = self.sub.n, stride = self.sub.stride, r, t, k, i
        cdef const Row *row
        cdef double *a
        cdef double before, after, share
        self.count = 0
        for r in range(self.sub.row_count):
            row = self.sub.rows + r
            if not self.sub.is_balance(row) or self.count == n or self.interrupt.check():
                continue
            a = self.directions + self.count * stride
            memset(a, 0, n * sizeof(double))
            a[0] = 2 * bq_to_double(row.constant)
            for t in range(row.begin, row.end):
                a[self.sub.terms[t].tail] = -bq_to_double(self.sub.terms[t].weight)
                a[0] -= a[self.sub.terms[t].tail]
            before = dot(n, a, a)
            for k in range(self.count):
                share = dot(n, a, self.directions + k * stride)
                for i in range(n):
                    a[i] -= share * self.directions[k * stride + i]
            after = dot(n, a, a)
            if after > DEPENDENT * before:
                for i in range(n):
                    a[i] /= sqrt(after)
                self.count += 1

    cdef void project(self) noexcept nogil:
        """c = PcP, where P projects on the solutions of the equalities."""
        cdef int n = self.sub.n, stride = self.sub.stride, k, i
        cdef const double *a
        cdef double along
        for k in range(self.count):
            if self.interrupt.check():
                return
            a = self.directions + k * stride
            for i in range(n):
                self.work[i] = dot(n, self.c + i * stride, a)
            along = dot(n, self.work, a)
            for i in range(n):
                self.work[i] -= along / 2 * a[i]
            self.add_outer(self.work, a, -1)

    cdef double centre_anchor(self) noexcept nogil:
        """Add the multiple of x_0^2 that makes the projected c smallest, and return its factor.

        That square is 1, but the one equality also makes it the square of a sum of the others. So
        under a count, such as 10 of 100, it takes the mean weight out of c. That weight has no
        say in the optimum, and would dwarf the weights that do. Under many equalities the
        certificate would lose more than the model gains.
        """
        cdef double *image = self.work  # This is P times the first unit vector.
        cdef int i
        for i in range(self.sub.n):
            image[i] = (i == 0) - self.directions[0] * self.directions[i]
        cdef double factor = -self.c[0] / image[0] ** 2 if image[0] > LEAST_ANCHOR else 0
        cdef double square = 0
        for i in range(self.sub.n):
            square += dot(self.sub.n, self.c + i * self.sub.stride, self.c + i * self.sub.stride)
        if (factor * image[0]) ** 2 <= WORTH_CENTRING * square:
            return 0
        self.add_outer(image, image, factor / 2)
        self.coupling = fabs(factor) * sqrt(fabs(image[0] * (1 - image[0])))
        return factor

    cdef void contract_penalties(self) noexcept nogil:
        cdef int k, v, label, size = self.sub.instance.n
        cdef double *q
        self.count = min(self.penalty_count, self.sub.n)
        for k in range(self.count):
            q = self.directions + k * self.sub.stride
            memset(q, 0, self.sub.n * sizeof(double))
            for v in range(size):
                label = self.sub.labels[v]
                q[label >> 1] += (1 - 2 * (label & 1)) * self.penalties[k * size + v]
            self.add_outer(q, q, 0.5)

    cdef void slow_heaviest(self, float *rate) noexcept nogil:
        """No one vertex may answer for a direction: it cannot move along its own length."""
        cdef int n = self.sub.n, heaviest = 0, k, i
        cdef double total = 0
        for i in range(n):
            self.work[i] = 0
            for k in range(self.count):
                self.work[i] += rate[i] * self.directions[k * self.sub.stride + i] ** 2
            total += self.work[i]
            if self.work[i] > self.work[heaviest]:
                heaviest = i
        total = HEAVIEST_SHARE * (total - self.work[heaviest]) / self.count
        if 0 < total < self.work[heaviest]:
            self.binding = True
            rate[heaviest] *= total / self.work[heaviest]

    cdef void adapt(self, const bq_dense_kernels *kernels, bq_factor *f, double scale) noexcept nogil:
        """Orthonormalise the directions in the metric of the step lengths.

        A penalty has one more coordinate of its own, of length 1, which makes it give way. The
        `response` matrix holds those coordinates for now.
        """
        cdef int n = self.sub.n, stride = self.sub.stride, k, l, i
        cdef float *b
        cdef float *own
        cdef const float *other
        cdef double share, unit = 1 if self.hard else 1 / sqrt(scale)
        self.binding = self.hard or self.firm
        if self.count == 0:
            return
        self.slow_heaviest(f.rate)
        if self.count > FEW_DIRECTIONS:
            memset(self.basis_by_vertex, 0, <size_t>n * stride * sizeof(float))
        for k in range(self.count):
            b, own = self.basis + k * stride, self.response + k * stride
            memset(b, 0, stride * sizeof(float))
            memset(own, 0, stride * sizeof(float))
            own[k] = not self.hard
            for i in range(n):
                b[i] = self.directions[k * stride + i] * unit
            for l in range(k + 1):
                other = self.basis + l * stride
                share = 0
                for i in range(n):
                    share += b[i] * f.push * f.rate[i] * other[i]
                for i in range(l + 1):
                    share += own[i] * self.response[l * stride + i]
                if l == k:
                    break
                for i in range(n):
                    b[i] -= <float>share * other[i]
                for i in range(l + 1):
                    own[i] -= <float>share * self.response[l * stride + i]
            share = 1 / sqrt(share) if share > 0 else 0
            for i in range(n):
                b[i] *= share
                self.basis_by_vertex[i * stride + k] = -b[i]
            for i in range(k + 1):
                own[i] *= share
        if self.binding:
            memset(self.basis_gram, 0, <size_t>bq_padded(n) * stride * sizeof(float))
            kernels.gram(self.interrupt.helpers, n, self.count, self.basis, self.basis_gram)
            kernels.mirror(self.interrupt.helpers, n, self.basis_gram)

    cdef void resist(self, const bq_dense_kernels *kernels, const bq_factor *f, float *x,
                     float *work) noexcept nogil:
        """Add to the gradient the force that the directions exert where the step would end."""
        cdef bq_seat *helpers = self.interrupt.helpers
        cdef int turn, k
        for turn in range(1 + self.binding if self.count else 0):
            if turn == 0:
                kernels.look_ahead(f, work)
            else:
                kernels.mirror(helpers, f.n, x)
                kernels.settle(f, x, self.basis_gram, SETTLING_STEPS, GIVE, work)
            if self.count <= FEW_DIRECTIONS:
                for k in range(self.count):
                    kernels.push_back(f, work, self.basis + k * self.sub.stride)
                continue
            kernels.multiply(helpers, f.n, f.rank, f.n, self.count, work, self.basis_by_vertex, 0,
                             self.response)
            kernels.multiply(helpers, f.n, f.rank, self.count, f.n, self.response, self.basis, 1,
                             f.gradient)
