"""All solutions of a small instance that are worth more than a cutoff, by depth-first search.

With the first vertices placed, each other one gains at most what its better side does against
them, and the edges between the others at most their positive weights. Rows are bounded alike.
"""

from biqbin._native.base cimport wide
from biqbin._native.grouping cimport group_by
from biqbin._native.instance cimport Edge, Instance, Row
from biqbin._native.runtime cimport Arena


cdef class Lister:
    cdef Arena arena
    cdef Instance instance
    cdef object offer
    cdef int *begin  # each vertex's arcs to later vertices
    cdef int *other
    cdef wide *weight
    cdef wide *gain  # of each vertex on each side, against those that are placed
    cdef char *sides
    cdef wide cutoff
    cdef long steps
    cdef int n

    def __init__(self, Instance instance):
        cdef int e
        instance.expand_conflicts()
        self.arena, self.instance, self.n = Arena(), instance, instance.n
        self.begin, self.other = self.arena.ints(self.n + 2), self.arena.ints(instance.edge_count)
        self.weight = <wide *>self.arena.take(instance.edge_count, sizeof(wide))
        self.gain = <wide *>self.arena.take(2 * self.n, sizeof(wide))
        self.sides = <char *>self.arena.take(self.n, 1)
        cdef int *at = self.arena.ints(instance.edge_count)
        for e in range(instance.edge_count):
            at[e] = instance.edges[e].head
        group_by(at, instance.edge_count, self.n, self.begin, at)
        for e in range(instance.edge_count):
            self.other[at[e]], self.weight[at[e]] = instance.edges[e].tail, instance.edges[e].weight

    def run(self, cutoff, offer, long steps):
        """`offer` takes a solution and returns the new cutoff, or None to stop.

        True if all were offered within so many steps, which do not count the offers.
        """
        cdef wide bound = 0
        cdef int at
        for at in range(self.instance.edge_count):
            bound += max(self.weight[at], 0)
        self.cutoff, self.offer, self.steps = cutoff, offer, steps
        return self.search(bound)

    cdef bint search(self, wide root) except -1:
        """Without recursion, as there may be many vertices."""
        cdef Arena scratch = Arena()
        cdef wide *bound = <wide *>scratch.take(self.n + 1, sizeof(wide))
        cdef char *tried = <char *>scratch.take(self.n + 1, 1)
        cdef int v = 0, better
        bound[0] = root
        while v >= 0:
            if v == self.n:
                cutoff = self.offer(self.sides[:self.n])
                if cutoff is None:
                    return False
                self.cutoff, self.steps, v = cutoff, self.steps + 20 * self.n, v - 1
                continue
            if tried[v]:
                self.place(v, -1)
            if tried[v] == 1 + (v > 0):
                tried[v], v = 0, v - 1
                continue
            better = self.gain[2 * v + 1] > self.gain[2 * v]
            self.sides[v], tried[v] = better ^ tried[v], tried[v] + 1
            bound[v + 1] = (bound[v] + self.gain[2 * v + self.sides[v]] - self.gain[2 * v + better]
                            + self.place(v, 1))
            self.steps -= 1 + (self.begin[v + 1] - self.begin[v] + self.instance.term_count) // 2
            if self.steps < 0:
                return False
            v += bound[v + 1] > self.cutoff and self.may_hold(v)
        return True

    cdef wide place(self, int v, int sign) noexcept:
        """Or take back. Returns the change in the bound on the later vertices and edges."""
        cdef wide change = 0
        cdef wide *gain
        cdef int at
        for at in range(self.begin[v], self.begin[v + 1]):
            gain = self.gain + 2 * self.other[at]
            change -= max(gain[0], gain[1]) + max(self.weight[at], 0)
            gain[1 - self.sides[v]] += sign * self.weight[at]
            change += max(gain[0], gain[1])
        return change

    cdef bint may_hold(self, int placed) noexcept:
        cdef const Row *row
        cdef const Edge *term
        cdef wide low, high
        cdef int r, t
        for r in range(self.instance.row_count):
            row = self.instance.rows + r
            low = high = row.constant
            for t in range(row.begin, row.end):
                term = self.instance.terms + t
                if term.tail > placed:
                    low, high = low + min(term.weight, 0), high + max(term.weight, 0)
                elif self.sides[term.head] != self.sides[term.tail]:
                    low, high = low + term.weight, high + term.weight
            if high < 0 or (row.equal and low > 0):
                return False
        return True
