/* The separation of pentagonal and heptagonal inequalities, by local search from the pool's cuts.
 *
 * The search works on X in bytes, so that a row takes few vectors. Near a violated cut b, the entries
 * of Xb are within about 1 of 0, and a rare sum that wraps around only leads a search astray. What
 * it finds is valued on the shorts that triangles.inc has made.
 *
 * Each step of a search must wait for the one before. So a team of searches takes each kind of step
 * together, and the processor works on one while another waits. */

/* This stands for 1. */
enum { BYTE_ONE = 64 };

INLINE size_t byte_stride(int n) { return (size_t)(n + 63) & ~(size_t)63; }

/* The bytes take the place of the triangles' depths. */
static void round_to_bytes(const bq_separator *s)
{
    enum { UNIT = ONE / BYTE_ONE };
    const size_t down = bq_short_stride(s->n);
    for (int i = 0; i < s->n; i++)
        for (int j = 0; j < s->n; j += SHORTS)
            *(half_vbyte *)((int8_t *)s->depths + i * byte_stride(s->n) + j) = __builtin_convertvector(
                (VS(s->rounded + i * down + j) + UNIT / 2) >> __builtin_ctz(UNIT), half_vbyte);
}

/* A cut b under local search. */
typedef struct {
    int8_t *sum[2];  /* Xb, and its opposite */
    int8_t *allowed; /* zero on the vertices in b, and those that left it */
    const int8_t *x;
    size_t down;
    int n, size;
    int vertex[BQ_MAX_SUPPORT], minus[BQ_MAX_SUPPORT];
    int next, score; /* the vertex of the best next step, and what that step is worth */
} partial_cut;

/* For each place in a vector: the best score so far, and the number of the vector that has it. */
typedef struct {
    vbyte score, vector;
} leaders;

INLINE void challenge(leaders *best, vbyte score, int first)
{
    vbyte is_better = bytes_above(score, best->score);
    best->vector = (splat_byte(first / BYTES) & is_better) | (best->vector & ~is_better);
    best->score = byte_max(best->score, score);
}

/* A score and its place make a short, so that one maximum finds both. */
INLINE void set_winner(partial_cut *w, leaders best)
{
    const vword place = paired(4 * (vword){IOTA}, 4 * (vword){IOTA} + 2), four = (vword)best.score;
    vword even = (four << 8 & 0xff00ff00) | place, odd = (four & 0xff00ff00) | place | 0x10001;
    int top = largest_short(short_max((vshort)even, (vshort)odd));
    w->score = top >> 8;
    w->next = best.vector[top & 0xff] * BYTES + (top & 0xff);
}

INLINE void set_sums(int8_t *sum, int8_t *opposite, vbyte value)
{
    VB(sum) = value, VB(opposite) = -value;
}

/* Add a vertex, with the sign that lowers b'Xb most. */
INLINE void enter(partial_cut *w, int vertex)
{
    const int8_t *row = w->x + vertex * w->down;
    const int minus = w->sum[0][vertex] >= 0;
    w->vertex[w->size] = vertex, w->minus[w->size++] = minus, w->allowed[vertex] = 0;
    int8_t *own = w->sum[minus], *other = w->sum[!minus];
    for (int j = 0, n = w->n; j < n; j += BYTES)
        set_sums(own + j, other + j, VB(own + j) + VB(row + j));
}

/* Put a vertex in the place of another, with the sign that lowers b'Xb most. */
INLINE void replace(partial_cut *w, int place, int vertex)
{
    const int8_t *old = w->x + w->vertex[place] * w->down, *row = w->x + vertex * w->down;
    int8_t *own = w->sum[w->minus[place]], *other = w->sum[!w->minus[place]];
    const int turned = own[vertex] - old[vertex] >= 0;
    w->vertex[place] = vertex, w->minus[place] ^= turned, w->allowed[vertex] = 0;
    for (int j = 0, n = w->n; j < n; j += BYTES)
        set_sums(own + j, other + j, VB(own + j) - VB(old + j) + signed_bytes(VB(row + j), turned));
}

/* Start from so many vertices of a seed, which are all but the one at the place `dropped`.
 * `everyone` has a mask for the vertices. */
INLINE void start_from(const int kept, const bq_cut *seed, int dropped, const int8_t *everyone,
                       partial_cut *w)
{
    const int8_t *row[BQ_MAX_SUPPORT];
    int vertex[BQ_MAX_SUPPORT], minus[BQ_MAX_SUPPORT];
    UNROLL for (int k = 0; k < kept; k++) {
        int a = k + (k >= dropped);
        w->vertex[k] = vertex[k] = seed->vertex[a], w->minus[k] = minus[k] = seed->minus >> a & 1;
        row[k] = w->x + vertex[k] * w->down;
    }
    int8_t *sums = w->sum[0], *opposites = w->sum[1], *allowed = w->allowed;
    w->size = kept;
    for (int j = 0, n = w->n; j < n; j += BYTES) {
        vbyte sum = {0};
        UNROLL for (int k = 0; k < kept; k++) sum += signed_bytes(VB(row[k] + j), minus[k]);
        set_sums(sums + j, opposites + j, sum);
        VB(allowed + j) = VB(everyone + j);
    }
    allowed[seed->vertex[dropped < seed->size ? dropped : 0]] = 0;
    UNROLL for (int k = 0; k < kept; k++) allowed[vertex[k]] = 0;
}

/* Find the allowed vertex that lowers b'Xb most. Its score is 0 if there is none. */
INLINE void find_entrant(partial_cut *w)
{
    leaders best = {0};
    for (int j = 0; j < w->n; j += BYTES)
        challenge(&best, byte_max(byte_abs(VB(w->sum[0] + j)), splat_byte(1)) & VB(w->allowed + j), j);
    set_winner(w, best);
}

/* Swapping the vertex at place a for j lowers b'Xb by twice
 *     b_a (Xb)_a - 1 + |b_a (Xb)_j - X_aj|.
 * This is the part that does not depend on j. */
INLINE int held_at(const partial_cut *w, int a) { return w->sum[w->minus[a]][w->vertex[a]] - BYTE_ONE; }

/* Find the vertex that the best swap brings in. Its score is that sum. */
INLINE void find_swap(const int size, partial_cut *w)
{
    const int8_t *row[BQ_MAX_SUPPORT], *sum[BQ_MAX_SUPPORT];
    vbyte held[BQ_MAX_SUPPORT];
    UNROLL for (int a = 0; a < size; a++) {
        row[a] = w->x + w->vertex[a] * w->down, sum[a] = w->sum[w->minus[a]];
        held[a] = splat_byte(held_at(w, a));
    }
    leaders best = {0};
    for (int j = 0; j < w->n; j += BYTES) {
        vbyte score = byte_abs(VB(sum[0] + j) - VB(row[0] + j)) + held[0];
        UNROLL for (int a = 1; a < size; a++)
            score = byte_max(score, byte_abs(VB(sum[a] + j) - VB(row[a] + j)) + held[a]);
        challenge(&best, score & VB(w->allowed + j), j);
    }
    set_winner(w, best);
}

INLINE void make_swap(const int size, partial_cut *w)
{
    int place = 0;
    UNROLL for (int a = 1; a < size; a++) {
        int8_t rest = (int8_t)(w->sum[w->minus[a]][w->next] - w->x[w->vertex[a] * w->down + w->next]);
        place = (int8_t)(abs(rest) + held_at(w, a)) == w->score ? a : place;
    }
    replace(w, place, w->next);
}

/* A team has at most this many searches. */
enum { TEAM = 32 };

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

/* A number below the limit from the lowest so many of some random bits, which it uses up. */
INLINE int draw(uint64_t *bits, const int width, int limit)
{
    uint64_t share = *bits & ((UINT64_C(1) << width) - 1);
    *bits >>= width;
    return (int)(share * (uint64_t)limit >> width);
}

/* Start each search from one of the pool's cuts of this size or of the size below. */
INLINE void start_team(const int size, const bq_pool *pool, uint64_t *random, const int8_t *everyone,
                       partial_cut *team, int count)
{
    enum { STRANGER_PERCENT = 30 }; /* a random vertex now and then leads to new regions */
    const int first = pool->start[size / 2 - 2], seeds = pool->start[size / 2] - first;
    roster full = {0}, smaller = {0}, with_stranger = {0};
    for (partial_cut *w = team; w < team + count; w++) {
        uint64_t bits = bq_random(random);
        int pick = first + draw(&bits, 24, seeds), rival = first + draw(&bits, 24, seeds);
        w->next = pick + (rival - pick) * (pool->gamma[rival] > pool->gamma[pick]);
        w->score = draw(&bits, 16, size);
        int is_full = w->next >= pool->start[size / 2 - 1];
        enlist_if(&full, w, is_full), enlist_if(&smaller, w, !is_full);
    }
    /* A seed of the full size loses a vertex for good, or the search would return to it. */
    for (int k = 0; k < full.count; k++)
        start_from(size - 1, pool->cuts + full.member[k]->next, full.member[k]->score, everyone,
                   full.member[k]);
    for (int k = 0; k < smaller.count; k++)
        start_from(size - 2, pool->cuts + smaller.member[k]->next, size - 2, everyone,
                   smaller.member[k]);
    for (partial_cut *w = team; w < team + count; w++) {
        uint64_t bits = bq_random(random);
        w->next = draw(&bits, 32, w->n);
        int is_drawn = draw(&bits, 32, 100) < STRANGER_PERCENT;
        enlist_if(&with_stranger, w, is_drawn & (w->allowed[w->next] != 0));
    }
    for (int k = 0; k < with_stranger.count; k++)
        enter(with_stranger.member[k], with_stranger.member[k]->next);
}

/* Fill the cuts up, and swap while that gains. A cut stays short if the vertices run out. */
INLINE void finish_team(const int size, partial_cut *team, int count)
{
    enum { MOST_SWAPS = 5 }; /* Few searches want more, and the team would wait for them. */
    roster r;
    for (int missing = 2; missing > 0; missing--) {
        r.count = 0;
        for (partial_cut *w = team; w < team + count; w++)
            enlist_if(&r, w, w->size == size - missing);
        for (int k = 0; k < r.count; k++)
            find_entrant(r.member[k]);
        for (int k = 0; k < r.count; k++)
            if (r.member[k]->score)
                enter(r.member[k], r.member[k]->next);
    }
    r.count = 0;
    for (partial_cut *w = team; w < team + count; w++)
        enlist_if(&r, w, w->size == size);
    for (int pass = 0; r.count && pass < MOST_SWAPS; pass++) {
        const int before = r.count;
        for (int k = 0; k < before; k++)
            find_swap(size, r.member[k]);
        r.count = 0;
        for (int k = 0; k < before; k++)
            enlist_if(&r, r.member[k], r.member[k]->score > 0);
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

/* 1 - b'Xb, on the shorts. */
INLINE float violation_of(const int size, const bq_separator *s, const partial_cut *w)
{
    int sum = 0;
    UNROLL for (int a = 1; a < size; a++) {
        const int16_t *row = s->rounded + w->vertex[a] * bq_short_stride(s->n);
        int own = 0;
        UNROLL for (int b = 0; b < a; b++) own += (1 - 2 * w->minus[b]) * row[w->vertex[b]];
        sum += (1 - 2 * w->minus[a]) * own;
    }
    return (float)(1 - size) - (float)sum * (2.0f / ONE);
}

INLINE void report_team(const int size, const searches *all, partial_cut *team, int count,
                        bq_candidate *results)
{
    roster likely = {0};
    for (int k = 0; k < count; k++) {
        int value = (size - 1) * BYTE_ONE; /* b'Xb - 1 */
        UNROLL for (int a = 0; a < size; a++) value += held_at(team + k, a);
        results[k].violation = 0;
        enlist_if(&likely, team + k, (team[k].size == size) & (-value > all->least * BYTE_ONE));
    }
    for (int k = 0; k < likely.count; k++) {
        const partial_cut *w = likely.member[k];
        int signed_vertices[BQ_MAX_SUPPORT];
        UNROLL for (int a = 0; a < size; a++) signed_vertices[a] = 2 * w->vertex[a] + w->minus[a];
        bq_set_cut(&results[w - team].cut, size, signed_vertices);
    }
    for (int k = 0; k < likely.count; k++) {
        bq_candidate *result = results + (likely.member[k] - team);
        float violation = violation_of(size, all->s, likely.member[k]);
        int is_wanted = !bq_pool_holds(all->pool, &result->cut) & (violation > all->least);
        result->violation = (float)is_wanted * violation;
    }
}

INLINE void search_part_of_size(const int size, const searches *all, int part)
{
    enum { ROOM = 4 * BQ_MOST_VERTICES };
    _Alignas(64) int8_t rows[ROOM], everyone[BQ_MOST_VERTICES];
    const int n = all->s->n;
    const size_t down = byte_stride(n), end = bq_part_begin(all->trials, part + 1, all->parts);
    const size_t most = ROOM / (3 * down) < TEAM ? ROOM / (3 * down) : TEAM;
    memset(everyone, 0, down), memset(everyone, -1, (size_t)n);
    partial_cut team[TEAM];
    for (size_t k = 0; k < most; k++) {
        int8_t *own = rows + 3 * k * down;
        team[k] = (partial_cut){.sum = {own, own + down}, .allowed = own + 2 * down,
                                .x = (int8_t *)all->s->depths, .down = down, .n = n};
    }
    uint64_t random = all->seed + (uint64_t)part;
    random = bq_random(&random);
    for (size_t trial = bq_part_begin(all->trials, part, all->parts); trial < end; trial += most) {
        int count = (int)(end - trial < most ? end - trial : most);
        start_team(size, all->pool, &random, everyone, team, count);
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
    round_to_bytes(s);
    /* The trials run in batches, each with as many as `found` has room for. */
    while (trials > 0) {
        int batch = trials < pool->capacity - count ? trials : pool->capacity - count;
        int parts = bq_parts_for((double)batch * size * s->n / 3, batch);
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
