"""Tabu search for a colouring with a given number of colours (Hertz and de Werra, 1987)."""

from libc.stdint cimport int64_t, uint64_t

from biqbin._native.base cimport bq_random_below
from biqbin._native.runtime cimport Arena, poll_at
from biqbin._problem.models.neighbours cimport Neighbours

# The search gives up after this many moves for each vertex.
cdef int64_t MOVES_A_VERTEX = 500
# It also gives up when it has looked at this many entries, which takes about a third of a second.
cdef int64_t MOST_WORK = 150_000_000
# A vertex may not go back to its colour for up to this many moves, drawn at random.
cdef int TENURE = 10
# Each vertex in conflict makes that ban this many moves longer (Galinier and Hao, 1999).
cdef double TENURE_A_CONFLICT = 0.6


def recoloured(Neighbours graph, start, int colours):
    """A colouring with so many colours, or None. Vertices keep their start's colour where it exists."""
    cdef Arena arena = Arena()
    cdef int n = graph.n, v, u, c, at, k, count = 0, best, ties, change, best_v = 0, best_c = 0
    cdef int *colour = arena.ints(n)
    cdef int *around = arena.ints(<size_t>n * colours)  # a vertex's neighbours of each colour
    cdef int *tabu_until = arena.ints(<size_t>n * colours)
    cdef int *clashing = arena.ints(n)  # This lists all vertices in conflict, and perhaps others.
    cdef char *is_listed = <char *>arena.take(n, 1)
    cdef int64_t move, work = 0
    cdef uint64_t random = colours
    cdef size_t row
    for v in range(n):
        colour[v] = start[v] if start[v] < colours else bq_random_below(&random, colours)
        clashing[v], is_listed[v] = v, True
        for at in range(graph.begin[v], graph.end[v]):
            around[<size_t>graph.to[at] * colours + colour[v]] += 1
    count = n
    for move in range(1, MOVES_A_VERTEX * n + 2):
        poll_at(move << 6 | 63)
        best, ties, k = n, 0, 0
        while k < count:
            v = clashing[k]
            row = <size_t>v * colours
            if around[row + colour[v]] == 0:
                count -= 1
                is_listed[v], clashing[k] = False, clashing[count]
                continue
            k += 1
            for c in range(colours):
                change = around[row + c] - around[row + colour[v]]
                if change <= best and c != colour[v] and tabu_until[row + c] < move:
                    ties = ties + 1 if change == best else 1
                    if ties == 1 or bq_random_below(&random, ties) == 0:
                        best, best_v, best_c = change, v, c
        if count == 0:
            return [colour[v] for v in range(n)]
        work += 2 * count * colours + 3 * (graph.end[best_v] - graph.begin[best_v]) + 10
        if work > MOST_WORK:
            break
        if ties == 0:
            continue
        tabu_until[<size_t>best_v * colours + colour[best_v]] = (
            move + bq_random_below(&random, TENURE) + <int>(TENURE_A_CONFLICT * count))
        for at in range(graph.begin[best_v], graph.end[best_v]):
            u = graph.to[at]
            around[<size_t>u * colours + colour[best_v]] -= 1
            around[<size_t>u * colours + best_c] += 1
            if colour[u] == best_c and not is_listed[u]:
                is_listed[u], clashing[count] = True, u
                count += 1
        colour[best_v] = best_c
    return None
