"""The linear rows that are no groups, such as capacities or the columns of an assignment.

Each says that the weights of the chosen values sum to at most a limit. It removes the values that no
longer fit, and it enters the bound with a price p >= 0: adding p (load - limit) to the cost makes no
solution dearer. Prices are integers, so the bound stays exact whatever they are.
"""

from libc.stdint cimport INT64_MAX
from libc.stdlib cimport qsort

from biqbin._engines.tables.network cimport set_cost, size_of
from biqbin._native.runtime cimport poll_at


cdef int by_price(const void *a, const void *b) noexcept nogil:
    return ((<const Kink *>a).price > (<const Kink *>b).price) - ((<const Kink *>a).price < (<const Kink *>b).price)


def row_entries(grouping):
    """The number of weights that `SideRows` would hold."""
    home = {literal >> 1: g for g, group in enumerate(grouping.groups) for literal in group.literals}
    sizes = [len(group.literals) + group.has_none for group in grouping.groups]
    return sum([sizes[g] for row in grouping.side_rows for g in {home[v] for v in row.vertices}])


cdef class SideRows:
    def __init__(self, Network network, rows):
        self.arena, self.network, self.count = Arena(), network, len(rows)
        self.first_part = self.arena.ints(self.count + 1)
        self.parts = <Part *>self.arena.take(sum([len(row.vertices) for row in rows]), sizeof(Part))
        self.limit = <int64_t *>self.arena.take(self.count, 8)
        self.highest_price = <int64_t *>self.arena.take(self.count, 8)
        self.lightest = <int64_t *>self.arena.take(network.count, 8)
        self.kinks = <Kink *>self.arena.take(network.first_value[network.count], sizeof(Kink))
        self.lay_out(rows)

    cdef int lay_out(self, rows) except -1:
        """A row's weights move from its vertices to the values of their groups."""
        cdef Network network = self.network
        cdef Arena scratch = Arena()
        cdef int64_t *load = <int64_t *>scratch.take(network.first_value[network.count], 8)
        cdef int64_t weight, limit, least, heaviest, total
        cdef int r, v, g, a, first, used = 0
        for r, row in enumerate(rows):
            poll_at(r << 8 | 0xff)
            limit, total = row.limit, 1
            for v, weight in zip(row.vertices, row.weights):
                if network.literal[network.value_of[v]] & 1:  # The vertex is on side 1 at all other values.
                    limit, weight = limit - weight, -weight
                load[network.value_of[v]] += weight
            for g in sorted({network.group_of[<int>vertex] for vertex in row.vertices}):
                first, least, heaviest = network.first_value[g], INT64_MAX, 0
                for a in range(size_of(network, g)):
                    least = min(least, load[first + a])
                self.parts[used] = Part(g, self.arena.ints(size_of(network, g)))
                for a in range(size_of(network, g)):
                    self.parts[used].weight[a], load[first + a] = load[first + a] - least, 0
                    heaviest = max(heaviest, self.parts[used].weight[a])
                limit, total, used = limit - least, total + heaviest, used + 1
            self.first_part[r + 1], self.limit[r] = used, limit
            self.highest_price[r] = network.forbidden // total if 0 <= limit < total - 1 else 0
        return 0

    def forbid_pairs(self):
        """Where two groups have a table anyway, forbid the pairs that overfill a row by themselves."""
        cdef Network network = self.network
        cdef Arena scratch = Arena()
        cdef int **weights = <int **>scratch.take(network.count, sizeof(int *))
        cdef int r, p, g, h, arc, a, b
        for r in range(self.count):
            poll_at(r << 12 | 0xfff)
            for p in range(self.first_part[r], self.first_part[r + 1]):
                g = self.parts[p].group
                weights[g] = self.parts[p].weight
                for arc in range(network.first_arc[g], network.first_arc[g + 1]):
                    h = network.arcs[arc].other
                    for a in range(size_of(network, g) if weights[h] != NULL else 0):
                        for b in range(size_of(network, h) if weights[g][a] else 0):
                            if <int64_t>weights[g][a] + weights[h][b] > self.limit[r]:
                                set_cost(network, arc, network.first_value[g] + a, network.first_value[h] + b,
                                         network.forbidden)
            for p in range(self.first_part[r], self.first_part[r + 1]):
                weights[self.parts[p].group] = NULL

    cdef int propagate(self, Messages state) noexcept nogil:
        """Remove values until all that are left fit. Returns how many, or -1 if a row cannot hold."""
        cdef int r = 0, unchanged = 0, removed = 0, now
        while unchanged < self.count:
            now = self.propagate_row(state, r)
            if now < 0:
                return -1
            removed, unchanged = removed + now, 1 if now else unchanged + 1
            r = r + 1 if r + 1 < self.count else 0
        return removed

    cdef int propagate_row(self, Messages state, int r) noexcept nogil:
        cdef const Part *parts = self.parts + self.first_part[r]
        cdef const int *domain
        cdef int count = self.first_part[r + 1] - self.first_part[r], p, k, g, low, high, widest = 0, removed = 0
        cdef int64_t room = self.limit[r]
        for p in range(count):
            domain = state.domain + self.network.first_value[parts[p].group]
            low = high = parts[p].weight[domain[0]]
            for k in range(1, state.alive[parts[p].group]):
                low, high = min(low, parts[p].weight[domain[k]]), max(high, parts[p].weight[domain[k]])
            self.lightest[p], room, widest = low, room - low, max(widest, high - low)
            state.work += state.alive[parts[p].group] + 3
        if room < 0:
            return -1
        for p in range(count if widest > room else 0):
            g = parts[p].group
            for k in range(state.alive[g] - 1, -1, -1):
                if parts[p].weight[state.domain[self.network.first_value[g] + k]] - self.lightest[p] > room:
                    state.remove_at(g, k)
                    removed += 1
        return removed

    cdef void raise_price(self, Messages state, int r, int64_t amount) noexcept nogil:
        """The amount may be negative. Call `settle` before the bound or the excesses are used."""
        cdef int p, a, first
        amount = max(-state.price[r], min(amount, self.highest_price[r] - state.price[r]))
        state.price[r] += amount
        state.refund[0] += amount * self.limit[r]
        state.bound -= amount * self.limit[r]
        for p in range(self.first_part[r], self.first_part[r + 1] if amount else 0):
            first = self.network.first_value[self.parts[p].group]
            for a in range(size_of(self.network, self.parts[p].group)):
                state.surcharge[first + a] += amount * self.parts[p].weight[a]
                state.excess[first + a] += amount * self.parts[p].weight[a]
            state.work += size_of(self.network, self.parts[p].group)

    cdef void reprice(self, Messages state, int r) noexcept nogil:
        """Give one row the price that raises the bound most, which is where the cheapest values just fit.

        If a whole interval is best, its middle leaves the other rows the most room to improve.
        """
        cdef int p, k, g, a, now, lighter, count = 0
        cdef int64_t load = 0, price = state.price[r], below = 0, cost, least
        cdef double kink, nearest
        cdef const int *domain
        cdef const int *weight
        cdef const int64_t *excess
        for p in range(self.first_part[r], self.first_part[r + 1]):
            g, weight = self.parts[p].group, self.parts[p].weight
            domain, excess = state.domain + self.network.first_value[g], state.excess + self.network.first_value[g]
            now, least = domain[0], INT64_MAX
            for k in range(state.alive[g]):
                cost = excess[domain[k]] - price * weight[domain[k]]
                if cost < least:
                    now, least = domain[k], cost
            load += weight[now]
            state.work += state.alive[g] + 3
            while weight[now] and state.alive[g] > 1:
                lighter, nearest = -1, 1e300
                for k in range(state.alive[g]):
                    a = domain[k]
                    if weight[a] < weight[now]:
                        kink = price + <double>(excess[a] - excess[now]) / (weight[now] - weight[a])
                        if kink < nearest:
                            lighter, nearest = a, kink
                if lighter < 0:
                    break
                self.kinks[count] = Kink(<int64_t>nearest, weight[now] - weight[lighter])
                count, now = count + 1, lighter
                state.work += 4 * state.alive[g] + 20
        if load >= self.limit[r]:
            qsort(self.kinks, count, sizeof(Kink), by_price)
            k = 0
            while k < count and load > self.limit[r]:
                load, below, k = load - self.kinks[k].relief, self.kinks[k].price, k + 1
            if load == self.limit[r] and k < count:
                below += min(self.kinks[k].price - below, self.network.largest_total // self.network.count) // 2
        self.raise_price(state, r, below - price)

    cdef void settle(self, Messages state) noexcept nogil:
        """Move each group's least excess into the bound."""
        cdef int g, k, first
        cdef int64_t least
        for g in range(self.network.variables):
            first, least = self.network.first_value[g], INT64_MAX
            for k in range(state.alive[g]):
                least = min(least, state.excess[first + state.domain[first + k]])
            for k in range(state.alive[g]):
                state.excess[first + state.domain[first + k]] -= least
            state.bound += least
