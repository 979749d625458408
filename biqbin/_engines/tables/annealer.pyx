"""Simulated annealing on a network, whose moves change the value of a whole group.

If the new value is forbidden beside just one other group's, that group takes its cheapest value
in the same move. In an assignment or a tour, that is a swap.
"""

from libc.math cimport exp, pow
from libc.stdint cimport INT64_MAX, int64_t, uint64_t
from libc.string cimport memcpy

from biqbin._engines.tables.network cimport Arc, Network, size_of
from biqbin._native.base cimport bq_random, bq_random_below
from biqbin._native.runtime cimport Arena, Interrupt

# A run cools down in this many stages.
cdef int STAGES = 100
# The temperature follows the share of the moves that go uphill. A run starts with this share.
cdef double FIRST_UPHILL = 0.1
# It ends with this share.
cdef double LAST_UPHILL = 0.0005
# It changes by this factor at each stage.
cdef double COOLING = 0.8
# A forbidden tuple of a larger table costs this many times the dearest one that is allowed.
cdef int PRICE = 3
# With more variables than this, the best state is copied only at the end of a stage.
cdef int FEW_VARIABLES = 2000


cdef class Annealer:
    cdef Arena arena
    cdef Network network
    cdef int *chosen  # For a larger table this is the place of its tuple among all values.
    cdef int *best
    cdef int64_t *field  # This is what each value would cost beside the other groups' chosen values.
    cdef int64_t cost, least  # These count from the first state.
    cdef int64_t price  # A forbidden tuple costs only this much here, so that a run can cross it.
    cdef double temperature
    cdef int turn  # The variables take turns.
    cdef uint64_t random
    cdef readonly int64_t work  # This counts the entries of tables that have been read.

    def __init__(self, Network network, uint64_t seed):
        cdef int values = network.first_value[network.variables], g, arc, a
        cdef const Arc *own
        self.arena, self.network, self.random = Arena(), network, seed
        self.chosen, self.best = self.arena.ints(network.count), self.arena.ints(network.variables)
        self.field, self.least = <int64_t *>self.arena.take(values, 8), INT64_MAX
        memcpy(self.field, network.unary, values * 8)
        for g in range(network.variables):
            self.chosen[g] = size_of(network, g) - 1
            for arc in range(network.first_arc[g], network.end_of_pairs[g]):
                own = network.arcs + arc
                for a in range(size_of(network, own.other)):
                    self.field[network.first_value[own.other] + a] += self.costs_beside(own, self.chosen[g])[a]
        for g in range(network.variables, network.count):
            self.chosen[g] = network.first_value[g + 1] - 1
        for a in range(values, network.first_value[network.count]):
            if network.unary[a] < network.forbidden:
                self.price = max(self.price, PRICE * network.unary[a])
        self.price = min(self.price, network.forbidden // 4) or network.forbidden // 4

    cdef inline int64_t tuples_change(self, int g, int value) noexcept nogil:
        """What the larger tables would cost more with this value."""
        cdef const int64_t *entry
        cdef int64_t change = 0
        cdef int arc, step = value - self.chosen[g]
        for arc in range(self.network.end_of_pairs[g], self.network.first_arc[g + 1]):
            entry = self.network.unary + self.chosen[self.network.arcs[arc].other]
            change += min(entry[step * self.network.arcs[arc].stride], self.price) - min(entry[0], self.price)
        self.work += 3 * (self.network.first_arc[g + 1] - self.network.end_of_pairs[g])
        return change

    cdef inline const int64_t *costs_beside(self, const Arc *arc, int value) noexcept nogil:
        return arc.costs + <Py_ssize_t>value * size_of(self.network, arc.other)

    cdef void choose(self, int g, int value) noexcept nogil:
        cdef int first = self.network.first_value[g], arc, b
        cdef const Arc *own
        cdef const int64_t *old
        cdef const int64_t *new
        cdef int64_t *field
        for arc in range(self.network.first_arc[g], self.network.end_of_pairs[g]):
            own = self.network.arcs + arc
            old, new = self.costs_beside(own, self.chosen[g]), self.costs_beside(own, value)
            field = self.field + self.network.first_value[own.other]
            for b in range(size_of(self.network, own.other)):
                field[b] += new[b] - old[b]
            self.work += size_of(self.network, own.other) + 4
        self.cost += self.field[first + value] - self.field[first + self.chosen[g]] + self.tuples_change(g, value)
        for arc in range(self.network.end_of_pairs[g], self.network.first_arc[g + 1]):
            self.chosen[self.network.arcs[arc].other] += (value - self.chosen[g]) * self.network.arcs[arc].stride
        self.chosen[g] = value

    cdef int64_t displace(self, int g, int value, int *h, int *cheapest) noexcept nogil:
        """Find a group h that forbids the value, and what it would take. Returns its change of cost."""
        cdef int arc, b
        cdef const Arc *own
        cdef const int64_t *old
        cdef const int64_t *new
        cdef const int64_t *field
        cdef int64_t least = INT64_MAX
        for arc in range(self.network.first_arc[g], self.network.end_of_pairs[g]):
            own = self.network.arcs + arc
            old, new = self.costs_beside(own, self.chosen[g]), self.costs_beside(own, value)
            self.work += 2
            if new[self.chosen[own.other]] == self.network.forbidden:
                h[0], field = own.other, self.field + self.network.first_value[own.other]
                for b in range(size_of(self.network, own.other)):
                    if field[b] + new[b] - old[b] < least:
                        least, cheapest[0] = field[b] + new[b] - old[b], b
                self.work += size_of(self.network, own.other)
                return least - (field[self.chosen[own.other]] + new[self.chosen[own.other]]
                                - old[self.chosen[own.other]])
        return 0

    cdef bint try_move(self) noexcept nogil:
        """Returns whether it went uphill."""
        cdef int g = self.turn, first = self.network.first_value[g], size = size_of(self.network, g)
        cdef int value = self.chosen[g] + 1, h = -1, other = 0
        self.turn = g + 1 if g + 1 < self.network.variables else 0
        value += bq_random_below(&self.random, size - 1) if size > 2 else 0
        value -= size if value >= size else 0
        cdef int64_t change = self.field[first + value] - self.field[first + self.chosen[g]]
        self.work += 15
        if self.network.forbidden // 2 < change < self.network.forbidden // 2 * 3:
            change += self.displace(g, value, &h, &other)
        change += self.tuples_change(g, value)
        if change > 20 * self.temperature:
            return False
        # Some even moves are left out, since making them all would only go round in circles.
        if change >= 0 and exp(-change / self.temperature) * 2.0 ** 53 < 1.1 * (bq_random(&self.random) >> 11):
            return False
        if change > 0 and self.network.variables <= FEW_VARIABLES:
            self.keep_if_best()
        self.choose(g, value)
        if h >= 0:
            self.choose(h, other)
        return change > 0

    cdef void keep_if_best(self) noexcept nogil:
        if self.cost < self.least:
            self.least, self.work = self.cost, self.work + self.network.variables // 8
            memcpy(self.best, self.chosen, self.network.variables * sizeof(int))

    def stages(self, int vertices, int64_t moves, Interrupt interrupt):
        """One run of about so many moves. After each stage this yields a new best solution, or None."""
        cdef int stage
        cdef int64_t uphill, move, before, each = moves // STAGES + 1
        self.temperature = <double>self.network.largest_total / self.network.variables + 1
        for stage in range(STAGES):
            uphill, before = 0, self.least
            with nogil:
                for move in range(each):
                    uphill += self.try_move()
                    if move & 0xfff == 0xfff and interrupt.check():
                        break
                self.keep_if_best()
            if uphill > each * FIRST_UPHILL * pow(LAST_UPHILL / FIRST_UPHILL, <double>stage / STAGES):
                self.temperature *= COOLING
            elif stage < STAGES * 0.9:
                self.temperature = min(self.temperature / pow(COOLING, 0.3), self.network.largest_total + 1.0)
            yield self.network.sides(self.best, vertices) if self.least < before else None
