"""The default model: X = V'V in float32, with no factorisation of order n in the loop.

Each iteration takes the proximal step on the multipliers, then one step with momentum on V for

    <M, X> + mu log det(VDV' + epsilon I),        M = C + the multipliers' terms.

The barrier keeps every row of V alive. At a stationary point it makes Diag(y) - M positive
definite on V's span, where y is the radial part of the gradient, so y is ready for a certificate.
D is 1 but for light vertices, whose own terms the barrier would otherwise drown.
"""

from libc.math cimport INFINITY, ceil, fabs, fabsf, pow, sqrt
from libc.stdint cimport INT16_MAX, int16_t, uint64_t
from libc.string cimport memcpy, memset

from biqbin._engines.dense.model cimport Ancestor, Model
from biqbin._engines.dense.steps cimport CAREFUL, CLOSING, OPENING, steps_for
from biqbin._engines.dense.subproblem cimport Subproblem
from biqbin._native.instance cimport Row
from biqbin._engines.dense.kernels cimport (
    BQ_RANK_UNIT, bq_harvest, bq_pool, bq_pool_sort, bq_short_stride,
)
from biqbin._native.base cimport (
    bq_flush_subnormals, bq_has_quick_shorts, bq_padded, bq_random_normal, bq_set_float_mode,
    bq_stride,
)
from biqbin._native.crew cimport bq_seat
from biqbin._native.runtime cimport Interrupt, lanes_of

# Lengths are in units of the objective's mean row norm.

# A vertex whose norm is more than this is a hub, such as a QUBO's anchor.
cdef double HUB_NORM = 5
# Its many cuts seldom pull one way, so without constraints it takes this many times the step.
cdef double HUB_RATE = 3.5

# Many rows need longer rounds to settle. A round has one iteration for each so many rows per
# vertex.
cdef double ROWS_AN_ITERATION = 0.15
# A round has at most this many iterations, so that new cuts still come in time.
cdef int MOST_ITERATIONS = 40
# For the rank, a constraint counts as this many vertices.
cdef double ROW_RANK = 0.03

# Long steps let V and the multipliers oscillate where the relaxation is tight or constrained. So
# `caution` moves four step parameters geometrically toward damped values, which they reach when it
# is 1. The damped proximal step moves the multipliers so little that V can follow them.
cdef double DAMPED_STEP = 0.05
# With the damped momentum, a swing of V dies out within a few iterations.
cdef double DAMPED_MOMENTUM = 0.72
# The damped look-ahead says how far the multipliers anticipate V's next step.
cdef double DAMPED_ANTICIPATION = 0.65
# Under damping, a cut is dropped when its multiplier falls below this threshold.
cdef double DAMPED_PURGE = 0.004
# A failed certificate is the sign of such oscillation, so each adds this much caution.
cdef double CAUTION_UP = 0.15
# Caution stops growing here, since shorter steps would hardly move at all.
cdef double MOST_CAUTION = 3
# The next node keeps this share of the caution from failed certificates.
cdef double CAUTION_KEPT = 0.5
# With this much caution or more, a node is in the careful phase.
cdef double CAREFUL_FROM = 0.2
# A count far from half gives the model a coupling of more than this. The cuts through the anchor then
# all pull one way, and their multipliers run away under any but careful steps.
cdef double LOPSIDED = 10
# This is the proximal step for a constraint's multiplier.
cdef double ROW_STEP = 0.15
# With more rows than this for each vertex, that step shrinks in proportion. A conflict's does not.
cdef double ROWS_A_VERTEX = 0.3

# A constraint adds this many times the curvature of a cut, since constraints tend to pull together.
cdef double ROW_CURVATURE = 6
# Step sizes divide by the norm of a vertex's weights, so that is taken to be at least this.
cdef double LIGHTEST = 1e-6
# Constraints give a vertex weight of their own, so under them its norm is at least this.
cdef double LIGHTEST_CONSTRAINED = 0.1
# Until the running means have forgotten this share of their start, y moves so fast that the step
# sizes are renewed within a round.
cdef double SETTLED = 0.7

# A vertex whose curvature is misjudged is damped. Its steps are too long if they oppose its
# velocity by this share of their energy.
cdef double ZIGZAG = 0.55
# With more energy than this in a round, they are too long if they oppose it at all.
cdef double LARGE_ENERGY = 0.5
# Below this energy, an opposing step is the noise of float32.
cdef double NOISE = 1e-9
# A round with too long steps divides the vertex's step size by this.
cdef double DAMP_UP = 1.5
# Any other round divides the step size by this, and so slowly lifts the damping again.
cdef double DAMP_DOWN = 0.95
# In all, a step size is divided by about this much at most, so that no vertex freezes.
cdef double MOST_DAMPING = 1000

# A vertex with a smaller norm than this feels less of the barrier, in proportion.
cdef double LIGHT = 0.5
# Pentagonal and heptagonal cuts are sought once no triangle is violated by more than this.
cdef double LARGER_BELOW = 1
# Under many rows, whose triangles fill the pool, the threshold is this.
cdef double CROWDED_BELOW = 0.15
# Under a weaker barrier than this, the errors of products in 16 bits would show in the certificate.
# After failed certificates, the products are in float32 too.
cdef double SHORTS_FROM = 0.002
# In 16 bits, an entry of M has room for twice the objective's largest one, plus this for the cuts.
cdef double SHORT_ROOM = 1
# M stays in floats unless the lightest vertex's norm is at least this many of those units.
cdef double LEAST_SHORT_UNITS = 3000
# This multiplier marks a cut that the next sort of the pool drops.
cdef float SPENT = -2


cdef int whole_rank(double rank) noexcept nogil:
    return <int>ceil(rank / BQ_RANK_UNIT) * BQ_RANK_UNIT


cdef inline void set_cut_steps(int size, const bq_pool *pool, float triple, const float *lightness,
                               float *steps, float *load) noexcept nogil:
    """A cut's step is 3 / size of a triangle's, times the harmonic mean of its vertices' norms."""
    cdef float total
    cdef int c, a
    for c in range(pool.start[size // 2 - 1], pool.start[size // 2]):
        total = 0
        for a in range(size):
            total += lightness[pool.cuts[c].vertex[a]]
        total = steps[c] = triple / total
        for a in range(size):
            load[pool.cuts[c].vertex[a]] += total


cdef class LowRank(Model):
    def __init__(self, Subproblem sub, settings, Interrupt interrupt, uint64_t seed):
        super().__init__(sub, settings, interrupt, seed)
        cdef int stride = bq_stride(sub.instance.n), rows = sub.instance.row_count
        cdef size_t square = <size_t>bq_padded(sub.instance.n) * stride
        self.enter(CAREFUL)
        self.implicit = ImplicitStep(sub, interrupt)
        self.pentagonal, self.heptagonal = settings.pentagonal, settings.heptagonal
        self.has_quick_shorts = bq_has_quick_shorts(lanes_of(settings.instruction_set))
        self.factor.v = self.v
        self.factor.velocity = self.arena.floats(square)
        self.factor.gradient = self.arena.floats(square)
        self.factor.rate = self.arena.floats(stride)
        self.factor.y = self.radial
        self.factor.agreement = self.arena.floats(stride)
        self.factor.energy = self.arena.floats(stride)
        self.damping = self.arena.floats(stride)
        self.c = self.arena.floats(square)
        self.m = self.arena.floats(square)
        square_of_shorts = bq_short_stride(sub.instance.n) ** 2 if self.has_quick_shorts else 0
        self.short_x = <int16_t *>self.arena.take(square_of_shorts, sizeof(int16_t))
        self.short_c = <int16_t *>self.arena.take(square_of_shorts, sizeof(int16_t))
        self.short_m = <int16_t *>self.arena.take(square_of_shorts, sizeof(int16_t))
        self.work = self.arena.floats(square)
        self.weighted = self.arena.floats(square)
        self.inverse = self.arena.floats(square)
        self.barrier = self.arena.floats(square)
        self.norm = self.arena.floats(stride)
        self.row_load = self.arena.floats(stride)
        self.load_at = self.arena.floats(stride)
        self.reach = self.arena.floats(stride)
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
    def has_warm_steps(self):
        return self.starts_warm()

    cdef bint starts_warm(self) noexcept nogil:
        return self.phase != CAREFUL

    def find_penalties(self):
        """Call once, with the root loaded in the subproblem."""
        self.implicit.find_penalties()

    cdef void enter(self, Phase phase) noexcept nogil:
        self.phase, self.steps = phase, steps_for(phase, self.n)

    cdef void prepare(self) noexcept nogil:
        cdef int n = self.n, stride = self.stride, i, j
        cdef const double *c = self.implicit.c
        cdef double unit
        cdef bint constrained = self.sub.row_count or self.implicit.firm
        self.implicit.split()
        self.scale, self.coupling = self.implicit.measure(self.y), self.implicit.coupling
        unit, self.has_light_vertices = 1 / self.scale, False
        memset(self.c, 0, <size_t>bq_padded(n) * stride * sizeof(float))
        memset(self.m, 0, <size_t>bq_padded(n) * stride * sizeof(float))
        for i in range(n):
            self.norm[i] = max(self.y[i] * unit, LIGHTEST_CONSTRAINED if constrained else LIGHTEST)
            self.share[i] = 1 if constrained else min(1, self.norm[i] / LIGHT)
            self.has_light_vertices |= self.share[i] < 1
            for j in range(i):
                self.c[i * stride + j] = c[i * stride + j] * unit
        self.weigh_rows()

    cdef void round_objective(self) noexcept nogil:
        """Put c into 16 bits, if one unit suits all vertices."""
        cdef size_t down = bq_short_stride(self.n), i, j
        cdef float *largest_in = self.work  # each column
        cdef float largest = 0, lightest = 1, scale
        cdef float lift = INT16_MAX + 0.5  # A conversion rounds down only what is positive.
        cdef const float *row
        memset(largest_in, 0, self.n * sizeof(float))
        for i in range(<size_t>self.n):
            row = self.c + i * self.stride
            for j in range(i):
                largest_in[j] = max(largest_in[j], fabsf(row[j]))
        for i in range(<size_t>self.n):
            largest, lightest = max(largest, largest_in[i]), min(lightest, self.norm[i])
        scale = INT16_MAX / (2 * largest + SHORT_ROOM)
        self.short_scale = scale if scale * lightest >= LEAST_SHORT_UNITS else 0
        if not self.short_scale:
            return
        memset(self.short_c, 0, down * down * sizeof(int16_t))
        memset(self.short_m, 0, down * down * sizeof(int16_t))
        for i in range(<size_t>self.n):
            row = self.c + i * self.stride
            for j in range(i):
                self.short_c[i * down + j] = <int>(row[j] * scale + lift) - INT16_MAX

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

    cdef void begin(self, const Ancestor *ancestor) noexcept nogil:
        cdef int n = ancestor.n, rank = ancestor.rank
        cdef double size = self.n + ROW_RANK * self.relaxed_count
        # One linear equality, as in a bisection, needs no multiplier and little care.
        cdef bint has_equalities = self.implicit.hard and self.implicit.count > 1
        cdef bint is_lopsided = self.coupling > LOPSIDED * self.scale
        cdef bint is_plain = not (self.relaxed_count or has_equalities or is_lopsided or self.implicit.firm)
        # The multipliers of rows can put entries into M that are far beyond a column's reach.
        self.suits_shorts = self.has_quick_shorts and is_plain
        if self.suits_shorts:
            self.round_objective()
        self.caution *= CAUTION_KEPT
        self.enter(OPENING if n > self.n and is_plain and self.caution < CAREFUL_FROM else CAREFUL)
        cdef int k, usual = whole_rank(self.steps.rank_at_100 * sqrt(size / 100))
        cdef int most = rank if has_equalities else usual + BQ_RANK_UNIT * (self.phase == CAREFUL)
        self.rank = 0
        self.factor.n = self.n
        if self.phase != CAREFUL:  # Under warm steps, only the rows that are new need noise.
            self.widen(min(rank, usual), 0)
        self.widen(max(usual, min(rank, most)), self.steps.noise if n else 1)
        if n:
            self.inherit(ancestor)
        for k in range(self.pool.count):
            self.pool.gamma[k] *= self.steps.inherited
        self.normalise()
        memset(self.factor.rate, 0, self.stride * sizeof(float))
        memset(self.mean_y, 0, self.stride * sizeof(float))
        self.memory = self.mean_slack = self.mean_constant = self.mu = 0
        self.barrier_floor = self.steps.barrier_min
        self.estimate = INFINITY

    cdef void inherit(self, const Ancestor *ancestor) noexcept nogil:
        """Take the mean of the vectors that were joined, weighted so that a hub stays in place.

        After one join, all vectors lose their part along the difference of the two, as if X were a
        covariance under that condition.
        """
        cdef const float *v = ancestor.v
        cdef const int *labels = ancestor.labels
        cdef int n = ancestor.n, rank = min(ancestor.rank, self.rank)
        cdef float *weight = self.violation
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
        memset(along, 0, self.n * sizeof(float))
        for i in range(n):
            weight[i] = fabs(ancestor.radial[i]) + LIGHTEST
            along[labels[i] >> 1] += weight[i]
        for i in range(n):
            weight[i] *= (1 - 2 * (labels[i] & 1)) / along[labels[i] >> 1]
        for k in range(rank):
            for i in range(n):
                self.v[k * self.stride + (labels[i] >> 1)] += weight[i] * v[k * n + i]
        if n != self.n + 1 or self.steps.conditioning == 0:
            return
        memset(along, 0, self.n * sizeof(float))
        for k in range(rank):
            apart[k] = v[k * n + a] - (1 - 2 * ((labels[a] ^ labels[b]) & 1)) * v[k * n + b]
            length += apart[k] * apart[k]
            for i in range(self.n):
                along[i] += apart[k] * self.v[k * self.stride + i]
        for k in range(rank):
            apart[k] *= self.steps.conditioning / length
            for i in range(self.n):
                self.v[k * self.stride + i] -= apart[k] * along[i]

    cdef void widen(self, int rank, float noise) noexcept nogil:
        cdef int k, i
        rank = min(rank, whole_rank(self.n))
        for k in range(self.rank, rank):
            memset(self.v + k * self.stride, 0, self.stride * sizeof(float))
            memset(self.factor.velocity + k * self.stride, 0, self.stride * sizeof(float))
            for i in range(self.n if noise else 0):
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

    def shorten_steps(self):
        """Take more careful steps, here and for some nodes to come."""
        self.caution = min(MOST_CAUTION, self.caution + CAUTION_UP)
        self.enter(CAREFUL)

    cdef float blend(self, double usual, double damped) noexcept nogil:
        cdef bint constrained = self.sub.row_count or self.implicit.binding
        return usual * pow(damped / usual, self.caution + self.steps.constrained_caution * constrained)

    def sharpen(self, double factor):
        """Let the barrier shrink further, which narrows the slack and slows the steps."""
        self.barrier_floor *= factor

    def iterate(self, double goal):
        """One round of steps, for a node that is pruned below `goal`."""
        with nogil:
            self.run_round(goal)

    cdef void run_round(self, double goal) noexcept nogil:
        cdef double gap = (self.estimate - goal) / self.scale
        cdef double slack = gap * (self.steps.barrier_over if gap > 0 else -self.steps.barrier_under)
        cdef double mu = max(self.barrier_floor, min(self.steps.barrier_max, slack / self.rank))
        cdef unsigned mode
        cdef bint in_shorts = False
        cdef int k
        self.rounds += 1
        mu = self.mu = max(mu, self.steps.barrier_kept * self.mu)
        if self.phase != CAREFUL:
            self.enter(CLOSING if gap < self.steps.closing_below else OPENING)
        self.set_steps()
        for k in range(max(self.steps.iterations, self.row_iterations)):
            if k == 0 or (self.memory < SETTLED and k % 2):
                self.set_rates()
            mode = bq_flush_subnormals()
            in_shorts = self.take_step(mu, k % self.steps.inverse_every == 0)
            bq_set_float_mode(mode)
            if self.interrupt.check():
                break
        if in_shorts:
            self.kernels.widen(self.n, self.short_x, self.x)
        self.kernels.mirror(self.interrupt.helpers, self.n, self.x)
        self.read_off()
        self.damp()

    cdef void set_steps(self) noexcept nogil:
        cdef float *load = self.load_at
        cdef float *lightness = self.work
        cdef float triple = 3 * self.blend(self.steps.proximal_step, DAMPED_STEP)
        cdef int i
        for i in range(self.n):
            load[i] = self.row_load[i]
            lightness[i] = 1 / self.norm[i]
        set_cut_steps(3, self.pool, triple, lightness, self.step, load)
        set_cut_steps(5, self.pool, triple, lightness, self.step, load)
        set_cut_steps(7, self.pool, triple, lightness, self.step, load)

    cdef void damp(self) noexcept nogil:
        """Slow down the vertices whose steps went back and forth in this round."""
        cdef float *damping
        cdef float energy
        cdef int i
        for i in range(self.n):
            damping = self.damping + self.sub.originals[i]
            energy = self.factor.energy[i]
            if self.factor.agreement[i] < (0 if energy > LARGE_ENERGY else -ZIGZAG * energy - NOISE):
                damping[0] = min(DAMP_UP * (1 + damping[0]) - 1, MOST_DAMPING)
            else:
                damping[0] = max(DAMP_DOWN * (1 + damping[0]) - 1, 0)
            self.factor.agreement[i] = self.factor.energy[i] = 0

    cdef void set_rates(self) noexcept nogil:
        cdef double curvature, momentum = self.blend(self.steps.momentum, DAMPED_MOMENTUM)
        cdef double anticipation = min(self.blend(self.steps.anticipation, DAMPED_ANTICIPATION), 1)
        cdef int i
        self.factor.momentum = momentum
        self.factor.drift = momentum * (1 - anticipation * (1 - momentum))
        self.factor.push = 1 + anticipation * momentum
        for i in range(self.n):
            curvature = (max(self.norm[i], self.steps.y_curvature * fabs(self.factor.y[i]))
                         + self.steps.cut_curvature * self.load_at[i])
            curvature *= 1 + self.damping[self.sub.originals[i]]
            self.factor.rate[i] = self.steps.rate / curvature
            if self.norm[i] > HUB_NORM and not (self.sub.row_count or self.implicit.firm):
                self.factor.rate[i] *= HUB_RATE
        self.implicit.adapt(self.kernels, &self.factor, self.scale)

    cdef void step_multipliers(self, bint in_shorts) noexcept nogil:
        """Take the proximal step at the present X, and set M by the trial multipliers."""
        cdef int n = self.n
        if in_shorts:
            self.kernels.short_violations(n, self.pool, self.short_x, self.violation)
        else:
            self.kernels.violations(n, self.pool, self.x, self.violation)
        self.kernels.step_multipliers(self.pool.count, self.violation, self.step, NULL,
                                      self.steps.centre_share, self.pool.gamma, self.trial)
        if in_shorts and self.short_scale:
            self.kernels.short_spread(n, self.pool, self.trial, self.short_scale, self.short_c,
                                      self.violation, self.short_m)
            return
        self.kernels.copy_lower(self.interrupt.helpers, n, self.c, self.m)
        self.kernels.spread(n, self.pool, self.trial, self.m)
        if self.relaxed_count:
            self.row_violations(self.x, self.violation)
            self.kernels.step_multipliers(self.relaxed_count, self.violation, self.row_step,
                                          self.row_floor, self.steps.centre_share, self.row_gamma,
                                          self.row_trial)
            self.spread_rows(self.row_trial, self.m)
        self.kernels.mirror(self.interrupt.helpers, n, self.m)

    cdef void set_barrier(self, const float *weighted, bint in_shorts, float *out) noexcept nogil:
        """The barrier's part of the gradient is its inverse times VD."""
        cdef bq_seat *helpers = self.interrupt.helpers
        cdef int n = self.n, rank = self.rank
        if in_shorts:
            self.kernels.short_multiply(helpers, n, rank, rank, self.inverse, weighted,
                                        self.share, 0, self.work, out)
        else:
            self.kernels.multiply(helpers, n, rank, rank, n, self.inverse, weighted, 0, out)

    cdef void add_objective(self, bint in_shorts) noexcept nogil:
        """Add VM to the gradient."""
        cdef bq_seat *helpers = self.interrupt.helpers
        cdef float *gradient = self.factor.gradient
        cdef int n = self.n, rank = self.rank, i
        if not in_shorts:
            self.kernels.multiply(helpers, n, rank, n, n, self.v, self.m, 1, gradient)
            return
        for i in range(n):
            self.reach[i] = max(2 * self.norm[i], fabsf(self.factor.y[i]))
        if self.short_scale:
            self.kernels.symmetric_multiply(helpers, n, rank, self.v, self.short_m,
                                            self.short_scale, self.reach, self.work, gradient)
        else:
            self.kernels.short_multiply(helpers, n, rank, n, self.v, self.m, self.reach, 1,
                                        self.work, gradient)

    cdef bint take_step(self, double mu, bint invert) noexcept nogil:
        """Returns whether X is in 16 bits."""
        cdef int n = self.n, rank = self.rank, i
        cdef double epsilon = mu / self.steps.barrier_cap, pressure = mu * rank
        cdef bq_seat *helpers = self.interrupt.helpers
        cdef const float *weighted = self.v
        # After a cold start, a first step must find y, which tells the size of the gradient.
        cdef bint knows_y = self.memory > 0 or self.phase != CAREFUL
        cdef bint needs_floats = mu < SHORTS_FROM or self.caution >= CAUTION_UP
        cdef bint in_shorts = self.suits_shorts and knows_y and not needs_floats
        if in_shorts:
            self.kernels.short_gram(helpers, n, rank, self.v, self.work, self.short_x)
            if self.implicit.binding:
                self.kernels.widen(n, self.short_x, self.x)
        else:
            self.kernels.gram(helpers, n, rank, self.v, self.x)
        self.step_multipliers(in_shorts)
        if self.has_light_vertices:
            self.kernels.weigh(&self.factor, self.share, self.weighted)
            weighted = self.weighted
        if invert:
            self.kernels.invert_moments(helpers, &self.factor, weighted, mu, epsilon,
                                        self.work, self.inverse)
        if self.phase == CAREFUL:
            self.set_barrier(weighted, in_shorts, self.factor.gradient)
        else:  # V moves so little under warm steps that the product lasts as long as the inverse.
            if invert:
                self.set_barrier(weighted, in_shorts, self.barrier)
            memcpy(self.factor.gradient, self.barrier, <size_t>rank * self.stride * sizeof(float))
        self.add_objective(in_shorts)
        self.implicit.resist(self.kernels, &self.factor, self.x, self.work)
        self.kernels.ascend(&self.factor)

        # The centre is a running mean of the trial multipliers. The same mean of y goes with it,
        # and a mean of nearly semidefinite matrices is nearer still.
        for i in range(rank):
            pressure -= epsilon * self.inverse[i * self.stride + i]
        self.unevenness = (1 - pressure / (mu * rank)) * (n / (epsilon * rank) + 1)
        for i in range(n):
            self.mean_y[i] += self.steps.centre_share * (self.factor.y[i] - self.mean_y[i])
        self.mean_slack += self.steps.centre_share * (pressure - self.mean_slack)
        self.mean_constant += self.steps.centre_share * (
            self.constant(self.trial, self.row_trial) - self.mean_constant)
        self.memory += self.steps.centre_share * (1 - self.memory)
        return in_shorts

    cdef void read_off(self) noexcept nogil:
        cdef double unit = self.scale / self.memory
        cdef double total = unit * self.mean_constant
        cdef int i
        for i in range(self.n):
            self.y[i] = unit * self.mean_y[i] + self.implicit.diagonal[i]
            total += self.y[i]
        self.slack = unit * self.mean_slack
        self.estimate = total - self.slack

    def separate(self):
        """Drop the spent cuts, and add violated ones."""
        with nogil:
            self.renew_cuts()

    cdef void renew_cuts(self) noexcept nogil:
        cdef int n = self.n, c
        cdef float purge = self.blend(self.steps.purge, DAMPED_PURGE)
        cdef bint crowded = self.row_iterations > self.steps.iterations
        cdef bq_harvest triangles
        cdef float *gamma = self.pool.gamma
        cdef bint is_spent
        for c in range(self.pool.count):
            is_spent = (self.trial[c] == 0) & (gamma[c] < purge * self.step[c])
            gamma[c] = SPENT if is_spent else gamma[c]
        if self.phase == CAREFUL:  # With warm steps, a dropped cut may come back at once.
            bq_pool_sort(self.pool, 0)
        cdef bint is_due = self.rounds % self.steps.triangles_every == 0
        cdef int wanted = <int>(self.steps.triangles * n) * is_due
        triangles = self.kernels.separate_triangles(&self.separator, self.pool, wanted,
                                                    self.steps.least_violation)
        if triangles.worst < (CROWDED_BELOW if crowded else LARGER_BELOW):
            if self.pentagonal:
                self.kernels.separate_larger(&self.separator, self.pool, 5,
                                             <int>(self.steps.pentagonal_trials * n), 2 * n,
                                             self.steps.least_violation)
            if self.heptagonal and self.steps.heptagonal_trials:
                self.kernels.separate_larger(&self.separator, self.pool, 7,
                                             <int>(self.steps.heptagonal_trials * n), 2 * n,
                                             self.steps.least_violation)
        bq_pool_sort(self.pool, -1)
