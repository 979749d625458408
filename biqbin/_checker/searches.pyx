"""Three searches that are too long for Python. Each calls `found` at all points that it cannot rule out.

The checker's own Python has built all that they are given, so they trust its sizes and its ranges.
"""

from cpython.exc cimport PyErr_CheckSignals
from libc.math cimport ceil, fabs, floor, sqrt
from libc.stdint cimport int64_t, uint8_t, uint64_t

import numpy as np

cdef extern from *:
    int lowest_bit "__builtin_ctzll"(uint64_t word)
    int leading_zeros "__builtin_clzll"(uint64_t word)


cdef inline uint64_t bit(Py_ssize_t v) noexcept:
    return <uint64_t>1 << (v & 63)


cdef inline int heed_signals(int64_t *nodes) except -1:
    nodes[0] += 1
    return 0 if nodes[0] & 0xfff else PyErr_CheckSignals()


cdef class SetSearch:
    """Sets in which no two vertices are apart. A set of vertices is a row of 64-bit words."""

    cdef Py_ssize_t words
    cdef uint64_t[:, ::1] compatible, candidates, branches
    cdef uint64_t[::1] joinable
    cdef int64_t[::1] profit, uncovered, members, taken, value

    def __init__(self, apart, profit):
        n = len(profit)
        self.words, self.profit = n // 64 + 1, profit
        compatible = np.pad(~(apart | np.eye(n, dtype=bool)), ((0, 1), (0, 64 * self.words - n)))
        self.compatible = np.packbits(compatible, axis=1, bitorder="little").view("<u8").astype(np.uint64)
        self.candidates, self.branches = np.zeros((2, n + 2, self.words), np.uint64)
        self.joinable = np.zeros(self.words, np.uint64)
        self.uncovered, self.members, self.taken, self.value = np.zeros((4, n + 2), np.int64)

    def run(self, held, free, int64_t wanted, found):
        """All sets that have the held vertices, any of the free ones, and the wanted profit."""
        cdef Py_ssize_t depth = 0, k, v, top
        cdef int64_t nodes = 0
        self.candidates[0, :] = 0
        for v in (*held, *free):
            self.candidates[0, v >> 6] |= bit(v)
        for v in held:
            if not self.candidates[depth, v >> 6] & bit(v):
                return
            self.take(depth, v)
            depth += 1
        top, k = depth, 0
        while True:
            if k >= 0:  # This is a new set.
                heed_signals(&nodes)
                if self.value[depth] >= wanted:
                    found(list(self.taken[:depth]))
                self.find_branches(depth, wanted - 1 - self.value[depth])
            k = self.words - 1
            while k >= 0 and not self.branches[depth, k]:
                k -= 1
            if k < 0 and depth == top:
                return
            if k >= 0:
                v = 64 * k + 63 - leading_zeros(self.branches[depth, k])
                self.branches[depth, k] &= ~bit(v)
                self.take(depth, v)
            depth += 1 if k >= 0 else -1

    cdef void take(self, Py_ssize_t depth, Py_ssize_t v) noexcept:
        """The next level has the sets with this vertex, and this level keeps those without it."""
        cdef Py_ssize_t k
        self.candidates[depth, v >> 6] &= ~bit(v)
        for k in range(self.words):
            self.candidates[depth + 1, k] = self.candidates[depth, k] & self.compatible[v, k]
        self.taken[depth], self.value[depth + 1] = v, self.value[depth] + self.profit[v]

    cdef void find_branches(self, Py_ssize_t depth, int64_t room) noexcept:
        """Candidates of which a set needs one to gain more than the room. The profits of all others
        are covered by classes whose weights fit the room, and a set has one member of each at most."""
        cdef uint64_t *left = &self.branches[depth, 0]
        cdef uint64_t *joinable = &self.joinable[0]
        cdef const uint64_t *compatible
        cdef Py_ssize_t words = self.words, k, j, v, size = 1
        cdef uint64_t rest
        cdef int64_t weight
        for k in range(words):
            left[k] = rest = self.candidates[depth, k]
            while rest and room >= 0:
                v, rest = 64 * k + lowest_bit(rest), rest & (rest - 1)
                self.uncovered[v] = self.profit[v]
                left[k] &= ~(bit(v) * (self.profit[v] <= 0))
        while room > 0 and size:
            size, weight = 0, room
            for k in range(words):
                joinable[k] = left[k]
            for k in range(words):
                while joinable[k]:
                    v = 64 * k + lowest_bit(joinable[k])
                    self.members[size], size, weight = v, size + 1, min(weight, self.uncovered[v])
                    compatible = &self.compatible[v, 0]
                    joinable[k] &= ~bit(v)
                    for j in range(k, words):
                        joinable[j] &= ~compatible[j]
            for j in range(size):
                v = self.members[j]
                self.uncovered[v] -= weight
                left[v >> 6] &= ~(bit(v) * (self.uncovered[v] == 0))
            room -= weight


cdef class TableSearch:
    """Values for the variables, from the last to the first. A variable's value replaces the messages
    of its bucket by the bucket's functions, which are never less. So the cost only rises, and ends
    as the sum of the tables. No entry is above `infinity`, which forbids."""

    cdef int64_t least, infinity
    cdef int64_t[::1] sizes, begins, entries, values, costs
    # A bucket's functions follow its messages. Each has its first entry, the stride of the bucket's
    # own variable, and where its other variables begin. Those come with their strides.
    cdef int64_t[:, ::1] buckets, functions, members

    def __init__(self, list sizes, list buckets, list messages, least, infinity):
        listed, functions, members, parts, at = [], [], [(0, 0)], [np.zeros(1, np.int64)], 1
        for k, (own, sent) in enumerate(zip(buckets, messages)):
            listed.append((len(functions), len(functions) + len(sent), len(functions) + len(sent) + len(own)))
            for scope, table in (*sent, *own):
                table = np.asarray(table, np.int64)
                strides = {v: int(np.prod(table.shape[i + 1:])) for i, v in enumerate(scope)}
                stride = strides.pop(k, 0)
                functions.append((at, stride, len(members), len(members) + len(strides)))
                members += strides.items()
                parts.append(table.ravel())
                at += table.size
        self.buckets, self.members = np.array(listed, np.int64), np.array(members, np.int64)
        self.functions, self.entries = np.array([*functions, (0, 0, 0, 0)], np.int64), np.concatenate(parts)
        self.sizes, self.begins = np.array(sizes, np.int64), np.cumsum([0, *sizes], dtype=np.int64)
        self.values, self.costs = np.zeros(len(sizes), np.int64), np.zeros(sum(sizes), np.int64)
        self.least, self.infinity = least, infinity

    def run(self, const uint8_t[::1] allowed, int64_t most, found):
        """`allowed` has an entry for each value of each variable. `most` must be below infinity."""
        cdef Py_ssize_t n = len(self.sizes), k = n - 1, at
        cdef int64_t nodes = 0
        if self.least > most:
            return
        self.enter(k, self.least)
        while k < n:
            self.values[k] += 1
            at = self.begins[k] + self.values[k]
            if self.values[k] == self.sizes[k]:
                k += 1
            elif allowed[at] and self.costs[at] <= most:
                heed_signals(&nodes)
                if k == 0:
                    found(list(self.values))
                else:
                    k -= 1
                    self.enter(k, self.costs[at])

    cdef void enter(self, Py_ssize_t k, int64_t cost) noexcept:
        cdef int64_t *costs = &self.costs[self.begins[k]]
        cdef Py_ssize_t f, j, a, at
        for a in range(self.sizes[k]):
            costs[a] = cost
        for f in range(self.buckets[k, 0], self.buckets[k, 2]):
            at = self.functions[f, 0]
            for j in range(self.functions[f, 2], self.functions[f, 3]):
                at += self.values[self.members[j, 0]] * self.members[j, 1]
            for a in range(self.sizes[k]):
                if f < self.buckets[k, 1]:
                    costs[a] -= self.entries[at]
                else:
                    costs[a] = min(costs[a] + self.entries[at + a * self.functions[f, 1]], self.infinity)
        self.values[k] = -1


cdef class EllipsoidSearch:
    """Whole points z that keep the rows, and at which  |R (z - centre)|^2 + the sum of
    slope (z - end)  is within the room. R is lower triangular, and no term of that sum is negative.
    The rows hold whole numbers whose sums floats keep exact."""

    cdef Py_ssize_t n, m
    cdef double[:, ::1] factor, rows, rooms
    cdef double[::1] centre, slopes, ends, limits, low, high, point, offsets
    cdef double room
    cdef object found
    cdef int64_t nodes

    def __init__(self, factor, centre, slopes, ends, rows, limits):
        self.n, self.m = len(centre), len(limits)
        self.factor, self.rows = np.array(factor, order="C"), np.array(rows, order="C")
        self.centre, self.slopes, self.ends, self.limits = map(np.array, (centre, slopes, ends, limits))
        self.point, self.offsets = np.zeros((2, self.n))
        self.rooms = np.zeros((self.n + 1, self.m + 1))

    def run(self, low, high, double room, found):
        rows = np.asarray(self.rows)
        self.low, self.high, self.room, self.found = low, high, room, found
        np.asarray(self.rooms)[0, :self.m] = np.asarray(self.limits) - np.minimum(rows * low, rows * high).sum(1)
        if room >= 0:
            self.visit(0, 0)

    cdef int visit(self, Py_ssize_t k, double cost) except -1:
        """`rooms` has what each row has left if all integers from this one on help it most."""
        cdef double inner = 0, pivot = self.factor[k, k], value, last, total, weight, middle, radius
        cdef Py_ssize_t j, r
        cdef bint fits
        heed_signals(&self.nodes)
        for j in range(k):
            inner += self.factor[k, j] * self.offsets[j]
        middle, radius = self.centre[k] - inner / pivot, sqrt(self.room - cost + 1e-9 * self.room) / pivot
        radius += 1e-9 * (radius + fabs(self.centre[k]) + fabs(inner / pivot))
        if not radius + fabs(middle) < 1e300:
            raise OverflowError("a number overflows")
        value, last = max(self.low[k], ceil(middle - radius)), min(self.high[k], floor(middle + radius))
        if self.slopes[k] > 0:
            last = min(last, self.ends[k] + floor(1.001 * self.room / self.slopes[k]))
        elif self.slopes[k] < 0:
            value = max(value, self.ends[k] + ceil(1.001 * self.room / self.slopes[k]))
        while value <= last:
            self.point[k], self.offsets[k] = value, value - self.centre[k]
            total = inner + pivot * self.offsets[k]
            total = cost + total * total + self.slopes[k] * (value - self.ends[k])
            fits = total <= self.room
            for r in range(self.m if fits else 0):
                weight = self.rows[r, k]
                self.rooms[k + 1, r] = self.rooms[k, r] - weight * (value - (self.low[k] if weight > 0 else self.high[k]))
                fits &= self.rooms[k + 1, r] >= 0
            if fits and k + 1 == self.n:
                self.found([int(z) for z in self.point])
            elif fits:
                self.visit(k + 1, total)
            value += 1
        return 0
