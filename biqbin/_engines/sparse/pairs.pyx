"""Find and number the distinct pairs of vertices in some gons and in a graph's edges.

Each vertex has a hash table of its higher partners, and the tables lie end to end. Threads share the
work by ranges of vertices.
"""

from biqbin._native.crew cimport bq_part_begin, bq_parts_for, bq_share
from biqbin._native.runtime cimport Arena

# A term takes about this many processor cycles.
cdef double TERM_CYCLES = 12


cdef struct Tables:
    int n
    int parts
    int gon_count
    int term_count
    const bq_gon *gons
    int *first  # slot of each vertex
    int *slots  # Each holds a partner or 0, and in the end the number of its pair.
    int *pairs_before  # each part
    int *terms
    int *ends


cdef Pattern pattern_of(Adjacency graph, bq_gon *gons, int count, bq_seat *seat, int threads):
    """This normalises the given gons. Of equal ones, the first is kept."""
    cdef Pattern pattern = Pattern()
    pattern.arena, pattern.n = Arena(), graph.n
    pattern.take_gons(gons, count)
    cdef Arena scratch = Arena()
    cdef Tables tables
    cdef int v, at, part
    tables.n, tables.gons = graph.n, pattern.gons
    tables.gon_count, tables.term_count = pattern.count, pattern.term_count
    tables.parts = bq_parts_for(TERM_CYCLES * pattern.term_count, threads)
    tables.first, tables.pairs_before = scratch.ints(graph.n + 1), scratch.ints(tables.parts + 1)
    size_tables(&tables, graph, scratch)
    tables.slots = scratch.ints(tables.first[graph.n])
    tables.terms = pattern.terms = pattern.arena.ints(pattern.term_count)
    cdef int *edge_slots = scratch.ints(graph.arc_count)
    with nogil:
        for v in range(graph.n):
            for at in range(graph.begin[v], graph.begin[v + 1]):
                edge_slots[at] = enter(&tables, v, graph.to[at]) if graph.to[at] > v else -1
        bq_share(seat, enter_terms, &tables, tables.parts)
    for part in range(tables.parts):
        tables.pairs_before[part + 1] += tables.pairs_before[part]
    pattern.pair_count = tables.pairs_before[tables.parts]
    tables.ends = pattern.ends = pattern.arena.ints(2 * (<size_t>pattern.pair_count + 16))
    pattern.weight = pattern.arena.doubles(pattern.pair_count)
    with nogil:
        bq_share(seat, number_slots, &tables, tables.parts)
        bq_share(seat, number_terms, &tables, tables.parts)
        for at in range(graph.arc_count):
            if edge_slots[at] >= 0:
                pattern.weight[tables.slots[edge_slots[at]]] = graph.weight[at]
    pattern.link()
    return pattern


cdef int size_tables(Tables *tables, Adjacency graph, Arena scratch) except -1:
    """A vertex gets a slot for every vertex up to its last partner, and then nothing collides. If
    those are many, it gets two slots for each time that it is paired."""
    cdef int *last = scratch.ints(tables.n)
    cdef int *uses = scratch.ints(tables.n)
    cdef const bq_gon *gon
    cdef int c, i, v, at
    with nogil:
        for c in range(tables.gon_count):
            gon = tables.gons + c
            for i in range(gon.size - 1):
                v = gon.literal[i] >> 1
                uses[v] += gon.size - 1 - i
                last[v] = max(last[v], gon.literal[gon.size - 1] >> 1)
        for v in range(tables.n):
            for at in range(graph.begin[v], graph.begin[v + 1]):
                uses[v], last[v] = uses[v] + 1, max(last[v], graph.to[at])
            tables.first[v + 1] = tables.first[v] + min(max(last[v] - v, 0), 2 * uses[v])
    return 0


cdef inline int enter(const Tables *tables, int v, int partner) noexcept nogil:
    """Returns the slot."""
    cdef int begin = tables.first[v], end = tables.first[v + 1], at = partner - v - 1
    at = begin + (at if at < end - begin else at % (end - begin))
    # The product is 0 at a free slot and at the partner's. One branch is easier to predict than two.
    while <size_t>tables.slots[at] * <unsigned>(tables.slots[at] - partner):
        at = at + 1 if at + 1 < end else begin
    tables.slots[at] = partner
    return at


cdef void enter_terms(const void *arguments, int part) noexcept nogil:
    """Each term whose lower vertex is in this part gets twice its slot, plus 1 if it is negated."""
    cdef Tables tables = (<const Tables *>arguments)[0]
    cdef int low = bq_part_begin(tables.n, part, tables.parts)
    cdef int high = bq_part_begin(tables.n, part + 1, tables.parts)
    cdef const bq_gon *gon
    cdef int *terms = tables.terms
    cdef int count = 0, c, i, j, own, size, at
    for c in range(tables.gon_count):
        gon = tables.gons + c
        size = gon.size
        if gon.literal[size - 2] >> 1 < low:
            terms += size * (size - 1) >> 1
            continue
        for i in range(size - 1):
            own = gon.literal[i]
            for j in range(i + 1, size if low <= own >> 1 < high else 0):
                at = enter(&tables, own >> 1, gon.literal[j] >> 1)
                terms[j - i - 1] = 2 * at + ((own ^ gon.literal[j]) & 1)
            terms += size - 1 - i
    for at in range(tables.first[low], tables.first[high]):
        count += tables.slots[at] != 0
    tables.pairs_before[part + 1] = count


cdef void number_slots(const void *arguments, int part) noexcept nogil:
    cdef Tables tables = (<const Tables *>arguments)[0]
    cdef int pair = tables.pairs_before[part], v, at
    for v in range(<int>bq_part_begin(tables.n, part, tables.parts),
                   <int>bq_part_begin(tables.n, part + 1, tables.parts)):
        for at in range(tables.first[v], tables.first[v + 1]):
            if tables.slots[at]:
                tables.ends[2 * pair], tables.ends[2 * pair + 1] = v, tables.slots[at]
                tables.slots[at], pair = pair, pair + 1


cdef void number_terms(const void *arguments, int part) noexcept nogil:
    cdef Tables tables = (<const Tables *>arguments)[0]
    cdef size_t k
    for k in range(bq_part_begin(tables.term_count, part, tables.parts),
                   bq_part_begin(tables.term_count, part + 1, tables.parts)):
        tables.terms[k] = 2 * tables.slots[tables.terms[k] >> 1] + (tables.terms[k] & 1)
