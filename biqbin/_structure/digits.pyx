"""Find the variables that enter the objective only through one weighted sum, as an integer's digits do.

Two such vertices have proportional weights to all other vertices, the anchor among them.
"""

from libc.math cimport fabs

from biqbin._native.base cimport bq_magnitude, bq_to_double, unsigned_wide, wide
from biqbin._native.grouping cimport arc_places
from biqbin._native.instance cimport Edge, Instance, common_divisor
from biqbin._native.runtime cimport Arena, poll_at

from fractions import Fraction

# The two terms of a ratio may have this many bits.
cdef int RATIO_BITS = 52


cdef inline bint are_close(wide a, wide b, wide c, wide d) noexcept:
    """Whether a b and c d agree to 14 digits."""
    return fabs(bq_to_double(a) * bq_to_double(b) / (bq_to_double(c) * bq_to_double(d)) - 1) < 1e-14


cdef class Neighbours:
    """Each vertex's edges, in the order of their other ends."""

    cdef Arena arena
    cdef const Edge *edges
    cdef int *begin
    cdef int *edge
    cdef wide numerator, denominator  # This is the ratio that `are_proportional` has found.

    def __init__(self, Instance instance):
        cdef Arena scratch = Arena()
        cdef Py_ssize_t arcs = 2 * <Py_ssize_t>instance.edge_count, k
        cdef int v, u, at
        self.arena, self.edges = Arena(), instance.edges
        self.begin, self.edge = self.arena.ints(instance.n + 2), self.arena.ints(arcs)
        cdef const int *places = arc_places(instance, self.begin, scratch)
        cdef int *unsorted = scratch.ints(arcs)
        cdef int *filled = scratch.ints(instance.n)
        for k in range(arcs):
            unsorted[places[k]] = k >> 1
        for v in range(instance.n):  # These lists, read in turn, give each vertex its edges in order.
            for at in range(self.begin[v], self.begin[v + 1]):
                u = self.edges[unsorted[at]].head + self.edges[unsorted[at]].tail - v
                self.edge[self.begin[u] + filled[u]] = unsorted[at]
                filled[u] += 1

    cdef inline int other(self, int v, int at) noexcept:
        return self.edges[self.edge[at]].head + self.edges[self.edge[at]].tail - v

    cdef bint are_proportional(self, int v, int u) noexcept:
        """The two need a common neighbour to show a ratio."""
        cdef int own = self.begin[v], its = self.begin[u]
        cdef wide a, b, first_a = 0, first_b = 0
        cdef bint is_reduced = False
        if self.begin[v + 1] - own != self.begin[u + 1] - its:
            return False
        while True:
            own += own < self.begin[v + 1] and self.other(v, own) == u
            its += its < self.begin[u + 1] and self.other(u, its) == v
            if own == self.begin[v + 1]:
                return first_a != 0 and (is_reduced or self.reduce(first_b, first_a))
            if self.other(v, own) != self.other(u, its):
                return False
            a, b = self.edges[self.edge[own]].weight, self.edges[self.edge[its]].weight
            if first_a == 0:
                first_a, first_b = a, b
            elif not are_close(a, first_b, b, first_a) or not (is_reduced or self.reduce(first_b, first_a)):
                return False
            elif <unsigned_wide>b * <unsigned_wide>self.denominator != <unsigned_wide>a * <unsigned_wide>self.numerator:
                return False  # Products below 2^172 that are close, and agree modulo 2^128, are equal.
            else:
                is_reduced = True
            own, its = own + 1, its + 1

    cdef bint reduce(self, wide numerator, wide denominator) noexcept:
        cdef wide divisor = common_divisor(numerator, denominator)
        self.numerator, self.denominator = numerator // divisor, denominator // divisor
        return (bq_magnitude(self.numerator) | bq_magnitude(self.denominator)) >> RATIO_BITS == 0


def proportional_classes(Instance instance, int most, int ignored=0):
    """The classes of all vertices but 0 and so many last ones, or None if there are more than `most`.

    Each maps its vertices to their sizes, which are integers or fractions. The first one's is 1.
    """
    cdef Neighbours graph = Neighbours(instance)
    cdef int v, u, count = 0, end = instance.n - ignored
    cdef int *leader = graph.arena.ints(instance.n)
    cdef wide *ratio = <wide *>graph.arena.take(2 * instance.n, sizeof(wide))
    for v in range(1, end):
        poll_at(v << 8 | 0xff)
        if leader[v]:
            continue
        count += 1
        if count > most:
            return None
        leader[v], ratio[2 * v], ratio[2 * v + 1] = v, 1, 1
        for u in range(v + 1, end):
            if not leader[u] and graph.are_proportional(v, u):
                leader[u], ratio[2 * u], ratio[2 * u + 1] = v, graph.numerator, graph.denominator
    found = {}
    for v in range(1, end):
        size = ratio[2 * v] * ratio[2 * v + 1]
        found.setdefault(leader[v], {})[v] = size if bq_magnitude(ratio[2 * v + 1]) == 1 else Fraction(ratio[2 * v], ratio[2 * v + 1])
    return list(found.values())


def weights_among(Instance instance, list vertices):
    """The symmetric matrix of the weights between these vertices."""
    cdef Arena arena = Arena()
    cdef int *place = arena.ints(instance.n)  # This counts from 1.
    cdef int k, a, b
    matrix = [[0] * len(vertices) for _ in vertices]
    for k in range(len(vertices)):
        place[<int>vertices[k]] = k + 1
    for k in range(instance.edge_count):
        a, b = place[instance.edges[k].head], place[instance.edges[k].tail]
        if a and b:
            matrix[a - 1][b - 1] = matrix[b - 1][a - 1] = instance.edges[k].weight
    return matrix


def losses_at(Instance instance, bytes sides):
    """The cut's value, and what it loses if each vertex alone changes sides."""
    cdef Arena arena = Arena()
    cdef wide *losses = <wide *>arena.take(instance.n, sizeof(wide))
    cdef wide value = 0, loss
    cdef const char *side = sides
    cdef const Edge *edge
    cdef int k
    if len(sides) != instance.n:
        raise ValueError(f"{len(sides)} sides for {instance.n} vertices")
    for k in range(instance.edge_count):
        edge = instance.edges + k
        loss = -edge.weight
        if side[edge.head] != side[edge.tail]:
            value, loss = value + edge.weight, edge.weight
        losses[edge.head] += loss
        losses[edge.tail] += loss
    return value, [losses[k] for k in range(instance.n)]


def skew_of_products(Instance instance):
    """The sum of the cubes of the eigenvalues of the weights that miss vertex 0, which are scaled
    so that the squares sum to 1."""
    cdef Arena arena = Arena()
    cdef int n = instance.n, k, u, v
    cdef double *matrix = arena.doubles(<size_t>n * n)
    cdef double squares = 0, cubes = 0, walks
    for k in range(instance.edge_count):
        u, v = instance.edges[k].head, instance.edges[k].tail
        if u:
            matrix[v * n + u] = bq_to_double(instance.edges[k].weight)
            squares += 2 * matrix[v * n + u] ** 2
    for v in range(n):
        for u in range(v):
            walks = 0
            for k in range(u if matrix[v * n + u] else 0):
                walks += matrix[v * n + k] * matrix[u * n + k]
            cubes += 6 * walks * matrix[v * n + u]
    return cubes / squares ** 1.5 if squares else 0.0
