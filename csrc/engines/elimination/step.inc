/* The step for one type of entry. An entry's partner has the vertex on the other side: its index
 * differs in the vertex's slot, or in all slots if the vertex is the reference. */

static void ELIMINATE(const void *arguments, int part)
{
    const bq_elimination_step *step = arguments;
    typedef ENTRY vector __attribute__((vector_size(BQ_TABLE_VECTOR), may_alias));
    enum { COUNT = 1 << LANE_BITS };
    const size_t vectors = (size_t)1 << (step->slots - LANE_BITS);
    const size_t own = step->slot == BQ_REFERENCE ? 0 : (size_t)1 << step->slot;
    const size_t partner = own ? own : vectors * COUNT - 1, apart = partner >> LANE_BITS;
    const size_t later = apart ^ (apart >> 1 & apart); /* set in the second vector of a pair */
    const size_t block = vectors < BLOCK ? vectors : BLOCK;
    const int pattern = (int)(partner % COUNT * sizeof(ENTRY));

    /* The weight that is cut at an entry is a sum over the bits of its index. */
    vector zero = {0}, first = zero, total = zero, low[BLOCK], rise[BQ_MOST_SLOTS] = {{0}};
    for (int k = 0; k < step->count; k++) {
        int slot = step->neighbour[k];
        size_t bit = slot == BQ_REFERENCE ? 0 : (size_t)1 << slot;
        ENTRY weight = (ENTRY)step->weight[k];
        total += weight;
        for (size_t lane = 0; lane < COUNT; lane++) {
            first[lane] += !(lane & own) != !(lane & bit) ? weight : 0;
            if (slot >= LANE_BITS)
                rise[slot - LANE_BITS][lane] = lane & own ? -weight : weight;
        }
    }
    low[0] = first;
    for (size_t j = 1; j < block; j++)
        low[j] = low[j & (j - 1)] + rise[__builtin_ctzl(j)];

    const vector shift = zero + (ENTRY)step->shift, successor = zero + (ENTRY)step->successor;
    vector *entries = step->table;
    const size_t end = block * bq_part_begin(vectors / block, part + 1, step->parts);
    size_t begin = block * bq_part_begin(vectors / block, part, step->parts);
    for (; begin < end; begin += block) {
        if (begin & later)
            continue;
        vector high = zero;
        for (size_t rest = begin; rest; rest &= rest - 1)
            high += rise[__builtin_ctzl(rest)];
        for (size_t j = 0; j < block; j = (j + 1) + ((j + 1) & later)) {
            vector cut = low[j] + high, a = entries[begin + j], b = entries[(begin + j) ^ apart];
            if (pattern)
                exchange((bytes *)&b, pattern);
            a = a - shift + cut, b = b - shift + (total - cut);
            vector moved_a = a + successor, moved_b = b + successor;
            for (int lane = 0; lane < COUNT; lane++) {
                a[lane] = a[lane] > moved_b[lane] ? a[lane] : moved_b[lane];
                b[lane] = b[lane] > moved_a[lane] ? b[lane] : moved_a[lane];
            }
            if (pattern)
                exchange((bytes *)&b, pattern);
            entries[(begin + j) ^ apart] = b;
            entries[begin + j] = a;
        }
    }
}

#undef ENTRY
#undef LANE_BITS
#undef ELIMINATE
