"""Colour refinement, which shows in about linear time that most problems have no symmetry.

A vertex's colour is a hash of its own and of its neighbours' colours. It ignores all signs, since a
symmetry may turn vertices over. Vertices of different colours are in different orbits.
"""

from libc.stdint cimport uint64_t

from biqbin._native.adjacency cimport Adjacency
from biqbin._native.base cimport bq_magnitude, bq_random, wide
from biqbin._native.instance cimport Edge, Instance
from biqbin._native.runtime cimport Arena, poll_at

from biqbin._native.adjacency import adjacency_of

# Walks of two steps are counted if there are at most this many, which takes some milliseconds.
cdef double MOST_WALKS = 2e7


cdef inline uint64_t mixed(uint64_t a, uint64_t b) noexcept:
    a = a * 0x9e3779b97f4a7c15ULL + b
    return bq_random(&a)


cdef inline uint64_t size_of(wide weight) noexcept:
    return <uint64_t>bq_magnitude(weight) ^ <uint64_t>(bq_magnitude(weight) >> 64)


cdef int add_short_cycles(Adjacency graph, uint64_t *colour) except -1:
    """Sizes alone cannot tell apart the vertices of a lattice with random signs, or of a regular
    graph. The signs around their triangles and squares can."""
    cdef Arena arena = Arena()
    cdef long long *walks = <long long *>arena.take(graph.n, 8)  # Those of two steps, with their signs.
    cdef int v, u, at, its
    for v in range(graph.n):
        poll_at(v << 6 | 0x3f)
        for at in range(graph.begin[v], graph.begin[v + 1]):
            u = graph.to[at]
            for its in range(graph.begin[u], graph.begin[u + 1]):
                walks[graph.to[its]] += 1 if (graph.weight[at] > 0) == (graph.weight[its] > 0) else -1
        for at in range(graph.begin[v], graph.begin[v + 1]):
            colour[v] += mixed(1, walks[graph.to[at]] * (1 if graph.weight[at] > 0 else -1))
        for at in range(graph.begin[v], graph.begin[v + 1]):
            u = graph.to[at]
            for its in range(graph.begin[u], graph.begin[u + 1]):
                if walks[graph.to[its]]:
                    colour[v] += mixed(2, abs(walks[graph.to[its]]))
                    walks[graph.to[its]] = 0
    return 0


cdef int refine(Instance instance, uint64_t *colour) except -1:
    """Returns the number of vertices that share their colour with another."""
    cdef Arena arena = Arena()
    cdef uint64_t *fresh = <uint64_t *>arena.take(instance.n, 8)
    cdef int count = 0, v, r, k
    cdef uint64_t own
    cdef wide middle
    cdef const Edge *edge
    while True:
        poll_at(0xffff if instance.edge_count + instance.term_count > 20_000 else 0)
        for v in range(instance.n):
            fresh[v] = mixed(colour[v], 0)
        for k in range(instance.edge_count):
            edge = instance.edges + k
            fresh[edge.head] += mixed(size_of(edge.weight), colour[edge.tail])
            fresh[edge.tail] += mixed(size_of(edge.weight), colour[edge.head])
        for r in range(instance.row_count):
            own, middle = instance.rows[r].equal, 2 * instance.rows[r].constant
            for k in range(instance.rows[r].begin, instance.rows[r].end):
                edge = instance.terms + k
                own += mixed(size_of(edge.weight), colour[edge.head] + colour[edge.tail])
                middle += edge.weight
            own = mixed(own, size_of(middle))
            for k in range(instance.rows[r].begin, instance.rows[r].end):
                edge = instance.terms + k
                fresh[edge.head] += mixed(own, size_of(edge.weight))
                fresh[edge.tail] += mixed(own, size_of(edge.weight))
        is_shared = {}
        for v in range(instance.n):
            colour[v] = fresh[v]
            is_shared[colour[v]] = colour[v] in is_shared
        if len(is_shared) in (count, instance.n):
            return instance.n - list(is_shared.values()).count(False)
        count = len(is_shared)


def count_alike(Instance instance):
    """No symmetry moves more vertices than this."""
    cdef Arena arena = Arena()
    cdef uint64_t *colour = <uint64_t *>arena.take(instance.n, 8)
    cdef Adjacency graph
    cdef double walks = 0
    cdef int v
    instance.expand_conflicts()
    alike = refine(instance, colour)
    if not alike:
        return 0
    graph = adjacency_of(instance)
    for v in range(graph.n):
        walks += (<double>graph.begin[v + 1] - graph.begin[v]) ** 2
    if walks > MOST_WALKS:
        return alike
    add_short_cycles(graph, colour)
    return refine(instance, colour)
