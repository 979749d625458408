"""The vertices in the order of the Fiedler vector, which runs along the graph's longest direction.

Neighbours are close in this order, whatever their numbers in the file.
"""

from libc.math cimport sqrt

from biqbin._native.adjacency cimport Adjacency
from biqbin._native.runtime cimport Arena

# The Fiedler vector is smoothed this many times for each level of a breadth-first search.
cdef int SMOOTHINGS = 6
# It is smoothed at most this many times in all.
cdef int MOST_SMOOTHINGS = 400
# This over the square of the smoothings lies above the Fiedler value of any long graph.
cdef double CUTOFF = 900


cdef int breadth_first(Adjacency graph, int root, int *queue, int *level) noexcept:
    """Over the vertices whose level is 0. Returns their number."""
    cdef int count = 1, done = 0, v, at
    queue[0], level[root] = root, 1
    while done < count:
        v = queue[done]
        done += 1
        for at in range(graph.begin[v], graph.begin[v + 1]):
            if level[graph.to[at]] == 0:
                level[graph.to[at]], queue[count] = level[v] + 1, graph.to[at]
                count += 1
    return count


cdef void smooth(Adjacency graph, const int *part, int count, int rounds, double *x, double *old,
                 double *pull) noexcept:
    """Chebyshev's iteration for the lazy random walk, with the constant vector taken out."""
    cdef double gap = min(0.5, CUTOFF / (rounds * rounds)), total, mass, mean, norm
    cdef int turn, k, v, at, degree
    for turn in range(rounds):
        mean = mass = norm = 0
        for k in range(count):
            v, total, degree = part[k], 0, 0
            for at in range(graph.begin[v], graph.begin[v + 1]):
                total += x[graph.to[at]]
                degree += graph.to[at] != graph.hub
            pull[v] = 2 * (x[v] + total / degree) / (2 - gap) - old[v] if turn else x[v]
            mean, mass = mean + degree * pull[v], mass + degree
        for k in range(count):
            norm += (pull[part[k]] - mean / mass) ** 2
        norm = 1 / sqrt(norm + 1e-300)
        for k in range(count):
            v = part[k]
            old[v], x[v] = norm * x[v], norm * (pull[v] - mean / mass)


def fiedler_order(Adjacency graph):
    """All vertices but the hub, one component after another."""
    cdef Arena scratch = Arena()
    cdef int n = graph.n, root, count, k, turn, depth
    cdef int *queue = scratch.ints(n)
    cdef int *level = scratch.ints(n)
    cdef double *x = scratch.doubles(3 * <size_t>n)
    order = []
    if graph.hub >= 0:
        level[graph.hub] = 1
    for root in range(n):
        if level[root]:
            continue
        count = breadth_first(graph, root, queue, level)
        for turn in range(2):  # from one far end, then from the other
            for k in range(count):
                level[queue[k]] = 0
            breadth_first(graph, queue[count - 1], queue, level)
            for k in range(count):
                x[queue[k]] = level[queue[k]] - x[queue[k]]
        depth = level[queue[count - 1]]
        if count > 2:
            smooth(graph, queue, count, min(SMOOTHINGS * depth, MOST_SMOOTHINGS), x, x + n, x + 2 * n)
        order += [v for _, v in sorted([(x[queue[k]], queue[k]) for k in range(count)])]
    return order
