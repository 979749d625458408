"""A set of gons, and the pairs of vertices that they or the edges touch. Only there is X needed."""

from libc.stdint cimport uint64_t

from biqbin._engines.sparse.kernels cimport BQ_LARGEST_GON
from biqbin._native.adjacency cimport Adjacency
from biqbin._native.base cimport bq_random


cdef struct Term:
    int number
    int partner  # twice the higher vertex, plus 1 if the signs differ


cdef uint64_t normalise(bq_gon *gon) noexcept nogil:
    """Sort the literals, make the first sign positive, and return a hash."""
    cdef int k, at, literal
    cdef uint64_t key = 0
    for k in range(1, gon.size):
        at, literal = k, gon.literal[k]
        while at and gon.literal[at - 1] > literal:
            gon.literal[at] = gon.literal[at - 1]
            at -= 1
        gon.literal[at] = literal
    literal = gon.literal[0] & 1
    for k in range(gon.size):
        gon.literal[k] ^= literal
        key = key * 0x9e3779b97f4a7c15ULL + gon.literal[k] + 1
    return bq_random(&key) | 1


cdef class Pattern:
    def __init__(self, Adjacency graph, bytes gons):
        """`gons` is an array of them. Of equal ones, the first is kept."""
        cdef Arena scratch = Arena()
        cdef int n = graph.n, c, i, j, k, v, u, at, term = 0
        cdef const bq_gon *gon
        self.arena, self.n = Arena(), n
        self.take_gons(<const bq_gon *><const char *>gons, len(gons) // sizeof(bq_gon))
        # Sort the terms by their lower vertex, then number each vertex's distinct partners.
        cdef int *first = scratch.ints(n + 2)
        cdef Term *by_vertex = <Term *>scratch.take(self.term_count, sizeof(Term))
        cdef int *slot = scratch.ints(n)
        self.terms = self.arena.ints(self.term_count)
        with nogil:
            for c in range(self.count):
                gon = self.gons + c
                for i in range(gon.size):
                    first[(gon.literal[i] >> 1) + 2] += gon.size - 1 - i
            for v in range(n):
                first[v + 2] += first[v + 1]
            for c in range(self.count):
                gon = self.gons + c
                for i in range(gon.size - 1):
                    at = first[(gon.literal[i] >> 1) + 1]
                    for j in range(i + 1, gon.size):
                        by_vertex[at] = Term(term, gon.literal[j] ^ (gon.literal[i] & 1))
                        at, term = at + 1, term + 1
                    first[(gon.literal[i] >> 1) + 1] = at
        cdef size_t most = graph.arc_count // 2 + self.term_count + 16
        self.ends, self.weight = self.arena.ints(2 * most), self.arena.doubles(most)
        k = 0
        with nogil:
            for v in range(n):
                c = k
                for at in range(graph.begin[v], graph.begin[v + 1]):
                    if graph.to[at] > v:
                        self.ends[2 * k], self.ends[2 * k + 1] = v, graph.to[at]
                        self.weight[k] = graph.weight[at]
                        k = slot[graph.to[at]] = k + 1
                for at in range(first[v], first[v + 1]):
                    u = by_vertex[at].partner >> 1
                    if slot[u] <= c:
                        self.ends[2 * k], self.ends[2 * k + 1] = v, u
                        k = slot[u] = k + 1
                    self.terms[by_vertex[at].number] = 2 * (slot[u] - 1) + (by_vertex[at].partner & 1)
        self.pair_count = k
        self.link()

    cdef int take_gons(self, const bq_gon *gons, int count) except -1:
        cdef Arena scratch = Arena()
        cdef uint64_t mask = (1 << (<object>count).bit_length() + 1) - 1, key, at
        cdef uint64_t *keys = <uint64_t *>scratch.take(mask + 1, sizeof(uint64_t))
        cdef int size, c
        self.gons = <bq_gon *>self.arena.take(count, sizeof(bq_gon))
        with nogil:
            for size in range(3, BQ_LARGEST_GON + 1, 2):
                for c in range(count):
                    if gons[c].size == size:
                        self.gons[self.count] = gons[c]
                        key = normalise(self.gons + self.count)
                        at = key >> 32 & mask
                        while keys[at] and keys[at] != key:
                            at = (at + 1) & mask
                        if not keys[at]:
                            keys[at] = key
                            self.count += 1
                            self.gons_of_size[size] += 1
                            self.term_count += size * (size - 1) // 2
        return 0

    cdef int link(self) except -1:
        cdef int k, v
        self.begin, self.later = self.arena.ints(self.n + 2), self.arena.ints(self.n)
        self.links = <bq_link *>self.arena.take(2 * <size_t>self.pair_count, sizeof(bq_link))
        with nogil:
            for k in range(2 * self.pair_count):
                self.begin[self.ends[k] + 2] += 1
            for v in range(self.n):
                self.begin[v + 2] += self.begin[v + 1]
            for k in range(2 * self.pair_count):
                v = self.ends[k]
                self.links[self.begin[v + 1]] = bq_link(self.ends[k ^ 1], k >> 1)
                self.begin[v + 1] += 1
                self.later[v] += k & 1
            for v in range(self.n):
                self.later[v] += self.begin[v]
        return 0
