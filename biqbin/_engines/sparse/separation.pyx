"""Drop the spent gons, and seek violated ones around each vertex, among non-edges too."""

from libc.stdint cimport uint64_t

from biqbin._engines.sparse.factor cimport Factor
from biqbin._engines.sparse.kernels cimport BQ_NEIGHBOURHOOD, bq_gon, bq_rows, bq_sparse_kernels
from biqbin._engines.sparse.pattern cimport Pattern
from biqbin._native.base cimport bq_random, bq_random_below
from biqbin._native.crew cimport bq_part_begin, bq_parts_for, bq_share
from biqbin._native.runtime cimport Arena

# A cut is dropped when its multiplier is below this share of its step.
cdef double PURGE = 0.05
# The search for larger cuts starts this many times in each neighbourhood.
cdef int TRIALS = 6
# A neighbourhood takes this many seconds.
cdef double CENTRE_SECONDS = 3e-6
# It takes this many seconds more for each unit of the rank.
cdef double RANK_SECONDS = 5e-8
# The interrupt is asked after this many neighbourhoods.
cdef int BATCH = 512
# Idle threads share such a batch in at most this many parts.
cdef int MOST_PARTS = 16
# A neighbourhood takes about this many processor cycles.
cdef double CENTRE_CYCLES = 20_000


# The search around the centres from `first` up to `end`.
cdef struct Batch:
    const bq_sparse_kernels *kernels
    const bq_rows *rows
    const int *begin  # of each vertex's neighbours in the graph
    const int *to
    int hub
    int largest
    int first
    int end
    int parts
    uint64_t seed
    int *marks  # for each part and vertex, 1 + the last centre that has taken the vertex
    bq_gon *found  # three for each centre


def separate(Factor factor, int largest, double least):
    """Returns the number of new gons of up to `largest` vertices, violated by more than `least`."""
    cdef Arena scratch = Arena()
    cdef Pattern pattern = factor.pattern
    cdef bq_gon *gons = <bq_gon *>scratch.take(pattern.count + 3 * <size_t>factor.n, sizeof(bq_gon))
    cdef int count = 0, c, v
    cdef double smaller
    cdef Batch batch
    with nogil:
        for c in range(pattern.count):
            if factor.trial[c] > 0 or pattern.gons[c].gamma > PURGE * factor.step[c]:
                gons[count] = pattern.gons[c]
                count += 1
    cdef int kept = count
    batch.kernels, batch.rows, batch.largest = factor.kernels, &factor.rows, largest
    batch.begin, batch.to, batch.hub = factor.graph.begin, factor.graph.to, factor.graph.hub
    batch.parts = bq_parts_for(CENTRE_CYCLES * factor.n, MOST_PARTS)
    batch.marks, batch.end = scratch.ints(<size_t>batch.parts * factor.n), 0
    batch.found = <bq_gon *>scratch.take(3 * BATCH, sizeof(bq_gon))
    with nogil:
        while batch.end < factor.n and not factor.interrupt.check():
            batch.first, batch.end = batch.end, min(batch.end + BATCH, factor.n)
            batch.seed = bq_random(&factor.random)
            bq_share(factor.rows.seat, search_part, &batch, batch.parts)
            for v in range(batch.end - batch.first):
                smaller = least
                for c in range(3 * v, 3 * v + 3):
                    if batch.found[c].gamma > smaller:
                        smaller, gons[count] = batch.found[c].gamma, batch.found[c]
                        gons[count].gamma = 0
                        count += 1
    factor.seconds += factor.n * (CENTRE_SECONDS + RANK_SECONDS * factor.rank)
    factor.use(gons, count)
    return factor.pattern.count - kept


cdef void search_part(const void *arguments, int part) noexcept nogil:
    cdef const Batch *batch = <const Batch *>arguments
    cdef int *marks = batch.marks + <size_t>part * batch.rows.n
    cdef int[BQ_NEIGHBOURHOOD] members
    cdef int count = batch.end - batch.first, k, size
    cdef uint64_t random = batch.seed + part
    random = bq_random(&random)
    for k in range(<int>bq_part_begin(count, part, batch.parts),
                   <int>bq_part_begin(count, part + 1, batch.parts)):
        size = nearest(batch, batch.first + k, &random, members, marks)
        batch.kernels.separate(batch.rows, members, size, batch.largest, TRIALS, &random,
                               batch.found + 3 * k)


cdef int nearest(const Batch *graph, int centre, uint64_t *random, int *members,
                 int *marks) noexcept nogil:
    """Breadth first, in a random order, and never through the hub."""
    cdef int size = 1, done = 0, v, k, degree, at
    members[0], marks[centre] = centre, centre + 1
    while done < size < BQ_NEIGHBOURHOOD:
        v = members[done]
        done += 1
        degree = graph.begin[v + 1] - graph.begin[v] if v != graph.hub else 0
        at = graph.begin[v] + bq_random_below(random, degree)
        for k in range(degree):
            at = at + 1 if at + 1 < graph.begin[v + 1] else graph.begin[v]
            if marks[graph.to[at]] <= centre and size < BQ_NEIGHBOURHOOD:
                members[size], marks[graph.to[at]], size = graph.to[at], centre + 1, size + 1
    return size
