"""Violated cycles, as the fundamental cycles of trees in which an edge costs min(x, 1 - x).

A tree gives each vertex a side. An edge outside it closes a cycle, with the term that is 0 when the
edge contradicts those sides. One spanning tree finds long cycles cheaply, and small trees of
shortest paths find the short ones.
"""

from cpython cimport array
from cpython.bytes cimport PyBytes_FromStringAndSize
from libc.math cimport fabs, sqrt
from libc.stdint cimport uint64_t
from libc.stdlib cimport qsort
from libc.string cimport memset

from biqbin._engines.cycles.packing cimport Packing
from biqbin._native.base cimport bq_random_below
from biqbin._native.grouping cimport group_by
from biqbin._native.heap cimport Entry, Heap, pop, push
from biqbin._native.runtime cimport Arena

# This is added to the cost of each edge, so that short cycles are preferred.
cdef double HOP = 1e-3
# This is added for each level of the spanning tree, so that the tree is shallow.
cdef double TREE_HOP = 3e-4
# At most this many of the tree's new cycles may share an edge.
cdef int OVERLAP = 2

cdef struct Arc:
    int to
    int edge

cdef struct Place:  # of a vertex in a tree
    float key
    float distance  # from the root
    int stamp  # the search's number when reached, plus 1 when settled
    int parent
    int term  # of the edge to the parent
    int depth
    int side
    int jump  # an ancestor, such that any other is a logarithmic number of jumps away


cdef int by_key(const void *a, const void *b) noexcept nogil:
    cdef const Entry *p = <const Entry *>a
    cdef const Entry *q = <const Entry *>b
    return (p.key > q.key) - (p.key < q.key) or p.item - q.item


cdef class Separator:
    cdef Arena arena
    cdef Packing packing
    cdef int hub  # no search leads through it
    cdef int *begin
    cdef Arc *arcs
    cdef Place *places
    cdef Heap heap
    cdef int stamp
    cdef Entry *suspects  # the edges that may close a violated cycle
    cdef int suspect_count
    cdef int *uses  # of each edge, by this round's cycles
    cdef int *terms
    cdef uint64_t random
    cdef readonly double work  # in arcs scanned

    def __init__(self, Packing packing, int hub, uint64_t seed):
        cdef int n = packing.n, m = packing.m, k
        cdef Arena scratch = Arena()
        cdef int *at = scratch.ints(2 * m)
        self.arena, self.packing, self.hub, self.random = Arena(), packing, hub, seed
        self.begin = self.arena.ints(n + 2)
        self.arcs = <Arc *>self.arena.take(2 * m, sizeof(Arc))
        self.places = <Place *>self.arena.take(n, sizeof(Place))
        self.heap.entries = <Entry *>self.arena.take(2 * m + 2, sizeof(Entry))
        self.suspects = <Entry *>self.arena.take(m, sizeof(Entry))
        self.uses, self.terms = self.arena.ints(m), self.arena.ints(n + 1)
        group_by(packing.ends, 2 * m, n, self.begin, at)
        for k in range(2 * m):
            self.arcs[at[k]] = Arc(packing.ends[k ^ 1], k >> 1)

    cdef inline int settle_next(self) noexcept nogil:
        """-1 if no vertex is left."""
        cdef int v
        while self.heap.size:
            v = pop(&self.heap)
            if self.places[v].stamp == self.stamp:
                self.places[v].stamp += 1
                return v
        return -1

    cdef inline void plant(self, int root) noexcept nogil:
        self.places[root] = Place(0, 0, self.stamp, root, 0, 0, 0, root)
        self.heap.size = 0
        push(&self.heap, 0, root, False)

    cdef inline void reach(self, int v, Arc arc, double x, float key) noexcept nogil:
        cdef const Place *above = self.places + v
        cdef Place *place = self.places + arc.to
        if place.stamp < self.stamp or key < place.key:
            place[0] = Place(key, above.distance + (0.5 - fabs(x)), self.stamp, v,
                             2 * arc.edge + (x > 0), above.depth + 1, above.side ^ (x > 0), v)
            push(&self.heap, key, arc.to, False)

    cdef inline double closing_cost(self, int a, int b, int edge) noexcept nogil:
        cdef double x = self.packing.centre[edge]
        return 0.5 + x if self.places[a].side != self.places[b].side else 0.5 - x

    def span(self):
        """Grow a minimum spanning forest, and return its cut."""
        cdef const double *centre = self.packing.centre
        cdef Place *places = self.places
        cdef int n = self.packing.n, first = bq_random_below(&self.random, n), k, v, at, up
        cdef bytes cut = PyBytes_FromStringAndSize(NULL, n)
        cdef char *sides = cut
        cdef double x
        self.stamp += 2
        with nogil:
            for k in range(n):
                if places[(first + k) % n].stamp < self.stamp:
                    self.plant((first + k) % n)
                while True:
                    v = self.settle_next()
                    if v < 0:
                        break
                    sides[v], up = places[v].side, places[places[v].parent].jump
                    if places[v].depth - 1 - places[up].depth == (
                            places[up].depth - places[places[up].jump].depth):
                        places[v].jump = places[up].jump
                    for at in range(self.begin[v], self.begin[v + 1]):
                        if places[self.arcs[at].to].stamp <= self.stamp:
                            x = centre[self.arcs[at].edge]
                            self.reach(v, self.arcs[at], x, 0.5 - fabs(x) + TREE_HOP * places[v].depth)
        self.work += 2 * self.packing.m
        return cut

    def confident_joins(self, double doubt):
        """The edges of the spanning tree that cost less than this, as x has them."""
        cdef array.array joins = array.array("i")
        cdef const Place *place
        cdef int[2] pair
        cdef int v
        for v in range(self.packing.n):
            place = self.places + v
            if place.parent != v and 0.5 - fabs(self.packing.centre[place.term >> 1]) < doubt:
                pair[0], pair[1] = v, 2 * place.parent + (place.term & 1)
                array.extend_buffer(joins, <char *>pair, 2)
        return joins.tobytes()

    cdef int common_ancestor(self, int a, int b) noexcept nogil:
        cdef const Place *places = self.places
        if places[a].depth < places[b].depth:
            a, b = b, a
        while places[a].depth > places[b].depth:
            a = places[a].jump if places[places[a].jump].depth >= places[b].depth else places[a].parent
        while a != b:
            if places[a].jump == places[b].jump:
                a, b = places[a].parent, places[b].parent
            else:
                a, b = places[a].jump, places[b].jump
        return a

    cdef int close(self, int a, int b, int edge, int most_uses) except -1 nogil:
        """Add the cycle that an edge closes, unless it crosses a much used one."""
        cdef const Place *places = self.places
        cdef int n = self.packing.n, start = a, size = 0, rest = n, term, k
        self.terms[n] = 2 * edge + (places[a].side == places[b].side)
        while a != b:
            if places[a].depth >= places[b].depth:
                term = self.terms[size] = places[a].term
                a, size = places[a].parent, size + 1
            else:
                term = self.terms[rest - 1] = places[b].term
                b, rest = places[b].parent, rest - 1
            if self.uses[term >> 1] >= most_uses:
                return 0
        for k in range(rest, n + 1):
            self.terms[size] = self.terms[k]
            size += 1
        if size < 3 or not self.packing.add(start, self.terms, size, 0):
            return 0
        for k in range(size):
            self.uses[self.terms[k] >> 1] += 1
        return 1

    def from_tree(self, double least, int longest):
        """Add the spanning tree's cycles that are violated by more than `least`. Call `span` first."""
        cdef const Place *places = self.places
        cdef const int *ends = self.packing.ends
        cdef int e, a, b, top, size, k, added = 0
        cdef double violation
        cdef Entry *ranked = self.heap.entries  # The heap is empty between searches, and lends its room.
        self.suspect_count = 0
        memset(self.uses, 0, self.packing.m * sizeof(int))
        with nogil:
            for e in range(self.packing.m):
                a, b = ends[2 * e], ends[2 * e + 1]
                violation = 1 - self.closing_cost(a, b, e)
                if violation > least and places[a].parent != b and places[b].parent != a:
                    top = self.common_ancestor(a, b)
                    violation -= places[a].distance + places[b].distance - 2 * places[top].distance
                    size = 1 + places[a].depth + places[b].depth - 2 * places[top].depth
                    self.suspects[self.suspect_count] = Entry(
                        -violation / sqrt(size) if violation > least and size <= longest else 0, e)
                    self.suspect_count += 1
            size = 0
            for k in range(self.suspect_count):
                if self.suspects[k].key < 0:
                    ranked[size] = self.suspects[k]
                    size += 1
            qsort(ranked, size, sizeof(Entry), by_key)
            for k in range(size):
                e = ranked[k].item
                added += self.close(ends[2 * e], ends[2 * e + 1], e, OVERLAP)
        self.work += 2 * self.suspect_count
        return added

    def from_searches(self, double least, int reach, double budget):
        """Search around the edges that `from_tree` suspected, within a budget of arcs.

        A search settles `reach` vertices at most. Returns the number of cycles added.
        """
        cdef const int *ends = self.packing.ends
        cdef int k, other, e, root, added = 0
        budget += self.work
        with nogil:
            for k in range(self.suspect_count):
                if self.work > budget or (k % 64 == 0 and self.packing.interrupt.check()):
                    break
                other = k + bq_random_below(&self.random, self.suspect_count - k)
                self.suspects[k], self.suspects[other] = self.suspects[other], self.suspects[k]
                e = self.suspects[k].item
                if self.uses[e] == 0:
                    root = 2 * e + bq_random_below(&self.random, 2)
                    added += self.search(ends[root ^ (ends[root] == self.hub)], least, reach)
        return added

    cdef int search(self, int root, double least, int reach) except -1 nogil:
        cdef const double *centre = self.packing.centre
        cdef const Place *places = self.places
        cdef int v, u, at, found = 0
        cdef double x, cost
        self.stamp += 2
        self.plant(root)
        while reach and not found:
            v = self.settle_next()
            if v < 0:
                break
            if v == self.hub:
                continue
            reach -= 1
            self.work += self.begin[v + 1] - self.begin[v]
            for at in range(self.begin[v], self.begin[v + 1]):
                u, x = self.arcs[at].to, centre[self.arcs[at].edge]
                if places[u].stamp > self.stamp or (u == self.hub and places[u].stamp == self.stamp):
                    cost = self.closing_cost(v, u, self.arcs[at].edge)
                    if places[v].distance + places[u].distance + cost < 1 - least:
                        found += self.close(v, u, self.arcs[at].edge, 1 << 30)
                if places[u].stamp <= self.stamp:
                    cost = 0.5 - fabs(x)
                    if 2 * (places[v].distance + cost) < 1 - least or u == self.hub:
                        self.reach(v, self.arcs[at], x, places[v].key + cost + HOP)
        return found
