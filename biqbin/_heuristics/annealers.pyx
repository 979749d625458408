"""Simulated annealing on a graph whose weights are rounded to 8 or 16 bits.

A sparse graph gets one replica in each vector lane. A dense one gets a single replica, for which the
rare moves update all fields. A hub stays where it is. Temperatures are in the graph's own units.
"""

from cpython.bytes cimport PyBytes_FromStringAndSize
from libc.math cimport fabs, fmod, log, sqrt
from libc.stdint cimport int8_t, int16_t, int64_t, uint32_t, uint64_t
from libc.string cimport memcpy, memset

from biqbin._native.adjacency cimport Adjacency
from biqbin._native.base cimport bq_random, bq_random_below, bq_stride
from biqbin._native.grouping cimport group_by
from biqbin._native.runtime cimport Arena, Interrupt, lanes_of

cdef extern from "heuristics/kernels.h" nogil:
    enum:
        BQ_REPLICA_BYTES
        BQ_THRESHOLDS

    ctypedef struct bq_arc:
        uint32_t to
        int weight

    ctypedef struct bq_replicas:
        int n
        int lane_bytes
        const int *begin
        const bq_arc *arcs
        const int *bias
        char *spins
        const void *thresholds
        size_t place_mask
        uint64_t *random
        double energy[32]
        double uphill

    ctypedef struct bq_single:
        int n
        const int16_t *weights
        int *field
        int *spins
        const int *thresholds
        uint64_t *random
        int64_t value
        int64_t uphill

    ctypedef struct bq_annealing_kernels:
        void (*sweep_replicas)(bq_replicas *, int) nogil
        void (*sweep_single)(bq_single *) nogil

    const bq_annealing_kernels *bq_annealing_kernels_for(int lanes)

# A field of random signs is about the root of its squared weights. Lanes hold so many times that.
cdef double HEADROOM = 5
# A common divisor of the weights is of no use to the lanes if it goes into one so many times.
cdef double FINEST = 1e6
# At the end of a stage, one sweep in this many measures the energies.
cdef int MEASURED = 8

# Quantiles of the exponential distribution, in a fixed random order.
cdef float[BQ_THRESHOLDS] VARIATES


cdef void draw_variates() noexcept:
    cdef uint64_t state = 0
    cdef int k, other
    for k in range(BQ_THRESHOLDS):
        other = bq_random_below(&state, k + 1)
        VARIATES[k] = VARIATES[other]
        VARIATES[other] = -log((k + 0.5) / BQ_THRESHOLDS)


draw_variates()


cdef inline double nearest(double value) noexcept nogil:
    return <int>(max(-1e9, min(value, 1e9)) + (0.5 if value > 0 else -0.5))


cdef class Annealer:
    cdef Arena arena
    cdef Adjacency graph
    cdef Interrupt interrupt
    cdef const bq_annealing_kernels *kernels
    cdef uint64_t random
    cdef double unit  # of the rounded weights
    cdef double divisor, heaviest, widest, fullest
    cdef readonly double typical  # the mean size of a field of random signs
    cdef readonly double sweep_seconds  # an estimate that does not depend on the clock

    def __init__(self, Adjacency graph, str instruction_set, Interrupt interrupt, uint64_t seed):
        cdef double size, square, mass, rest
        cdef int v, at
        self.arena = Arena()
        self.graph, self.interrupt, self.random = graph, interrupt, seed
        self.kernels = bq_annealing_kernels_for(lanes_of(instruction_set))
        with nogil:
            for v in range(graph.n):
                square = mass = 0
                for at in range(graph.begin[v], graph.begin[v + 1] if v != graph.hub else 0):
                    size = fabs(graph.weight[at])
                    square, mass = square + size * size, mass + size
                    if graph.to[at] != graph.hub:
                        self.heaviest = max(self.heaviest, size)
                    if self.heaviest > FINEST * self.divisor > 0:
                        self.divisor = 1
                    if size < 1e15 and self.divisor and <int64_t>(size / self.divisor) * self.divisor == size:
                        continue
                    while size and self.divisor != 1:
                        rest = fmod(self.divisor, size)
                        self.divisor, size = size, rest
                self.typical += sqrt(square) / graph.n
                self.widest, self.fullest = max(self.widest, sqrt(square)), max(self.fullest, mass)
        self.divisor = self.divisor or 1


cdef class Replicas(Annealer):
    cdef bq_replicas lanes
    cdef int *place  # of each vertex in the order of visits, which is by falling degree
    cdef char *thresholds
    cdef int lane_at[32]  # Under tempering, this is the replica at each temperature.
    cdef readonly int count

    def __init__(self, Adjacency graph, str instruction_set, Interrupt interrupt, uint64_t seed):
        super().__init__(graph, instruction_set, interrupt, seed)
        cdef int n = graph.n, v, at, k, filled = 0, weight
        cdef double reach = min(self.fullest, HEADROOM * self.widest)
        cdef bint narrow = reach <= 127 * self.divisor
        self.unit = self.divisor if reach <= 32767 * self.divisor else reach / 32767
        self.count = BQ_REPLICA_BYTES if narrow else BQ_REPLICA_BYTES // 2
        for k in range(self.count):
            self.lane_at[k] = k
        cdef int *order = self.by_degree()
        cdef int *begin = self.arena.ints(n + 1)
        cdef int *bias = self.arena.ints(n)
        cdef bq_arc *arcs = <bq_arc *>self.arena.take(<size_t>graph.arc_count + n, sizeof(bq_arc))
        self.lanes.n = n - (graph.hub >= 0)
        with nogil:
            for k in range(self.lanes.n):
                v = order[k]
                for at in range(graph.begin[v], graph.begin[v + 1]):
                    weight = <int>nearest(graph.weight[at] / self.unit)
                    bias[k] += weight if graph.to[at] == graph.hub else 0
                    arcs[filled].to = BQ_REPLICA_BYTES * self.place[graph.to[at]]
                    arcs[filled].weight = (<uint32_t>(weight & 0xff) * 0x01010101U if narrow
                                           else <uint32_t>(weight & 0xffff) * 0x00010001U)
                    filled += 1
                filled = begin[k + 1] = filled + (filled & 1)
        self.thresholds = <char *>self.arena.take(BQ_THRESHOLDS, 2)
        self.lanes.lane_bytes, self.lanes.thresholds = 2 - narrow, self.thresholds
        self.lanes.begin, self.lanes.arcs, self.lanes.bias = begin, arcs, bias
        self.lanes.spins = <char *>self.arena.take(n, BQ_REPLICA_BYTES)
        self.lanes.random = &self.random
        self.sweep_seconds = 5e-10 * (filled + 4 * n) * (1 if n < 100_000 else 4)

    cdef int *by_degree(self) except NULL:
        cdef Adjacency graph = self.graph
        cdef int n = graph.n, v
        cdef int *order = self.arena.ints(n)
        self.place = self.arena.ints(n)
        for v in range(n):
            self.place[v] = n + 1 if v == graph.hub else n - (graph.begin[v + 1] - graph.begin[v])
        group_by(self.place, n, n + 2, self.arena.ints(n + 4), self.place)
        for v in range(n):
            order[self.place[v]] = v
        return order

    def scatter(self):
        """Start each replica from a random cut."""
        cdef uint64_t bits
        cdef int k, lane
        with nogil:
            for k in range(self.graph.n):
                bits = bq_random(&self.random) if k < self.lanes.n else 0
                for lane in range(self.count):
                    if self.lanes.lane_bytes == 1:
                        self.lanes.spins[32 * <size_t>k + lane] = 1 - 2 * (bits >> lane & 1)
                    else:
                        (<int16_t *>self.lanes.spins)[16 * <size_t>k + lane] = 1 - 2 * (bits >> lane & 1)

    def stage(self, double temperature, int sweeps):
        """Sweep at one temperature. Returns the share of the visits that moved uphill."""
        cdef float factor = temperature / self.unit
        cdef int k, measured = 1 + (sweeps - 1) // MEASURED
        cdef int every = 1 + <int>(2e-5 / self.sweep_seconds)
        with nogil:
            if self.lanes.lane_bytes == 1:
                for k in range(BQ_THRESHOLDS):
                    (<int8_t *>self.thresholds)[k] = -1 - <int>min(factor * VARIATES[k], <float>126)
            else:
                for k in range(BQ_THRESHOLDS):
                    (<int16_t *>self.thresholds)[k] = -1 - <int>min(factor * VARIATES[k], <float>32766)
            memset(self.lanes.energy, 0, sizeof(self.lanes.energy))
            self.lanes.uphill, self.lanes.place_mask = 0, ~<size_t>0
            for k in range(sweeps):
                self.kernels.sweep_replicas(&self.lanes, sweeps - k <= measured)
                if k % every == 0 and self.interrupt.check():
                    break
        return self.lanes.uphill / (<double>measured * self.count * max(self.lanes.n, 1))

    def temper(self, list temperatures, int exchanges, int sweeps):
        """Parallel tempering, with a temperature for each replica, from the coldest up.

        After so many sweeps, neighbours on that ladder trade places by the rule of Metropolis.
        """
        cdef float[32] ladder, own
        cdef int turn, k, cold, hot
        cdef double gain
        for k in range(self.count):
            ladder[k] = temperatures[k] / self.unit
        self.lanes.place_mask = ~<size_t>(self.count - 1)
        with nogil:
            for turn in range(exchanges):
                for k in range(self.count):
                    own[self.lane_at[k]] = ladder[k]
                self.draw_thresholds(own)
                memset(self.lanes.energy, 0, sizeof(self.lanes.energy))
                for k in range(sweeps):
                    self.kernels.sweep_replicas(&self.lanes, k + 1 == sweeps)
                for k in range(turn & 1, self.count - 1, 2):
                    cold, hot = self.lane_at[k], self.lane_at[k + 1]
                    # An energy is four times the weight that a cut lacks, plus a constant.
                    gain = (self.lanes.energy[cold] - self.lanes.energy[hot]) / 4 * (1 / ladder[k] - 1 / ladder[k + 1])
                    if gain > -VARIATES[bq_random_below(&self.random, BQ_THRESHOLDS)]:
                        self.lane_at[k], self.lane_at[k + 1] = hot, cold
                if self.interrupt.check():
                    break

    cdef void draw_thresholds(self, const float *temperature) noexcept nogil:
        """Each lane gets its own temperature, and a new share of the variates."""
        cdef const float *variates = VARIATES + bq_random_below(&self.random, BQ_REPLICA_BYTES)
        cdef int8_t *narrow = <int8_t *>self.thresholds
        cdef int16_t *broad = <int16_t *>self.thresholds
        cdef int k, lane
        if self.lanes.lane_bytes == 1:
            for k in range(0, BQ_THRESHOLDS - BQ_REPLICA_BYTES, 32):
                for lane in range(32):
                    narrow[k + lane] = -1 - <int>min(temperature[lane] * variates[k + lane], <float>126)
        else:
            for k in range(0, BQ_THRESHOLDS - BQ_REPLICA_BYTES, 16):
                for lane in range(16):
                    broad[k + lane] = -1 - <int>min(temperature[lane] * variates[k + lane], <float>32766)

    cdef list ranking(self):
        return [lane for _, lane in sorted([(self.lanes.energy[k], k) for k in range(self.count)])]

    def select(self):
        """The replica that was best in the last stage replaces the worst."""
        ranking = self.ranking()
        cdef int size = self.lanes.lane_bytes, best = ranking[0], worst = ranking[self.count - 1], k
        cdef char *spins = self.lanes.spins
        with nogil:
            for k in range(self.lanes.n):
                spins[size * worst] = spins[size * best]
                spins[size * worst + size - 1] = spins[size * best + size - 1]
                spins += BQ_REPLICA_BYTES

    def cuts(self, int most):
        """Those of the best replicas, the best first."""
        cdef const int8_t *spins
        cdef char *x
        cdef int v
        found = []
        for lane in self.ranking()[:most]:
            cut = PyBytes_FromStringAndSize(NULL, self.graph.n)
            x = cut
            found.append(cut)
            spins = <int8_t *>self.lanes.spins + self.lanes.lane_bytes * <int>lane
            for v in range(self.graph.n):
                x[v] = spins[BQ_REPLICA_BYTES * <size_t>self.place[v]] < 0
        return found


cdef class Single(Annealer):
    cdef bq_single state
    cdef int *thresholds
    cdef int *bias
    cdef int *best
    cdef int64_t best_value
    cdef readonly int count

    def __init__(self, Adjacency graph, str instruction_set, Interrupt interrupt, uint64_t seed):
        super().__init__(graph, instruction_set, interrupt, seed)
        cdef size_t stride = bq_stride(graph.n)
        cdef int16_t *weights = <int16_t *>self.arena.take(graph.n * stride, sizeof(int16_t))
        cdef int v, at
        cdef double weight
        self.unit = self.divisor if self.heaviest <= 16383 * self.divisor else self.heaviest / 16383
        self.bias, self.best = self.arena.ints(stride), self.arena.ints(stride)
        with nogil:
            for v in range(graph.n):
                for at in range(graph.begin[v], graph.begin[v + 1] if v != graph.hub else 0):
                    weight = nearest(graph.weight[at] / self.unit)
                    if graph.to[at] == graph.hub:
                        self.bias[v] = <int>weight
                    else:
                        weights[v * stride + graph.to[at]] = <int16_t>(2 * weight)
        self.thresholds = self.arena.ints(BQ_THRESHOLDS)
        self.state.n, self.state.weights, self.state.thresholds = graph.n, weights, self.thresholds
        self.state.field, self.state.spins = self.arena.ints(stride), self.arena.ints(stride)
        self.state.random, self.count = &self.random, 1
        self.sweep_seconds = 2e-11 * graph.n * (graph.n + 200.0)

    def scatter(self):
        cdef int n = self.graph.n, v, u
        cdef const int16_t *row
        cdef int *spins = self.state.spins
        cdef int total
        with nogil:
            for v in range(n):
                spins[v] = 2 * bq_random_below(&self.random, 2) - 1
            for v in range(n):
                row, total = self.state.weights + v * <size_t>bq_stride(n), 0
                for u in range(n):
                    total += row[u] * spins[u]
                self.state.field[v] = self.bias[v] + total // 2
        self.state.value = self.best_value = 0
        memcpy(self.best, spins, n * sizeof(int))

    def stage(self, double temperature, int sweeps):
        cdef float factor = temperature / self.unit
        cdef int k
        with nogil:
            for k in range(BQ_THRESHOLDS):
                self.thresholds[k] = -1 - <int>min(factor * VARIATES[k], <float>1e9)
            self.state.uphill = 0
            for k in range(sweeps):
                self.kernels.sweep_single(&self.state)
                if self.state.value > self.best_value:
                    self.best_value = self.state.value
                    memcpy(self.best, self.state.spins, self.graph.n * sizeof(int))
                if k % 4 == 0 and self.interrupt.check():
                    break
        return self.state.uphill / (<double>sweeps * self.graph.n)

    def select(self):
        pass

    def cuts(self, int most):
        return [bytes([self.best[v] < 0 and v != self.graph.hub for v in range(self.graph.n)])]
