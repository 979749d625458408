"""A packing in the vertices of the whole core, so that it outlives contraction and presolve.

A literal is twice a vertex, plus 1 if it is turned over. A cycle is stored as a path from a literal
to its negation: each term is 1 if two successive literals differ.
"""

from cpython cimport array
from cpython.bytes cimport PyBytes_FromStringAndSize
from libc.stdint cimport uint64_t

from biqbin._engines.cycles.packing cimport Cycle, Packing
from biqbin._native.base cimport bq_random
from biqbin._native.runtime cimport Arena

cdef union Word:
    int whole
    float real


def save(Packing packing, list originals):
    """The numbers of edges and cycles; each edge's ends and x; each cycle's gamma, size, literals."""
    cdef array.array names = array.array("i", originals)
    cdef const int *name = names.data.as_ints
    cdef size_t size = 2 + 3 * <size_t>packing.m + 2 * <size_t>packing.count + packing.term_count
    cdef bytes data = PyBytes_FromStringAndSize(NULL, size * sizeof(Word))
    cdef Word *out = <Word *><char *>data
    cdef const Cycle *cycle
    cdef int e, c, k, v, turned, term
    out[0].whole, out[1].whole = packing.m, packing.count
    out += 2
    for e in range(packing.m):
        out[0].whole, out[1].whole = name[packing.ends[2 * e]], name[packing.ends[2 * e + 1]]
        out[2].real = packing.centre[e]
        out += 3
    for c in range(packing.count):
        cycle = packing.cycles + c
        out[0].real, out[1].whole = cycle.gamma * packing.scale / packing.step, cycle.size
        v, turned = cycle.start, 0
        for k in range(cycle.size):
            out[2 + k].whole = 2 * name[v] + turned
            term = packing.terms[cycle.begin + k]
            v ^= packing.ends[term & ~1] ^ packing.ends[term | 1]
            turned ^= term & 1
        out += 2 + cycle.size
    return data


def load(Packing packing, bytes data, array.array labels):
    """Into a new packing. It gets edges of no weight where a cycle needs them."""
    cdef const Word *word = <const Word *><const char *>data
    cdef const int *label = labels.data.as_ints
    cdef EdgeIndex index = EdgeIndex(packing)
    cdef int edges = word[0].whole, cycles = word[1].whole, k, p, q, e
    cdef double x
    word += 2
    for k in range(edges):
        p, q = label[word[0].whole], label[word[1].whole]
        e = index.slot(p >> 1, q >> 1)[0] - 1 if min(p, q) >= 0 else -1
        if e >= 0:
            x = -word[2].real if (p ^ q) & 1 else word[2].real
            packing.move(2 * e, x - packing.centre[e])
            packing.centre[e] = x
        word += 3
    for k in range(cycles):
        if word[0].real > 0:
            index.add_cycle(word + 2, word[1].whole, label, word[0].real)
        word += 2 + word[1].whole


cdef class EdgeIndex:
    cdef Arena arena
    cdef Packing packing
    cdef int *table  # an edge plus 1
    cdef uint64_t mask
    cdef int *walk  # literals
    cdef int *place  # of each vertex in the walk, if it is there
    cdef int *terms

    def __init__(self, Packing packing):
        cdef int e
        self.arena, self.packing = Arena(), packing
        self.mask = (1 << (<object>packing.edge_capacity + 1).bit_length() + 1) - 1
        self.table = self.arena.ints(self.mask + 1)
        self.walk, self.terms = self.arena.ints(packing.n + 1), self.arena.ints(packing.n)
        self.place = self.arena.ints(packing.n)
        for e in range(packing.m):
            self.slot(packing.ends[2 * e], packing.ends[2 * e + 1])[0] = e + 1

    cdef int *slot(self, int a, int b) noexcept:
        cdef const int *ends = self.packing.ends
        cdef int low = min(a, b), high = max(a, b), e
        cdef uint64_t state = <uint64_t>low << 32 | <uint64_t>high, at = bq_random(&state)
        while True:
            e = self.table[at & self.mask] - 1
            if e < 0 or (ends[2 * e] == low and ends[2 * e + 1] == high):
                return self.table + (at & self.mask)
            at += 1

    cdef int add_cycle(self, const Word *stored, int size, const int *label, double gamma) except -1:
        """Erase the loops of the walk, and stop where it first meets its own negation."""
        cdef int k, literal, at, filled = 0
        for k in range(2 * size):
            literal = stored[k % size].whole
            literal = label[literal >> 1] ^ (literal & 1) ^ (k >= size)
            if literal < 0:
                continue
            at = self.place[literal >> 1]
            if at >= filled or self.walk[at] >> 1 != literal >> 1:
                self.walk[filled], self.place[literal >> 1] = literal, filled
                filled += 1
            elif self.walk[at] == literal:
                filled = at + 1
            else:
                self.walk[filled] = literal
                return self.add_walk(self.walk + at, filled - at, gamma) if filled - at > 2 else 0
        return 0

    cdef int add_walk(self, const int *walk, int size, double gamma) except -1:
        cdef Packing packing = self.packing
        cdef int *slot
        cdef int k, a, b
        for k in range(size):
            a, b = walk[k] >> 1, walk[k + 1] >> 1
            slot = self.slot(a, b)
            if slot[0] == 0:
                if packing.m == packing.edge_capacity:
                    return 0
                packing.ends[2 * packing.m], packing.ends[2 * packing.m + 1] = min(a, b), max(a, b)
                packing.m = slot[0] = packing.m + 1
            self.terms[k] = 2 * (slot[0] - 1) + ((walk[k] ^ walk[k + 1]) & 1)
        return packing.add(walk[0] >> 1, self.terms, size, gamma)
