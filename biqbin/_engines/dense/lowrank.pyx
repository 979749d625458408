"""The default model: X = V'V in float32, with no factorisation of order n in the loop.

Each iteration takes the proximal step on the multipliers, then one step with momentum on V for

    <M, X> + mu log det(VDV' + epsilon I),        M = C + the multipliers' terms.

The barrier keeps every row of V alive. At a stationary point it makes Diag(y) - M positive
definite on V's span, where y is the radial part of the gradient, so y is ready for a certificate.
D is 1 but for light vertices, whose own terms the barrier would otherwise drown.
"""

from libc.math cimport ceil, fabs, pow, sqrt
from libc.stdint cimport uint64_t
from libc.string cimport memset

from biqbin._engines.dense.model cimport Model
from biqbin._engines.dense.implicit_step cimport ImplicitStep
from biqbin._engines.dense.subproblem cimport Subproblem
from biqbin._native.instance cimport Row
from biqbin._engines.dense.kernels cimport BQ_RANK_UNIT, bq_cut, bq_factor, bq_harvest, bq_pool_sort
from biqbin._native.base cimport (
    bq_flush_subnormals, bq_padded, bq_random_normal, bq_restore_subnormals, bq_stride,
)
from biqbin._native.runtime cimport Interrupt

# Lengths are in units of the objective's mean row norm. docs/performance.md says how these values
# were found.
cdef int ITERATIONS = 8  # a round; with more, separation falls behind
cdef double ROWS_AN_ITERATION = 0.15  # for each vertex; many rows need longer rounds to settle,
cdef int MOST_ITERATIONS = 40  # up to this
cdef int INVERSE_EVERY = 4  # iterations that share the barrier's inverse
cdef double RANK_AT_100 = 41  # rounded up to a whole rank, which grows with the square root of n
cdef double ROW_RANK = 0.03  # there a constraint counts as so many vertices

# A pair holds the bold value, which is quickest on most graphs, and the calm one. Bold steps let V
# and the multipliers swing around each other where the relaxation is tight or constrained.
cdef double[2] PROXIMAL_STEP = [0.07, 0.05]  # for a triangle
cdef double[2] MOMENTUM = [0.74, 0.72]
cdef double[2] ANTICIPATION = [0.45, 0.65]  # 1 would be Nesterov's method
cdef double[2] PURGE = [0.03, 0.004]  # the share of its step at which a multiplier is spent
cdef double CAUTION_HELD = 0.8  # how far toward calm to go under constraints or firm penalties,
cdef double CAUTION_UP = 0.15  # and after each failed certificate,
cdef double MOST_CAUTION = 3  # up to this, which is well past calm
cdef double CAUTION_KEPT = 0.5  # of the latter, from one node to the next
cdef double ROW_STEP = 0.15  # the proximal step for a constraint
cdef double ROWS_A_VERTEX = 0.3  # with more, their step shrinks in proportion; not a conflict's
cdef float CENTRE_SHARE = 0.2  # how far the centre follows each proximal step

# A vertex's step is RATE over its curvature, which is judged from these.
cdef double RATE = 0.78
cdef double Y_CURVATURE = 0.8  # times y, which at a hub is far above the row's norm
cdef double CUT_CURVATURE = 0.25  # times the steps of its cuts, few of which pull at once
cdef double ROW_CURVATURE = 6  # times that again for constraints, which tend to pull together
cdef double LIGHTEST = 1e-6  # the least norm that a vertex is taken to have,
cdef double LIGHTEST_HELD = 0.1  # and the same where constraints give it weight
cdef double SETTLED = 0.7  # until the means hold this much, y moves too fast for a round's rates

# Where that judgement fails, the vertex is damped.
cdef double ZIGZAG = 0.55  # steps that oppose the velocity by this share are too long,
cdef double TURBULENT = 0.5  # and so are any that oppose it with this much energy in a round
cdef double NOISE = 1e-9  # of float32, in that measure
cdef double DAMP_UP = 1.5
cdef double DAMP_DOWN = 0.95
cdef double MOST_DAMPING = 1000

# The barrier's slack, mu times the rank, follows the distance to the goal.
cdef double BARRIER_OVER = 1.1  # its share of that distance above the goal,
cdef double BARRIER_UNDER = 0.7  # and under it, where the certificate must fit
cdef double BARRIER_MAX = 0.04
cdef double BARRIER_MIN = 0.009  # before `sharpen`
cdef double LIGHT = 0.5  # a vertex of smaller norm feels that much less of it
cdef double BARRIER_CAP = 0.37  # mu / epsilon, the barrier's greatest curvature

# Separation, for each vertex and round. More cuts shrink the tree, but not the time.
cdef double TRIANGLES = 2
cdef double PENTAGONAL_TRIALS = 1.3
cdef double HEPTAGONAL_TRIALS = 0.4
cdef double LEAST_VIOLATION = 0.06
cdef double LARGER_BELOW = 1  # the worst triangle violation that lets larger cuts in,
cdef double CROWDED_BELOW = 0.15  # and the same under many rows, whose triangles fill the pool


cdef int whole_rank(double rank) noexcept nogil:
    return <int>ceil(rank / BQ_RANK_UNIT) * BQ_RANK_UNIT


cdef class LowRank(Model):
    cdef ImplicitStep implicit
    cdef bint pentagonal, heptagonal
    cdef bq_factor factor
    cdef float *c
    cdef float *m
    cdef float *work
    cdef float *weighted  # VD
    cdef float *inverse
    cdef float *norm  # of each row of c
    cdef float *row_load  # each vertex's curvature from the rows
    cdef float *load_at  # and with the cuts
    cdef float *damping  # by vertex of the instance, and kept from node to node
    cdef float *mean_y
    cdef float *step
    cdef float *trial
    cdef float *violation
    cdef float *row_step
    cdef float *row_trial
    cdef double caution
    cdef double barrier_floor
    cdef double memory  # the share of mean_y that is no longer its start
    cdef double mean_slack
    cdef int iterations
    cdef readonly double unevenness  # of X's eigenvalues: their mean over their harmonic mean

    def __init__(self, Subproblem sub, settings, Interrupt interrupt, uint64_t seed):
        super().__init__(sub, settings, interrupt, seed)
        cdef int stride = bq_stride(sub.instance.n), rows = sub.instance.row_count
        cdef size_t square = <size_t>bq_padded(sub.instance.n) * stride
        self.implicit = ImplicitStep(sub, interrupt)
        self.pentagonal, self.heptagonal = settings.pentagonal, settings.heptagonal
        self.factor.v = self.v
        self.factor.velocity = self.arena.floats(square)
        self.factor.gradient = self.arena.floats(square)
        self.factor.rate = self.arena.floats(stride)
        self.factor.y = self.arena.floats(stride)
        self.factor.agreement = self.arena.floats(stride)
        self.factor.energy = self.arena.floats(stride)
        self.damping = self.arena.floats(stride)
        self.c = self.arena.floats(square)
        self.m = self.arena.floats(square)
        self.work = self.arena.floats(square)
        self.weighted = self.arena.floats(square)
        self.inverse = self.arena.floats(square)
        self.norm = self.arena.floats(stride)
        self.row_load = self.arena.floats(stride)
        self.load_at = self.arena.floats(stride)
        self.mean_y = self.arena.floats(stride)
        self.step = self.arena.floats(self.pool.capacity)
        self.trial = self.arena.floats(self.pool.capacity)
        self.violation = self.arena.floats(max(self.pool.capacity, rows))
        self.row_step = self.arena.floats(rows)
        self.row_trial = self.arena.floats(rows)

    @property
    def equalities(self):
        """The linear ones that are independent."""
        return self.implicit.count if self.implicit.hard else 0

    def find_penalties(self):
        """Call once, with the root loaded in the subproblem."""
        self.implicit.find_penalties()

    cdef void prepare(self) except *:
        cdef int n = self.n, stride = self.stride, i, j
        cdef const double *c = self.implicit.c
        cdef double unit
        cdef bint held = self.sub.row_count or self.implicit.firm
        with nogil:
            self.implicit.split()
            self.scale = self.implicit.measure(self.y)
            unit = 1 / self.scale
            memset(self.c, 0, <size_t>bq_padded(n) * stride * sizeof(float))
            memset(self.m, 0, <size_t>bq_padded(n) * stride * sizeof(float))
            for i in range(n):
                self.norm[i] = max(self.y[i] * unit, LIGHTEST_HELD if held else LIGHTEST)
                self.share[i] = 1 if held else min(1, self.norm[i] / LIGHT)
                for j in range(i):
                    self.c[i * stride + j] = c[i * stride + j] * unit
            self.weigh_rows()

    cdef void weigh_rows(self) noexcept nogil:
        cdef const Row *row
        cdef float *reach = self.mean_y  # the row's coefficients at each vertex, summed
        cdef int k, t, end, v
        memset(self.row_load, 0, self.n * sizeof(float))
        memset(reach, 0, self.n * sizeof(float))
        cdef int given = self.sub.instance.given_rows, count = 0
        cdef double step
        for k in range(self.relaxed_count):
            count += self.sub.rows[self.relaxed[k].row].origin < given
        self.iterations = min(max(ITERATIONS, <int>(count / (ROWS_AN_ITERATION * self.n))),
                              MOST_ITERATIONS)
        for k in range(self.relaxed_count):
            row = self.sub.rows + self.relaxed[k].row
            step = ROW_STEP / max(1, count / (ROWS_A_VERTEX * self.n) if row.origin < given else 0)
            self.row_step[k] = step
            for t in range(row.begin, row.end):
                reach[self.sub.terms[t].head] += fabs(self.coefficient[t])
                reach[self.sub.terms[t].tail] += fabs(self.coefficient[t])
            for t in range(row.begin, row.end):
                for end in range(2):
                    v = self.sub.terms[t].tail if end else self.sub.terms[t].head
                    self.row_load[v] += ROW_CURVATURE * step * (reach[v] / 4) ** 2
                    reach[v] = 0

    cdef void begin(self, const float *v, int n, int rank, const int *labels) except *:
        cdef double size = self.n + ROW_RANK * self.relaxed_count
        cdef int k, i, usual = whole_rank(RANK_AT_100 * sqrt(size / 100))
        cdef int most = rank if self.equalities > 1 else usual + BQ_RANK_UNIT
        self.rank = 0
        self.factor.n = self.n
        self.widen(max(usual, min(rank, most)), 0.01 if n else 1)
        for k in range(min(rank, self.rank)):
            for i in range(n):
                self.v[k * self.stride + (labels[i] >> 1)] += (
                    (1 - 2 * (labels[i] & 1)) * v[k * n + i])
        self.normalise()
        memset(self.factor.y, 0, self.stride * sizeof(float))
        memset(self.factor.rate, 0, self.stride * sizeof(float))
        memset(self.mean_y, 0, self.stride * sizeof(float))
        self.memory = self.mean_slack = 0
        self.barrier_floor = BARRIER_MIN
        self.caution *= CAUTION_KEPT
        self.estimate = float("inf")

    cdef void widen(self, int rank, float noise) noexcept nogil:
        cdef int k, i
        rank = min(rank, whole_rank(self.n))
        for k in range(self.rank, rank):
            memset(self.v + k * self.stride, 0, self.stride * sizeof(float))
            memset(self.factor.velocity + k * self.stride, 0, self.stride * sizeof(float))
            for i in range(self.n):
                self.v[k * self.stride + i] = noise * bq_random_normal(&self.random)
        self.rank = self.factor.rank = rank

    cdef void normalise(self) noexcept nogil:
        cdef float *length = self.work
        cdef int k, i
        memset(length, 0, self.n * sizeof(float))
        for k in range(self.rank):
            for i in range(self.n):
                length[i] += self.v[k * self.stride + i] * self.v[k * self.stride + i]
        for i in range(self.n):
            length[i] = 1 / sqrt(length[i] + 1e-30)
        for k in range(self.rank):
            for i in range(self.n):
                self.v[k * self.stride + i] *= length[i]

    def grow(self):
        """Raise the rank by a third."""
        self.widen(whole_rank(self.rank * 4 / 3.0), 0.02)
        self.normalise()

    def calm(self):
        """Take more careful steps, here and for some nodes to come."""
        self.caution = min(MOST_CAUTION, self.caution + CAUTION_UP)

    cdef inline float blend(self, const double *pair) noexcept nogil:
        cdef bint held = self.sub.row_count or self.implicit.binding
        return pair[0] * pow(pair[1] / pair[0], self.caution + CAUTION_HELD * held)

    def sharpen(self, double factor):
        """Let the barrier shrink further, which narrows the slack and slows the steps."""
        self.barrier_floor *= factor

    def iterate(self, double goal):
        """One round of steps, for a node that is pruned below `goal`."""
        cdef double gap = (self.estimate - goal) / (self.scale * self.rank)
        cdef double mu = BARRIER_OVER * gap if gap > 0 else -BARRIER_UNDER * gap
        cdef unsigned mode
        cdef int k
        mu = max(self.barrier_floor, min(BARRIER_MAX, mu))
        with nogil:
            self.set_steps()
            for k in range(self.iterations):
                if k == 0 or (self.memory < SETTLED and k % 2):
                    self.set_rates()
                mode = bq_flush_subnormals()
                self.take_step(mu, k % INVERSE_EVERY == 0)
                bq_restore_subnormals(mode)
                if self.interrupt.check():
                    break
            self.kernels.mirror(self.n, self.x)
            self.read_off()
            self.damp()

    cdef void set_steps(self) noexcept nogil:
        cdef float *load = self.load_at
        cdef float *lightness = self.work
        cdef const bq_cut *cut
        cdef float total, step, triple = 3 * self.blend(PROXIMAL_STEP)
        cdef int c, a, i
        for i in range(self.n):
            load[i] = self.row_load[i]
            lightness[i] = 1 / self.norm[i]
        for c in range(self.pool.count):
            # 3 / size of the triangle's step, times the harmonic mean of the vertices' norms.
            cut = self.pool.cuts + c
            total = 0
            for a in range(cut.size):
                total += lightness[cut.vertex[a]]
            step = self.step[c] = triple / total
            for a in range(cut.size):
                load[cut.vertex[a]] += step

    cdef void damp(self) noexcept nogil:
        """Slow down the vertices whose steps went back and forth in this round."""
        cdef float *damping
        cdef float energy
        cdef int i
        for i in range(self.n):
            damping = self.damping + self.sub.originals[i]
            energy = self.factor.energy[i]
            if self.factor.agreement[i] < (0 if energy > TURBULENT else -ZIGZAG * energy - NOISE):
                damping[0] = min(DAMP_UP * (1 + damping[0]) - 1, MOST_DAMPING)
            else:
                damping[0] = max(DAMP_DOWN * (1 + damping[0]) - 1, 0)
            self.factor.agreement[i] = self.factor.energy[i] = 0

    cdef void set_rates(self) noexcept nogil:
        cdef double curvature, momentum = self.blend(MOMENTUM)
        cdef double anticipation = min(self.blend(ANTICIPATION), 1)
        cdef int i
        self.factor.momentum = momentum
        self.factor.drift = momentum * (1 - anticipation * (1 - momentum))
        self.factor.push = 1 + anticipation * momentum
        for i in range(self.n):
            curvature = (max(self.norm[i], Y_CURVATURE * fabs(self.factor.y[i]))
                         + CUT_CURVATURE * self.load_at[i])
            self.factor.rate[i] = RATE / (curvature * (1 + self.damping[self.sub.originals[i]]))
        self.implicit.adapt(self.kernels, &self.factor, self.scale)

    cdef void take_step(self, double mu, bint invert) noexcept nogil:
        cdef int n = self.n, rank = self.rank, i
        cdef double epsilon = mu / BARRIER_CAP, pressure = mu * rank
        self.kernels.gram(n, rank, self.v, self.x)
        self.kernels.copy_lower(n, self.c, self.m)
        self.kernels.violations(n, self.pool, self.x, self.violation)
        self.kernels.step_multipliers(self.pool.count, self.violation, self.step, NULL,
                                      CENTRE_SHARE, self.pool.gamma, self.trial)
        self.kernels.spread(n, self.pool, self.trial, self.m)
        if self.relaxed_count:
            self.row_violations(self.x, self.violation)
            self.kernels.step_multipliers(self.relaxed_count, self.violation, self.row_step,
                                          self.row_floor, CENTRE_SHARE, self.row_gamma,
                                          self.row_trial)
            self.spread_rows(self.row_trial, self.m)
        self.kernels.mirror(n, self.m)
        self.kernels.multiply(n, rank, n, n, self.v, self.m, 0, self.factor.gradient)
        self.kernels.weigh(&self.factor, self.share, self.weighted)
        if invert:
            self.kernels.invert_moments(&self.factor, self.weighted, mu, epsilon, self.work,
                                        self.inverse)
        self.kernels.multiply(n, rank, rank, n, self.inverse, self.weighted, 1,
                              self.factor.gradient)
        self.implicit.resist(self.kernels, &self.factor, self.x, self.work)
        self.kernels.ascend(&self.factor)

        # The centre is a running mean of the trial multipliers. The same mean of y goes with it,
        # and a mean of nearly semidefinite matrices is nearer still.
        for i in range(rank):
            pressure -= epsilon * self.inverse[i * self.stride + i]
        self.unevenness = (1 - pressure / (mu * rank)) * (n / (epsilon * rank) + 1)
        for i in range(n):
            self.mean_y[i] += CENTRE_SHARE * (self.factor.y[i] - self.mean_y[i])
        self.mean_slack += CENTRE_SHARE * (pressure - self.mean_slack)
        self.memory += CENTRE_SHARE * (1 - self.memory)

    cdef void read_off(self) noexcept nogil:
        cdef double total = self.scale * self.constant(self.pool.gamma, self.row_gamma)
        cdef double unit = self.scale / self.memory
        cdef int i
        for i in range(self.n):
            self.y[i] = unit * self.mean_y[i] + self.implicit.diagonal[i]
            total += self.y[i]
        self.slack = unit * self.mean_slack
        self.estimate = total - self.slack

    def separate(self):
        """Drop the spent cuts, and add violated ones."""
        cdef int n = self.n, c
        cdef float purge = self.blend(PURGE)
        cdef bq_harvest triangles
        with nogil:
            for c in range(self.pool.count):
                if self.trial[c] == 0 and self.pool.gamma[c] < purge * self.step[c]:
                    self.pool.gamma[c] = 0
            bq_pool_sort(self.pool, 0)
            triangles = self.kernels.separate_triangles(&self.separator, self.pool,
                                                        <int>(TRIANGLES * n), LEAST_VIOLATION)
            if triangles.worst < (CROWDED_BELOW if self.iterations > ITERATIONS else LARGER_BELOW):
                if self.pentagonal:
                    self.kernels.separate_larger(&self.separator, self.pool, 5,
                                                 <int>(PENTAGONAL_TRIALS * n), 2 * n,
                                                 LEAST_VIOLATION)
                if self.heptagonal:
                    self.kernels.separate_larger(&self.separator, self.pool, 7,
                                                 <int>(HEPTAGONAL_TRIALS * n), 2 * n,
                                                 LEAST_VIOLATION)
            bq_pool_sort(self.pool, -1)
