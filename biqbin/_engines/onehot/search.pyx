"""Depth-first search over the values of the groups, with message passing at each node."""

from libc.stdint cimport int64_t, uint64_t
from libc.string cimport memcpy

from biqbin._engines.onehot.assignment cimport Assignment
from biqbin._engines.onehot.messages cimport Messages
from biqbin._engines.tables.network cimport Network, size_of
from biqbin._engines.onehot.side_rows cimport SideRows
from biqbin._engines.subtree.depth_first cimport DepthFirst
from biqbin._native.base cimport bq_random_below
from biqbin._native.runtime cimport Arena

from array import array

cdef enum:
    # A node makes this many passes before it removes values.
    NODE_PASSES = 3
    # It does both at most this many times, for as long as that pays.
    NODE_ROUNDS = 4
    # Copies of the messages, to go back to when a branch is done, may take this many entries.
    SAVED_ENTRIES = 4_000_000
    # Copies of the domains' sizes may take this many. The search hands back what lies deeper.
    SAVED_SIZES = 20_000_000

# Another round pays if the last one has closed this share of the gap, or removed this share of the values.
cdef double PROGRESS = 0.15
# Each failure weighs this many times as much as the one before, so that old ones fade.
cdef double FAILURE_GROWTH = 1.001


cdef struct Level:
    int group
    int tried  # how many of its values have been begun
    int count


cdef class Search(DepthFirst):
    cdef Arena arena
    cdef Network network
    cdef Messages state
    cdef SideRows rows
    cdef Assignment assignment
    cdef int vertices, depth, deepest, saved_levels, last_failed
    cdef Level *levels
    cdef int *saved_alive  # for each level
    cdef int64_t *saved_messages  # for the first levels
    cdef int64_t *root_messages
    # These hold the values of a level's group in the order in which they are tried, with their bounds.
    cdef int *order
    cdef int64_t *order_bound
    cdef double *failures  # of each group, weighted
    cdef double failure_weight
    cdef int *chosen
    cdef int64_t most  # the largest cost that is wanted
    cdef int64_t dive_bound  # the bound that a dive's node has from its parent

    def __init__(self, Network network, SideRows rows, int vertices):
        cdef int values = network.first_value[network.count], g
        self.arena, self.network, self.vertices = Arena(), network, vertices
        self.state, self.rows, self.assignment = Messages(network, rows.count), rows, Assignment(rows)
        self.deepest = min(network.count, max(SAVED_SIZES // network.count, 1))
        self.saved_levels = min(self.deepest, SAVED_ENTRIES // (self.state.size + 1))
        self.levels = <Level *>self.arena.take(self.deepest + 1, sizeof(Level))
        self.saved_alive = self.arena.ints(<size_t>(self.deepest + 1) * network.count)
        self.saved_messages = <int64_t *>self.arena.take(self.saved_levels * self.state.size, 8)
        self.root_messages = <int64_t *>self.arena.take(self.state.size, 8)
        self.order, self.order_bound = self.arena.ints(values), <int64_t *>self.arena.take(values, 8)
        self.failures, self.chosen = self.arena.doubles(network.count), self.arena.ints(network.count)
        self.failure_weight, self.last_failed = 1, -1
        for g in range(network.count):
            self.failures[g] = 1 + network.first_arc[g + 1] - network.first_arc[g]

    def load(self, bytes path):
        """Start at a node. False if its joins leave a group no value. Joins that miss vertex 0 are
        ignored, so the search may cover more than the node, which does no harm."""
        cdef const int *item = <const int *><const char *>path
        cdef int k, g, place, v, value
        for g in range(self.network.count):
            self.state.alive[g] = size_of(self.network, g)
        memcpy(self.state.message, self.root_messages, self.state.size * 8)
        for k in range(0, len(path) // 4, 2):
            if (item[k] == 0) == (item[k + 1] >> 1 == 0):
                continue
            v = item[k] + (item[k + 1] >> 1)
            g, value = self.network.group_of[v], self.network.value_of[v]
            if self.makes_true(v, item[k + 1]):
                self.state.choose(g, value - self.network.first_value[g])
            else:
                for place in range(self.state.alive[g] - 1, -1, -1):
                    if self.state.domain[self.network.first_value[g] + place] == value - self.network.first_value[g]:
                        self.state.remove_at(g, place)
            if self.state.alive[g] == 0:
                return False
        return self.rows.propagate(self.state) >= 0

    cdef inline bint makes_true(self, int v, int joined) noexcept:
        """Whether a join of v with vertex 0 makes the literal of v's value hold."""
        return (joined ^ self.network.literal[self.network.value_of[v]]) & 1

    def without_choices(self, bytes path):
        """Only those joins of the path that rule a value out."""
        pairs, kept = array("i", path), array("i")
        for a, joined in zip(pairs[0::2], pairs[1::2]):
            if (a == 0) != (joined >> 1 == 0) and not self.makes_true(a + (joined >> 1), joined):
                kept.extend((a, joined))
        return kept.tobytes()

    def set_wanted(self, wanted):
        """From now on, only solutions that are worth at least this count."""
        self.most = self.network.most_cost(wanted)

    def tighten(self, int passes):
        """Pass messages and remove values. Returns a bound on the node's wanted solutions, or None
        if it has none."""
        cdef bint is_open
        with nogil:
            is_open = self.one_round(passes) >= 0
        return self.network.most_value(self.state.bound) if is_open else None

    def tighten_for_proof(self, int passes):
        """Like `tighten`, but by one step that the checker can repeat from `multipliers`."""
        cdef bint is_open
        with nogil:
            is_open = self.pass_messages(passes) and self.state.filter(self.most, True) >= 0
        return self.network.most_value(self.state.bound) if is_open else None

    @property
    def multipliers(self):
        """The messages, and then the prices of the side rows."""
        cdef Py_ssize_t count = self.state.price + self.rows.count - self.state.message
        return array("q", (<char *>self.state.message)[:8 * count])

    @property
    def warm_start(self):
        return (<char *>self.state.message)[:8 * self.state.size]

    @warm_start.setter
    def warm_start(self, bytes saved):
        if len(saved) == 8 * self.state.size:
            memcpy(self.state.message, <const char *>saved, len(saved))

    def decided_joins(self):
        """A join for each vertex on whose side all remaining values of its group agree."""
        cdef int g, k, value, first, literal
        joins = array("i")
        for g in range(self.network.variables):
            first = self.network.first_value[g]
            for k in range(self.state.alive[g] if self.state.alive[g] > 1 else 0, size_of(self.network, g)):
                literal = self.network.literal[first + self.state.domain[first + k]]
                if literal >= 0:
                    joins.extend((0, literal ^ 1 if k == 0 else literal))
        return joins.tobytes()

    def branching_literal(self):
        """The most promising literal of the group to branch on, or None if all are decided."""
        cdef int first, best
        self.depth = -1
        if not self.open_level():
            return None
        first = self.network.first_value[self.levels[0].group]
        best = self.network.literal[first + self.order[first]]
        return best if best >= 0 else self.network.literal[first + self.order[first + 1]]

    cdef int start_dive(self) except -1:
        self.dive_bound = 0
        return self.load(b"")

    cdef int dive(self, uint64_t *random) noexcept nogil:
        cdef int at
        self.depth = -1
        if not (self.bound_node(self.dive_bound) and self.open_level()):
            return 0
        at = self.network.first_value[self.levels[0].group] + bq_random_below(random, self.levels[0].count)
        self.dive_bound = self.order_bound[at]
        self.state.choose(self.levels[0].group, self.order[at])
        return self.levels[0].count

    def remember_messages(self):
        """Later nodes start from the present messages, which should be the root's."""
        memcpy(self.root_messages, self.state.message, self.state.size * 8)

    def rounded(self):
        self.state.round(self.chosen)
        return self.network.sides(self.chosen, self.vertices)

    cdef int one_round(self, int passes) noexcept nogil:
        """Returns how many values were removed, or -1 if the node has no wanted solution."""
        cdef int removed
        if not self.pass_messages(passes):
            return -1
        removed = self.state.filter(self.most, False)
        if removed > 0 and self.rows.propagate(self.state) < 0:
            return -1
        return removed

    cdef bint pass_messages(self, int passes) noexcept nogil:
        """False if the bound passes the most that is wanted."""
        cdef int k, r
        self.state.failed = -1
        for k in range(passes):
            self.state.sweep()
            if self.rows.count and self.state.bound <= self.most:
                self.assignment.reprice(self.state)
                for r in range(self.rows.count):
                    self.rows.reprice(self.state, r)
                self.rows.settle(self.state)
            if self.state.bound > self.most:
                return False
        return True

    cdef bint bound_node(self, int64_t before) noexcept nogil:
        """`before` is a bound that the node is known to have. False if the node is pruned."""
        cdef int turn, g, removed, left
        if self.rows.propagate(self.state) < 0:
            self.state.failed = -1
            return False
        for turn in range(NODE_ROUNDS):
            removed, left = self.one_round(NODE_PASSES), 0
            if removed < 0:
                return False
            for g in range(self.network.variables):
                left += self.state.alive[g] - 1
            if removed < PROGRESS * left and self.state.bound - before <= PROGRESS * (self.most - before):
                break
            before = self.state.bound
        return True

    cdef double size_below(self, int g) noexcept nogil:
        """A measure of the trees under a group's values, each the cube of its share of the gap."""
        cdef double gap = self.most - self.state.bound + 1, size = 0, share
        cdef int first = self.network.first_value[g], k
        for k in range(self.state.alive[g]):
            share = 1 - self.state.rise[first + self.state.domain[first + k]] / gap
            size += share * share * share
        return size

    cdef bint open_level(self) noexcept nogil:
        """Branch on the group with the smallest trees for its weight of past failures. The group
        that failed last comes first (Lecoutre and others, 2009). False if all groups are decided."""
        cdef int count = self.network.count, best = -1, g, k, at, first, value
        cdef int64_t bound
        cdef double size, least = 0
        for g in range(self.network.variables):
            if self.state.alive[g] > 1:
                size = self.size_below(g) / self.failures[g]
                if best < 0 or size < least:
                    best, least = g, size
        if best < 0:
            return False
        if self.last_failed >= 0 and self.state.alive[self.last_failed] > 1:
            best = self.last_failed
        first = self.network.first_value[best]
        for k in range(self.state.alive[best]):  # an insertion sort, by the bounds
            value, at = self.state.domain[first + k], first + k
            bound = self.state.bound + self.state.rise[first + value]
            while at > first and self.order_bound[at - 1] > bound:
                self.order[at], self.order_bound[at] = self.order[at - 1], self.order_bound[at - 1]
                at -= 1
            self.order[at], self.order_bound[at] = value, bound
        self.depth += 1
        self.levels[self.depth] = Level(best, 0, self.state.alive[best])
        memcpy(self.saved_alive + <size_t>self.depth * count, self.state.alive, count * sizeof(int))
        if self.depth < self.saved_levels:
            memcpy(self.saved_messages + self.depth * self.state.size, self.state.message,
                   self.state.size * 8)
        self.state.work += count + self.state.size // 2
        return True

    cdef void note_failure(self, int group) noexcept nogil:
        cdef int g, arc
        self.failures[group] += self.failure_weight
        if self.state.failed >= self.network.variables:
            for arc in range(self.network.first_arc[self.state.failed], self.network.first_arc[self.state.failed + 1]):
                self.failures[self.network.arcs[arc].other] += self.failure_weight
        elif self.state.failed >= 0:
            self.failures[self.state.failed] += self.failure_weight
        self.last_failed, self.failure_weight = group, FAILURE_GROWTH * self.failure_weight
        if self.failure_weight > 1e100:
            for g in range(self.network.count):
                self.failures[g] = self.failures[g] / 1e100 + 1e-100
            self.failure_weight = 1

    cdef int64_t work(self) noexcept nogil:
        return self.state.work

    cdef int start(self) except -1 nogil:
        self.depth = -1
        return not self.open_level()

    cdef int backtrack(self) except -1 nogil:
        cdef const Level *level
        while self.depth >= 0:
            level = self.levels + self.depth
            if level.tried < level.count and self.order_bound[self.network.first_value[level.group] + level.tried] <= self.most:
                return True
            self.depth -= 1
        return False

    cdef bint must_pause(self) noexcept nogil:
        return self.depth == self.deepest

    cdef int descend(self) except -1 nogil:
        cdef Level *level = self.levels + self.depth
        cdef int count = self.network.count, at = self.network.first_value[level.group] + level.tried
        if level.tried:
            memcpy(self.state.alive, self.saved_alive + <size_t>self.depth * count, count * sizeof(int))
        if level.tried and self.depth < self.saved_levels:
            memcpy(self.state.message, self.saved_messages + self.depth * self.state.size, self.state.size * 8)
        level.tried += 1
        self.state.choose(level.group, self.order[at])
        if not self.bound_node(self.order_bound[at]):
            self.note_failure(level.group)
            return False
        if self.last_failed == level.group:
            self.last_failed = -1
        return not self.open_level()

    def solution(self):
        """The sides, once each group has one value left."""
        for g in range(self.network.variables):
            self.chosen[g] = self.state.domain[self.network.first_value[g]]
        self.state.work += 20 * self.vertices + self.network.entries
        return self.network.sides(self.chosen, self.vertices)

    def open_nodes(self):
        """Each value that a level has yet to try is a node, given by the joins that it adds and by
        its bound. The most promising comes last."""
        cdef int depth, first, k
        cdef Level *level
        found, above = [], b""
        for depth in range(self.depth + 1):
            level = self.levels + depth
            first = self.network.first_value[level.group]
            for k in range(first + level.count - 1, first + level.tried - 1, -1):
                if self.order_bound[k] <= self.most:
                    joins = above + self.joins_of(level.group, self.order[k])
                    found.append((joins, self.network.most_value(self.order_bound[k])))
            if level.tried:
                above += self.joins_of(level.group, self.order[first + level.tried - 1])
        return found

    cdef bytes joins_of(self, int g, int value):
        """A value is one join, and "none" is a join for each of the others."""
        cdef int first = self.network.first_value[g], literal = self.network.literal[first + value], k
        if literal >= 0:
            return array("i", (0, literal ^ 1)).tobytes()
        return array("i", [item for k in range(value) for item in (0, self.network.literal[first + k])]).tobytes()
