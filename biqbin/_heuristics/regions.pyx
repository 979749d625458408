"""Improving a cut by moving single vertices, and whole regions in which another cut differs."""

from cpython.bytes cimport PyBytes_FromStringAndSize
from libc.math cimport fabs
from libc.stdint cimport uint64_t
from libc.string cimport memset

from biqbin._native.adjacency cimport Adjacency
from biqbin._native.instance cimport Instance
from biqbin._native.base cimport bq_to_double
from biqbin._native.runtime cimport Arena

# A descent makes at most this many passes over the vertices.
cdef int MOST_PASSES = 30
# A gain below this share of the weight that was summed may be a rounding error.
cdef double ROUNDING = 1e-13


cdef void descend(Adjacency graph, char *x) noexcept nogil:
    cdef int turn, v, at
    cdef double gain
    cdef bint moved = True
    for turn in range(MOST_PASSES):
        if not moved:
            return
        moved = False
        for v in range(graph.n):
            gain = 0
            for at in range(graph.begin[v], graph.begin[v + 1]):
                gain += graph.weight[at] * (1 - 2 * (x[v] ^ x[graph.to[at]]))
            if gain > 0:
                x[v] ^= 1
                moved = True


cdef void take_regions(Adjacency graph, char *x, const char *other, int *work) noexcept nogil:
    """Move each connected region that the two cuts place alike, up to a turn, if that loses nothing.

    `work` has room for 2n numbers.
    """
    cdef int n = graph.n, root, count, done, v, u, at
    cdef int *queue = work
    cdef char *kind = <char *>(work + n)
    cdef char *seen = kind + n
    cdef double gain, mass
    for v in range(n):
        kind[v], seen[v] = x[v] ^ other[v], False
    for root in range(n):
        if seen[root]:
            continue
        seen[root], queue[0], count, done, gain, mass = True, root, 1, 0, 0, 0
        while done < count:
            v = queue[done]
            done += 1
            for at in range(graph.begin[v], graph.begin[v + 1]):
                u = graph.to[at]
                if kind[u] != kind[v]:
                    gain += graph.weight[at] * (1 - 2 * (x[v] ^ x[u]))
                    mass += fabs(graph.weight[at])
                elif not seen[u]:
                    seen[u], queue[count] = True, u
                    count += 1
        if gain > ROUNDING * mass or (gain == 0 and 2 * count < n):
            for done in range(count):
                x[queue[done]] ^= 1


cdef bytes anchored(const char *x, int n):
    cdef bytes result = PyBytes_FromStringAndSize(NULL, n)
    cdef char *out = result
    cdef int v
    for v in range(n):
        out[v] = x[v] ^ x[0]
    return result


def crossed(Adjacency graph, list cuts):
    """The first cut, with the best regions of the others, at a local optimum."""
    cdef Arena scratch = Arena()
    cdef int *work = scratch.ints(2 * graph.n)
    cdef bytearray best = bytearray(cuts[0])
    cdef char *x = best
    cdef const char *other
    cdef bytes cut
    for cut in cuts[1:]:
        other = cut
        with nogil:
            take_regions(graph, x, other, work)
    with nogil:
        descend(graph, x)
    return anchored(x, graph.n)


def value_of(Adjacency graph, bytes cut):
    cdef const char *x = cut
    cdef double total = 0
    cdef int v, at
    with nogil:
        for v in range(graph.n):
            for at in range(graph.begin[v], graph.begin[v + 1] if x[v] else 0):
                total += graph.weight[at] * (1 - x[graph.to[at]])
    return total


def greedy(Instance instance):
    """One pass that puts each vertex against the earlier ones. It needs no other structure."""
    cdef Arena scratch = Arena()
    cdef double *pull = scratch.doubles(instance.n)
    cdef char *x = <char *>scratch.take(instance.n, 1)
    cdef int e = 0, v
    for v in range(instance.n):
        x[v] = pull[v] > 0
        while e < instance.edge_count and instance.edges[e].head == v:
            pull[instance.edges[e].tail] += bq_to_double(instance.edges[e].weight) * (1 - 2 * x[v])
            e += 1
    return anchored(x, instance.n)


cdef class Blocks(Adjacency):
    """The graph of the connected regions that all of up to 64 cuts place alike, up to a turn.

    Its cut of all zeros stands for the first of them.
    """

    cdef int *block
    cdef bytes first

    def __init__(self, Adjacency graph, list cuts):
        cdef Arena scratch = Arena()
        cdef int n = graph.n, count = 0, filled = 0, done = 0, arcs = 0, v, u, at, b, k
        cdef uint64_t *pattern = <uint64_t *>scratch.take(n, sizeof(uint64_t))
        cdef uint64_t everyone = 0
        cdef int *queue = scratch.ints(n)
        cdef int *block = scratch.ints(n)
        cdef const char *x
        cdef bytes cut
        for k, cut in enumerate(cuts[:64]):
            x = cut
            everyone |= <uint64_t>1 << k
            for v in range(n):
                pattern[v] |= <uint64_t>x[v] << k
        self.first = cuts[0]
        x = self.first
        with nogil:
            for v in range(n):
                pattern[v] ^= everyone if x[v] else 0
            memset(block, -1, n * sizeof(int))
            for k in range(n):
                if block[k] < 0:
                    block[k], queue[filled] = count, k
                    filled, count = filled + 1, count + 1
                while done < filled:
                    v = queue[done]
                    done += 1
                    for at in range(graph.begin[v], graph.begin[v + 1]):
                        u = graph.to[at]
                        if pattern[u] != pattern[v]:
                            arcs += 1
                        elif block[u] < 0:
                            block[u], queue[filled] = count - 1, u
                            filled += 1
        self.allocate(count, arcs)
        self.block = self.arena.ints(n)
        cdef int *slot = scratch.ints(count)
        arcs = 0
        with nogil:
            for k in range(n):
                v = queue[k]
                b = self.block[v] = block[v]
                for at in range(graph.begin[v], graph.begin[v + 1]):
                    u = graph.to[at]
                    if block[u] != b:
                        if slot[block[u]] <= self.begin[b]:
                            self.to[arcs] = block[u]
                            arcs += 1
                            slot[block[u]] = arcs
                        self.weight[slot[block[u]] - 1] += graph.weight[at] * (1 - 2 * (x[v] ^ x[u]))
                self.begin[b + 1] = arcs
        self.arc_count = arcs
        self.find_hub()

    def lift(self, bytes cut):
        cdef bytearray lifted = bytearray(self.first)
        cdef char *x = lifted
        cdef const char *turned = cut
        cdef int v
        for v in range(len(lifted)):
            x[v] ^= turned[self.block[v]]
        return anchored(x, len(lifted))
