"""Biconnected components, by Hopcroft and Tarjan's depth-first search."""

from biqbin._native.runtime cimport Arena


def blocks(int n, head, tail):
    """Each block's vertices, and for each vertex the block in which it is not the first.

    A block's first vertex is the only one that it shares with earlier blocks. An edge is in the
    later block of its two ends. A vertex that is first in all its blocks has -1.
    """
    cdef Arena scratch = Arena()
    cdef int *first = scratch.ints(n)
    cdef int *following = scratch.ints(2 * len(head) + 1)
    cdef int *to = scratch.ints(2 * len(head) + 1)
    cdef int *order = scratch.ints(n)
    cdef int *low = scratch.ints(n)
    cdef int *trail = scratch.ints(n)
    cdef int *stack = scratch.ints(n)
    cdef int arc = 0, seen = 0, stacked = 0, depth = 0, root, v, u
    for v, u in zip(head, tail):
        to[arc + 1], following[arc + 1], first[v] = u, first[v], arc + 1
        to[arc + 2], following[arc + 2], first[u] = v, first[u], arc + 2
        arc += 2
    found = []
    for root in range(n):
        if order[root] == 0:
            trail[0], depth, stacked = root, 1, 0
        while depth:
            v = trail[depth - 1]
            if order[v] == 0:
                seen += 1
                order[v] = low[v] = seen
                stack[stacked] = v
                stacked += 1
            if first[v]:
                u, first[v] = to[first[v]], following[first[v]]
                if order[u]:
                    low[v] = min(low[v], order[u])
                else:
                    trail[depth] = u
                    depth += 1
                continue
            depth -= 1
            if depth:
                u = trail[depth - 1]
                low[u] = min(low[u], low[v])
                if low[v] >= order[u]:
                    members = []
                    while stack[stacked - 1] != v:
                        stacked -= 1
                        members.append(stack[stacked])
                    stacked -= 1
                    found.append([u, *sorted([v, *members])])
    found.reverse()
    home = [-1] * n
    for number, members in enumerate(found):
        for v in members[1:]:
            home[v] = number
    return found, home
