/* Separation: triangles by enumeration, pentagonal and heptagonal cuts by local search. */

/* Move the `keep` most violated candidates to the front; returns the least violation there. */
static float keep_best(bq_candidate *found, int count, int keep)
{
    int low = 0, high = count - 1;
    while (low < high) {
        float pivot = found[keep - 1].violation;
        int i = low, j = high;
        while (i <= j) {
            while (found[i].violation > pivot)
                i++;
            while (found[j].violation < pivot)
                j--;
            if (i <= j) {
                bq_candidate moved = found[i];
                found[i++] = found[j];
                found[j--] = moved;
            }
        }
        if (j < keep - 1)
            low = i;
        if (i > keep - 1)
            high = j;
    }
    return found[keep - 1].violation;
}

static bq_harvest add_best(bq_pool *pool, bq_candidate *found, int count, int wanted)
{
    bq_harvest harvest = {0, 0};
    if (count > wanted) {
        keep_best(found, count, wanted);
        count = wanted;
    }
    for (int c = 0; c < count; c++) {
        harvest.added += bq_pool_add(pool, &found[c].cut, 0);
        if (found[c].violation > harvest.worst)
            harvest.worst = found[c].violation;
    }
    return harvest;
}

/* The most violated of the four triangles on k < j < i. */
INLINE bq_cut triangle(int k, int j, int i, float x_ij, float x_ik, float x_jk)
{
    unsigned opposed = fabsf(x_ik - x_jk) + x_ij > fabsf(x_ik + x_jk) - x_ij;
    unsigned minus_i = (opposed ? x_ik - x_jk : x_ik + x_jk) > 0;
    return (bq_cut){{(uint16_t)k, (uint16_t)j, (uint16_t)i},
                    (uint8_t)(minus_i << 2 | (minus_i ^ opposed) << 1), 3};
}

/* For the pairs (i, j) with j along the lanes from `first`: the greatest depth of a triangle with
 * a third vertex k < `limit`, tagged with k. A triangle's violation is twice (depth - 1), so the
 * degenerate k = j, of depth 1, does no harm. */
INLINE vfloat deepest_triangles(size_t stride, const float *x, int i, int first, int limit)
{
    const float *row_i = x + i * stride;
    vfloat with = splat(0), against = splat(0);
    vint index = {0};
    for (int k = 0; k < limit; k++, index += 1) {
        vfloat x_kj = VF(x + k * stride + first);
        vint keep = (vint){0} + (INT32_MAX & ~TAG_MASK);
        with = vmax(with, (vfloat)(((vint)(x_kj + row_i[k]) & keep) | index));
        against = vmax(against, (vfloat)(((vint)(x_kj - row_i[k]) & keep) | index));
    }
    vfloat x_ij = VF(row_i + first);
    return vmax((vfloat)tagged(with - x_ij, (vint)with & TAG_MASK),
                (vfloat)tagged(against + x_ij, (vint)against & TAG_MASK));
}

static bq_harvest separate_triangles(const bq_separator *s, bq_pool *pool, int wanted,
                                     float least)
{
    size_t stride = (size_t)bq_stride(s->n);
    int count = 0;
    if (wanted < 1)
        return (bq_harvest){0, 0};
    for (int i = 2; i < s->n; i++) {
        const float *row_i = s->x + i * stride;
        if (i > 256 && s->interrupt.stopped(s->interrupt.context))
            break;
        /* Each pair offers its worst triangle only, which spreads the cuts over the graph. */
        for (int first = 0; first < i; first += LANES) {
            int limit = first + LANES < i ? first + LANES : i;
            vfloat depth = deepest_triangles(stride, s->x, i, first, limit);
            unsigned lanes = above(depth, splat(1 + least / 2)) & ((1u << (limit - first)) - 1);
            for (; lanes; lanes &= lanes - 1) {
                int j = first + __builtin_ctz(lanes), k = tag_of(depth[j - first]);
                if (k >= j)
                    continue;
                s->found[count].cut = triangle(k, j, i, row_i[j], row_i[k], s->x[j * stride + k]);
                s->found[count].violation = 2 * (depth[j - first] - 1);
                count += !bq_pool_holds(pool, &s->found[count].cut);
                if (count == 2 * wanted) {
                    least = keep_best(s->found, count, wanted);
                    count = wanted;
                }
            }
        }
    }
    return add_best(pool, s->found, count, wanted);
}

/* A cut under local search. The separator's `sum` is Xb, and `allowed` is zero on the vertices
 * that are in the cut or have left it. */
typedef struct {
    int size;
    int vertex[BQ_MAX_SUPPORT];
    float sign[BQ_MAX_SUPPORT];
    float value; /* b'Xb */
} partial_cut;

INLINE void add_row(const bq_separator *s, int vertex, float sign)
{
    const float *row = s->x + vertex * (size_t)bq_stride(s->n);
    for (int j = 0; j < s->n; j += LANES)
        VF(s->sum + j) += sign * VF(row + j);
}

INLINE void enter(const bq_separator *s, partial_cut *w, int vertex, float sign)
{
    w->value += 1 + 2 * sign * s->sum[vertex];
    w->vertex[w->size] = vertex;
    w->sign[w->size++] = sign;
    s->allowed[vertex] = 0;
    add_row(s, vertex, sign);
}

INLINE void enter_with_best_sign(const bq_separator *s, partial_cut *w, int vertex)
{
    enter(s, w, vertex, copysignf(1, -s->sum[vertex]));
}

INLINE void leave(const bq_separator *s, partial_cut *w, int place)
{
    w->value += 1 - 2 * w->sign[place] * s->sum[w->vertex[place]];
    add_row(s, w->vertex[place], -w->sign[place]);
    w->size--;
    w->vertex[place] = w->vertex[w->size];
    w->sign[place] = w->sign[w->size];
}

/* The allowed vertex that lowers b'Xb most, or -1. */
INLINE int best_entrant(const bq_separator *s)
{
    vfloat best = splat(0);
    for (int j = 0; j < s->n; j += LANES) {
        vint score = tagged(vabs(VF(s->sum + j)) + 1, (vint){IOTA} + j);
        best = vmax(best, (vfloat)(score & VI(s->allowed + j)));
    }
    float top = lane_max(best);
    return top > 0 ? tag_of(top) : -1;
}

/* Swapping the vertex at place a for j lowers b'Xb by twice
 *     b_a (Xb)_a + |(Xb)_j - b_a X_aj| - 1.
 * Make the best swap if it gains, and say whether it did. */
INLINE int improve_by_swap(const int size, const bq_separator *s, partial_cut *w)
{
    const float *row[BQ_MAX_SUPPORT];
    float held[BQ_MAX_SUPPORT];
    UNROLL for (int a = 0; a < size; a++) {
        row[a] = s->x + w->vertex[a] * (size_t)bq_stride(s->n);
        held[a] = w->sign[a] * s->sum[w->vertex[a]];
    }
    vfloat best = splat(0);
    for (int j = 0; j < s->n; j += LANES) {
        vfloat sum = VF(s->sum + j), score = splat(0);
        UNROLL for (int a = 0; a < size; a++)
            score = vmax(score, vabs(sum - w->sign[a] * VF(row[a] + j)) + held[a]);
        best = vmax(best, (vfloat)(tagged(score, (vint){IOTA} + j) & VI(s->allowed + j)));
    }
    float top = lane_max(best), top_here = 0;
    if (!(top > 1.001f))
        return 0;
    int j = tag_of(top), place = 0;
    UNROLL for (int a = 0; a < size; a++) {
        float score = fabsf(s->sum[j] - w->sign[a] * row[a][j]) + held[a];
        place = score > top_here ? a : place;
        top_here = score > top_here ? score : top_here;
    }
    leave(s, w, place);
    enter_with_best_sign(s, w, j);
    return 1;
}

/* Search for a cut of this size near the seed. Returns 0 if the vertices run out. */
INLINE int search_from(const int size, const bq_separator *s, const bq_cut *seed, partial_cut *w)
{
    for (int j = 0; j < s->n; j += LANES) {
        VF(s->sum + j) = splat(0);
        VI(s->allowed + j) = (vint){IOTA} + j < s->n;
    }
    /* A seed of the full size loses a vertex for good, or the search would return to it. */
    int dropped = seed->size == size ? bq_random_below(s->random, size) : -1;
    *w = (partial_cut){0};
    for (int a = 0; a < seed->size; a++) {
        s->allowed[seed->vertex[a]] = 0;
        if (a != dropped)
            enter(s, w, seed->vertex[a], SIGNS[seed->minus / 2][a]);
    }
    enum { STRANGER_PERCENT = 30 }; /* a random vertex now and then leads to new regions */
    int stranger = bq_random_below(s->random, s->n);
    if (s->allowed[stranger] && bq_random_below(s->random, 100) < STRANGER_PERCENT)
        enter_with_best_sign(s, w, stranger);
    while (w->size < size) {
        int vertex = best_entrant(s);
        if (vertex < 0)
            return 0;
        enter_with_best_sign(s, w, vertex);
    }
    while (improve_by_swap(size, s, w))
        ;
    return 1;
}

static bq_harvest separate_larger(const bq_separator *s, bq_pool *pool, int size, int trials,
                                  int wanted, float least)
{
    /* Seeds are the cuts of this size and of the size below. */
    int first = pool->start[size / 2 - 2], seeds = pool->start[size / 2] - first, count = 0;
    if (wanted < 1 || seeds < 1)
        return (bq_harvest){0, 0};
    for (int trial = 0; trial < trials; trial++) {
        int pick = first + bq_random_below(s->random, seeds);
        int rival = first + bq_random_below(s->random, seeds);
        const bq_cut *seed = &pool->cuts[pool->gamma[rival] > pool->gamma[pick] ? rival : pick];
        partial_cut w;
        if (!(size == 5 ? search_from(5, s, seed, &w) : search_from(7, s, seed, &w)) ||
            !(1 - w.value > least))
            continue;
        int signed_vertices[BQ_MAX_SUPPORT];
        for (int a = 0; a < size; a++)
            signed_vertices[a] = 2 * w.vertex[a] + (w.sign[a] < 0);
        s->found[count] = (bq_candidate){bq_cut_from(size, signed_vertices), 1 - w.value};
        count += !bq_pool_holds(pool, &s->found[count].cut);
        if (count == 2 * wanted) {
            least = keep_best(s->found, count, wanted);
            count = wanted;
        }
    }
    return add_best(pool, s->found, count, wanted);
}
