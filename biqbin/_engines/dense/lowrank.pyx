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
cdef struct Gait:
    int iterations  # a round; with more, separation falls behind
    int inverse_every  # iterations that share the barrier's inverse
    double proximal_step  # for a triangle
    double momentum
    double anticipation  # 1 would be Nesterov's method
    double purge  # the share of its step at which a multiplier is spent
    float centre_share  # how far the centre follows each proximal step
    # A vertex's step is the rate over its curvature, which is judged
    double rate
    double y_curvature  # from y, which at a hub is far above the row's norm,
    double cut_curvature  # and from the steps of its cuts, few of which pull at once
    # The barrier's slack, mu times the rank, follows the distance to the goal.
    double barrier_over  # its share of that distance above the goal,
    double barrier_under  # and under it, where the certificate must fit
    double barrier_max
    double barrier_min  # before `sharpen`
    # Separation, for each vertex and round.
    double triangles
    double pentagonal_trials
    double heptagonal_trials
    double least_violation
    # At a child's start:
    float noise
    float conditioning  # how far V follows the join
    float inherited  # the factor on the multipliers, which grow down the tree

cdef Gait STEADY = Gait(
    iterations=8, inverse_every=4, proximal_step=0.07, momentum=0.74, anticipation=0.45, purge=0.03,
    centre_share=0.2, rate=0.78, y_curvature=0.8, cut_curvature=0.25,
    barrier_over=1.1, barrier_under=0.7, barrier_max=0.04, barrier_min=0.009,
    triangles=2, pentagonal_trials=1.3, heptagonal_trials=0.4, least_violation=0.06,
    noise=0.01, conditioning=0, inherited=1)
# Inside a tree without constraints, a node starts near its answer, and new cuts matter most.
cdef Gait BRISK = Gait(
    iterations=6, inverse_every=6, proximal_step=0.085, momentum=0.72, anticipation=0.48, purge=0.022,
    centre_share=0.2, rate=1.03, y_curvature=1.3, cut_curvature=0.15,
    barrier_over=2.1, barrier_under=0.5, barrier_max=0.08, barrier_min=0.0077,
    triangles=6.5, pentagonal_trials=3, heptagonal_trials=0.19, least_violation=0.035,
    noise=0.002, conditioning=1.15, inherited=1.04)

cdef double ROWS_AN_ITERATION = 0.15  # for each vertex; many rows need longer rounds to settle,
cdef int MOST_ITERATIONS = 40  # up to this
cdef double RANK_AT_100 = 41  # rounded up to a whole rank, which grows with the square root of n
cdef double ROW_RANK = 0.03  # there a constraint counts as so many vertices

# Bold steps let V and the multipliers swing around each other where the relaxation is tight or
# constrained. So caution moves a gait's values toward these.
cdef double CALM_STEP = 0.05, CALM_MOMENTUM = 0.72, CALM_ANTICIPATION = 0.65, CALM_PURGE = 0.004
cdef double CAUTION_HELD = 0.8  # how far toward calm to go under constraints or firm penalties,
cdef double CAUTION_UP = 0.15  # and after each failed certificate,
cdef double MOST_CAUTION = 3  # up to this, which is well past calm
cdef double CAUTION_KEPT = 0.5  # of the latter, from one node to the next
cdef double BRISK_BELOW = 0.2  # with more caution, the gait is steady
cdef double ROW_STEP = 0.15  # the proximal step for a constraint
cdef double ROWS_A_VERTEX = 0.3  # with more, their step shrinks in proportion; not a conflict's

cdef double ROW_CURVATURE = 6  # times a cut's, since constraints tend to pull together
cdef double LIGHTEST = 1e-6  # the least norm that a vertex is taken to have,
cdef double LIGHTEST_HELD = 0.1  # and the same where constraints give it weight
cdef double SETTLED = 0.7  # until the means hold this much, y moves too fast for a round's rates

# Where the curvature is misjudged, the vertex is damped.
cdef double ZIGZAG = 0.55  # steps that oppose the velocity by this share are too long,
cdef double TURBULENT = 0.5  # and so are any that oppose it with this much energy in a round
cdef double NOISE = 1e-9  # of float32, in that measure
cdef double DAMP_UP = 1.5
cdef double DAMP_DOWN = 0.95
cdef double MOST_DAMPING = 1000

cdef double LIGHT = 0.5  # a vertex of smaller norm feels that much less of the barrier
cdef double BARRIER_CAP = 0.37  # mu / epsilon, the barrier's greatest curvature
cdef double LARGER_BELOW = 1  # the worst triangle violation that lets larger cuts in,
cdef double CROWDED_BELOW = 0.15  # and the same under many rows, whose triangles fill the pool
cdef float SPENT = -2  # marks a multiplier, whose cut the next sort drops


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
    cdef int row_iterations
    cdef const Gait *gait
    cdef readonly double unevenness  # of X's eigenvalues: their mean over their harmonic mean

    def __init__(self, Subproblem sub, settings, Interrupt interrupt, uint64_t seed):
        super().__init__(sub, settings, interrupt, seed)
        cdef int stride = bq_stride(sub.instance.n), rows = sub.instance.row_count
        cdef size_t square = <size_t>bq_padded(sub.instance.n) * stride
        self.gait = &STEADY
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

    @property
    def is_brisk(self):
        return self.gait == &BRISK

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
        self.row_iterations = min(<int>(count / (ROWS_AN_ITERATION * self.n)), MOST_ITERATIONS)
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
        cdef int k, usual = whole_rank(RANK_AT_100 * sqrt(size / 100))
        cdef int most = rank if self.equalities > 1 else usual + BQ_RANK_UNIT
        cdef bint held = self.sub.row_count or self.implicit.firm
        self.caution *= CAUTION_KEPT
        self.gait = &BRISK if n > self.n and not held and self.caution < BRISK_BELOW else &STEADY
        self.rank = 0
        self.factor.n = self.n
        self.widen(max(usual, min(rank, most)), self.gait.noise if n else 1)
        if n:
            self.inherit(v, n, min(rank, self.rank), labels)
        for k in range(self.pool.count):
            self.pool.gamma[k] *= self.gait.inherited
        self.normalise()
        memset(self.factor.y, 0, self.stride * sizeof(float))
        memset(self.factor.rate, 0, self.stride * sizeof(float))
        memset(self.mean_y, 0, self.stride * sizeof(float))
        self.memory = self.mean_slack = 0
        self.barrier_floor = self.gait.barrier_min
        self.estimate = float("inf")

    cdef void inherit(self, const float *v, int n, int rank, const int *labels) noexcept nogil:
        """Add up the vectors that were joined. After one join, all vectors lose their part along
        the difference of the two, as if X were a covariance under that condition."""
        cdef float *apart = self.weighted
        cdef float *along = self.work
        cdef float length = 1e-3
        cdef int k, i, a = 0, b = 0, following = 0
        for i in range(n):
            if labels[i] >> 1 == following:
                following += 1
            else:
                b = i
        while a < b and labels[a] >> 1 != labels[b] >> 1:
            a += 1
        for k in range(rank):
            for i in range(n):
                self.v[k * self.stride + (labels[i] >> 1)] += (
                    (1 - 2 * (labels[i] & 1)) * v[k * n + i])
        if n != self.n + 1 or self.gait.conditioning == 0:
            return
        memset(along, 0, self.n * sizeof(float))
        for k in range(rank):
            apart[k] = v[k * n + a] - (1 - 2 * ((labels[a] ^ labels[b]) & 1)) * v[k * n + b]
            length += apart[k] * apart[k]
            for i in range(self.n):
                along[i] += apart[k] * self.v[k * self.stride + i]
        for k in range(rank):
            apart[k] *= self.gait.conditioning / length
            for i in range(self.n):
                self.v[k * self.stride + i] -= apart[k] * along[i]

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
        if self.caution >= BRISK_BELOW:
            self.gait = &STEADY

    cdef inline float blend(self, double bold, double calm) noexcept nogil:
        cdef bint held = self.sub.row_count or self.implicit.binding
        return bold * pow(calm / bold, self.caution + CAUTION_HELD * held)

    def sharpen(self, double factor):
        """Let the barrier shrink further, which narrows the slack and slows the steps."""
        self.barrier_floor *= factor

    def iterate(self, double goal):
        """One round of steps, for a node that is pruned below `goal`."""
        cdef double gap = (self.estimate - goal) / (self.scale * self.rank)
        cdef double mu = self.gait.barrier_over * gap if gap > 0 else -self.gait.barrier_under * gap
        cdef unsigned mode
        cdef int k
        mu = max(self.barrier_floor, min(self.gait.barrier_max, mu))
        with nogil:
            self.set_steps()
            for k in range(max(self.gait.iterations, self.row_iterations)):
                if k == 0 or (self.memory < SETTLED and k % 2):
                    self.set_rates()
                mode = bq_flush_subnormals()
                self.take_step(mu, k % self.gait.inverse_every == 0)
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
        cdef float total, step, triple = 3 * self.blend(self.gait.proximal_step, CALM_STEP)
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
        cdef double curvature, momentum = self.blend(self.gait.momentum, CALM_MOMENTUM)
        cdef double anticipation = min(self.blend(self.gait.anticipation, CALM_ANTICIPATION), 1)
        cdef int i
        self.factor.momentum = momentum
        self.factor.drift = momentum * (1 - anticipation * (1 - momentum))
        self.factor.push = 1 + anticipation * momentum
        for i in range(self.n):
            curvature = (max(self.norm[i], self.gait.y_curvature * fabs(self.factor.y[i]))
                         + self.gait.cut_curvature * self.load_at[i])
            self.factor.rate[i] = self.gait.rate / (curvature * (1 + self.damping[self.sub.originals[i]]))
        self.implicit.adapt(self.kernels, &self.factor, self.scale)

    cdef void take_step(self, double mu, bint invert) noexcept nogil:
        cdef int n = self.n, rank = self.rank, i
        cdef double epsilon = mu / BARRIER_CAP, pressure = mu * rank
        self.kernels.gram(n, rank, self.v, self.x)
        self.kernels.copy_lower(n, self.c, self.m)
        self.kernels.violations(n, self.pool, self.x, self.violation)
        self.kernels.step_multipliers(self.pool.count, self.violation, self.step, NULL,
                                      self.gait.centre_share, self.pool.gamma, self.trial)
        self.kernels.spread(n, self.pool, self.trial, self.m)
        if self.relaxed_count:
            self.row_violations(self.x, self.violation)
            self.kernels.step_multipliers(self.relaxed_count, self.violation, self.row_step,
                                          self.row_floor, self.gait.centre_share, self.row_gamma,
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
            self.mean_y[i] += self.gait.centre_share * (self.factor.y[i] - self.mean_y[i])
        self.mean_slack += self.gait.centre_share * (pressure - self.mean_slack)
        self.memory += self.gait.centre_share * (1 - self.memory)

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
        cdef float purge = self.blend(self.gait.purge, CALM_PURGE)
        cdef bint crowded = self.row_iterations > self.gait.iterations
        cdef bq_harvest triangles
        with nogil:
            for c in range(self.pool.count):
                if self.trial[c] == 0 and self.pool.gamma[c] < purge * self.step[c]:
                    self.pool.gamma[c] = SPENT
            if self.gait != &BRISK:  # which lets a spent cut come back at once
                bq_pool_sort(self.pool, 0)
            triangles = self.kernels.separate_triangles(&self.separator, self.pool,
                                                        <int>(self.gait.triangles * n), self.gait.least_violation)
            if triangles.worst < (CROWDED_BELOW if crowded else LARGER_BELOW):
                if self.pentagonal:
                    self.kernels.separate_larger(&self.separator, self.pool, 5,
                                                 <int>(self.gait.pentagonal_trials * n), 2 * n,
                                                 self.gait.least_violation)
                if self.heptagonal:
                    self.kernels.separate_larger(&self.separator, self.pool, 7,
                                                 <int>(self.gait.heptagonal_trials * n), 2 * n,
                                                 self.gait.least_violation)
            bq_pool_sort(self.pool, -1)
