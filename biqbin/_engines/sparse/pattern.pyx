"""A set of gons, and the pairs of vertices that they or the edges touch. Only there is X needed.

Gons and pairs are sorted by their vertices. If neighbours have close numbers, then a pass over
either works on one small part of memory after another.
"""

from libc.stdint cimport uint64_t
from libc.string cimport memset

from biqbin._engines.sparse.kernels cimport BQ_LARGEST_GON
from biqbin._native.base cimport bq_random
from biqbin._native.grouping cimport group_by


cdef void normalise(bq_gon *gon) noexcept nogil:
    """Sort the literals, and make the first sign positive."""
    cdef int k, at, literal
    for k in range(1, gon.size):
        at, literal = k, gon.literal[k]
        while at and gon.literal[at - 1] > literal:
            gon.literal[at] = gon.literal[at - 1]
            at -= 1
        gon.literal[at] = literal
    literal = gon.literal[0] & 1
    for k in range(gon.size):
        gon.literal[k] ^= literal


cdef inline uint64_t hash_of(const bq_gon *gon) noexcept nogil:
    cdef uint64_t key = 0
    cdef int k
    for k in range(gon.size):
        key = key * 0x9e3779b97f4a7c15ULL + gon.literal[k] + 1
    return bq_random(&key) | 1


cdef inline int group_of(const bq_gon *gon, int n) noexcept nogil:
    """By size, and then by the second vertex, since the first may be a hub."""
    return (gon.size - 3) // 2 * n + (gon.literal[1] >> 1)


cdef class Pattern:
    """pairs.pyx makes one."""

    cdef int take_gons(self, bq_gon *gons, int count) except -1:
        cdef Arena scratch = Arena()
        cdef int groups = (BQ_LARGEST_GON - 1) // 2 * self.n, largest = 0, group, c
        cdef int *end = scratch.ints(groups + 1)
        self.gons = <bq_gon *>self.arena.take(count, sizeof(bq_gon))
        with nogil:
            for c in range(count):
                normalise(gons + c)
                end[group_of(gons + c, self.n) + 1] += 1
            for group in range(groups):
                largest = max(largest, end[group + 1])
                end[group + 1] += end[group]
            for c in range(count):
                group = group_of(gons + c, self.n)
                self.gons[end[group]] = gons[c]
                end[group] += 1
        cdef uint64_t *keys = <uint64_t *>scratch.take(4 * <size_t>largest + 4, sizeof(uint64_t))
        with nogil:
            for group in range(groups):
                self.keep_distinct(end[group - 1] if group else 0, end[group], keys)
        return 0

    cdef void keep_distinct(self, int begin, int end, uint64_t *keys) noexcept nogil:
        """Count in the first of each kind among these gons. `keys` is room for a hash table."""
        cdef uint64_t slots = 2, key, at
        cdef int c, size
        while slots < 2 * <uint64_t>(end - begin):
            slots *= 2
        memset(keys, 0, slots * sizeof(uint64_t))
        for c in range(begin, end):
            key, size = hash_of(self.gons + c), self.gons[c].size
            at = key >> 32 & (slots - 1)
            while keys[at] and keys[at] != key:
                at = (at + 1) & (slots - 1)
            if not keys[at]:
                keys[at], self.gons[self.count] = key, self.gons[c]
                self.count += 1
                self.gons_of_size[size] += 1
                self.term_count += size * (size - 1) // 2

    cdef int link(self) except -1:
        cdef int k, v
        self.begin, self.later = self.arena.ints(self.n + 2), self.arena.ints(self.n)
        self.links = <bq_link *>self.arena.take(2 * <size_t>self.pair_count, sizeof(bq_link))
        cdef Arena scratch = Arena()
        cdef int *at = scratch.ints(2 * <size_t>self.pair_count)
        with nogil:
            group_by(self.ends, 2 * self.pair_count, self.n, self.begin, at)
            for k in range(2 * self.pair_count):
                self.links[at[k]] = bq_link(self.ends[k ^ 1], k >> 1)
                self.later[self.ends[k]] += k & 1
            for v in range(self.n):
                self.later[v] += self.begin[v]
        return 0
