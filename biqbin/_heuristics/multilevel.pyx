"""Multilevel bisection (Hendrickson and Leland, 1995).

Heavy edges are contracted until the graph is small. Its split is then carried back up, and refined at
each level by the passes of Fiduccia and Mattheyses (1982). The anchor's edges act as fields.
"""

from libc.stdint cimport int64_t, uint64_t
from libc.stdlib cimport labs
from libc.string cimport memcpy

from biqbin._native.base cimport bq_random_below, bq_to_double
from biqbin._native.grouping cimport group_by
from biqbin._native.heap cimport Entry, Heap, pop, push
from biqbin._native.instance cimport Instance
from biqbin._native.runtime cimport Arena

cdef enum:
    # Contraction ends at this many vertices.
    COARSEST = 40
    # This many random splits of the coarsest graph are tried.
    STARTS = 8
    # A pass ends after this many moves without a better split, and one more for every 20 vertices.
    STALL = 40
    # A level gets at most this many passes.
    PASSES = 10
    OUT = -1

# A coarse level may miss the count by this share of all vertices, or by its heaviest vertex.
cdef double IMBALANCE = 0.01


cdef class Level:
    cdef Arena arena
    cdef int n, heaviest
    cdef int *begin
    cdef int *other
    cdef double *pull  # This is what an edge costs if it is cut.
    cdef double *field  # This is what a vertex costs if it is on side 1.
    cdef int *size
    cdef int *parent  # This is the vertex's number at the next coarser level.
    cdef unsigned char *side

    def __init__(self, int n, size_t arcs):
        self.arena, self.n, self.heaviest = Arena(), n, 1
        self.begin, self.other, self.pull = self.arena.ints(n + 2), self.arena.ints(arcs), self.arena.doubles(arcs)
        self.field, self.size, self.parent = self.arena.doubles(n), self.arena.ints(n), self.arena.ints(n)
        self.side = <unsigned char *>self.arena.take(n, 1)


cdef class Multilevel:
    cdef Arena arena
    cdef Level finest
    cdef int64_t wanted  # This many vertices are to be on side 1.
    cdef uint64_t random
    cdef double *gain
    cdef Heap heaps[2]  # Each side has its unmoved vertices, by their losses.
    cdef char *is_moved
    cdef int *mate
    cdef int *order
    cdef readonly int64_t work

    def __init__(self, Instance instance, wanted, uint64_t seed):
        cdef int n = instance.n - 1, k
        cdef Arena scratch = Arena()
        cdef int *ends = scratch.ints(2 * <size_t>instance.edge_count)
        cdef int *at = scratch.ints(2 * <size_t>instance.edge_count)
        cdef Level level = Level(n, 2 * <size_t>instance.edge_count)
        self.arena, self.finest, self.wanted, self.random = Arena(), level, max(0, min(wanted, n)), seed
        self.gain, self.mate, self.order = self.arena.doubles(n), self.arena.ints(n), self.arena.ints(n)
        self.is_moved = <char *>self.arena.take(n, 1)
        for k in range(2):
            self.heaps[k].entries = <Entry *>self.arena.take(n + 1 + <size_t>instance.edge_count, sizeof(Entry))
        for k in range(instance.edge_count):
            if instance.edges[k].head:
                ends[2 * k], ends[2 * k + 1] = instance.edges[k].head - 1, instance.edges[k].tail - 1
            else:
                ends[2 * k] = ends[2 * k + 1] = OUT
                level.field[instance.edges[k].tail - 1] = -bq_to_double(instance.edges[k].weight)
        for k in range(n):
            level.size[k] = 1
        group_by(ends, 2 * instance.edge_count, n, level.begin, at)
        for k in range(2 * instance.edge_count):
            if ends[k] != OUT:
                level.other[at[k]], level.pull[at[k]] = ends[k ^ 1], -bq_to_double(instance.edges[k >> 1].weight)

    def run(self, bytes start):
        """With a start, only edges within its sides are contracted, and its split is refined."""
        cdef Level level = self.finest, coarse
        cdef int v
        for v in range(level.n):
            level.side[v] = start[v + 1] if start else 0
        levels = [level]
        while level.n > COARSEST:
            coarse = self.contracted(level)
            if 10 * coarse.n > 9 * level.n:
                break
            levels.append(level := coarse)
        if not start:
            self.split(level)
        for level in reversed(levels):
            for v in range(level.n if level is not levels[len(levels) - 1] else 0):
                level.side[v] = coarse.side[level.parent[v]]
            with nogil:
                self.refine(level, max(level.heaviest, <int>(IMBALANCE * self.finest.n)))
            coarse = level
        with nogil:
            self.refine(level, 0)
        return b"\0" + level.side[:level.n]

    cdef Level contracted(self, Level level):
        """In a random order, each vertex takes the free neighbour that pulls most for its size."""
        cdef int *mate = self.mate
        cdef int n = 0, k, j, v, u, at, best, used = 0
        for k in range(level.n):
            j = bq_random_below(&self.random, k + 1)
            self.order[k], mate[k] = self.order[j], OUT
            self.order[j] = k
        for k in range(level.n):
            v, best = self.order[k], OUT
            for at in range(level.begin[v], level.begin[v + 1] if mate[v] == OUT else 0):
                u = level.other[at]
                if (mate[u] == OUT and level.side[u] == level.side[v] and level.pull[at] > 0
                        and COARSEST * (level.size[u] + level.size[v]) <= 3 * self.finest.n
                        and (best == OUT or level.pull[at] * level.size[level.other[best]] > level.pull[best] * level.size[u])):
                    best = at
            if mate[v] == OUT:
                mate[v] = v if best == OUT else level.other[best]
                mate[mate[v]], level.parent[v], level.parent[mate[v]], self.order[n] = v, n, n, v
                n += 1
        cdef Level coarse = Level(n, level.begin[level.n])
        cdef int *seen_at = coarse.arena.ints(n)  # This is 1 plus a neighbour's last place among the arcs.
        for k in range(n):
            for j in range(1 + (mate[self.order[k]] != self.order[k])):
                v = mate[self.order[k]] if j else self.order[k]
                coarse.size[k], coarse.field[k] = coarse.size[k] + level.size[v], coarse.field[k] + level.field[v]
                for at in range(level.begin[v], level.begin[v + 1]):
                    u = level.parent[level.other[at]]
                    if u != k and seen_at[u] <= coarse.begin[k]:
                        coarse.other[used], seen_at[u], used = u, used + 1, used + 1
                    if u != k:
                        coarse.pull[seen_at[u] - 1] += level.pull[at]
            coarse.begin[k + 1], coarse.side[k] = used, level.side[self.order[k]]
            coarse.heaviest = max(coarse.heaviest, coarse.size[k])
        self.work += 3 * level.begin[level.n]
        return coarse

    cdef int split(self, Level level) except -1:
        """Each try puts one vertex on side 1, and lets the passes grow that side."""
        cdef char *best = <char *>level.arena.take(level.n, 1)
        cdef double least = 0, cost
        cdef int start, v, at, seed
        for start in range(STARTS):
            seed, cost = bq_random_below(&self.random, level.n), 0
            for v in range(level.n):
                level.side[v] = v == seed
            self.refine(level, max(level.heaviest, <int>(IMBALANCE * self.finest.n)))
            for v in range(level.n):
                cost += level.field[v] * level.side[v]
                for at in range(level.begin[v], level.begin[v + 1]):
                    cost += level.pull[at] * (level.side[v] > level.side[level.other[at]])
            if start == 0 or cost < least:
                least = cost
                memcpy(best, level.side, level.n)
        memcpy(level.side, best, level.n)
        return 0

    cdef void refine(self, Level level, int allowed) noexcept nogil:
        cdef int turn
        for turn in range(PASSES):
            if not self.improve(level, allowed):
                break

    cdef bint improve(self, Level level, int allowed) noexcept nogil:
        """One pass moves each vertex once at most, and keeps the moves up to its best split."""
        cdef int64_t excess = -self.wanted, best_miss
        cdef int moves = 0, kept = 0, k, v, at, side
        cdef double gained = 0, best = 0
        self.heaps[0].size = self.heaps[1].size = 0
        for v in range(level.n):
            self.gain[v], excess = level.field[v] * (2 * level.side[v] - 1), excess + level.side[v] * level.size[v]
            for at in range(level.begin[v], level.begin[v + 1]):
                self.gain[v] += level.pull[at] if level.side[v] != level.side[level.other[at]] else -level.pull[at]
            self.is_moved[v] = False
            push(self.heaps + level.side[v], -self.gain[v], v, True)
        best_miss = max(labs(excess) - allowed, 0)
        while moves - kept < STALL + level.n // 20:
            side = excess > 0
            if labs(excess) < max(allowed, 2) and self.has_move(0) and self.has_move(1):
                side = self.heaps[1].entries[0].key < self.heaps[0].entries[0].key
            if not self.has_move(side):
                break
            self.order[moves] = v = pop(self.heaps + side)
            self.is_moved[v] = True
            level.side[v], gained, moves = 1 - side, gained + self.gain[v], moves + 1
            excess += level.size[v] * (1 - 2 * side)
            for at in range(level.begin[v], level.begin[v + 1]):
                k = level.other[at]
                if not self.is_moved[k]:
                    self.gain[k] += 2 * level.pull[at] if level.side[k] == side else -2 * level.pull[at]
                    push(self.heaps + level.side[k], -self.gain[k], k, True)
            self.work += 4 * (level.begin[v + 1] - level.begin[v]) + 10
            if max(labs(excess) - allowed, 0) < best_miss or (labs(excess) - allowed <= best_miss and gained > best + 1e-9):
                best_miss, best, kept = max(labs(excess) - allowed, 0), gained, moves
        for k in range(kept, moves):
            level.side[self.order[k]] ^= 1
        self.work += level.begin[level.n] + 2 * level.n
        return kept > 0

    cdef bint has_move(self, int side) noexcept nogil:
        """Drop the stale entries from the top of a side's heap. Returns whether any is left."""
        cdef Heap *heap = self.heaps + side
        while heap.size and (self.is_moved[heap.entries[0].item]
                             or heap.entries[0].key != <float>-self.gain[heap.entries[0].item]):
            pop(heap)
        return heap.size > 0
