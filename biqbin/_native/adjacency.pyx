"""A cut function as lists of neighbours, with weights rounded to doubles."""

from biqbin._native.base cimport bq_to_double
from biqbin._native.grouping cimport arc_places
from biqbin._native.instance cimport Edge, Instance
from biqbin._native.runtime cimport poll_at

# A vertex is a hub if its degree is this many times that of any other.
cdef int HUB_RATIO = 3


def adjacency_of(Instance instance):
    cdef Adjacency graph = Adjacency()
    cdef const Edge *edge
    cdef Arena scratch = Arena()
    cdef Py_ssize_t k
    graph.allocate(instance.n, 2 * instance.edge_count)
    cdef const int *at = arc_places(instance, graph.begin, scratch)
    for k in range(graph.arc_count):
        poll_at(k)
        edge = instance.edges + (k >> 1)
        graph.to[at[k]], graph.weight[at[k]] = edge.head if k & 1 else edge.tail, bq_to_double(edge.weight)
    graph.find_hub()
    return graph


cdef class Adjacency:
    cdef int allocate(self, int n, int arcs) except -1:
        self.arena = Arena()
        self.n, self.arc_count = n, arcs
        self.begin, self.to = self.arena.ints(n + 2), self.arena.ints(arcs)
        self.weight = self.arena.doubles(arcs)
        return 0

    cdef void find_hub(self) noexcept:
        """The anchor of a QUBO stands out by its degree, or in a dense one by its weight."""
        cdef double[2] degree = [0, 0]
        cdef double[2] square = [0, 0]
        cdef int[2] first = [-1, -1]
        cdef double size
        cdef int v, at
        for v in range(self.n):
            size = self.begin[v + 1] - self.begin[v]
            degree[1] = max(degree[1], min(size, degree[0]))
            if size > degree[0]:
                degree[0], first[0] = size, v
            size = 0
            for at in range(self.begin[v], self.begin[v + 1]):
                size += self.weight[at] * self.weight[at]
            square[1] = max(square[1], min(size, square[0]))
            if size > square[0]:
                square[0], first[1] = size, v
        self.hub = -1
        if degree[0] > HUB_RATIO * degree[1]:
            self.hub = first[0]
        elif square[0] > HUB_RATIO * HUB_RATIO * square[1]:
            self.hub = first[1]
