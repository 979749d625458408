"""A lower bound on a network's cost, by sequential message passing (Kolmogorov's TRW-S, 2006).

A message moves cost between a table and the values of one of its variables, which leaves the cost of
every solution as it is. After a pass the least entries of the tables and the least costs of the
variables sum to a bound. That holds whatever the messages were before, and all sums are in exact integers.
Tables of three or more variables take part as in Kolmogorov's SRMP (2015).
"""

cimport cython
from libc.stdint cimport INT64_MAX

from biqbin._engines.tables.network cimport Arc, size_of

# This is the cost of a tuple that has a value which is gone. No true sum is half as large.
cdef int64_t GONE = <int64_t>1 << 61

cdef enum Side:  # These say where a table's other variables lie, as a pass sees them.
    BEHIND = 1
    AHEAD = 2
    OPEN_BEHIND = 4  # One of those behind has several values left.
    OPEN_AHEAD = 8


@cython.final
cdef class Messages:
    def __init__(self, Network network, int side_rows):
        cdef int values = network.first_value[network.count], g, a
        self.arena, self.network = Arena(), network
        cdef int choices = network.first_value[network.variables]
        self.size, self.keeps_share = network.message_size + side_rows + choices + 1, side_rows > 0
        self.message = <int64_t *>self.arena.take(self.size, 8)
        self.price = self.message + network.message_size
        self.surcharge, self.refund = self.price + side_rows, self.price + side_rows + choices
        self.domain, self.alive = self.arena.ints(values), self.arena.ints(network.count)
        self.excess, self.rise = <int64_t *>self.arena.take(values, 8), <int64_t *>self.arena.take(values, 8)
        self.gathered = <int64_t *>self.arena.take(values, 8)
        self.minima, self.sums = <int64_t *>self.arena.take(values, 8), <int64_t *>self.arena.take(values, 8)
        self.choice_costs = <int64_t *>self.arena.take(network.first_value[network.variables], 8)
        self.floor = <int64_t *>self.arena.take(network.first_arc[network.count], 8)
        self.table_floor, self.counted_for = <int64_t *>self.arena.take(network.count, 8), self.arena.ints(network.count)
        for g in range(network.count):
            for a in range(size_of(network, g)):
                self.domain[network.first_value[g] + a] = a

    cdef int sides_of(self, int g, int arc) noexcept nogil:
        cdef int h = self.network.arcs[arc].other, sides = 0, back, member
        if h < self.network.variables:
            if (h < g) == self.is_forward:
                return BEHIND | OPEN_BEHIND * (self.alive[h] > 1)
            return AHEAD | OPEN_AHEAD * (self.alive[h] > 1)
        for back in range(self.network.first_arc[h], self.network.first_arc[h + 1]):
            member = self.network.arcs[back].other
            if member != g and (member < g) == self.is_forward:
                sides |= BEHIND | OPEN_BEHIND * (self.alive[member] > 1)
            elif member != g:
                sides |= AHEAD | OPEN_AHEAD * (self.alive[member] > 1)
        return sides or BEHIND  # A table of one variable has only to be collected.

    cdef void sweep(self) noexcept nogil:
        """One pass, in the other direction than the last. Each group collects from the tables behind
        it, and hands equal shares of its costs on to the tables ahead."""
        cdef int count = self.network.variables, step, g, arc, k, a, behind, ahead, shares, sides
        cdef const int *domain
        cdef int64_t *cost
        cdef int64_t *message
        cdef int64_t least, bound = -self.refund[0]
        self.is_forward = not self.is_forward
        for step in range(count):
            g = step if self.is_forward else count - 1 - step
            domain, cost = self.domain + self.network.first_value[g], self.excess + self.network.first_value[g]
            behind = ahead = 0
            for k in range(self.alive[g]):
                a = self.network.first_value[g] + domain[k]
                cost[domain[k]] = self.network.unary[a] + self.surcharge[a]
            for arc in range(self.network.first_arc[g], self.network.first_arc[g + 1]):
                sides = self.sides_of(g, arc)
                if sides & BEHIND:
                    least = self.collect(g, arc)
                    bound += 0 if sides & AHEAD else least  # A table counts at its last variable.
                ahead += (sides & OPEN_AHEAD) > 0
                behind += (sides & (OPEN_BEHIND | OPEN_AHEAD)) == OPEN_BEHIND
                message = self.message + self.network.arcs[arc].message
                for k in range(self.alive[g]):
                    cost[domain[k]] += message[domain[k]]
            least = INT64_MAX
            for k in range(self.alive[g]):
                least = min(least, cost[domain[k]])
            bound += least
            shares = max(behind, ahead + self.keeps_share * (1 + ahead // 2), 1)
            for k in range(self.alive[g]):
                a = domain[k]
                cost[a] -= least
                self.gathered[k] = min(cost[a], self.network.forbidden) // shares
                cost[a] -= ahead * self.gathered[k]
            for arc in range(self.network.first_arc[g], self.network.first_arc[g + 1] if ahead else 0):
                if self.sides_of(g, arc) & OPEN_AHEAD:
                    message = self.message + self.network.arcs[arc].message
                    for k in range(self.alive[g]):
                        message[domain[k]] -= self.gathered[k]
        self.bound = bound

    cdef int64_t collect(self, int g, int arc) noexcept nogil:
        """Move the least entry of each row of a table into the message to g. Returns the least of
        all, which is kept out of the message so that messages cannot drift."""
        cdef const Arc *own = self.network.arcs + arc
        cdef const int *domain = self.domain + self.network.first_value[g]
        cdef int64_t *message = self.message + own.message
        cdef int64_t overall = GONE
        cdef int k
        self.find_minima(g, arc, False, NULL)
        for k in range(self.alive[g]):
            overall = min(overall, self.minima[k])
        overall = self.network.forbidden if overall > GONE // 2 else overall
        for k in range(self.alive[g]):
            message[domain[k]] = min(self.minima[k] - overall, self.network.forbidden)
        self.floor[arc] = self.floor[own.reverse] = self.table_floor[own.other] = overall
        return overall

    cdef void find_minima(self, int g, int arc, bint with_excess, const int *chosen) noexcept nogil:
        """For each value of g that is alive, the least entry of a table less what its other variables
        have sent. The last two arguments are as for `sum_tuples`."""
        cdef const Arc *own = self.network.arcs + arc
        cdef int h = own.other, width = size_of(self.network, h), columns = self.alive[h], rows = self.alive[g], k, j
        cdef const int *domain = self.domain + self.network.first_value[g]
        cdef const int *others = self.domain + self.network.first_value[h]
        cdef const int64_t *sent = self.message + self.network.arcs[own.reverse].message
        cdef const int64_t *excess = self.excess + self.network.first_value[h]
        cdef const int64_t *row
        cdef int64_t *gathered = self.gathered
        cdef int64_t least
        if own.costs == NULL:
            self.sum_tuples(h, g, with_excess, chosen)
            for k in range(size_of(self.network, g)):
                gathered[k] = GONE
            for j in range(columns):
                k = own.value_in[others[j]]
                gathered[k] = min(gathered[k], self.sums[j])
            for k in range(rows):
                self.minima[k] = gathered[domain[k]]
            return
        for j in range(columns):
            gathered[j] = (excess[others[j]] if with_excess else 0) - sent[others[j]]
        for k in range(rows):
            row, least = own.costs + <Py_ssize_t>domain[k] * width, INT64_MAX
            for j in range(columns):
                least = min(least, row[others[j]] + gathered[j])
            self.minima[k] = least
        self.work += (rows + 2) * (columns + 4)

    cdef void sum_tuples(self, int h, int g, bint with_excess, const int *chosen) noexcept nogil:
        """The cost of each tuple that is alive, less what the table's variables but g have sent.

        `with_excess` adds the excess of each of those that has not yet been counted for g. With
        `chosen`, those that lie ahead of g have just that value.
        """
        cdef const int *tuples = self.domain + self.network.first_value[h]
        cdef const int64_t *costs = self.network.unary + self.network.first_value[h]
        cdef const int64_t *sent
        cdef const int *value_in
        cdef int64_t *sums = self.sums
        cdef int64_t *of_value = self.gathered
        cdef int count = self.alive[h], arc, member, first, j, a
        cdef bint counts
        for j in range(count):
            sums[j] = costs[tuples[j]]
        for arc in range(self.network.first_arc[h], self.network.first_arc[h + 1]):
            member, value_in = self.network.arcs[arc].other, self.network.arcs[arc].value_in
            if member == g:
                continue
            first, sent = self.network.first_value[member], self.message + self.network.arcs[self.network.arcs[arc].reverse].message
            counts = with_excess and (g < 0 or self.counted_for[member] != g + 1)
            self.counted_for[member] = g + 1 if with_excess else 0
            for a in range(size_of(self.network, member)):
                of_value[a] = GONE
            if chosen != NULL and (member > g) == self.is_forward:
                of_value[chosen[member]] = 0
            else:
                for j in range(self.alive[member]):
                    a = self.domain[first + j]
                    of_value[a] = (self.excess[first + a] if counts else 0) - sent[a]
            for j in range(count):
                sums[j] = min(sums[j] + of_value[value_in[tuples[j]]], GONE)
            self.work += 3 * count // 2 + 3 * size_of(self.network, member) + 10

    cdef void measure_rises(self, int g, bint for_proof) noexcept nogil:
        """Choosing a value costs its excess, and for each table the least that it and its other
        variables' values can then cost together. In a proof, a larger table counts without those."""
        cdef const int *domain = self.domain + self.network.first_value[g]
        cdef int64_t *rise = self.rise + self.network.first_value[g]
        cdef const int64_t *message
        cdef int64_t floor
        cdef int arc, k
        for k in range(self.alive[g]):
            rise[domain[k]] = self.excess[self.network.first_value[g] + domain[k]]
        for arc in range(self.network.first_arc[g], self.network.first_arc[g + 1]):
            message = self.message + self.network.arcs[arc].message
            floor = self.floor[arc] if arc < self.network.end_of_pairs[g] else self.table_floor[self.network.arcs[arc].other]
            self.find_minima(g, arc, not for_proof or arc < self.network.end_of_pairs[g], NULL)
            for k in range(self.alive[g]):
                rise[domain[k]] = min(rise[domain[k]] + self.minima[k] - message[domain[k]] - floor, GONE)

    cdef void remove_dear_tuples(self, int h, int64_t most) noexcept nogil:
        cdef int k
        self.sum_tuples(h, -1, True, NULL)
        for k in range(self.alive[h] - 1, -1, -1):
            if self.bound + self.sums[k] - self.table_floor[h] > most:
                self.remove_at(h, k)

    cdef int filter(self, int64_t most, bint at_once) noexcept nogil:
        """After a pass, remove the values with which every solution costs more than `most`. Returns
        how many those are, or -1 if a group has none left.

        A removal helps those that follow. For a proof they must instead all be judged at once.
        """
        cdef int g, removed = 0
        for g in range(self.network.variables, 0 if at_once else self.network.count):
            self.remove_dear_tuples(g, most)
            if self.alive[g] == 0:
                self.failed = g
                return -1
        for g in range(self.network.variables if at_once else 0):
            self.measure_rises(g, at_once)
        for g in range(self.network.variables):
            if self.alive[g] == 1:
                continue
            if not at_once:
                self.measure_rises(g, at_once)
            removed += self.remove_dear(g, most)
            if self.alive[g] == 0:
                self.failed = g
                return -1
        return removed

    cdef int remove_dear(self, int g, int64_t most) noexcept nogil:
        cdef int first = self.network.first_value[g], before = self.alive[g], k
        for k in range(before - 1, -1, -1):
            if self.bound + self.rise[first + self.domain[first + k]] > most:
                self.remove_at(g, k)
        return before - self.alive[g]

    cdef void remove_at(self, int g, int place) noexcept nogil:
        """The value moves just behind those that are alive, so restoring the count restores it."""
        cdef int *domain = self.domain + self.network.first_value[g]
        self.alive[g] -= 1
        domain[place], domain[self.alive[g]] = domain[self.alive[g]], domain[place]

    cdef void choose(self, int g, int value) noexcept nogil:
        """Remove all other values of the group. If this one is gone, that leaves none."""
        cdef int k
        for k in range(self.alive[g] - 1, -1, -1):
            if self.domain[self.network.first_value[g] + k] != value:
                self.remove_at(g, k)

    cdef void round(self, int *chosen) noexcept nogil:
        """Give each group in turn its cheapest value, by the groups that have theirs and by the
        messages from the others. It goes against the last pass, whose messages point that way."""
        cdef int count = self.network.variables, step, g, arc, k, a, first
        cdef const Arc *own
        cdef int64_t *cost = self.choice_costs
        cdef int64_t least
        for step in range(count):
            g, least = count - 1 - step if self.is_forward else step, INT64_MAX
            first = self.network.first_value[g]
            for k in range(self.alive[g]):
                a = self.domain[first + k]
                cost[k] = self.network.unary[first + a] + self.surcharge[first + a]
                for arc in range(self.network.first_arc[g], self.network.end_of_pairs[g]):
                    own = self.network.arcs + arc
                    if (own.other > g) == self.is_forward:
                        cost[k] += own.costs[<Py_ssize_t>a * size_of(self.network, own.other) + chosen[own.other]]
                    else:
                        cost[k] += self.message[own.message + a]
            for arc in range(self.network.end_of_pairs[g], self.network.first_arc[g + 1]):
                self.find_minima(g, arc, False, chosen)
                for k in range(self.alive[g]):
                    cost[k] += min(self.minima[k], 2 * self.network.forbidden)
            for k in range(self.alive[g]):
                if cost[k] < least:
                    least, chosen[g] = cost[k], self.domain[first + k]
