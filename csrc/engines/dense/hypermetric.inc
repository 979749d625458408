/* The separation of pentagonal and heptagonal inequalities, by local search from the pool's cuts.
 * It uses the X that triangles.inc has rounded. */

/* A cut b under local search. */
typedef struct {
    _Alignas(64) int16_t sum[BQ_MOST_VERTICES]; /* Xb */
    int16_t allowed[BQ_MOST_VERTICES];          /* zero on the vertices in b, and those that left it */
    const int16_t *x;
    size_t down;
    int n, size;
    int vertex[BQ_MAX_SUPPORT], sign[BQ_MAX_SUPPORT];
    int value; /* b'Xb */
} partial_cut;

/* For each place in a vector: the best score so far, and the first vertex of the vector with it. */
typedef struct {
    vshort score, first;
} leaders;

INLINE void challenge(leaders *best, vshort score, int first)
{
    best->first = short_max(best->first, (score > best->score) & splat_short(first));
    best->score = short_max(best->score, score);
}

/* The best score in the high half, and its vertex in the low half. Such words order like floats. */
INLINE uint32_t winner(leaders best)
{
    vword score = (vword)best.score, first = (vword)best.first, place = 2 * (vword){IOTA};
    vword even = paired(first + place, score);
    vword odd = (score & 0xffff0000) | ((first >> 16) + place + 1);
    float top = lane_max(vmax((vfloat)even, (vfloat)odd));
    uint32_t word;
    memcpy(&word, &top, sizeof word);
    return word;
}

/* Add a vertex, with the sign that lowers b'Xb most. */
INLINE void enter(partial_cut *w, int vertex)
{
    const int16_t *row = w->x + vertex * w->down;
    const int sign = w->sum[vertex] < 0 ? 1 : -1;
    w->value += ONE + 2 * sign * w->sum[vertex];
    w->vertex[w->size] = vertex, w->sign[w->size++] = sign, w->allowed[vertex] = 0;
    for (int j = 0, n = w->n; j < n; j += SHORTS)
        VS(w->sum + j) += splat_short(sign) * VS(row + j);
}

/* Put a vertex in the place of another, with the sign that lowers b'Xb most. */
INLINE void replace(partial_cut *w, int place, int vertex)
{
    const int16_t *old = w->x + w->vertex[place] * w->down, *row = w->x + vertex * w->down;
    const int old_sign = w->sign[place], pull = w->sum[vertex] - old_sign * old[vertex];
    const int sign = pull < 0 ? 1 : -1;
    w->value += 2 * (ONE - old_sign * w->sum[w->vertex[place]] + sign * pull);
    w->vertex[place] = vertex, w->sign[place] = sign, w->allowed[vertex] = 0;
    for (int j = 0, n = w->n; j < n; j += SHORTS)
        VS(w->sum + j) += splat_short(sign) * VS(row + j) - splat_short(old_sign) * VS(old + j);
}

/* Start from so many vertices of a seed, which are all but the one at the place `dropped`. */
INLINE void start_from(const int kept, const bq_cut *seed, int dropped, partial_cut *w)
{
    const vshort place = (vshort)paired(2 * (vword){IOTA}, 2 * (vword){IOTA} + 1);
    const int16_t *row[BQ_MAX_SUPPORT];
    int sign[BQ_MAX_SUPPORT];
    UNROLL for (int k = 0; k < kept; k++) {
        int a = k + (k >= dropped);
        w->vertex[k] = seed->vertex[a], w->sign[k] = sign[k] = 1 - 2 * (seed->minus >> a & 1);
        row[k] = w->x + seed->vertex[a] * w->down;
    }
    for (int j = 0, n = w->n; j < n; j += SHORTS) {
        vshort sum = {0};
        UNROLL for (int k = 0; k < kept; k++) sum += splat_short(sign[k]) * VS(row[k] + j);
        VS(w->sum + j) = sum;
        VS(w->allowed + j) = place < splat_short(n - j);
    }
    w->size = kept, w->value = 0;
    w->allowed[seed->vertex[dropped % seed->size]] = 0;
    UNROLL for (int k = 0; k < kept; k++) {
        w->value += sign[k] * w->sum[w->vertex[k]];
        w->allowed[w->vertex[k]] = 0;
    }
}

/* The allowed vertex that lowers b'Xb most, or -1. */
INLINE int best_entrant(const partial_cut *w)
{
    leaders best = {0};
    for (int j = 0; j < w->n; j += SHORTS)
        challenge(&best, (short_abs(VS(w->sum + j)) + ONE / 8) & VS(w->allowed + j), j);
    uint32_t top = winner(best);
    return top >> 16 ? (int)(top & 0xffff) : -1;
}

/* Swapping the vertex at place a for j lowers b'Xb by twice
 *     b_a (Xb)_a + |(Xb)_j - b_a X_aj| - 1.
 * Make the best swap if it gains, and say whether it did. */
INLINE int improve_by_swap(const int size, partial_cut *w)
{
    enum { LEAST_GAIN = ONE / 1000, MOST_HELD = 3 * ONE / 2 };
    const int16_t *row[BQ_MAX_SUPPORT];
    int held[BQ_MAX_SUPPORT];
    UNROLL for (int a = 0; a < size; a++) {
        row[a] = w->x + w->vertex[a] * w->down;
        held[a] = w->sign[a] * w->sum[w->vertex[a]];
        held[a] = held[a] < MOST_HELD ? held[a] : MOST_HELD; /* so that a score fits in a short */
    }
    leaders best = {0};
    for (int j = 0; j < w->n; j += SHORTS) {
        vshort sum = VS(w->sum + j), score = {0};
        UNROLL for (int a = 0; a < size; a++) {
            vshort rest = sum - splat_short(w->sign[a]) * VS(row[a] + j);
            score = short_max(score, short_abs(rest) + splat_short(held[a]));
        }
        challenge(&best, score & VS(w->allowed + j), j);
    }
    uint32_t top = winner(best);
    if (top >> 16 <= ONE + LEAST_GAIN)
        return 0;
    int j = top & 0xffff, place = 0;
    UNROLL for (int a = 1; a < size; a++)
        place = abs(w->sum[j] - w->sign[a] * row[a][j]) + held[a] == (int)(top >> 16) ? a : place;
    replace(w, place, j);
    return 1;
}

/* Search for a cut of this size near the seed. Returns 0 if the vertices run out. */
INLINE int search_from(const int size, const bq_cut *seed, uint64_t *random, partial_cut *w)
{
    /* A seed of the full size loses a vertex for good, or the search would return to it. */
    if (seed->size == size)
        start_from(size - 1, seed, bq_random_below(random, size), w);
    else
        start_from(size - 2, seed, size - 2, w);
    enum { STRANGER_PERCENT = 30 }; /* a random vertex now and then leads to new regions */
    int stranger = bq_random_below(random, w->n);
    if (w->allowed[stranger] && bq_random_below(random, 100) < STRANGER_PERCENT)
        enter(w, stranger);
    while (w->size < size) {
        int vertex = best_entrant(w);
        if (vertex < 0)
            return 0;
        enter(w, vertex);
    }
    while (improve_by_swap(size, w))
        ;
    return 1;
}

typedef struct {
    const bq_separator *s;
    const bq_pool *pool;
    int size, trials, parts;
    float least;
    uint64_t seed;
    bq_candidate *results; /* one for each trial, with a violation of 0 if it found nothing new */
} searches;

static void search_part(const void *arguments, int part)
{
    const searches all = *(const searches *)arguments;
    const bq_pool *pool = all.pool;
    /* Seeds are the cuts of this size and of the size below. */
    int first = pool->start[all.size / 2 - 2], seeds = pool->start[all.size / 2] - first;
    uint64_t random = all.seed + (uint64_t)part;
    random = bq_random(&random);
    partial_cut w;
    w.x = all.s->rounded, w.n = all.s->n, w.down = short_stride(w.n);
    size_t end = bq_part_begin(all.trials, part + 1, all.parts);
    for (size_t trial = bq_part_begin(all.trials, part, all.parts); trial < end; trial++) {
        int pick = first + bq_random_below(&random, seeds);
        int rival = first + bq_random_below(&random, seeds);
        const bq_cut *seed = &pool->cuts[pool->gamma[rival] > pool->gamma[pick] ? rival : pick];
        int found = all.size == 5 ? search_from(5, seed, &random, &w)
                                  : search_from(7, seed, &random, &w);
        float violation = 1 - w.value * (1.0f / ONE);
        all.results[trial].violation = 0;
        if (found && violation > all.least) {
            int signed_vertices[BQ_MAX_SUPPORT];
            for (int a = 0; a < all.size; a++)
                signed_vertices[a] = 2 * w.vertex[a] + (w.sign[a] < 0);
            bq_cut cut = bq_cut_from(all.size, signed_vertices);
            all.results[trial] = (bq_candidate){cut, bq_pool_holds(pool, &cut) ? 0 : violation};
        }
    }
}

static bq_harvest separate_larger(const bq_separator *s, bq_pool *pool, int size, int trials,
                                  int wanted, float least)
{
    int count = 0;
    if (wanted < 1 || pool->start[size / 2] == pool->start[size / 2 - 2])
        return (bq_harvest){0, 0};
    /* The trials run in batches, each with as many as `found` has room for. */
    while (trials > 0) {
        int batch = trials < pool->capacity - count ? trials : pool->capacity - count;
        int parts = bq_parts_for((double)batch * size * s->n / 2, batch);
        searches all = {s, pool, size, batch, parts, least, bq_random(s->random), s->found + count};
        bq_share(s->seat, search_part, &all, parts);
        for (int trial = 0; trial < batch; trial++) {
            s->found[count] = all.results[trial];
            count += s->found[count].violation > 0;
        }
        if (count > wanted) {
            least = keep_best(s->found, count, wanted);
            count = wanted;
        }
        trials -= batch;
    }
    return add_best(pool, s->found, count, wanted);
}
