/* The separation of pentagonal and heptagonal inequalities, by local search from the pool's cuts.
 * It uses the X that triangles.inc has rounded.
 *
 * Each step of a search must wait for the one before. So a team of searches takes each kind of step
 * together, and the processor works on one while another waits. */

/* A cut b under local search. */
typedef struct {
    int16_t *sum;     /* Xb */
    int16_t *allowed; /* zero on the vertices in b, and those that left it */
    const int16_t *x;
    size_t down;
    int n, size;
    int vertex[BQ_MAX_SUPPORT], sign[BQ_MAX_SUPPORT];
    int value;    /* b'Xb */
    uint32_t top; /* the best next step, as `winner` gives it */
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
    int16_t *sum = w->sum;
    for (int j = 0, n = w->n; j < n; j += SHORTS)
        VS(sum + j) += splat_short(sign) * VS(row + j);
}

/* Put a vertex in the place of another, with the sign that lowers b'Xb most. */
INLINE void replace(partial_cut *w, int place, int vertex)
{
    const int16_t *old = w->x + w->vertex[place] * w->down, *row = w->x + vertex * w->down;
    const int old_sign = w->sign[place], pull = w->sum[vertex] - old_sign * old[vertex];
    const int sign = pull < 0 ? 1 : -1;
    w->value += 2 * (ONE - old_sign * w->sum[w->vertex[place]] + sign * pull);
    w->vertex[place] = vertex, w->sign[place] = sign, w->allowed[vertex] = 0;
    int16_t *sum = w->sum;
    for (int j = 0, n = w->n; j < n; j += SHORTS)
        VS(sum + j) += splat_short(sign) * VS(row + j) - splat_short(old_sign) * VS(old + j);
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
    int16_t *sums = w->sum, *allowed = w->allowed;
    for (int j = 0, n = w->n; j < n; j += SHORTS) {
        vshort sum = {0};
        UNROLL for (int k = 0; k < kept; k++) sum += splat_short(sign[k]) * VS(row[k] + j);
        VS(sums + j) = sum;
        VS(allowed + j) = place < splat_short(n - j);
    }
    w->size = kept, w->value = 0;
    w->allowed[seed->vertex[dropped < seed->size ? dropped : 0]] = 0;
    UNROLL for (int k = 0; k < kept; k++) {
        w->value += sign[k] * w->sum[w->vertex[k]];
        w->allowed[w->vertex[k]] = 0;
    }
}

/* The allowed vertex that lowers b'Xb most. Its score is 0 if there is none. */
INLINE uint32_t best_entrant(const partial_cut *w)
{
    leaders best = {0};
    for (int j = 0; j < w->n; j += SHORTS)
        challenge(&best, (short_abs(VS(w->sum + j)) + ONE / 8) & VS(w->allowed + j), j);
    return winner(best);
}

/* Swapping the vertex at place a for j lowers b'Xb by twice
 *     b_a (Xb)_a + |(Xb)_j - b_a X_aj| - 1.
 * This is the first term, cut off so that the sum of the first two fits in a short. */
INLINE int held_at(const partial_cut *w, int a)
{
    enum { MOST_HELD = 3 * ONE / 2 };
    int held = w->sign[a] * w->sum[w->vertex[a]];
    return held < MOST_HELD ? held : MOST_HELD;
}

/* The vertex that the best swap brings in. Its score is the sum of those two terms. */
INLINE uint32_t best_swap(const int size, const partial_cut *w)
{
    const int16_t *row[BQ_MAX_SUPPORT];
    int held[BQ_MAX_SUPPORT];
    UNROLL for (int a = 0; a < size; a++)
        row[a] = w->x + w->vertex[a] * w->down, held[a] = held_at(w, a);
    leaders best = {0};
    for (int j = 0; j < w->n; j += SHORTS) {
        vshort sum = VS(w->sum + j), score = {0};
        UNROLL for (int a = 0; a < size; a++) {
            vshort rest = sum - splat_short(w->sign[a]) * VS(row[a] + j);
            score = short_max(score, short_abs(rest) + splat_short(held[a]));
        }
        challenge(&best, score & VS(w->allowed + j), j);
    }
    return winner(best);
}

INLINE void make_swap(const int size, partial_cut *w)
{
    int j = w->top & 0xffff, place = 0;
    UNROLL for (int a = 1; a < size; a++) {
        int rest = w->sum[j] - w->sign[a] * w->x[w->vertex[a] * w->down + j];
        place = abs(rest) + held_at(w, a) == (int)(w->top >> 16) ? a : place;
    }
    replace(w, place, j);
}

/* A team has at most this many searches. */
enum { TEAM = 16 };

/* The searches that take the next step. Listing them first spares a branch that would mispredict. */
typedef struct {
    int count;
    partial_cut *member[TEAM + 1];
} roster;

INLINE void enlist_if(roster *r, partial_cut *w, int condition)
{
    r->member[r->count] = w;
    r->count += condition;
}

/* Start each search from one of the pool's cuts of this size or of the size below. */
INLINE void start_team(const int size, const bq_pool *pool, uint64_t *random, partial_cut *team,
                       int count)
{
    enum { STRANGER_PERCENT = 30 }; /* a random vertex now and then leads to new regions */
    const int first = pool->start[size / 2 - 2], seeds = pool->start[size / 2] - first;
    roster full = {0}, smaller = {0}, with_stranger = {0};
    for (partial_cut *w = team; w < team + count; w++) {
        int pick = first + bq_random_below(random, seeds);
        int rival = first + bq_random_below(random, seeds);
        w->top = pick + (rival - pick) * (pool->gamma[rival] > pool->gamma[pick]);
        int is_full = pool->cuts[w->top].size == size;
        enlist_if(&full, w, is_full), enlist_if(&smaller, w, !is_full);
    }
    /* A seed of the full size loses a vertex for good, or the search would return to it. */
    for (int k = 0; k < full.count; k++)
        start_from(size - 1, pool->cuts + full.member[k]->top, bq_random_below(random, size),
                   full.member[k]);
    for (int k = 0; k < smaller.count; k++)
        start_from(size - 2, pool->cuts + smaller.member[k]->top, size - 2, smaller.member[k]);
    for (partial_cut *w = team; w < team + count; w++) {
        w->top = bq_random_below(random, w->n);
        enlist_if(&with_stranger, w,
                  (w->allowed[w->top] != 0) & (bq_random_below(random, 100) < STRANGER_PERCENT));
    }
    for (int k = 0; k < with_stranger.count; k++)
        enter(with_stranger.member[k], with_stranger.member[k]->top);
}

/* Fill the cuts up, and swap while that gains. A cut stays short if the vertices run out. */
INLINE void finish_team(const int size, partial_cut *team, int count)
{
    enum { LEAST_GAIN = ONE / 1000 };
    roster r;
    for (int missing = 2; missing > 0; missing--) {
        r.count = 0;
        for (partial_cut *w = team; w < team + count; w++)
            enlist_if(&r, w, w->size == size - missing);
        for (int k = 0; k < r.count; k++)
            r.member[k]->top = best_entrant(r.member[k]);
        for (int k = 0; k < r.count; k++)
            if (r.member[k]->top >> 16)
                enter(r.member[k], r.member[k]->top & 0xffff);
    }
    r.count = 0;
    for (partial_cut *w = team; w < team + count; w++)
        enlist_if(&r, w, w->size == size);
    while (r.count) {
        const int before = r.count;
        for (int k = 0; k < before; k++)
            r.member[k]->top = best_swap(size, r.member[k]);
        r.count = 0;
        for (int k = 0; k < before; k++)
            enlist_if(&r, r.member[k], r.member[k]->top >> 16 > ONE + LEAST_GAIN);
        for (int k = 0; k < r.count; k++)
            make_swap(size, r.member[k]);
    }
}

typedef struct {
    const bq_separator *s;
    const bq_pool *pool;
    int size, trials, parts;
    float least;
    uint64_t seed;
    bq_candidate *results; /* one for each trial, with a violation of 0 if it found nothing new */
} searches;

INLINE void report_team(const int size, const searches *all, partial_cut *team, int count,
                        bq_candidate *results)
{
    roster violated = {0};
    for (int k = 0; k < count; k++) {
        results[k].violation = 0;
        enlist_if(&violated, team + k,
                  (team[k].size == size) & (1 - team[k].value * (1.0f / ONE) > all->least));
    }
    for (int k = 0; k < violated.count; k++) {
        const partial_cut *w = violated.member[k];
        int signed_vertices[BQ_MAX_SUPPORT];
        UNROLL for (int a = 0; a < size; a++)
            signed_vertices[a] = 2 * w->vertex[a] + (w->sign[a] < 0);
        bq_set_cut(&results[w - team].cut, size, signed_vertices);
    }
    for (int k = 0; k < violated.count; k++) {
        const partial_cut *w = violated.member[k];
        int is_new = !bq_pool_holds(all->pool, &results[w - team].cut);
        results[w - team].violation = (float)is_new * (1 - w->value * (1.0f / ONE));
    }
}

INLINE void search_part_of_size(const int size, const searches *all, int part)
{
    enum { ROOM = 2 * (BQ_MOST_VERTICES + 32) };
    _Alignas(64) int16_t rows[ROOM];
    const size_t down = short_stride(all->s->n), end = bq_part_begin(all->trials, part + 1, all->parts);
    const size_t most = ROOM / (2 * down) < TEAM ? ROOM / (2 * down) : TEAM;
    partial_cut team[TEAM];
    for (size_t k = 0; k < most; k++)
        team[k] = (partial_cut){.sum = rows + 2 * k * down, .allowed = rows + (2 * k + 1) * down,
                                .x = all->s->rounded, .down = down, .n = all->s->n};
    uint64_t random = all->seed + (uint64_t)part;
    random = bq_random(&random);
    for (size_t trial = bq_part_begin(all->trials, part, all->parts); trial < end; trial += most) {
        int count = (int)(end - trial < most ? end - trial : most);
        start_team(size, all->pool, &random, team, count);
        finish_team(size, team, count);
        report_team(size, all, team, count, all->results + trial);
    }
}

static void search_part(const void *arguments, int part)
{
    const searches *all = arguments;
    if (all->size == 5)
        search_part_of_size(5, all, part);
    else
        search_part_of_size(7, all, part);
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
