"""Clusters of vertices, which constraints or many triangles hold together. Vertex 0 is in none."""

from biqbin._native.adjacency cimport Adjacency
from biqbin._native.edges cimport EdgeColumns, columns_of
from biqbin._native.instance cimport Instance
from biqbin._native.integers cimport Integers, integers_of, push, small_item
from biqbin._native.runtime cimport Arena, poll_at

from biqbin._native.adjacency import adjacency_of

# An edge holds its ends together if this share of the neighbours of either are neighbours of both.
cdef double EMBEDDED = 0.3


cdef inline int root_of(int *parent, int v) noexcept:
    while parent[v] != v:
        parent[v] = parent[parent[v]]
        v = parent[v]
    return v


cdef int join_embedded(Adjacency graph, int *parent, int *mark) except -1:
    cdef int v, u, at, its, common, fewer
    for v in range(1, graph.n):
        poll_at(v << 6 | 0x3f)
        for at in range(graph.begin[v], graph.begin[v + 1]):
            mark[graph.to[at]] = v
        mark[0] = 0
        for at in range(graph.begin[v], graph.begin[v + 1]):
            u, common = graph.to[at], 0
            if u > v and root_of(parent, u) != root_of(parent, v):
                for its in range(graph.begin[u], graph.begin[u + 1]):
                    common += mark[graph.to[its]] == v
                fewer = min(graph.begin[u + 1] - graph.begin[u], graph.begin[v + 1] - graph.begin[v])
                if common >= EMBEDDED * fewer:
                    parent[root_of(parent, u)] = root_of(parent, v)
    return 0


def cluster_numbers(Instance instance, heads, tails, bint by_triangles):
    """Each vertex's cluster, counted from 0, and -1 for vertex 0. The given pairs are together."""
    cdef Arena arena = Arena()
    cdef Integers firsts = integers_of(heads), seconds = integers_of(tails)
    cdef int *parent = arena.ints(instance.n)
    cdef int *number = arena.ints(instance.n)  # This counts from 1.
    cdef int v, count = 0
    cdef Py_ssize_t k
    firsts.require_below(instance.n)
    seconds.require_below(instance.n)
    for v in range(instance.n):
        parent[v] = v
    for k in range(min(firsts.count, seconds.count)):
        parent[root_of(parent, small_item(firsts, k))] = root_of(parent, small_item(seconds, k))
    if by_triangles:
        join_embedded(adjacency_of(instance), parent, arena.ints(instance.n))
    found = [-1]
    for v in range(1, instance.n):
        if not number[root_of(parent, v)]:
            count += 1
            number[root_of(parent, v)] = count
        found.append(number[root_of(parent, v)] - 1)
    return found


def edges_by_cluster(edges, list numbers, int count):
    """The places of each cluster's edges, with those to vertex 0. The edges between come last."""
    cdef EdgeColumns given = columns_of(edges)
    cdef Integers number = Integers(numbers)
    cdef list found = [Integers() for _ in range(count + 1)]
    cdef Py_ssize_t k
    cdef int a, b
    given.head.require_below(number.count)
    given.tail.require_below(number.count)
    for k in range(given.count()):
        poll_at(k + 1)
        a, b = small_item(number, small_item(given.head, k)), small_item(number, small_item(given.tail, k))
        if max(a, b) >= 0:
            push(<Integers>found[max(a, b) if a == b or min(a, b) < 0 else count], k)
    return found
