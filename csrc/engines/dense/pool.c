#include "pool.h"

#include <stdlib.h>
#include <string.h>

enum { EMPTY = -1, VECTOR_OVERRUN = 16, FEWEST_SLOTS = 16 };

bq_pool *bq_pool_new(int capacity)
{
    bq_pool *pool = calloc(1, sizeof *pool);
    if (!pool)
        return NULL;
    size_t slots = FEWEST_SLOTS, entries = (size_t)capacity + VECTOR_OVERRUN;
    while (slots < 4 * entries)
        slots *= 2;
    pool->capacity = capacity;
    pool->slots = malloc(slots * sizeof(int));
    pool->cuts = calloc(entries, sizeof(bq_cut));
    pool->spare_cuts = calloc(entries, sizeof(bq_cut));
    pool->gamma = calloc(entries, sizeof(float));
    pool->spare_gamma = calloc(entries, sizeof(float));
    pool->previous = calloc(entries, sizeof(int));
    if (!pool->slots || !pool->cuts || !pool->spare_cuts || !pool->gamma || !pool->spare_gamma ||
        !pool->previous) {
        bq_pool_free(pool);
        return NULL;
    }
    bq_pool_clear(pool);
    return pool;
}

void bq_pool_free(bq_pool *pool)
{
    if (!pool)
        return;
    free(pool->slots);
    free(pool->cuts);
    free(pool->spare_cuts);
    free(pool->gamma);
    free(pool->spare_gamma);
    free(pool->previous);
    free(pool);
}

/* Empty the hash table, and size it for this many cuts. A small table stays in the cache. */
static void reset_slots(bq_pool *pool, int cuts)
{
    size_t slots = FEWEST_SLOTS;
    while (slots < 4 * (size_t)cuts)
        slots *= 2;
    pool->slot_mask = (unsigned)slots - 1;
    memset(pool->slots, EMPTY, slots * sizeof(int));
}

void bq_pool_clear(bq_pool *pool)
{
    pool->count = 0;
    memset(pool->start, 0, sizeof pool->start);
    reset_slots(pool, 0);
}

static unsigned first_slot(const bq_pool *pool, const bq_cut *cut)
{
    uint64_t word[2];
    memcpy(word, cut, sizeof word);
    uint64_t mixed = word[0] * UINT64_C(0x9e3779b97f4a7c15) + word[1];
    mixed = (mixed ^ mixed >> 29) * UINT64_C(0xbf58476d1ce4e5b9);
    return (unsigned)(mixed >> 40) & pool->slot_mask;
}

/* The slot that holds the cut, or the empty one where it belongs. */
static int *find(const bq_pool *pool, const bq_cut *cut)
{
    unsigned slot = first_slot(pool, cut);
    while (pool->slots[slot] != EMPTY && memcmp(&pool->cuts[pool->slots[slot]], cut, sizeof *cut))
        slot = (slot + 1) & pool->slot_mask;
    return &pool->slots[slot];
}

/* Enter all cuts into a new hash table, which has room for this many. */
static void index_cuts(bq_pool *pool, int room)
{
    reset_slots(pool, room < pool->capacity ? room : pool->capacity);
    for (int c = 0; c < pool->count; c++) {
        unsigned slot = first_slot(pool, &pool->cuts[c]);
        while (pool->slots[slot] != EMPTY)
            slot = (slot + 1) & pool->slot_mask;
        pool->slots[slot] = c;
    }
}

int bq_pool_holds(const bq_pool *pool, const bq_cut *cut) { return *find(pool, cut) != EMPTY; }

int bq_pool_add(bq_pool *pool, const bq_cut *cut, float gamma)
{
    int *slot = find(pool, cut);
    if (*slot != EMPTY) {
        pool->gamma[*slot] += gamma;
        return 0;
    }
    if (pool->count == pool->capacity)
        return 0;
    *slot = pool->count++;
    pool->cuts[*slot] = *cut;
    pool->gamma[*slot] = gamma;
    if (2 * (unsigned)pool->count > pool->slot_mask)
        index_cuts(pool, pool->count);
    return 1;
}

/* Cuts of one size are ordered by their last vertex, in whose row most of their entries lie. So a
 * pass over the pool finds most entries in the cache. This many vertices have buckets of their own. */
enum { BUCKETS = 512 };

static int bucket_of(const bq_cut *cut)
{
    return (cut->size / 2 - 1) * BUCKETS + cut->vertex[cut->size - 1] % BUCKETS;
}

void bq_pool_sort(bq_pool *pool, float floor)
{
    int count = pool->count, kept = 0, next[BQ_KINDS * BUCKETS] = {0};
    bq_cut *cuts = pool->cuts;
    float *gamma = pool->gamma;
    for (int c = 0; c < count; c++)
        next[bucket_of(&cuts[c])] += gamma[c] > floor;
    for (int bucket = 0; bucket < BQ_KINDS * BUCKETS; bucket++) {
        if (bucket % BUCKETS == 0)
            pool->start[bucket / BUCKETS] = kept;
        int size = next[bucket];
        next[bucket] = kept;
        kept += size;
    }
    pool->count = pool->start[BQ_KINDS] = kept;
    pool->cuts = pool->spare_cuts;
    pool->gamma = pool->spare_gamma;
    pool->spare_cuts = cuts;
    pool->spare_gamma = gamma;

    for (int c = 0; c < count; c++) {
        /* A cut that is dropped goes behind the last, which spares a branch. */
        int bucket = bucket_of(&cuts[c]), stays = gamma[c] > floor, place = stays ? next[bucket] : kept;
        next[bucket] += stays;
        pool->cuts[place] = cuts[c];
        pool->gamma[place] = gamma[c];
        pool->previous[place] = c;
    }
    pool->gamma[kept] = 0;
    index_cuts(pool, kept);
}

/* Map a cut through a contraction. Two of its vertices that were merged either cancel, or give
 * a coefficient of 2, which is outside the family. Returns the new size, or 0. */
static int contract_cut(const bq_cut *cut, const int *labels, int *mapped)
{
    int size = 0;
    for (int a = 0; a < cut->size; a++) {
        int label = labels[cut->vertex[a]] ^ (cut->minus >> a & 1), twin = 0;
        while (twin < size && mapped[twin] >> 1 != label >> 1)
            twin++;
        if (twin == size)
            mapped[size++] = label;
        else if (mapped[twin] != label)
            mapped[twin] = mapped[--size];
        else
            return 0;
    }
    return size;
}

/* Most cuts keep the order and the signs of their vertices. Returns 0 for any other. */
static int renumber_in_order(bq_cut *cut, const int *labels)
{
    int before = -1, kept = 1;
    for (int a = 0; a < cut->size; a++) {
        int label = labels[cut->vertex[a]];
        kept &= (label > before) & ~label;
        cut->vertex[a] = (uint16_t)(label >> 1);
        before = label;
    }
    return kept;
}

void bq_pool_inherit(bq_pool *pool, int count, const bq_cut *cuts, const float *gamma,
                     float factor, const int *labels)
{
    index_cuts(pool, pool->count + count);
    for (int c = 0; c < count; c++) {
        bq_cut moved = cuts[c];
        if (renumber_in_order(&moved, labels)) {
            bq_pool_add(pool, &moved, gamma[c] * factor);
            continue;
        }
        int mapped[BQ_MAX_SUPPORT], size = contract_cut(&cuts[c], labels, mapped);
        if (size >= 3) {
            bq_cut cut = bq_cut_from(size, mapped);
            bq_pool_add(pool, &cut, gamma[c] * factor);
        }
    }
}
