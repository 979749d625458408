"""A grouped core as a cost function network: a cost for each value, and a table for each two groups.

A table of three or more variables is held as one more group, whose values are its tuples with their
costs. Each of its variables has an arc to it, and it has an arc back.

A solution's objective is the offset less its cost. Costs are not negative. They are scaled by a power
of two to fit 64 bits with room for fractions, and rounded down, so a bound on them is a true one.
"""

from biqbin._native.instance cimport Edge
from biqbin._native.integers cimport Integers, integers_of, item, small_item
from biqbin._native.runtime cimport poll_at

# The largest total cost is scaled to this many bits. That leaves 20 for the sums of messages.
cdef int COST_BITS = 40
# Counting each table as this many entries keeps their number below 2^18, so that those sums fit.
cdef Py_ssize_t LEAST_ENTRIES = 128
# A tuple takes as much time and memory as this many entries, for each of its variables.
cdef Py_ssize_t TUPLE_ENTRIES = 2


cdef set linked_groups(Instance instance, const int *group_of, int count, Integers conflicts):
    """Each two groups g < h that share a product or a conflict, as g * count + h."""
    cdef set links = set()
    cdef Py_ssize_t k, key, last = -1
    cdef int g, h
    for k in range(instance.edge_count + conflicts.count // 2):
        poll_at(k)
        if k < instance.edge_count:
            g, h = group_of[instance.edges[k].head], group_of[instance.edges[k].tail]
        else:
            g = group_of[small_item(conflicts, 2 * (k - instance.edge_count)) >> 1]
            h = group_of[small_item(conflicts, 2 * (k - instance.edge_count) + 1) >> 1]
        key = <Py_ssize_t>min(g, h) * count + max(g, h)
        if min(g, h) >= 0 and g != h and key != last:
            links.add(key)
            last = key
    return links


cdef inline int member_vertex(Layout tables, int member) noexcept:
    """A vertex of the variable that stands at this place among all scopes."""
    return tables.literals[tables.first_literal[tables.members[member]]] >> 1


def table_entries(Instance instance, grouping):
    """The size of the network's tables, without making them. A small one counts as LEAST_ENTRIES."""
    cdef Network network = Network.__new__(Network)
    network.lay_out_groups(instance, grouping)
    links = linked_groups(instance, network.group_of, network.count, integers_of(grouping.conflicts))
    cdef Py_ssize_t key, rows, total = 0
    for key in links:
        rows = size_of(network, key // network.count)
        total += max(rows * size_of(network, key % network.count), LEAST_ENTRIES)
    for key, scope in enumerate(grouping.tables.scopes, network.variables):
        total += len(scope) * max(TUPLE_ENTRIES * size_of(network, key), LEAST_ENTRIES)
    return total


cdef class Network:
    def __init__(self, Instance instance, grouping):
        cdef Integers conflicts = integers_of(grouping.conflicts)
        cdef Py_ssize_t k
        self.lay_out_groups(instance, grouping)
        arc_between = self.lay_out_arcs(instance, conflicts, grouping.tables.layout)
        self.link_tuples(grouping.tables.layout)
        self.fill(instance, arc_between, grouping.tables.costs)
        for k in range(0, conflicts.count, 2):
            poll_at(k + 1)
            self.forbid(arc_between, small_item(conflicts, k), small_item(conflicts, k + 1))
        if self.count > self.variables and arc_between:
            self.absorb_pairs(arc_between)

    cdef int lay_out_groups(self, Instance instance, grouping) except -1:
        cdef Layout tables = grouping.tables.layout
        cdef int g, values = 0
        groups = grouping.groups
        self.arena, self.variables, self.count = Arena(), len(groups), len(groups) + tables.table_count
        self.first_value, self.literal = self.arena.ints(self.count + 1), self.arena.ints(2 * instance.n)
        self.value_of, self.group_of = self.arena.ints(instance.n), self.arena.ints(instance.n)
        self.group_of[0] = -1
        for g, (literals, has_none, _) in enumerate(groups):
            for literal in [*literals, -1] if has_none else literals:
                if literal >= 0:
                    self.value_of[literal >> 1], self.group_of[literal >> 1] = values, g
                    self.choices += 1
                self.literal[values] = literal
                values += 1
            self.first_value[g + 1] = values
        for g in range(tables.table_count):
            self.first_value[self.variables + g + 1] = values + tables.first_entry[g + 1]
        return 0

    cdef dict lay_out_arcs(self, Instance instance, conflicts, Layout tables):
        """Make room for all arcs, and set those of pairs. Returns the one from g to h for each key
        g * count + h."""
        cdef Py_ssize_t key, count = self.count, used = 0
        cdef int g, h, k
        cdef dict arc_between = {}
        links = linked_groups(instance, self.group_of, self.count, conflicts)
        keys = sorted([*links, *[key % count * count + key // count for key in links]])
        self.first_arc, self.end_of_pairs = self.arena.ints(count + 1), self.arena.ints(count)
        for key in keys:
            self.first_arc[key // count + 1] += 1
        for k in range(tables.first_member[tables.table_count]):
            self.first_arc[self.group_of[member_vertex(tables, k)] + 1] += 1
        for k in range(tables.table_count):
            self.first_arc[self.variables + k + 1] = tables.first_member[k + 1] - tables.first_member[k]
        for g in range(count):
            self.end_of_pairs[g] = self.first_arc[g]
            self.first_arc[g + 1] += self.first_arc[g]
        for key in keys:
            arc_between[key] = self.end_of_pairs[key // count]
            self.end_of_pairs[key // count] += 1
        self.arcs = <Arc *>self.arena.take(self.first_arc[count], sizeof(Arc))
        for key in links:
            self.entries += <Py_ssize_t>size_of(self, key // count) * size_of(self, key % count)
        cdef int64_t *costs = <int64_t *>self.arena.take(2 * self.entries, 8)
        for key, k in arc_between.items():
            g, h = key // count, key % count
            self.arcs[k] = Arc(h, arc_between[h * count + g], self.message_size, costs + used, NULL, 0)
            self.message_size += size_of(self, g)
            used += <Py_ssize_t>size_of(self, g) * size_of(self, h)
        return arc_between

    cdef int link_tuples(self, Layout tables) except -1:
        cdef Arena scratch = Arena()
        cdef int *linked = scratch.ints(self.variables)
        cdef int *value_in
        cdef int h, g, k, at, states, stride, own, other
        cdef dict shapes = {}  # Tables of one shape share the values in their tuples.
        for h in range(self.variables, self.count):
            poll_at(h << 3 | 7)
            states = stride = size_of(self, h)
            for own in range(self.first_arc[h], self.first_arc[h + 1]):
                k = tables.first_member[h - self.variables] + own - self.first_arc[h]
                g = self.group_of[member_vertex(tables, k)]
                stride //= size_of(self, g)
                shape = states, stride, size_of(self, g)
                if shape not in shapes:
                    value_in = self.arena.ints(states)
                    for at in range(states):
                        value_in[at] = at // stride % size_of(self, g)
                    shapes[shape] = <size_t>value_in
                value_in, other = <int *><size_t>shapes[shape], self.end_of_pairs[g] + linked[g]
                self.arcs[own] = Arc(g, other, 0, NULL, value_in, stride)
                self.arcs[other] = Arc(h, own, self.message_size, NULL, value_in, stride)
                self.message_size += size_of(self, g)
                self.entries += TUPLE_ENTRIES * states
                linked[g] += 1
        return 0

    cdef int fill(self, Instance instance, dict arc_between, Integers tuple_costs) except -1:
        """Costs count from the point at which no literal holds, and then from each table's least."""
        cdef Arena scratch = Arena()
        cdef int arcs = self.first_arc[self.count], values = self.first_value[self.count]
        cdef wide *unary = <wide *>scratch.take(values, sizeof(wide))
        cdef wide *least = <wide *>scratch.take(arcs, sizeof(wide))
        cdef wide *most = <wide *>scratch.take(arcs, sizeof(wide))
        cdef int *arc_of = scratch.ints(instance.edge_count)
        cdef wide *pair_cost = <wide *>scratch.take(instance.edge_count, sizeof(wide))
        cdef wide offset = 0, total = 0, gain, low, high
        cdef const Edge *edge
        cdef Py_ssize_t k, key, last = -1
        cdef int g, h, a, b, arc = 0, is_cut
        for k in range(instance.edge_count):
            poll_at(k)
            edge, arc_of[k] = instance.edges + k, -1
            g, h = self.group_of[edge.head], self.group_of[edge.tail]
            a, b = self.value_of[edge.head], self.value_of[edge.tail]
            is_cut = (self.literal[b] ^ (self.literal[a] if g >= 0 else 0)) & 1
            gain = -edge.weight if is_cut else edge.weight
            offset += edge.weight * is_cut
            unary[b] -= gain
            if g >= 0:
                unary[a] -= gain
            if 0 <= g != h:
                key = <Py_ssize_t>min(g, h) * self.count + max(g, h)
                if key != last:
                    arc, last = arc_between[key], key
                arc_of[k], pair_cost[k] = arc, 2 * gain
                least[arc], most[arc] = min(least[arc], 2 * gain), max(most[arc], 2 * gain)
        for k in range(tuple_costs.count):
            unary[self.first_value[self.variables] + k] = max(item(tuple_costs, k), 0)
        for arc in range(arcs):
            offset, total = offset - least[arc], total + most[arc] - least[arc]
        for g in range(self.count):
            low = high = unary[self.first_value[g]]
            for a in range(self.first_value[g], self.first_value[g + 1]):
                low, high = min(low, unary[a]), max(high, unary[a])
            for a in range(self.first_value[g], self.first_value[g + 1]):
                unary[a] -= low
            offset, total = offset - low, total + high - low
        self.offset, self.shift = offset, COST_BITS - max((<object>total).bit_length(), 1)
        self.largest_total = self.scaled(total)
        self.forbidden = 2 * self.largest_total + (<int64_t>1 << COST_BITS)
        self.unary = <int64_t *>self.arena.take(values, 8)
        for a in range(values):
            self.unary[a] = self.scaled(unary[a])
        for k in range(tuple_costs.count):
            if item(tuple_costs, k) < 0:
                self.unary[self.first_value[self.variables] + k] = self.forbidden
        for g in range(self.variables):
            for arc in range(self.first_arc[g], self.end_of_pairs[g]):
                low = least[arc] + least[self.arcs[arc].reverse]  # only one of the two is set
                for k in range(<Py_ssize_t>size_of(self, g) * size_of(self, self.arcs[arc].other)):
                    self.arcs[arc].costs[k] = self.scaled(-low)
        for k in range(instance.edge_count):
            if arc_of[k] >= 0:
                a, b = self.value_of[instance.edges[k].head], self.value_of[instance.edges[k].tail]
                set_cost(self, arc_of[k], min(a, b), max(a, b), self.scaled(pair_cost[k] - least[arc_of[k]]))
        return 0

    cdef int forbid(self, dict arc_between, int p, int q) except -1:
        """A literal holds at one value of its group, and its negation at all the others."""
        if self.group_of[p >> 1] > self.group_of[q >> 1]:
            p, q = q, p
        cdef int g = self.group_of[p >> 1], h = self.group_of[q >> 1], a, b
        cdef int own = self.value_of[p >> 1], other = self.value_of[q >> 1]
        cdef bint is_own = self.literal[own] == p, is_other = self.literal[other] == q
        cdef int arc = arc_between[<Py_ssize_t>g * self.count + h] if g != h else -1
        for a in range(own if is_own else self.first_value[g], own + 1 if is_own else self.first_value[g + 1]):
            if (a == own) != is_own:
                continue
            for b in range(other if is_other else self.first_value[h],
                           other + 1 if is_other else self.first_value[h + 1]):
                if (b == other) == is_other and g != h:
                    set_cost(self, arc, a, b, self.forbidden)
                elif (b == other) == is_other and a == b:
                    self.unary[a] = self.forbidden
        return 0

    cdef int absorb_pairs(self, dict arc_between) except -1:
        """Add each pair's table to a larger one that has both its variables, and drop its arcs.
        Messages are about single variables, so apart the two tables give a weaker bound."""
        cdef Arena scratch = Arena()
        cdef int *place = scratch.ints(self.first_arc[self.count])  # This is -1 for an arc that goes.
        cdef const Arc *first
        cdef const Arc *second
        cdef int64_t *tuples
        cdef int h, i, j, arc, t, kept = 0
        for h in range(self.variables, self.count):
            poll_at(h << 6 | 0x3f)
            tuples = self.unary + self.first_value[h]
            for i in range(self.first_arc[h], self.first_arc[h + 1]):
                for j in range(self.first_arc[h], i):
                    first, second = self.arcs + i, self.arcs + j
                    arc = arc_between.get(<Py_ssize_t>first.other * self.count + second.other, -1)
                    if arc < 0 or place[arc] < 0:
                        continue
                    place[arc] = place[self.arcs[arc].reverse] = -1
                    for t in range(size_of(self, h)):
                        tuples[t] += self.arcs[arc].costs[first.value_in[t] * size_of(self, second.other) + second.value_in[t]]
                        tuples[t] = min(tuples[t], self.forbidden)
        for h in range(self.count):
            i, j = self.first_arc[h], self.end_of_pairs[h]
            self.first_arc[h] = self.end_of_pairs[h] = kept
            for arc in range(i, self.first_arc[h + 1]):
                if place[arc] == 0:
                    place[arc], self.arcs[kept] = kept, self.arcs[arc]
                    self.end_of_pairs[h] += arc < j
                    kept += 1
        self.first_arc[self.count] = kept
        for arc in range(kept):
            self.arcs[arc].reverse = place[self.arcs[arc].reverse]
        return 0

    cdef bytes sides(self, const int *chosen, int vertices):
        """The solution in which each group has its chosen value."""
        cdef bytearray sides = bytearray(vertices)
        cdef int g, value
        for g in range(self.variables):
            for value in range(self.first_value[g], self.first_value[g + 1]):
                if self.literal[value] >= 0:
                    sides[self.literal[value] >> 1] = (self.literal[value] & 1) ^ (value - self.first_value[g] == chosen[g])
        return bytes(sides)

    cdef int64_t scaled(self, wide cost) noexcept:
        return cost << self.shift if self.shift >= 0 else cost >> -self.shift

    cdef int64_t most_cost(self, wanted) except? -1:
        """The largest scaled cost of a solution that is worth at least so much."""
        cost = self.offset - wanted
        cost = cost << <object>self.shift if self.shift >= 0 else cost >> <object>-self.shift
        return max(-1, min(cost, self.largest_total))

    cdef object most_value(self, int64_t cost):
        """The largest objective of a solution that has at least this scaled cost."""
        saved = -<object>cost
        return self.offset + (saved >> <object>self.shift if self.shift >= 0 else saved << <object>-self.shift)


cdef void set_cost(Network network, int arc, int a, int b, int64_t cost) noexcept:
    """a is a value of the arc's owner, and b is a value of its far end."""
    cdef Arc *forward = network.arcs + arc
    cdef Arc *backward = network.arcs + forward.reverse
    cdef Py_ssize_t row = a - network.first_value[backward.other]
    cdef Py_ssize_t column = b - network.first_value[forward.other]
    forward.costs[row * size_of(network, forward.other) + column] = cost
    backward.costs[column * size_of(network, backward.other) + row] = cost
