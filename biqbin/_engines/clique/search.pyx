"""The clique search of csrc/engines/clique, in terms of a core's vertices, joins and values.

An independent set of the packing is a clique of the pairs that are compatible. The kernel numbers
the vertices in its own order, and those numbers are called *places* here.
"""

from libc.stdint cimport int64_t, uint64_t
from libc.string cimport memcpy, memset

from biqbin._engines.subtree.depth_first cimport DepthFirst
from biqbin._native.base cimport bq_random_below
from biqbin._native.integers cimport Integers, integers_of, small_item
from biqbin._native.runtime cimport Arena, poll_at

from array import array

cdef extern from "engines/clique/search.h" nogil:
    ctypedef struct bq_clique_search:
        int n, words, depth
        const uint64_t *compatible
        const int64_t *profit
        int64_t cutoff, work
        uint64_t *candidates
        uint64_t *branches
        uint64_t *classes
        uint64_t *allowed
        uint64_t *scratch
        int *taken
        int *forced
        int *waiting
        int64_t *value
        int64_t *judged_at
        int64_t *class_weight
        int64_t *unspent
        int64_t *undo
        int64_t *uncovered

    int64_t BQ_CLIQUE_UNJUDGED

    int64_t bq_clique_bound(bq_clique_search *s, const uint64_t *members)
    void bq_clique_judge(bq_clique_search *s)
    void bq_clique_descend(bq_clique_search *s, int vertex)
    int bq_clique_next_branch(bq_clique_search *s)

# Offering a solution takes as long as this much work.
cdef int64_t OFFER_WORK = 1000
# The search for one class of an order gets this much work, which takes about 10 ms.
cdef int64_t CLASS_WORK = 500_000
# Narrowing takes the square of the candidates, so it is done only up to this many.
cdef int MOST_NARROWED = 1000
# No sum of profits reaches this.
cdef object BEYOND = 2 ** 62


cdef inline bint has(const uint64_t *members, int place) noexcept nogil:
    return members[place >> 6] >> (place & 63) & 1


cdef inline void put(uint64_t *members, int place) noexcept nogil:
    members[place >> 6] |= <uint64_t>1 << (place & 63)


cdef inline void drop(uint64_t *members, int place) noexcept nogil:
    members[place >> 6] &= ~(<uint64_t>1 << (place & 63))


cdef class Search(DepthFirst):
    cdef Arena arena
    cdef bq_clique_search s
    cdef object offset
    cdef bytes base, fixed
    cdef int anchor
    cdef list held_above  # In a narrowed search, these vertices are taken and have no places.
    cdef int *vertex_at
    cdef int *place_of
    cdef uint64_t *held  # the vertices that the node's path takes
    cdef uint64_t *barred  # the vertices that its path leaves out
    cdef uint64_t *free  # the node's candidates
    cdef int branch  # the place that the current level tries next

    def __init__(self, packing, bint by_classes=False):
        self.anchor, self.base, self.offset = packing.anchor, packing.base, packing.offset
        self.fixed = array("i", [k for v, side in packing.fixed for k in (0, 2 * v + side)]).tobytes()
        self.allocate(len(packing.base) - 1)
        self.find_order(integers_of(packing.pairs), packing.profits)
        self.build(integers_of(packing.pairs), packing.profits)
        if by_classes:
            self.order_by_classes()
            self.build(integers_of(packing.pairs), packing.profits)

    cdef int allocate(self, int n) except -1:
        self.arena, self.s.n, self.s.words = Arena(), n, n // 64 + 1
        self.s.candidates, self.s.branches = self.sets(n + 1), self.sets(n + 1)
        self.s.classes, self.s.allowed, self.s.scratch = self.sets(n + 1), self.sets(n + 1), self.sets(2)
        self.s.taken, self.s.forced = self.arena.ints(n + 1), self.arena.ints(n + 1)
        self.s.waiting = self.arena.ints(n + 1)
        self.s.value, self.s.judged_at, self.s.undo = self.numbers(), self.numbers(), self.numbers()
        self.s.class_weight, self.s.unspent = self.numbers(), self.numbers()
        self.s.uncovered = self.numbers()
        self.held, self.barred, self.free = self.sets(1), self.sets(1), self.sets(1)
        self.vertex_at, self.place_of = self.arena.ints(n + 1), self.arena.ints(n + 1)
        return 0

    def narrowed(self):
        """A search on just the candidates of the node that is loaded, if its sets are much shorter."""
        cdef int *places = self.s.forced
        cdef int count = 0, j, k
        for k in range(self.s.n):
            places[count], count = k, count + has(self.free, k)
        if 4 * (count // 64 + 1) > 3 * self.s.words or count > MOST_NARROWED:
            return self
        cdef Search inner = Search.__new__(Search)
        inner.allocate(count)
        inner.work_seconds = self.work_seconds
        inner.anchor, inner.base, inner.offset = self.anchor, self.base, self.offset + self.s.value[0]
        inner.held_above = [self.vertex_at[k] for k in range(self.s.n) if has(self.held, k)]
        cdef uint64_t *compatible = inner.sets(count + 1)
        cdef int64_t *profit = inner.numbers()
        for k in range(count):
            inner.vertex_at[k], profit[k] = self.vertex_at[places[k]], self.s.profit[places[k]]
            put(inner.free, k)
            for j in range(count):
                compatible[k * inner.s.words + (j >> 6)] |= <uint64_t>has(self.neighbours(places[k]), places[j]) << (j & 63)
        inner.s.compatible, inner.s.profit = compatible, profit
        inner.rewind()
        inner.s.work += count * count // 10
        return inner

    cdef uint64_t *sets(self, size_t count) except NULL:
        return <uint64_t *>self.arena.take(count * self.s.words, 8)

    cdef int64_t *numbers(self) except NULL:
        return <int64_t *>self.arena.take(self.s.n + 1, 8)

    cdef int find_order(self, Integers pairs, list profits) except -1:
        """The last place goes to the vertex that is compatible with the least profit, and so on
        among the rest. With equal profits that is the degeneracy order. The search branches from
        the last place down, so the large early subproblems have few candidates."""
        cdef Arena scratch = Arena()
        cdef int size = self.s.n + 1, words = self.s.words, place, v, u, best
        cdef uint64_t *apart = <uint64_t *>scratch.take(<size_t>size * words, 8)
        cdef int64_t *profit = <int64_t *>scratch.take(size, 8)
        cdef int64_t *opposed = <int64_t *>scratch.take(size, 8)  # among the vertices left
        cdef int64_t *at_first = <int64_t *>scratch.take(size, 8)
        cdef char *is_placed = <char *>scratch.take(size, 1)
        cdef Py_ssize_t k
        for v in range(size):
            profit[v] = max(profits[v], 0) if v != self.anchor else 0
        for k in range(pairs.count):
            poll_at(k)
            v, u = small_item(pairs, k), small_item(pairs, k ^ 1)
            opposed[v] += 0 if has(apart + <size_t>v * words, u) else profit[u]
            put(apart + <size_t>v * words, u)
        memcpy(at_first, opposed, size * 8)
        is_placed[self.anchor], self.place_of[self.anchor] = True, -1
        for place in range(size - 2, -1, -1):
            poll_at(place << 8)
            best = -1
            for v in range(size):
                if not is_placed[v] and (best < 0 or opposed[v] > opposed[best] or (
                        opposed[v] == opposed[best] and at_first[v] > at_first[best])):
                    best = v
            is_placed[best], self.vertex_at[place], self.place_of[best] = True, best, place
            for v in range(size):
                opposed[v] -= profit[best] * has(apart + <size_t>best * words, v)
        return 0

    cdef int order_by_classes(self) except -1:
        """Take one large set of conflicting vertices after another (Li, Fang and Xu, 2013). Greedy
        colouring in that order finds those classes again, which on some graphs is a far better bound.

        The kernel itself finds each set, as a clique of the opposite graph.
        """
        cdef Arena scratch = Arena()
        cdef int n = self.s.n, words = self.s.words, placed = 0, place, k, size
        cdef uint64_t *opposite = <uint64_t *>scratch.take(<size_t>n * words, 8)
        cdef int64_t *ones = <int64_t *>scratch.take(n, 8)
        cdef int *order = scratch.ints(n)
        cdef int64_t most_work
        for place in range(n):
            for k in range(words):
                opposite[<size_t>place * words + k] = ~self.neighbours(place)[k]
            put(opposite + <size_t>place * words, place)
            put(self.free, place)
            ones[place] = 1
        self.s.compatible, self.s.profit, self.s.value[0] = opposite, ones, 0
        while placed < n:
            poll_at(0xffff)
            self.rewind()
            self.s.cutoff, size, most_work = 0, 0, self.s.work + CLASS_WORK
            while self.backtrack() and (size == 0 or self.s.work < most_work):
                if self.descend():
                    self.s.cutoff = size = self.s.depth
                    memcpy(order + placed, self.s.taken, size * sizeof(int))
            for k in range(placed, placed + size):
                drop(self.free, order[k])
                order[k] = self.vertex_at[order[k]]
            placed += size
        for place in range(n):
            self.vertex_at[place], self.place_of[order[place]] = order[place], place
        return 0

    cdef int build(self, Integers pairs, list profits) except -1:
        cdef uint64_t *compatible = self.sets(self.s.n + 1)
        cdef int64_t *profit = self.numbers()
        cdef int place, other
        cdef Py_ssize_t k
        memset(compatible, 0xff, <size_t>self.s.n * self.s.words * 8)
        for k in range(pairs.count):
            place, other = self.place_of[small_item(pairs, k)], self.place_of[small_item(pairs, k ^ 1)]
            if place < 0 or other < 0 or place == other:
                raise ValueError("a conflict needs two different variables")
            drop(compatible + <size_t>place * self.s.words, other)
        for place in range(self.s.n):
            profit[place] = profits[self.vertex_at[place]]
        self.s.compatible, self.s.profit = compatible, profit
        return 0

    cdef inline const uint64_t *neighbours(self, int place) noexcept:
        return self.s.compatible + <size_t>place * self.s.words

    cdef int joined_vertex(self, int a, int literal) noexcept:
        """The vertex that a join ties to the anchor, or -1 if it is another kind of join."""
        if (a == self.anchor) == (literal >> 1 == self.anchor):
            return -1
        return a + (literal >> 1) - self.anchor

    cdef inline int taking_side(self, int v) noexcept:
        """A join of v with the anchor takes v if it has this value for `opposite`."""
        return 1 ^ (<const char *>self.base)[v] ^ (<const char *>self.base)[self.anchor]

    def load(self, bytes path):
        """Start at a node. False if it has no independent set. Joins that miss the anchor are
        ignored, so the search may cover more than the node, which does no harm."""
        cdef bytes joins = self.fixed + path
        cdef const int *item = <const int *><const char *>joins
        cdef int k, v, place, words = self.s.words
        memset(self.held, 0, words * 8)
        memset(self.barred, 0, words * 8)
        memset(self.free, 0, words * 8)
        self.s.value[0] = 0
        for k in range(0, len(joins) // 4, 2):
            v = self.joined_vertex(item[k], item[k + 1])
            if v >= 0:
                put(self.held if item[k + 1] & 1 == self.taking_side(v) else self.barred,
                    self.place_of[v])
        for place in range(self.s.n):
            if not has(self.barred, place):
                put(self.free, place)
        for place in range(self.s.n):
            if not has(self.held, place):
                continue
            if not has(self.free, place):
                return False
            self.s.value[0] += self.s.profit[place]
            for k in range(words):
                self.free[k] &= self.neighbours(place)[k]
            drop(self.free, place)
        self.rewind()
        return True

    cdef void rewind(self) noexcept nogil:
        memcpy(self.s.candidates, self.free, self.s.words * 8)
        self.s.depth, self.s.judged_at[0] = 0, BQ_CLIQUE_UNJUDGED

    def without_takings(self, bytes path):
        """Only those joins of the path that leave a vertex out."""
        pairs, kept = array("i", path), array("i")
        for a, literal in zip(pairs[0::2], pairs[1::2]):
            v = self.joined_vertex(a, literal)
            if v >= 0 and literal & 1 != self.taking_side(v):
                kept.extend((a, literal))
        return kept.tobytes()

    def solution(self):
        """The sides if just the vertices of the path and of the levels so far are taken."""
        cdef bytearray packed = bytearray(self.base)
        cdef char *sides = packed
        cdef int k
        self.s.work += OFFER_WORK
        for k in range(self.s.n):
            sides[self.vertex_at[k]] ^= has(self.held, k)
        for k in range(self.s.depth):
            sides[self.vertex_at[self.s.taken[k]]] ^= 1
        for k in self.held_above or ():
            sides[k] ^= 1
        for k in range(len(packed) - 1, -1, -1):
            sides[k] ^= sides[0]
        return bytes(packed)

    def bound(self):
        """The colouring bound of the node that is loaded."""
        return self.offset + (self.s.value[0] + bq_clique_bound(&self.s, self.free))

    @property
    def order(self):
        return [self.vertex_at[place] for place in range(self.s.n)]

    def set_cutoff(self, cutoff):
        self.s.cutoff = max(-BEYOND, min(cutoff - self.offset, BEYOND))

    def branching_vertex(self, cutoff):
        """None if taking more vertices than the path does cannot beat the cutoff."""
        cdef int place
        self.set_cutoff(cutoff)
        bq_clique_judge(&self.s)
        for place in range(self.s.n - 1, -1, -1):
            if has(self.s.branches, place):
                return self.vertex_at[place]
        return None

    cdef int64_t work(self) noexcept nogil:
        return self.s.work

    cdef int backtrack(self) except -1 nogil:
        self.branch = bq_clique_next_branch(&self.s)
        return self.branch >= 0

    cdef int descend(self) except -1 nogil:
        bq_clique_descend(&self.s, self.branch)
        return self.s.value[self.s.depth] > self.s.cutoff

    def open_nodes(self):
        """Each level leaves one node, which holds all the branches that it has yet to try. It is
        given by the joins that it adds and by its bound. The deepest comes last."""
        cdef Arena scratch = Arena()
        cdef int words = self.s.words, level, place, k, v
        cdef uint64_t *before = <uint64_t *>scratch.take(words, 8)  # a level's first candidates
        cdef const uint64_t *candidates
        found, joins = [], array("i")
        memcpy(before, self.free, words * 8)
        for level in range(self.s.depth + 1):
            candidates = self.s.candidates + <size_t>level * words
            trying = self.s.taken[level] if level < self.s.depth else -1
            for place in range(self.s.n):
                if has(before, place) and not has(candidates, place) and place != trying:
                    v = self.vertex_at[place]
                    joins.extend((self.anchor, 2 * v + (1 ^ self.taking_side(v))))
            own = joins.tobytes()
            if trying >= 0:
                v = self.vertex_at[trying]
                own += array("i", (self.anchor, 2 * v + (1 ^ self.taking_side(v)))).tobytes()
                joins.extend((self.anchor, 2 * v + self.taking_side(v)))
                for k in range(words):
                    before[k] = candidates[k] & self.neighbours(trying)[k]
            if any([self.s.branches[<size_t>level * words + k] for k in range(words)]):
                found.append((own, self.offset + (self.s.value[level] + bq_clique_bound(&self.s, candidates))))
        return found

    cdef int start_dive(self) except -1:
        return self.load(b"")

    cdef int dive(self, uint64_t *random) noexcept nogil:
        cdef size_t level = <size_t>self.s.depth * self.s.words
        cdef int *branches = self.s.forced
        cdef int count = 0, place, chosen
        bq_clique_judge(&self.s)
        for place in range(self.s.n):
            branches[count] = place
            count += has(self.s.branches + level, place)
        if count:
            # The branches above the chosen one would have been tried, and removed, before it.
            chosen = bq_random_below(random, count)
            for place in range(chosen + 1, count):
                drop(self.s.candidates + level, branches[place])
            bq_clique_descend(&self.s, branches[chosen])
        return count
