"""The default model: X = V'V in float32, with no factorisation of order n in the loop.

Each iteration takes the proximal step on the multipliers, then one step with momentum on V for

    <M, X> + mu log det(VV' + epsilon I),        M = C + the multipliers' terms.

The barrier keeps every row of V alive. At a stationary point it makes Diag(y) - M positive
definite on V's span, where y is the radial part of the gradient, so y is ready for a certificate.
"""

from libc.math cimport ceil, fabs, pow, sqrt
from libc.stdint cimport uint64_t
from libc.string cimport memset

from biqbin._bound.model cimport Model
from biqbin._bound.stiffness cimport Stiffness
from biqbin._bound.subproblem cimport Subproblem
from biqbin._native.instance cimport Row
from biqbin._native.kernels cimport (
    BQ_RANK_UNIT, bq_cut, bq_factor, bq_flush_subnormals, bq_harvest, bq_padded, bq_pool_sort,
    bq_random_normal, bq_restore_subnormals, bq_stride,
)
from biqbin._native.runtime cimport Watch
from biqbin._tune import tune

# Lengths are in units of the objective's mean row norm.
cdef int ITERATIONS = tune("ITERATIONS", 8)  # a round; with more, separation falls behind
cdef int INVERSE_EVERY = tune("INVERSE_EVERY", 4)  # iterations that share the barrier's inverse
cdef double RANK_AT_100 = tune("RANK_AT_100", 43.0)  # the rank grows with the square root of n
cdef double ROW_RANK = tune("ROW_RANK", 0.03)  # a constraint counts as so many vertices there
cdef double PROXIMAL_STEP = tune("PROXIMAL_STEP", 0.07)  # for a triangle
cdef double ROW_STEP = tune("ROW_STEP", 0.15)  # for a constraint
cdef double CENTRE_SHARE = tune("CENTRE_SHARE", 0.2)  # how far the centre follows each step
cdef double RATE = tune("RATE", 0.78)  # V's step, over the curvature at a vertex
cdef double CUT_CURVATURE = tune("CUT_CURVATURE", 0.25)  # the share of a cut's step that counts there
cdef double Y_CURVATURE = tune("Y_CURVATURE", 0.8)  # and of y, which is what counts at a hub
cdef double SETTLED = 0.7  # until the means hold this much, y moves too fast for a round's rates
cdef double ZIGZAG = tune("ZIGZAG", 0.55)  # steps that oppose the velocity by this share are too long
cdef double TURBULENT = tune("TURBULENT", 0.5)  # and so are any that oppose it with this much energy
cdef double NOISE = 1e-9  # of float32, in that measure
cdef double DAMP_UP = tune("DAMP_UP", 1.5)
cdef double DAMP_DOWN = tune("DAMP_DOWN", .95)
cdef double MOST_DAMPING = 1000
cdef double ROW_CURVATURE = tune("ROW_CURVATURE", 6.0)  # times a cut's: rows tend to pull together
cdef double MOMENTUM = tune("MOMENTUM", 0.74)
cdef double ANTICIPATION = tune("ANTICIPATION", 0.45)  # 1 would be Nesterov's method
# The values above are the quickest on most graphs, but they let V and the multipliers swing around
# each other where the relaxation is tight or constrained. Caution blends in these:
cdef double CALM_MOMENTUM = tune("CALM_MOMENTUM", .72)
cdef double CALM_ANTICIPATION = tune("CALM_ANTICIPATION", 0.65)
cdef double CALM_SHARE = tune("CALM_SHARE", 0.19)
cdef double CALM_STEP = tune("CALM_STEP", 0.05)
cdef double HELD = tune("HELD", .8)  # more caution under constraints, and under penalties like them
cdef double CAUTION_UP = tune("CAUTION_UP", .25)  # for each failed certificate
cdef double CAUTION_KEPT = tune("CAUTION_KEPT", 0.5)  # from one node to the next
cdef double BARRIER_MAX = tune("BARRIER_MAX", 0.04)  # mu far from the goal
cdef double BARRIER_MIN = tune("BARRIER_MIN", 0.009)  # mu at the goal, before `sharpen`
cdef double BARRIER_CAP = tune("BARRIER_CAP", 0.37)  # mu / epsilon, the barrier's greatest curvature
cdef double BARRIER_GAP = tune("BARRIER_GAP", 1.1)
cdef double BARRIER_UNDER = tune("BARRIER_UNDER", 0.7)
cdef double TRIANGLES = tune("TRIANGLES", 2.0)  # new ones a round, for each vertex
cdef double TRIALS = tune("TRIALS", 1.3)  # searches a round for each larger kind, for each vertex
cdef double TRIALS7 = tune("TRIALS7", 0.3)
cdef double LEAST_VIOLATION = tune("LEAST_VIOLATION", 0.06)
cdef double LARGER_BELOW = tune("LARGER_BELOW", 1.)  # the worst triangle that lets larger cuts in
cdef double PURGE = tune("PURGE", 0.03)  # the share of its step at which a multiplier is spent
cdef double LIGHTEST = tune("LIGHTEST", .1)  # cuts give even a light vertex this much weight


cdef int whole_rank(double rank) noexcept nogil:
    return <int>ceil(rank / BQ_RANK_UNIT) * BQ_RANK_UNIT


cdef class LowRank(Model):
    cdef Stiffness stiffness
    cdef bint pentagonal, heptagonal
    cdef bq_factor factor
    cdef float *c
    cdef float *m
    cdef float *work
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

    def __init__(self, Subproblem sub, settings, Watch watch, uint64_t seed):
        super().__init__(sub, settings, watch, seed)
        cdef int stride = bq_stride(sub.instance.n), rows = sub.instance.row_count
        cdef size_t square = <size_t>bq_padded(sub.instance.n) * stride
        self.stiffness = Stiffness(sub, watch)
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

    def find_penalties(self):
        """Call once, with the root loaded in the subproblem."""
        self.stiffness.find_penalties()

    cdef void prepare(self) except *:
        cdef int n = self.n, stride = self.stride, i, j
        cdef const double *c = self.stiffness.c
        cdef double unit
        with nogil:
            self.stiffness.split()
            self.scale = self.stiffness.measure(self.y)
            unit = 1 / self.scale
            memset(self.c, 0, <size_t>bq_padded(n) * stride * sizeof(float))
            memset(self.m, 0, <size_t>bq_padded(n) * stride * sizeof(float))
            for i in range(n):
                self.norm[i] = max(self.y[i] * unit, LIGHTEST)
                for j in range(i):
                    self.c[i * stride + j] = c[i * stride + j] * unit
            self.weigh_rows()

    cdef void weigh_rows(self) noexcept nogil:
        cdef const Row *row
        cdef float *reach = self.mean_y  # the row's coefficients at each vertex, summed
        cdef int k, t, end, v
        memset(self.row_load, 0, self.n * sizeof(float))
        memset(reach, 0, self.n * sizeof(float))
        for k in range(self.relaxed_count):
            row = self.sub.rows + self.relaxed[k].row
            self.row_step[k] = ROW_STEP
            for t in range(row.begin, row.end):
                reach[self.sub.terms[t].head] += fabs(self.coefficient[t])
                reach[self.sub.terms[t].tail] += fabs(self.coefficient[t])
            for t in range(row.begin, row.end):
                for end in range(2):
                    v = self.sub.terms[t].tail if end else self.sub.terms[t].head
                    self.row_load[v] += ROW_CURVATURE * ROW_STEP * (reach[v] / 4) ** 2
                    reach[v] = 0

    cdef void begin(self, const float *v, int n, int rank, const int *labels) except *:
        cdef double size = self.n + ROW_RANK * self.relaxed_count
        cdef int k, i, usual = whole_rank(RANK_AT_100 * sqrt(size / 100) - 2)
        self.rank = 0
        self.factor.n = self.n
        self.widen(max(usual, min(rank, usual + BQ_RANK_UNIT)), 0.01 if n else 1)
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
        self.caution = min(1, self.caution + CAUTION_UP)

    cdef inline float blend(self, double bold, double calm) noexcept nogil:
        cdef bint held = self.sub.row_count or self.stiffness.binding
        return bold * pow(calm / bold, self.caution + HELD * held)

    def sharpen(self, double factor):
        """Let the barrier shrink further, which narrows the slack and slows the steps."""
        self.barrier_floor *= factor

    def iterate(self, double goal):
        """One round of steps, for a node that is pruned below `goal`."""
        cdef double gap = (self.estimate - goal) / (self.scale * self.rank)
        cdef double mu = BARRIER_GAP * gap if gap > 0 else -BARRIER_UNDER * gap
        cdef unsigned mode
        cdef int k
        mu = max(self.barrier_floor, min(BARRIER_MAX, mu))
        with nogil:
            self.set_steps()
            for k in range(ITERATIONS):
                if k == 0 or (self.memory < SETTLED and k % 2):
                    self.set_rates()
                mode = bq_flush_subnormals()
                self.take_step(mu, k % INVERSE_EVERY == 0)
                bq_restore_subnormals(mode)
                if self.watch.check():
                    break
            self.kernels.mirror(self.n, self.x)
            self.read_off()
            self.damp()

    cdef void set_steps(self) noexcept nogil:
        cdef float *load = self.load_at
        cdef float *lightness = self.work
        cdef const bq_cut *cut
        cdef float total, step, triple = 3 * self.blend(PROXIMAL_STEP, CALM_STEP)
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
            damping = self.damping + self.sub.leaders[i]
            energy = self.factor.energy[i]
            if self.factor.agreement[i] < (0 if energy > TURBULENT else -ZIGZAG * energy - NOISE):
                damping[0] = min(DAMP_UP * (1 + damping[0]) - 1, MOST_DAMPING)
            else:
                damping[0] = max(DAMP_DOWN * (1 + damping[0]) - 1, 0)
            self.factor.agreement[i] = self.factor.energy[i] = 0

    cdef void set_rates(self) noexcept nogil:
        cdef double curvature, momentum = self.blend(MOMENTUM, CALM_MOMENTUM)
        cdef double anticipation = self.blend(ANTICIPATION, CALM_ANTICIPATION)
        cdef int i
        self.factor.momentum = momentum
        self.factor.drift = momentum * (1 - anticipation * (1 - momentum))
        self.factor.push = 1 + anticipation * momentum
        for i in range(self.n):
            curvature = (max(self.norm[i], Y_CURVATURE * fabs(self.factor.y[i]))
                         + CUT_CURVATURE * self.load_at[i])
            self.factor.rate[i] = RATE / (curvature * (1 + self.damping[self.sub.leaders[i]]))
        self.stiffness.adapt(self.kernels, &self.factor, self.scale)

    cdef void take_step(self, double mu, bint invert) noexcept nogil:
        cdef int n = self.n, rank = self.rank, i
        cdef double epsilon = mu / BARRIER_CAP, pressure = mu * rank
        cdef float share = self.blend(CENTRE_SHARE, CALM_SHARE)
        self.kernels.gram(n, rank, self.v, self.x)
        self.kernels.copy_lower(n, self.c, self.m)
        self.kernels.violations(n, self.pool, self.x, self.violation)
        self.kernels.step_multipliers(self.pool.count, self.violation, self.step, NULL,
                                      share, self.pool.gamma, self.trial)
        self.kernels.spread(n, self.pool, self.trial, self.m)
        if self.relaxed_count:
            self.row_violations(self.x, self.violation)
            self.kernels.step_multipliers(self.relaxed_count, self.violation, self.row_step,
                                          self.row_floor, share, self.row_gamma,
                                          self.row_trial)
            self.spread_rows(self.row_trial, self.m)
        self.kernels.mirror(n, self.m)
        self.kernels.multiply(n, rank, n, n, self.v, self.m, 0, self.factor.gradient)
        if invert:
            self.kernels.invert_moments(&self.factor, mu, epsilon, self.work, self.inverse)
        self.kernels.multiply(n, rank, rank, n, self.inverse, self.v, 1, self.factor.gradient)
        self.stiffness.resist(self.kernels, &self.factor, self.x, self.work)
        self.kernels.ascend(&self.factor)

        # The centre is a running mean of the trial multipliers. The same mean of y goes with it,
        # and a mean of nearly semidefinite matrices is nearer still.
        for i in range(rank):
            pressure -= epsilon * self.inverse[i * self.stride + i]
        for i in range(n):
            self.mean_y[i] += share * (self.factor.y[i] - self.mean_y[i])
        self.mean_slack += share * (pressure - self.mean_slack)
        self.memory += share * (1 - self.memory)

    cdef void read_off(self) noexcept nogil:
        cdef double total = self.scale * self.constant(self.pool.gamma, self.row_gamma)
        cdef double unit = self.scale / self.memory
        cdef int i
        for i in range(self.n):
            self.y[i] = unit * self.mean_y[i] + self.stiffness.diagonal[i]
            total += self.y[i]
        self.slack = unit * self.mean_slack
        self.estimate = total - self.slack

    def separate(self):
        """Drop the spent cuts, and add violated ones."""
        cdef int n = self.n, c
        cdef bq_harvest triangles
        with nogil:
            for c in range(self.pool.count):
                if self.trial[c] == 0 and self.pool.gamma[c] < PURGE * self.step[c]:
                    self.pool.gamma[c] = 0
            bq_pool_sort(self.pool, 0)
            triangles = self.kernels.separate_triangles(&self.separator, self.pool,
                                                        <int>(TRIANGLES * n), LEAST_VIOLATION)
            if triangles.worst < LARGER_BELOW:
                if self.pentagonal:
                    self.kernels.separate_larger(&self.separator, self.pool, 5, <int>(TRIALS * n),
                                                 2 * n, LEAST_VIOLATION)
                if self.heptagonal:
                    self.kernels.separate_larger(&self.separator, self.pool, 7, <int>(TRIALS7 * n),
                                                 2 * n, LEAST_VIOLATION)
            bq_pool_sort(self.pool, -1)
