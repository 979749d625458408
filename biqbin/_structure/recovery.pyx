"""Recover one-hot groups from the coefficients of a problem without constraints.

Write the objective as a constant plus sum p_v y_v plus sum q_uv y_u y_v, to be maximised. Suppose
that p_v + q_uv + sum_k max(0, q_vk) <= 0. Where u and v are both set, clearing v then loses nothing,
so some optimum avoids all such pairs. The groups are cliques of these conflicts.
"""

from biqbin._native.base cimport wide
from biqbin._native.grouping cimport group_by
from biqbin._native.instance cimport Edge, Instance
from biqbin._native.integers cimport Integers, empty_integers, push, small_item
from biqbin._native.runtime cimport Arena, poll_at

cdef enum:
    # From each vertex, cliques are grown through this many different first neighbours.
    STARTS = 3


def recovered_groups(Instance instance, int side):
    """The groups, as lists of literals, and the conflicts as pairs of literals.

    y_v says that v is on the given side. The answer is None if there are fewer conflicts than
    vertices, since nothing could then be gained.
    """
    cdef Arena arena = Arena()
    cdef int n = instance.n, k
    cdef wide *most = <wide *>arena.take(n, sizeof(wide))  # the most that setting a vertex can gain
    cdef Integers pairs = empty_integers(0), edges = empty_integers(0)
    cdef const Edge *edge
    cdef wide gain
    for k in range(instance.edge_count):
        edge = instance.edges + k
        gain = (edge.weight if side else -edge.weight) if edge.head == 0 else (
            edge.weight if edge.weight > 0 else -edge.weight)
        most[edge.head] += gain
        most[edge.tail] += gain
    for k in range(instance.edge_count):
        edge = instance.edges + k
        if edge.head and 0 < edge.weight and 2 * edge.weight >= min(most[edge.head], most[edge.tail]):
            push(edges, k)
            push(pairs, 2 * edge.head + 1 - side)
            push(pairs, 2 * edge.tail + 1 - side)
    if edges.count < n:
        return None
    groups = Cover(instance, edges).cliques()
    return [[2 * v + 1 - side for v in group] for group in groups], pairs


cdef class Cover:
    """A greedy cover by cliques. It follows the heaviest penalties, and prefers large cliques."""

    cdef Arena arena
    cdef int n
    cdef int *begin
    cdef int *to
    cdef double *penalty
    cdef int *hits  # how many members of the growing clique a vertex conflicts with
    cdef double *pull  # the sum of those penalties
    cdef char *is_covered
    cdef char *is_tried

    def __init__(self, Instance instance, Integers edges):
        cdef int n = instance.n, k
        cdef const Edge *edge
        cdef Arena scratch = Arena()
        cdef int *ends = scratch.ints(2 * edges.count)
        cdef int *at = scratch.ints(2 * edges.count)
        self.arena, self.n = Arena(), n
        self.begin, self.to = self.arena.ints(n + 2), self.arena.ints(2 * edges.count)
        self.penalty, self.pull = self.arena.doubles(2 * edges.count), self.arena.doubles(n)
        self.hits = self.arena.ints(n)
        self.is_covered, self.is_tried = <char *>self.arena.take(n, 1), <char *>self.arena.take(n, 1)
        for k in range(edges.count):
            edge = instance.edges + small_item(edges, k)
            ends[2 * k], ends[2 * k + 1] = edge.head, edge.tail
        group_by(ends, 2 * edges.count, n, self.begin, at)
        for k in range(2 * edges.count):
            self.to[at[k]] = ends[k ^ 1]
            self.penalty[at[k]] = <double>instance.edges[small_item(edges, k >> 1)].weight

    def cliques(self):
        cdef int v, u, start
        found = []
        for v in range(1, self.n):
            poll_at(v << 10)
            if self.is_covered[v]:
                continue
            best, best_weight, tried = [v], 0.0, []
            for start in range(STARTS):
                clique, weight = self.grown(v)
                if weight > best_weight:
                    best, best_weight = clique, weight
                for u in clique:
                    self.is_tried[u] = True
                tried += clique
            for u in tried:
                self.is_tried[u] = False
            for u in best:
                self.is_covered[u] = True
            found.append(best)
        return found

    cdef tuple grown(self, int v):
        """A maximal clique through v, with the sum of the squares of v's penalties in it. Its second
        vertex is in no earlier try."""
        cdef int at, u, last = v, size = 1
        cdef double weight = 0
        clique = [v]
        for at in range(self.begin[v], self.begin[v + 1]):
            self.hits[self.to[at]], self.pull[self.to[at]] = 0, 0
        while True:
            for at in range(self.begin[last], self.begin[last + 1]):
                self.hits[self.to[at]] += 1
                self.pull[self.to[at]] += self.penalty[at]
            last = -1
            for at in range(self.begin[v], self.begin[v + 1]):
                u = self.to[at]
                if self.hits[u] == size and not (self.is_covered[u] or size == 1 and self.is_tried[u]):
                    if last < 0 or self.pull[u] > self.pull[self.to[last]]:
                        last = at
            if last < 0:
                return clique, weight
            weight, last, size = weight + self.penalty[last] ** 2, self.to[last], size + 1
            clique.append(last)
