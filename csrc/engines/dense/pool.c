#include "pool.h"

#include <stdlib.h>

enum { EMPTY = -1, VECTOR_OVERRUN = 16, MARKS_A_CUT = 24 };

/* The least number of bits that count up to so many, and at least those for one word of marks. */
static int bits_for(size_t count)
{
    int bits = 6;
    while ((size_t)1 << bits < count)
        bits++;
    return bits;
}

bq_pool *bq_pool_new(int capacity)
{
    bq_pool *pool = calloc(1, sizeof *pool);
    if (!pool)
        return NULL;
    size_t entries = (size_t)capacity + VECTOR_OVERRUN;
    pool->capacity = capacity;
    pool->mark_bits = bits_for(MARKS_A_CUT * entries);
    pool->marks = calloc((size_t)1 << (pool->mark_bits - 3), 1);
    pool->slots = malloc(sizeof(int) << bits_for(4 * entries));
    pool->cuts = calloc(entries, sizeof(bq_cut));
    pool->spare_cuts = calloc(entries, sizeof(bq_cut));
    pool->gamma = calloc(entries, sizeof(float));
    pool->spare_gamma = calloc(entries, sizeof(float));
    if (!pool->marks || !pool->slots || !pool->cuts || !pool->spare_cuts || !pool->gamma ||
        !pool->spare_gamma) {
        bq_pool_free(pool);
        return NULL;
    }
    return pool;
}

void bq_pool_free(bq_pool *pool)
{
    if (!pool)
        return;
    free(pool->marks);
    free(pool->slots);
    free(pool->cuts);
    free(pool->spare_cuts);
    free(pool->gamma);
    free(pool->spare_gamma);
    free(pool);
}

void bq_pool_clear(bq_pool *pool)
{
    if (pool->count)
        memset(pool->marks, 0, (size_t)1 << (pool->mark_bits - 3));
    pool->count = 0;
    memset(pool->start, 0, sizeof pool->start);
    memset(pool->group, 0, sizeof pool->group);
}

/* Set a cut's mark, and return what it was. */
static inline int mark(bq_pool *pool, const bq_cut *cut)
{
    uint64_t hash = bq_cut_hash(cut, pool->mark_bits), word = pool->marks[hash / 64];
    pool->marks[hash / 64] = word | UINT64_C(1) << hash % 64;
    return word >> hash % 64 & 1;
}

int bq_pool_add(bq_pool *pool, const bq_cut *cut)
{
    if (pool->count == pool->capacity)
        return 0;
    int is_new = !mark(pool, cut);
    pool->cuts[pool->count] = *cut;
    pool->gamma[pool->count] = 0;
    pool->count += is_new;
    return is_new;
}

static inline int group_of(const bq_cut *cut)
{
    int group = BQ_PENTAGONS * (cut->size / 2 - 1) + cut->minus / 2;
    return cut->size == 7 ? BQ_HEPTAGONS : group;
}

void bq_pool_sort(bq_pool *pool, float floor)
{
    const bq_cut *restrict cuts = pool->cuts;
    const float *restrict gamma = pool->gamma;
    bq_cut *restrict to = pool->spare_cuts;
    float *restrict to_gamma = pool->spare_gamma;
    const int sorted = pool->group[BQ_GROUPS], count = pool->count;
    int next[BQ_GROUPS] = {0}, kept = 0, dropped = 0, *spent = pool->slots;
    for (int c = sorted; c < count; c++)
        next[group_of(&cuts[c])] += gamma[c] > floor;
    /* Each cut is copied, and the next one goes over it if it is dropped. That spares a branch. */
    for (int group = 0, c = 0; group < BQ_GROUPS; group++) {
        pool->group[group] = kept;
        for (int end = pool->group[group + 1]; c < end; c++) {
            int stays = gamma[c] > floor;
            to[kept] = cuts[c], to_gamma[kept] = gamma[c], spent[dropped] = c;
            kept += stays, dropped += !stays;
        }
        int added = next[group];
        next[group] = kept;
        kept += added;
    }
    for (int c = sorted; c < count; c++) {
        int group = group_of(&cuts[c]), stays = gamma[c] > floor, place = stays ? next[group] : kept;
        to[place] = cuts[c], to_gamma[place] = gamma[c], spent[dropped] = c;
        next[group] += stays, dropped += !stays;
    }
    for (int k = 0; k < dropped; k++) {
        uint64_t hash = bq_cut_hash(&cuts[spent[k]], pool->mark_bits);
        pool->marks[hash / 64] &= ~(UINT64_C(1) << hash % 64);
    }
    to_gamma[kept] = 0;
    pool->spare_cuts = pool->cuts, pool->spare_gamma = pool->gamma;
    pool->cuts = to, pool->gamma = to_gamma;
    pool->count = pool->start[BQ_KINDS] = pool->group[BQ_GROUPS] = kept;
    pool->start[1] = pool->group[BQ_PENTAGONS], pool->start[2] = pool->group[BQ_HEPTAGONS];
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

/* Add a cut, or add gamma to the multiplier of its twin in the hash table of so many bits. */
static void merge_in(bq_pool *pool, int bits, const bq_cut *cut, float gamma)
{
    uint64_t slot = bq_cut_hash(cut, bits);
    for (int twin; (twin = pool->slots[slot]) != EMPTY; slot = (slot + 1) & ((1u << bits) - 1))
        if (!memcmp(&pool->cuts[twin], cut, sizeof *cut)) {
            pool->gamma[twin] += gamma;
            return;
        }
    pool->slots[slot] = pool->count;
    pool->cuts[pool->count] = *cut;
    pool->gamma[pool->count++] = gamma;
}

/* Renumber the cuts of one size that keep their order and their signs, and have no joined vertex.
 * The others follow the `rest` in the spare arrays, whose new length is returned. */
static inline __attribute__((always_inline)) int
renumber(const int size, bq_pool *pool, const bq_cut *cuts, const float *gamma, int begin, int end,
         float factor, const int *places, int rest)
{
    int count = pool->count;
    for (int c = begin; c < end; c++) {
        bq_cut *moved = &pool->cuts[count];
        int any = 0;
        *moved = cuts[c];
        for (int a = 0; a < size; a++) {
            int place = places[cuts[c].vertex[a]];
            any |= place;
            moved->vertex[a] = (uint16_t)place;
        }
        pool->gamma[count] = pool->spare_gamma[rest] = gamma[c] * factor;
        pool->spare_cuts[rest] = cuts[c];
        count += any >= 0, rest += any < 0;
    }
    pool->count = count;
    return rest;
}

void bq_pool_inherit(bq_pool *pool, int count, const bq_cut *cuts, const float *gamma,
                     float factor, int n, const int *labels)
{
    int largest = 0;
    for (int v = 0; v < n; v++)
        largest = labels[v] > largest ? labels[v] : largest;
    /* A vertex has a place if it is alone in its new one, and keeps its order and its sign. */
    int places[n], members[largest / 2 + 1], before = -1, rest = 0, mapped[BQ_MAX_SUPPORT];
    memset(members, 0, sizeof members);
    for (int v = 0; v < n; v++)
        members[labels[v] >> 1]++;
    for (int v = 0; v < n; v++) {
        int is_plain = members[labels[v] >> 1] == 1 && labels[v] > before && labels[v] % 2 == 0;
        places[v] = is_plain ? labels[v] >> 1 : EMPTY;
        before = is_plain ? labels[v] : before;
    }
    count = count < pool->capacity ? count : pool->capacity;
    for (int begin = 0, end = 0; begin < count; begin = end) {
        while (end < count && cuts[end].size == cuts[begin].size)
            end++;
        if (cuts[begin].size == 3)
            rest = renumber(3, pool, cuts, gamma, begin, end, factor, places, rest);
        else if (cuts[begin].size == 5)
            rest = renumber(5, pool, cuts, gamma, begin, end, factor, places, rest);
        else
            rest = renumber(7, pool, cuts, gamma, begin, end, factor, places, rest);
    }
    /* The renumbered cuts of a sorted pool are still in their groups. */
    int group = 0, sorted = 0;
    for (; sorted < pool->count && group_of(&pool->cuts[sorted]) >= group; sorted++)
        while (group < group_of(&pool->cuts[sorted]))
            pool->group[++group] = sorted;
    while (group < BQ_GROUPS)
        pool->group[++group] = sorted;
    const int bits = bits_for(4 * (size_t)rest);
    memset(pool->slots, EMPTY, sizeof(int) << bits);
    for (int c = 0; c < rest; c++) {
        int size = contract_cut(&pool->spare_cuts[c], labels, mapped);
        if (size >= 3) {
            bq_cut cut = bq_cut_from(size, mapped);
            merge_in(pool, bits, &cut, pool->spare_gamma[c]);
        }
    }
    for (int c = 0; c < pool->count; c++)
        mark(pool, &pool->cuts[c]);
}
