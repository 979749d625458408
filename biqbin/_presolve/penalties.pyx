"""Recognise an independent set problem in the coefficients of a problem without constraints.

Fix an anchor, and a base solution from which vertices are *taken* by changing sides. The objective
is then a constant, plus a profit p_v for each vertex taken, plus a term q_uv for each pair taken.
Suppose that -q_uv >= min(p_u, p_v) and q_uv < 0 for every edge that misses the anchor. Where two
neighbours are taken, dropping the one of less profit then loses nothing. So some optimum takes an
independent set, and is worth its profits.
"""

from libc.math cimport frexp

from biqbin._native.base cimport bq_magnitude, bq_to_double, wide
from biqbin._native.instance cimport Edge, Instance, common_divisor
from biqbin._native.integers cimport Integers, empty_integers, push
from biqbin._native.runtime cimport Arena

# Heavy edges stand apart if this many octaves below them are empty. With fewer, the light ones could
# not be rounded away.
cdef int OCTAVES_APART = 3
# They also do if their divisor is this many of the objective's steps.
cdef int STEPS_APART = 8
# Another vertex is taken for the anchor if its squared weights sum to this many times vertex 0's.
cdef double HUB_SQUARES = 9


def as_penalties(Instance instance):
    """The anchor, the base solution, the profits and the pairs of neighbours, or None.

    The anchor is the vertex with the most weight, since it holds the linear terms of a QUBO.
    """
    cdef Arena arena = Arena()
    cdef int n = instance.n, anchor = 0, v, k, flipped
    cdef wide *profit = <wide *>arena.take(n, sizeof(wide))
    cdef char *base = <char *>arena.take(n, 1)
    cdef const Edge *edge
    for k in range(instance.edge_count):
        edge = instance.edges + k
        profit[edge.head] += bq_magnitude(edge.weight)
        profit[edge.tail] += bq_magnitude(edge.weight)
    for v in range(n):
        anchor = v if profit[v] > profit[anchor] else anchor
    if not find_base(instance, anchor, base):
        return None
    for flipped in range(2):
        base[anchor] = flipped
        if penalties_suffice(instance, anchor, base, profit):
            return anchor, base[:n], [profit[v] for v in range(n)], pairs_without(instance, anchor)
    return None


cdef int root_of(int *parent, char *differs, int v) noexcept:
    """Union-find with parity. Afterwards v's parent is the root, and `differs` compares to that."""
    cdef int root = v, above
    cdef char parity = 0, own
    while parent[root] != root:
        parity ^= differs[root]
        root = parent[root]
    while v != root:
        above, own = parent[v], differs[v]
        parent[v], differs[v] = root, parity
        v, parity = above, parity ^ own
    return root


cdef bint find_base(Instance instance, int anchor, char *base) except -1:
    """Every q_uv is negative just if the base cuts the negative edges and no others."""
    cdef Arena arena = Arena()
    cdef int *parent = arena.ints(instance.n)
    cdef int v, k, a, b
    cdef char wanted
    cdef const Edge *edge
    for v in range(instance.n):
        parent[v] = v
    for k in range(instance.edge_count):
        edge = instance.edges + k
        if edge.head != anchor and edge.tail != anchor:
            a, b = root_of(parent, base, edge.head), root_of(parent, base, edge.tail)
            wanted = base[edge.head] ^ base[edge.tail] ^ (edge.weight < 0)
            if a != b:
                parent[b], base[b] = a, wanted
            elif wanted:
                return False
    for v in range(instance.n):
        root_of(parent, base, v)
    return True


cdef bint penalties_suffice(Instance instance, int anchor, const char *base, wide *profit) noexcept:
    cdef const Edge *edge
    cdef wide gain
    cdef int k
    for k in range(instance.n):
        profit[k] = 0
    for k in range(instance.edge_count):
        edge = instance.edges + k
        gain = -edge.weight if base[edge.head] != base[edge.tail] else edge.weight
        profit[edge.head] += gain
        profit[edge.tail] += gain
    for k in range(instance.edge_count):
        edge = instance.edges + k
        if (edge.head != anchor and edge.tail != anchor
                and 2 * bq_magnitude(edge.weight) < min(profit[edge.head], profit[edge.tail])):
            return False
    return True


cdef Integers pairs_without(Instance instance, int anchor):
    cdef Integers pairs = empty_integers(2 * instance.edge_count)
    cdef int k
    for k in range(instance.edge_count):
        if instance.edges[k].head != anchor and instance.edges[k].tail != anchor:
            push(pairs, instance.edges[k].head)
            push(pairs, instance.edges[k].tail)
    return pairs


def heavy_scales(Instance instance):
    """The anchor, and the magnitudes from which on the other edges may be penalties.

    Penalties stand apart. Either some octaves without any weight lie below them, or they are all
    the products that there are, and have a divisor that the linear terms lack.
    """
    cdef Arena arena = Arena()
    cdef double *square = arena.doubles(instance.n)
    cdef int *counts = arena.ints(129)
    cdef int anchor = 0, v, k, octave, empty = 0, heavier = 0
    cdef wide divisor = 0, least = STEPS_APART * <wide>instance.step
    cdef const Edge *edge
    for k in range(0 if instance.row_count else instance.edge_count):
        edge = instance.edges + k
        square[edge.head] += bq_to_double(edge.weight) ** 2
        square[edge.tail] += bq_to_double(edge.weight) ** 2
    for v in range(instance.n):
        anchor = v if square[v] > HUB_SQUARES * square[0] and square[v] > square[anchor] else anchor
    for k in range(instance.edge_count):
        edge = instance.edges + k
        if edge.head != anchor and edge.tail != anchor:
            frexp(bq_to_double(edge.weight), &octave)
            counts[octave] += 1
            if not 0 < divisor < least:
                divisor = common_divisor(edge.weight, divisor)
    found = [divisor] if divisor >= least else []
    for octave in range(128, -1, -1):
        if counts[octave] and empty >= OCTAVES_APART and 2 * heavier >= instance.n:
            found.append(<object>1 << <object>(octave + 1))
        empty, heavier = 0 if counts[octave] else empty + 1, heavier + counts[octave]
    return anchor, found
