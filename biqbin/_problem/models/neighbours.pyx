"""The neighbour lists of a user's graph, without weights, loops or repeats."""

from biqbin._native.grouping cimport group_by
from biqbin._native.integers cimport Integers, integers_of, small_item
from biqbin._native.runtime cimport poll_at


cdef class Neighbours:
    def __init__(self, int n, head, tail):
        cdef Integers first = integers_of(head), second = integers_of(tail)
        cdef int a, b, at, kept
        cdef Py_ssize_t k
        first.require_below(n)
        second.require_below(n)
        self.arena, self.n = Arena(), n
        self.begin, self.end, self.to = self.arena.ints(n + 2), self.arena.ints(n), self.arena.ints(2 * first.count)
        cdef int *seen_by = self.arena.ints(n)
        cdef Arena scratch = Arena()
        cdef int *places = scratch.ints(2 * first.count)
        for k in range(first.count):
            places[2 * k], places[2 * k + 1] = small_item(first, k), small_item(second, k)
        group_by(places, 2 * first.count, n, self.begin, places)
        for k in range(first.count):
            poll_at(k)
            self.to[places[2 * k]], self.to[places[2 * k + 1]] = small_item(second, k), small_item(first, k)
        for a in range(n):
            kept, seen_by[a] = self.begin[a], a + 1
            for at in range(self.begin[a], self.begin[a + 1]):
                b = self.to[at]
                if seen_by[b] != a + 1:
                    seen_by[b], self.to[kept] = a + 1, b
                    kept += 1
            self.end[a] = kept
