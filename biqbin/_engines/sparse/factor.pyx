"""X = VV' with a sparse objective. The method is that of the dense engine's low-rank model.

Each iteration takes the proximal step on the multipliers, then one sweep with momentum over V for

    <M, X> + mu log det(V'DV + epsilon I),        M = C + the sum of gamma bb'.

C is -W / 4, so a cut's value is half of the total weight plus <C, X>. The running means of gamma
and of the gradient's radial part y are what a certificate is made of.
"""

from cpython cimport array
from cpython.bytes cimport PyBytes_FromStringAndSize
from libc.math cimport fabs, sqrt

from biqbin._engines.sparse.kernels cimport BQ_MOST_RANK, bq_gon, bq_sparse_kernels_for
from biqbin._engines.sparse.pairs cimport pattern_of
from biqbin._native.base cimport bq_flush_subnormals, bq_random_normal, bq_set_float_mode
from biqbin._native.crew cimport bq_part_begin, bq_parts_for
from biqbin._native.runtime cimport lanes_of

# This is the step size for the multiplier of a triangle inequality.
cdef double PROXIMAL_STEP = 0.03
# The running means move by this share toward each new iterate.
cdef float CENTRE_SHARE = 0.2
# A step on V keeps this share of the step before.
cdef double MOMENTUM = 0.72
# This says how far ahead the gradient is taken, where 1 would be Nesterov's method.
cdef double ANTICIPATION = 0.65
# A vertex's step size is this over an estimate of its curvature.
cdef double RATE = 0.78
# That estimate counts the vertex's dual variable y this many times.
cdef double Y_CURVATURE = 0.8
# It counts the step sizes of the vertex's cuts this many times.
cdef double CUT_CURVATURE = 0.25
# This is mu / epsilon, the greatest curvature of the barrier.
cdef double BARRIER_CAP = 0.37
# A vertex's weights are taken to have at least this norm, as a share of the mean norm.
cdef double LIGHTEST = 1e-4
# The barrier's inverse is computed anew after this many iterations.
cdef int INVERSE_EVERY = 4
# With more parts than this, adding up their sums would take longer than the step on the multipliers.
cdef int MOST_MULTIPLIER_PARTS = 4
# A sweep uses old values across its blocks, which is stable for this share of the pairs.
cdef double MOST_CROSSING = 0.25
# A vertex may be swinging if its squared velocity is this many times the mean. The mean would not
# show one such vertex, but it spoils every certificate.
cdef double SWINGING = 30
# A squared velocity below this is never a swing.
cdef double LEAST_SWING = 3e-4
# A round in which it swings divides its step size by this.
cdef float DAMP_UP = 1.3
# Any other round divides it by this, until the step has its usual size again.
cdef float DAMP_DOWN = 0.99
# A multiplication with an addition takes this many seconds.
cdef double FMA_SECONDS = 5.5e-11
# A term of a cut takes this many seconds.
cdef double TERM_SECONDS = 1e-9


cdef class Factor:
    def __init__(self, Adjacency graph, int rank, str instruction_set, Interrupt interrupt,
                 uint64_t seed):
        cdef int n = graph.n, v, at
        cdef size_t k
        self.arena, self.graph, self.interrupt, self.random = Arena(), graph, interrupt, seed
        self.kernels = bq_sparse_kernels_for(lanes_of(instruction_set))
        self.n, self.rank = self.rows.n, self.rows.rank = n, rank
        self.rows.v = self.arena.floats(<size_t>n * rank)
        self.rows.velocity = self.arena.floats(<size_t>n * rank)
        self.rows.gradient = self.arena.floats(<size_t>n * rank)
        self.rows.seat = interrupt.helpers
        self.threads = interrupt.seat.crew.threads if interrupt.seat else 1
        self.rows.inside = self.inside = self.arena.ints(n)
        self.rows.share = self.share = self.arena.floats(n)
        self.rows.rate = self.rate = self.arena.floats(n)
        self.rows.y, self.mean_y = self.arena.floats(n), self.arena.floats(n)
        self.damping, self.energy = self.arena.floats(n), self.arena.floats(n)
        self.norm, self.load = self.arena.floats(n), self.arena.floats(n)
        self.inverse, self.step_scale = self.arena.floats(rank * rank), 1
        self.rows.momentum = MOMENTUM
        self.rows.drift = MOMENTUM * (1 - ANTICIPATION * (1 - MOMENTUM))
        self.rows.push = 1 + ANTICIPATION * MOMENTUM
        cdef double *square = self.arena.doubles(n)
        for v in range(n):
            for at in range(graph.begin[v], graph.begin[v + 1]):
                square[v] += graph.weight[at] ** 2 / 16
            self.scale += sqrt(square[v]) / n
        for v in range(n):
            self.norm[v] = max(sqrt(square[v]) / self.scale, LIGHTEST)
            self.share[v] = min(1, self.norm[v])
        for k in range(<size_t>n * rank):
            self.rows.v[k] = bq_random_normal(&self.random)
        self.normalise()
        self.use(NULL, 0)

    cdef void normalise(self) noexcept:
        cdef float *row
        cdef float length
        cdef int v, k
        for v in range(self.n):
            row, length = self.rows.v + <size_t>v * self.rank, 1e-30
            for k in range(self.rank):
                length += row[k] * row[k]
            length = 1 / sqrt(length)
            for k in range(self.rank):
                row[k] *= length

    cdef int use(self, bq_gon *gons, int count) except -1:
        cdef Pattern pattern = pattern_of(self.graph, gons, count, self.rows.seat, self.threads)
        cdef Arena arena = Arena()
        cdef const bq_gon *gon
        cdef float *inverse_norm = arena.floats(self.n)
        cdef float lightness, triple = 3 * PROXIMAL_STEP * sqrt(self.step_scale)
        cdef int k, a
        self.pattern, self.pattern_arena = pattern, arena
        self.x, self.c = arena.floats(pattern.pair_count), arena.floats(pattern.pair_count)
        self.rows.m = self.m = arena.floats(pattern.pair_count)
        self.step, self.trial = arena.floats(pattern.count), arena.floats(pattern.count)
        self.rows.begin, self.rows.later = pattern.begin, pattern.later
        self.rows.links = pattern.links
        self.prepare_multipliers()
        self.divide_sweep()
        with nogil:
            for k in range(pattern.pair_count):
                self.c[k] = -pattern.weight[k] / (4 * self.scale)
            for k in range(self.n):
                self.load[k], inverse_norm[k] = 0, 1 / self.norm[k]
            for k in range(pattern.count):
                # 3 / size of the triangle's step, times the harmonic mean of the vertices' norms.
                gon, lightness = pattern.gons + k, 0
                for a in range(gon.size):
                    lightness += inverse_norm[gon.literal[a] >> 1]
                self.step[k] = triple / lightness
                for a in range(gon.size):
                    self.load[gon.literal[a] >> 1] += self.step[k]
        self.seconds += 12 * TERM_SECONDS * (pattern.term_count + pattern.pair_count)
        return 0

    cdef void set_rates(self) noexcept nogil:
        cdef int v
        for v in range(self.n):
            self.rate[v] = RATE * self.step_scale / (1 + self.damping[v]) / (
                max(self.norm[v], Y_CURVATURE * fabs(self.rows.y[v])) + CUT_CURVATURE * self.load[v])

    cdef int prepare_multipliers(self) except -1:
        """Each part has sums of its own for all pairs, so there are no more parts than threads."""
        cdef Pattern pattern = self.pattern
        cdef bq_multipliers *work = &self.multipliers
        work.parts = bq_parts_for(pattern.term_count, min(self.threads, MOST_MULTIPLIER_PARTS))
        work.gons_of_size, work.pairs = pattern.gons_of_size, pattern.pair_count
        work.gons, work.terms = pattern.gons, pattern.terms
        work.step, work.trial, work.centre_share = self.step, self.trial, CENTRE_SHARE
        work.signed_x = self.pattern_arena.floats(2 * <size_t>work.pairs)
        work.sums = self.pattern_arena.floats(2 * <size_t>work.pairs * work.parts)
        return 0

    cdef void divide_sweep(self) noexcept nogil:
        """Give each thread a block of rows, as far as few links run between the blocks."""
        cdef bq_rows *rows = &self.rows
        cdef int pairs = self.pattern.pair_count, block, first, v, at, crossing
        rows.blocks = bq_parts_for(<double>pairs * self.rank / 16, self.threads)
        while True:
            crossing = 0
            for block in range(rows.blocks):
                first = bq_part_begin(self.n, block, rows.blocks)
                for v in range(first, <int>bq_part_begin(self.n, block + 1, rows.blocks)):
                    at = rows.begin[v]
                    while at < rows.later[v] and rows.links[at].to < first:
                        at += 1
                    self.inside[v], crossing = at, crossing + at - rows.begin[v]
            if crossing <= MOST_CROSSING * pairs:
                return
            rows.blocks //= 2

    def iterate(self, int iterations, double slack):
        """The barrier gives up about `slack` of the bound."""
        cdef double mu = slack / (self.scale * self.rank), pressure
        cdef unsigned mode
        cdef int k, v
        self.rows.inverse = self.inverse
        with nogil:
            for k in range(iterations):
                mode = bq_flush_subnormals()
                if k % INVERSE_EVERY == 0 or self.memory < 0.7:
                    self.set_rates()
                if k % INVERSE_EVERY == 0:
                    self.kernels.invert_moments(&self.rows, mu, mu / BARRIER_CAP, self.inverse)
                if self.pattern.count:
                    self.kernels.products(&self.rows, self.pattern.pair_count, self.pattern.ends,
                                          self.x)
                self.kernels.step_multipliers(self.rows.seat, &self.multipliers, self.x, self.c,
                                              self.m)
                self.kernels.ascend(&self.rows)
                for v in range(self.n):
                    self.mean_y[v] += CENTRE_SHARE * (self.rows.y[v] - self.mean_y[v])
                self.memory += CENTRE_SHARE * (1 - self.memory)
                bq_set_float_mode(mode)
                self.seconds += TERM_SECONDS * self.pattern.term_count + FMA_SECONDS * self.rank * (
                    3.0 * self.pattern.pair_count + self.n * (16 + self.rank))
                if self.interrupt.check():
                    break
            self.damp()
        pressure = mu * self.rank
        for k in range(self.rank):
            pressure -= mu / BARRIER_CAP * self.inverse[k * self.rank + k]
        self.slack = pressure * self.scale

    cdef void damp(self) noexcept nogil:
        """Measure the oscillation, and slow down the few vertices that swing on their own."""
        cdef const float *velocity = self.rows.velocity
        cdef float total
        cdef int v, k
        self.oscillation = 0
        for v in range(self.n):
            total = 0
            for k in range(self.rank):
                total += velocity[k] * velocity[k]
            self.energy[v], velocity = total, velocity + self.rank
            self.oscillation += total / self.n
        for v in range(self.n):
            if self.energy[v] > max(SWINGING * self.oscillation, LEAST_SWING):
                self.damping[v] = DAMP_UP * (1 + self.damping[v]) - 1
            else:
                self.damping[v] = max(DAMP_DOWN * (1 + self.damping[v]) - 1, 0)

    @property
    def estimate(self):
        """Of the relaxation's value, less half of the total weight."""
        cdef double total = 0
        cdef int k
        for k in range(self.n if self.memory else 0):
            total += self.mean_y[k] / self.memory
        for k in range(self.pattern.count):
            total += self.pattern.gons[k].gamma * (self.pattern.gons[k].size - 1.0)
        return total * self.scale - self.slack

    def dual(self):
        """In the graph's units: the pairs' ends, M at them, y, each vertex's norm, the multipliers'
        constant, the magnitudes of all that was summed into M and that, and the number of gons."""
        cdef Pattern pattern = self.pattern
        cdef bytes m_data = PyBytes_FromStringAndSize(NULL, pattern.pair_count * sizeof(double))
        cdef double *m = <double *><char *>m_data
        cdef const int *terms = pattern.terms
        cdef double gamma, constant = 0, mass = 0
        cdef int c, k, size
        for k in range(pattern.pair_count):
            m[k] = -pattern.weight[k] / 4
            mass += 2 * fabs(m[k])
        for c in range(pattern.count):
            gamma, size = max(0, pattern.gons[c].gamma * self.scale), pattern.gons[c].size
            constant, mass = constant + gamma * (size - 1), mass + gamma * size * size
            for k in range(size * (size - 1) >> 1):
                m[terms[k] >> 1] += -gamma if terms[k] & 1 else gamma
            terms += size * (size - 1) >> 1
        ends = (<char *>pattern.ends)[:2 * pattern.pair_count * sizeof(int)]
        y = [self.mean_y[k] * self.scale / self.memory for k in range(self.n)]
        return ends, m_data, y, [self.norm[k] for k in range(self.n)], constant, mass, pattern.count

    def gons(self, list names):
        """Their literals, with these names for the vertices and padded to 7 with -1, and their
        multipliers in the graph's units."""
        cdef Pattern pattern = self.pattern
        cdef bytes table = PyBytes_FromStringAndSize(NULL, 28 * <size_t>pattern.count)
        cdef bytes gammas = PyBytes_FromStringAndSize(NULL, 8 * <size_t>pattern.count)
        cdef int c, a, literal
        for c in range(pattern.count):
            (<double *><char *>gammas)[c] = max(0, pattern.gons[c].gamma * self.scale)
            for a in range(7):
                literal = pattern.gons[c].literal[a]
                (<int *><char *>table)[7 * c + a] = (
                    2 * <int>names[literal >> 1] + (literal & 1) if a < pattern.gons[c].size else -1)
        return table, gammas

    def hyperplane(self):
        cdef float[BQ_MOST_RANK] normal
        cdef bytes cut = PyBytes_FromStringAndSize(NULL, self.n)
        cdef char *x = cut
        cdef float height
        cdef int v, k
        for k in range(self.rank):
            normal[k] = bq_random_normal(&self.random)
        for v in range(self.n):
            height = 0
            for k in range(self.rank):
                height += normal[k] * self.rows.v[<size_t>v * self.rank + k]
            x[v] = height > 0
        return cut

    def confident_joins(self, bytes cut, double doubt):
        """The edges at which X is within `doubt` of the cut."""
        cdef array.array joins = array.array("i")
        cdef const int *ends = self.pattern.ends
        cdef const char *x = cut
        cdef int[2] pair
        cdef int k, opposite
        self.kernels.products(&self.rows, self.pattern.pair_count, ends, self.x)
        for k in range(self.pattern.pair_count):
            opposite = x[ends[2 * k]] ^ x[ends[2 * k + 1]]
            if self.pattern.weight[k] and (1 - 2 * opposite) * self.x[k] > 1 - doubt:
                pair[0], pair[1] = ends[2 * k], 2 * ends[2 * k + 1] + opposite
                array.extend_buffer(joins, <char *>pair, 2)
        return joins.tobytes()

    def branching_pair(self):
        """Two heavy vertices that are nearly orthogonal, and 1 if they lean to opposite sides."""
        cdef const int *ends = self.pattern.ends
        cdef const float *y = self.rows.y
        cdef double score, top = -1
        cdef int k, best = 0
        self.kernels.products(&self.rows, self.pattern.pair_count, ends, self.x)
        for k in range(self.pattern.pair_count):
            score = (1.01 - fabs(self.x[k])) * fabs(min(y[ends[2 * k]], y[ends[2 * k + 1]]))
            if score > top:
                best, top = k, score
        return ends[2 * best], ends[2 * best + 1], int(self.x[best] < 0)
