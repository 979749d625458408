"""Multipliers for cycle inequalities, by the proximal point method, and the bound that they prove.

Let x_e be 1 for a cut edge. A closed walk whose terms are x_e or, an odd number of times, 1 - x_e
has a sum of at least 1. Adding gamma (sum - 1) to the objective leaves reduced weights r, so

    w'x  <=  sum of max(0, r_e)  +  sum of gamma (the number of terms 1 - x_e, less 1)

for any gamma >= 0. With gamma in fixed point, that is a sum of integers.
"""

from cpython cimport array
from libc.math cimport fabs, floor, frexp, isfinite, ldexp
from libc.stdlib cimport calloc, free, realloc
from libc.string cimport memcpy

from biqbin._native.base cimport bq_magnitude, bq_random, bq_to_double

# The first proximal step is this over the mean weight.
cdef double FIRST_STEP = 1
# A cycle is dropped after this many rounds without a multiplier.
cdef int MOST_IDLE = 2
cdef enum:
    SIZES = 64  # cycles are sorted by size up to this


cdef uint64_t key_of(const int *terms, int size) noexcept nogil:
    cdef uint64_t key = 0, state
    cdef int k
    for k in range(size):
        state = terms[k]
        key += bq_random(&state)
    return key | 1


cdef void *resized(void *block, size_t size) except NULL nogil:
    block = realloc(block, size)
    if block == NULL:
        with gil:
            raise MemoryError(f"cannot allocate {size >> 20} MB for cycles")
    return block


cdef class Packing:
    def __init__(self, Instance instance, Interrupt interrupt):
        cdef int e
        self.arena, self.instance, self.interrupt = Arena(), instance, interrupt
        self.n, self.m = instance.n, instance.edge_count
        self.edge_capacity = 2 * self.m
        self.ends = self.arena.ints(2 * <size_t>self.edge_capacity)
        self.weight = self.arena.doubles(self.edge_capacity)
        self.centre = self.arena.doubles(self.edge_capacity)
        self.trial = self.arena.doubles(2 * <size_t>self.edge_capacity)
        self.reduced = <wide *>self.arena.take(self.edge_capacity, sizeof(wide))
        for e in range(self.m):
            self.scale += fabs(bq_to_double(instance.edges[e].weight)) / self.m
        self.step = FIRST_STEP
        for e in range(self.m):
            self.ends[2 * e], self.ends[2 * e + 1] = instance.edges[e].head, instance.edges[e].tail
            self.weight[e] = bq_to_double(instance.edges[e].weight) / self.scale
            self.centre[e] = 0.5 if self.weight[e] > 0 else -0.5
            self.move(2 * e, self.centre[e] + self.step * self.weight[e])

    def __dealloc__(self):
        free(self.cycles)
        free(self.terms)
        free(self.keys)

    cdef int add(self, int start, const int *terms, int size, double gamma) except -1 nogil:
        """Returns 0 if the cycle is there already. `gamma` is in the instance's units."""
        cdef uint64_t key = key_of(terms, size)
        cdef int k
        if self.count == self.capacity:
            self.cycles = <Cycle *>resized(self.cycles, (2 * self.capacity + 64) * sizeof(Cycle))
            self.capacity = 2 * self.capacity or 64
            self.index()
        cdef uint64_t *slot = self.slot(key)
        if slot[0] and gamma == 0:
            return 0
        if self.term_count + size > self.term_capacity:
            if self.term_count > 1 << 29:
                return 0
            self.terms = <int *>resized(self.terms, 2 * (self.term_count + size) * sizeof(int))
            self.term_capacity = 2 * (self.term_count + size)
        gamma *= self.step / self.scale
        slot[0] = key
        self.cycles[self.count] = Cycle(gamma, self.term_count, size, start, 0)
        memcpy(self.terms + self.term_count, terms, size * sizeof(int))
        self.count, self.term_count = self.count + 1, self.term_count + size
        for k in range(size if gamma else 0):
            self.move(terms[k], gamma)
        return 1

    cdef void move(self, int term, double change) noexcept nogil:
        self.trial[term] += change
        self.trial[term ^ 1] -= change

    cdef int index(self) except -1 nogil:
        cdef uint64_t key
        cdef int c
        free(self.keys)
        self.keys = <uint64_t *>calloc(2 * <size_t>self.capacity + 1, sizeof(uint64_t))
        if self.keys == NULL:
            with gil:
                raise MemoryError("cannot allocate the index of the cycles")
        for c in range(self.count):
            key = key_of(self.terms + self.cycles[c].begin, self.cycles[c].size)
            self.slot(key)[0] = key
        return 0

    cdef uint64_t *slot(self, uint64_t key) noexcept nogil:
        cdef uint64_t mask = 2 * self.capacity - 1, at = key >> 32 & mask
        while self.keys[at] and self.keys[at] != key:
            at = (at + 1) & mask
        return self.keys + at

    def iterate(self, int iterations):
        """Each is a Gauss-Seidel sweep, which moves each multiplier toward a cycle of length 1."""
        cdef int k, c
        self.sort()
        with nogil:
            for k in range(iterations):
                bq_sweep_cycles(self.count, self.cycles, self.terms, self.trial)
                bq_move_centre(self.m, self.centre, self.trial)
                self.work += self.term_count + self.m / 2 + 2 * self.count
                if self.interrupt.check():
                    break
            for c in range(self.count):
                self.cycles[c].idle = 0 if self.cycles[c].gamma > 0 else self.cycles[c].idle + 1

    cdef int sort(self) except -1:
        """By size, so that the loops over terms are predictable. Idle cycles are dropped."""
        cdef Arena scratch = Arena()
        cdef Cycle *old = <Cycle *>scratch.take(self.count, sizeof(Cycle))
        cdef int *terms = scratch.ints(self.term_count)
        cdef int *start = scratch.ints(SIZES + 2)
        cdef int c, size
        if self.count == 0:
            return 0
        with nogil:
            memcpy(old, self.cycles, self.count * sizeof(Cycle))
            memcpy(terms, self.terms, self.term_count * sizeof(int))
            for c in range(self.count):
                start[min(old[c].size, SIZES) + 1] += old[c].idle < MOST_IDLE
            for size in range(SIZES + 1):
                start[size + 1] += start[size]
            for c in range(self.count):
                if old[c].idle < MOST_IDLE:
                    size = min(old[c].size, SIZES)
                    self.cycles[start[size]] = old[c]
                    start[size] += 1
            self.count, self.term_count = start[SIZES], 0
            for c in range(self.count):
                size = self.cycles[c].size
                memcpy(self.terms + self.term_count, terms + self.cycles[c].begin, size * sizeof(int))
                self.cycles[c].begin = self.term_count
                self.term_count += size
            self.index()
        return 0

    def prove(self, bint narrow=False):
        """A bound on the instance, in exact arithmetic; if `narrow`, in 64 bits where those do."""
        cdef Instance instance = self.instance
        cdef double unit = self.scale / self.step, mass = self.scale * instance.edge_count
        cdef const int *terms
        cdef wide gamma, total = 0
        cdef int c, e, k, exponent, negated
        for c in range(self.count):
            mass += 2 * unit * self.cycles[c].gamma * self.cycles[c].size
        frexp(mass, &exponent)
        cdef bint fits = isfinite(mass) and exponent <= 125  # else the multipliers are left out
        self.shift = min((61 if narrow and exponent < 45 else 125) - exponent, 60) if fits else 0
        self.fitted = fits
        with nogil:
            for e in range(self.m):
                self.reduced[e] = 0
            for e in range(instance.edge_count):
                self.reduced[e] = instance.edges[e].weight * (<wide>1 << self.shift)
            unit = ldexp(unit, self.shift)
            for c in range(self.count if fits else 0):
                if self.cycles[c].gamma > 0:
                    gamma = <wide>(unit * self.cycles[c].gamma)
                    terms, negated = self.terms + self.cycles[c].begin, 0
                    for k in range(self.cycles[c].size):
                        self.reduced[terms[k] >> 1] += -gamma if terms[k] & 1 else gamma
                        negated += terms[k] & 1
                    total += gamma * (negated - 1)
            for e in range(self.m):
                total += max(self.reduced[e], 0)
        self.proven = total
        return <object>total >> self.shift

    def evidence(self):
        """Of the last `prove`: the shift, and the cycles' multipliers, sizes and walks."""
        cdef array.array gammas = array.array("d"), sizes = array.array("i"), walks = array.array("i")
        cdef double unit = ldexp(self.scale / self.step, self.shift), gamma
        cdef int c, k, v, term, at = 0
        array.resize(walks, self.term_count)
        for c in range(self.count if self.fitted else 0):
            gamma, v = floor(unit * self.cycles[c].gamma), self.cycles[c].start
            if gamma > 0:
                gammas.append(gamma)
                sizes.append(self.cycles[c].size)
                for k in range(self.cycles[c].size):
                    term = self.terms[self.cycles[c].begin + k]
                    walks.data.as_ints[at], at = 2 * v + (term & 1), at + 1
                    v ^= self.ends[term & ~1] ^ self.ends[term | 1]
        return self.shift, gammas, sizes, walks[:at]

    @property
    def estimate(self):
        """The last proven bound, before it was rounded down."""
        return ldexp(bq_to_double(self.proven), -self.shift)

    def fixed_joins(self, wanted):
        """The edges that every cut of at least this value treats as their reduced weights say."""
        cdef array.array joins = array.array("i")
        cdef wide gap = max(0, min(<object>self.proven - (wanted << self.shift), 2**126))
        cdef int[2] pair
        cdef int e
        for e in range(self.m):
            if bq_magnitude(self.reduced[e]) > gap:
                pair[0], pair[1] = self.ends[2 * e], 2 * self.ends[2 * e + 1] + (self.reduced[e] > 0)
                array.extend_buffer(joins, <char *>pair, 2)
        return joins.tobytes()

    def branching_edge(self):
        """The ends of an undecided edge between heavy vertices, and the value that it leans to."""
        cdef Arena scratch = Arena()
        cdef double *doubt = scratch.doubles(self.n)
        cdef double score, top = -1
        cdef int e, best = 0
        for e in range(2 * self.m):
            doubt[self.ends[e]] += fabs(self.weight[e >> 1]) * (0.501 - fabs(self.centre[e >> 1]))
        for e in range(self.m):
            score = (0.501 - fabs(self.centre[e])) * min(doubt[self.ends[2 * e]],
                                                         doubt[self.ends[2 * e + 1]])
            if score > top:
                best, top = e, score
        return self.ends[2 * best], self.ends[2 * best + 1], int(self.centre[best] > 0)
