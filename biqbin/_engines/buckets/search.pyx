"""Depth-first search against the order of elimination, with the messages as its bound (Kask and
Dechter, 2001). Giving a variable its value replaces its bucket's messages by the bucket's functions."""

from libc.stdint cimport int64_t, uint64_t
from libc.string cimport memset

from biqbin._engines.buckets.messages cimport Bucket, Function, Messages, entry_at, stride_of
from biqbin._engines.subtree.depth_first cimport DepthFirst
from biqbin._native.base cimport bq_random_below
from biqbin._native.runtime cimport Arena


cdef struct Choice:
    int64_t cost
    int value


cdef struct Level:
    Choice *choices  # These are the values that may be wanted, the cheapest first.
    char *is_barred  # This says for each value whether the node rules it out.
    int count, tried


cdef class Search(DepthFirst):
    cdef Arena arena
    cdef Messages messages
    cdef Level *levels  # These are in the order of the buckets, so the search starts at the last.
    cdef int *values
    cdef int64_t *costs
    cdef int place
    cdef public int64_t most  # This is the largest cost that is wanted.
    cdef int64_t spent, dive_cost

    def __init__(self, Messages messages):
        cdef int k, size, largest = 1
        self.arena, self.messages = Arena(), messages
        self.levels, self.values = <Level *>self.arena.take(messages.n, sizeof(Level)), self.arena.ints(messages.n)
        for k in range(messages.n):
            size = messages.buckets[k].size
            self.levels[k].choices, largest = <Choice *>self.arena.take(size, sizeof(Choice) + 1), max(largest, size)
            self.levels[k].is_barred = <char *>(self.levels[k].choices + size)
        self.costs = <int64_t *>self.arena.take(largest, 8)

    def load(self, barred):
        """Start at a node, given as the pairs of a bucket and a value that it rules out.

        Returns the least that its solutions cost, or None if that is more than `most`.
        """
        cdef Level *level
        self.bar(barred)
        self.place = self.messages.n
        self.open_level(self.messages.least)
        while self.levels[self.place].count == 1 and self.place:
            self.open_level(self.take(0))
        level = self.levels + self.place
        return level.choices[0].cost if level.count else None

    cdef int bar(self, barred) except -1:
        cdef int k, value
        for k in range(self.messages.n):
            memset(self.levels[k].is_barred, 0, self.messages.buckets[k].size)
        for k, value in barred:
            self.levels[k].is_barred[value] = True
        return 0

    cdef inline int64_t take(self, int k) noexcept nogil:
        cdef Level *level = self.levels + self.place
        level.tried, self.values[self.messages.buckets[self.place].variable] = k + 1, level.choices[k].value
        return level.choices[k].cost

    cdef void open_level(self, int64_t cost) noexcept nogil:
        cdef const Bucket *bucket = self.messages.buckets + self.place - 1
        cdef Level *level = self.levels + self.place - 1
        cdef const Function *function
        cdef const int64_t *entry
        cdef int k, a, stride, at
        self.place, self.values[bucket.variable], level.count, level.tried = self.place - 1, 0, 0, 0
        if cost > self.most:
            return
        for k in range(bucket.first_message, bucket.end_message):
            cost -= entry_at(self.messages.functions + k, self.values)[0]
            self.spent += self.messages.functions[k].arity + 15
        for a in range(bucket.size):
            self.costs[a] = cost
        for k in range(bucket.count):
            function = self.messages.functions + bucket.functions[k]
            entry, stride = entry_at(function, self.values), stride_of(function, bucket.variable)
            for a in range(bucket.size):
                self.costs[a] = min(self.costs[a] + entry[a * stride], self.messages.infinity)
            self.spent += 2 * function.arity + bucket.size + 4
        for a in range(bucket.size):
            if self.costs[a] <= self.most and not level.is_barred[a]:
                at, level.count = level.count, level.count + 1
                while at and level.choices[at - 1].cost > self.costs[a]:
                    level.choices[at], at = level.choices[at - 1], at - 1
                level.choices[at] = Choice(self.costs[a], a)
        self.spent += 20

    cdef int64_t work(self) noexcept nogil:
        return self.spent

    cdef int backtrack(self) except -1 nogil:
        cdef const Level *level
        while self.place < self.messages.n:
            level = self.levels + self.place
            if level.tried < level.count and level.choices[level.tried].cost <= self.most:
                return True
            self.place += 1
        return False

    cdef int descend(self) except -1 nogil:
        cdef int64_t cost = self.take(self.levels[self.place].tried)
        if self.place == 0:
            return True
        self.open_level(cost)
        return False

    def solution(self):
        """Each variable's value."""
        self.spent += 1000 * self.messages.n
        return [self.values[k] for k in range(self.messages.n)]

    def open_nodes(self):
        """Each is given by the values of the last buckets, and by its cost."""
        cdef int place, k
        cdef const Level *level
        found, above = [], []
        for place in range(self.messages.n - 1, self.place - 1, -1):
            level = self.levels + place
            for k in range(level.count - 1, level.tried - 1, -1):
                if level.choices[k].cost <= self.most:
                    found.append(([*above, level.choices[k].value], level.choices[k].cost))
            above.append(self.values[self.messages.buckets[place].variable])
        return found

    cdef int start_dive(self) except -1:
        self.bar(())
        self.place, self.dive_cost = self.messages.n, self.messages.least
        return True

    cdef int dive(self, uint64_t *random) noexcept nogil:
        cdef int count
        self.open_level(self.dive_cost)
        count = self.levels[self.place].count if self.place else 0
        if count:
            self.dive_cost = self.take(bq_random_below(random, count))
        return count
