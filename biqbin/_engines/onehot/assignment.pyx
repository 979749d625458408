"""The assignment bound: the prices of all rows that hold one item, from one assignment problem.

Pricing one row at a time stalls as soon as three items want the same two places. The Hungarian
method raises the prices of such places together. Taking turns with message passing, that is a dual
ascent of the kind of Hahn and Grant (1998).
"""

from libc.stdint cimport INT64_MAX

from biqbin._engines.tables.network cimport Network, size_of


cdef class Assignment:
    def __init__(self, SideRows rows):
        """The places are side rows with weights and a limit of 1, of which no two share a value."""
        cdef Network network = rows.network
        cdef int values = network.first_value[network.count], r, p, a
        self.arena, self.rows = Arena(), rows
        self.row_of, self.place_of = self.arena.ints(rows.count), self.arena.ints(values)
        taken = {}
        for r in range(rows.count):
            weights = {network.first_value[rows.parts[p].group] + a: rows.parts[p].weight[a]
                       for p in range(rows.first_part[r], rows.first_part[r + 1] if rows.limit[r] == 1 else 0)
                       for a in range(size_of(network, rows.parts[p].group)) if rows.parts[p].weight[a]}
            if set(weights.values()) == {1} and taken.keys().isdisjoint(weights):
                taken.update(dict.fromkeys(weights, self.places))
                self.row_of[self.places] = r
                self.places += 1
        for a in range(values):
            self.place_of[a] = taken.get(a, self.places)
        self.holder, self.reached_from = self.arena.ints(self.places + 1), self.arena.ints(self.places + 1)
        self.is_reached = <char *>self.arena.take(self.places + 1, 1)
        self.distance = <int64_t *>self.arena.take(self.places + 1, 8)
        self.rise = <int64_t *>self.arena.take(self.places + 1, 8)

    cdef void reprice(self, Messages state) noexcept nogil:
        cdef int g, place
        for place in range(self.places + 1):
            self.holder[place], self.rise[place] = -1, 0
        for g in range(self.rows.network.variables if self.places > 1 else 0):
            self.seat(state, g)
        for place in range(self.places):
            self.rows.raise_price(state, self.row_of[place], self.rise[place])

    cdef void seat(self, Messages state, int newcomer) noexcept nogil:
        """Give one more group a place along a shortest augmenting path. The last place, which stands
        for taking none, is always free."""
        cdef int g = newcomer, last = -1, first, k, a, place, nearest
        cdef int64_t so_far = 0, least, cost
        for place in range(self.places + 1):
            self.distance[place], self.is_reached[place] = INT64_MAX, False
        while g >= 0:
            first, least = self.rows.network.first_value[g], INT64_MAX
            for k in range(state.alive[g]):
                a = first + state.domain[first + k]
                least = min(least, state.excess[a] + self.rise[self.place_of[a]])
            for k in range(state.alive[g]):
                a = first + state.domain[first + k]
                place = self.place_of[a]
                cost = so_far + state.excess[a] + self.rise[place] - least
                if cost < self.distance[place] and not self.is_reached[place]:
                    self.distance[place], self.reached_from[place] = cost, last
            last, so_far = -1, INT64_MAX
            for place in range(self.places + 1):
                if self.distance[place] < so_far and not self.is_reached[place]:
                    last, so_far = place, self.distance[place]
            state.work += 2 * (state.alive[g] + self.places)
            if last < 0:  # These groups have too few places, which the search will find out.
                return
            self.is_reached[last], g = True, self.holder[last]
        for place in range(self.places):
            if self.is_reached[place]:
                self.rise[place] = min(self.rise[place] + so_far - self.distance[place], state.network.forbidden)
        while last >= 0:
            nearest = self.reached_from[last]
            self.holder[last], last = self.holder[nearest] if nearest >= 0 else newcomer, nearest
        self.holder[self.places] = -1
