"""A table that holds, for each state of some variables, the least costs that the others can have.

Each cost comes with the number of ways to reach it, in as many words as that needs. If several
costs are kept, each also has a *witness*, which is one of those ways as a string of bits.
"""

from libc.stdint cimport int64_t, uint64_t
from libc.string cimport memcpy, memset

from biqbin._native.base cimport unsigned_wide
from biqbin._native.runtime cimport Arena, Interrupt

from biqbin._stopping import Stopped

# This cost marks a place without a level. Two of them can be added without an overflow.
cdef int64_t ABSENT = 2**62 - 1
LARGEST_COST = ABSENT - 1
# The places of up to so many states in a row are worked out once, and serve all such runs.
cdef Py_ssize_t RUN = 512


cdef class Spectra:
    """The last variable of the scope changes fastest, and each state has `depth` places."""

    cdef Arena arena
    cdef readonly tuple scope
    cdef readonly Py_ssize_t entries
    cdef int depth, count_bits, count_words, witness_bits, witness_words
    cdef int64_t *costs
    cdef uint64_t *counts
    cdef uint64_t *witnesses
    # These are the variables of a witness from its lowest bits up, as nested tuples.
    cdef object eliminated

    def __init__(self, tuple scope, costs):
        """A plain table, in which None forbids."""
        self.allocate(scope, len(costs), 1, 1, 0)
        for state, cost in enumerate(costs):
            self.costs[state] = ABSENT if cost is None else cost
            self.counts[state] = 1
        self.eliminated = ()

    cdef int allocate(self, tuple scope, Py_ssize_t entries, int depth, int count_bits,
                      int witness_bits) except -1:
        self.arena, self.scope, self.entries, self.depth = Arena(), scope, entries, depth
        self.count_bits, self.count_words = count_bits, (count_bits + 63) // 64
        self.witness_bits, self.witness_words = witness_bits, (witness_bits + 63) // 64
        self.costs = <int64_t *>self.arena.take(entries * depth, 8)
        self.counts = <uint64_t *>self.arena.take(entries * depth * self.count_words, 8)
        self.witnesses = <uint64_t *>self.arena.take(entries * depth * self.witness_words, 8)
        return 0

    def combined(self, Spectra other, list sizes, tuple scope, int variable, int most,
                 Interrupt interrupt):
        """The two tables together, with the variable eliminated unless it is -1."""
        if other.depth > self.depth:
            return other.combined(self, sizes, scope, variable, most, interrupt)
        cdef Spectra result = Spectra.__new__(Spectra)
        values, entries = sizes[variable] if variable >= 0 else 1, 1
        for v in scope:
            entries *= sizes[v]
        lists = values * other.depth
        result.allocate(
            scope, entries, min(most, lists * self.depth),
            self.count_bits + other.count_bits + (lists - 1).bit_length(),
            (self.witness_bits + other.witness_bits + (values - 1).bit_length()) * (most > 1))
        result.eliminated = (self.eliminated, other.eliminated, variable) if most > 1 else None
        Combination(self, other, result, sizes, variable).run(interrupt)
        return result

    def levels(self, list sizes):
        """Of a table without variables: each cost, its count, and the values of its witness."""
        cdef int k
        found = []
        for k in range(self.depth):
            if self.costs[k] < ABSENT:
                count = number_of(self.counts + k * self.count_words, self.count_words)
                bits = number_of(self.witnesses + k * self.witness_words, self.witness_words)
                values = None if self.eliminated is None else self.values_of(bits, sizes)
                found.append((self.costs[k], count, values))
        return found

    cdef list values_of(self, bits, list sizes):
        values, waiting = [0] * len(sizes), [self.eliminated]
        while waiting:
            part = waiting.pop()
            if isinstance(part, tuple):
                waiting += reversed(part)
            elif part >= 0:
                bits, values[part] = divmod(bits, 1 << (sizes[part] - 1).bit_length())
        return values

    cdef dict strides(self, list sizes):
        strides, stride = {}, 1
        for v in reversed(self.scope):
            strides[v], stride = stride, stride * sizes[v]
        return strides


cdef object number_of(uint64_t *words, int count):
    return sum([<object>words[k] << 64 * k for k in range(count)])


cdef class Combination:
    """Each value of the variable and each level of `b` shift the sorted levels of `a`. A state of
    the result merges those lists."""

    cdef Arena arena
    cdef Spectra a, b, result
    cdef int values
    cdef Py_ssize_t a_step, b_step  # from one value of the variable to the next
    # The state of the result is a run's start plus a place in the run, and so are those of a and b.
    cdef Py_ssize_t run_length
    cdef Py_ssize_t *a_places
    cdef Py_ssize_t *b_places
    cdef list outer  # The other variables' sizes and strides in a and b, the fastest first.
    cdef int *heads  # This is how far each list has been merged.
    cdef uint64_t *seen  # This is the bitwise or of all counts.

    def __init__(self, Spectra a, Spectra b, Spectra result, list sizes, int variable):
        cdef Py_ssize_t k, length = 1, a_stride, b_stride
        self.arena, self.a, self.b, self.result = Arena(), a, b, result
        a_strides, b_strides = a.strides(sizes), b.strides(sizes)
        self.values = sizes[variable] if variable >= 0 else 1
        self.a_step, self.b_step = a_strides.get(variable, 0), b_strides.get(variable, 0)
        self.a_places = <Py_ssize_t *>self.arena.take(RUN, sizeof(Py_ssize_t))
        self.b_places = <Py_ssize_t *>self.arena.take(RUN, sizeof(Py_ssize_t))
        self.outer = []
        for v in reversed(result.scope):
            a_stride, b_stride = a_strides.get(v, 0), b_strides.get(v, 0)
            if self.outer or length * sizes[v] > RUN:
                self.outer.append((sizes[v], a_stride, b_stride))
                continue
            for k in range(length, length * sizes[v]):
                self.a_places[k] = self.a_places[k - length] + a_stride
                self.b_places[k] = self.b_places[k - length] + b_stride
            length *= sizes[v]
        self.run_length = length
        self.heads = self.arena.ints(self.values * b.depth)
        self.seen = <uint64_t *>self.arena.take(result.count_words, 8)

    cdef int run(self, Interrupt interrupt) except -1:
        cdef Py_ssize_t run, rest, size, a_stride, b_stride, a_start, b_start, k, first
        cdef bint is_plain = self.result.depth == self.result.count_words == 1
        is_plain &= self.result.witness_words == 0
        for run in range(self.result.entries // self.run_length):
            rest, a_start, b_start, first = run, 0, 0, run * self.run_length
            for size, a_stride, b_stride in self.outer:
                a_start, b_start = a_start + rest % size * a_stride, b_start + rest % size * b_stride
                rest //= size
            with nogil:
                if is_plain:
                    self.best_only(first, a_start, b_start)
                else:
                    for k in range(self.run_length):
                        self.merge(first + k, a_start + self.a_places[k], b_start + self.b_places[k])
            if interrupt.check():
                raise Stopped
        self.result.count_bits = max(number_of(self.seen, self.result.count_words).bit_length(), 1)
        return 0

    cdef void best_only(self, Py_ssize_t first, Py_ssize_t a_start,
                        Py_ssize_t b_start) noexcept nogil:
        """A whole run in the usual case, of one level whose count fits a word."""
        cdef const int64_t *a_costs = self.a.costs
        cdef const int64_t *b_costs = self.b.costs
        cdef const uint64_t *a_counts = self.a.counts
        cdef const uint64_t *b_counts = self.b.counts
        cdef int a_words = self.a.count_words, b_words = self.b.count_words
        cdef Py_ssize_t k, i, j, a_step = self.a_step, b_step = self.b_step
        cdef int64_t best, cost
        cdef uint64_t count, ways, seen = 0
        cdef int value, values = self.values
        for k in range(self.run_length):
            i, j, best, count = a_start + self.a_places[k], b_start + self.b_places[k], ABSENT, 0
            for value in range(values):
                cost, ways = a_costs[i] + b_costs[j], a_counts[i * a_words] * b_counts[j * b_words]
                # These masks spare two branches that no processor could predict.
                count = (count & -<uint64_t>(best <= cost)) + (ways & -<uint64_t>(cost <= best))
                best, i, j = min(best, cost), i + a_step, j + b_step
            self.result.costs[first + k], self.result.counts[first + k] = best, count
            seen |= count
        self.seen[0] |= seen

    cdef void merge(self, Py_ssize_t state, Py_ssize_t a_state, Py_ssize_t b_state) noexcept nogil:
        cdef int lists = self.values * self.b.depth, words = self.result.count_words
        cdef int value, level, k, chosen = 0, chosen_value = 0
        cdef Py_ssize_t place = state * self.result.depth - 1, end = place + self.result.depth
        cdef Py_ssize_t i, j, best_i = 0, best_j = 0
        cdef int64_t best, last = -1
        memset(self.heads, 0, lists * sizeof(int))
        while True:
            best, k = ABSENT, 0
            for value in range(self.values):
                for level in range(self.b.depth):
                    i = (a_state + value * self.a_step) * self.a.depth + self.heads[k]
                    j = (b_state + value * self.b_step) * self.b.depth + level
                    if self.heads[k] < self.a.depth and self.a.costs[i] + self.b.costs[j] < best:
                        best, best_i, best_j = self.a.costs[i] + self.b.costs[j], i, j
                        chosen, chosen_value = k, value
                    k += 1
            if best == ABSENT or (best > last and place == end):
                break
            if best > last:
                place, last = place + 1, best
                self.result.costs[place] = best
                self.write_witness(place, best_i, best_j, chosen_value)
            self.heads[chosen] += 1
            add_product(self.result.counts + place * words, words,
                        self.a.counts + best_i * self.a.count_words, self.a.count_words,
                        self.b.counts + best_j * self.b.count_words, self.b.count_words)
            for k in range(words):
                self.seen[k] |= self.result.counts[place * words + k]
        for place in range(place + 1, end + 1):
            self.result.costs[place] = ABSENT

    cdef void write_witness(self, Py_ssize_t place, Py_ssize_t i, Py_ssize_t j,
                            uint64_t value) noexcept nogil:
        cdef int words = self.result.witness_words, k
        cdef uint64_t *bits = self.result.witnesses + place * words
        if words:
            memcpy(bits, self.a.witnesses + i * self.a.witness_words, 8 * self.a.witness_words)
            for k in range(self.b.witness_words):
                put_bits(bits, self.a.witness_bits + 64 * k,
                         self.b.witnesses[j * self.b.witness_words + k])
            put_bits(bits, self.a.witness_bits + self.b.witness_bits, value)


cdef inline void put_bits(uint64_t *words, int at, uint64_t bits) noexcept nogil:
    """Only words that get a 1 are touched, so this never writes past the end."""
    if bits:
        words[at // 64] |= bits << at % 64
        if at % 64 and bits >> 64 - at % 64:
            words[at // 64 + 1] |= bits >> 64 - at % 64


cdef inline void add_product(uint64_t *total, int words, const uint64_t *a, int a_words,
                             const uint64_t *b, int b_words) noexcept nogil:
    """Long multiplication. The total has room for the sum."""
    cdef unsigned_wide carry
    cdef int i, j
    for j in range(min(b_words, words)):
        carry = 0
        for i in range(words - j):
            carry += total[i + j]
            if i < a_words:
                carry += <unsigned_wide>a[i] * b[j]
            total[i + j], carry = <uint64_t>carry, carry >> 64
