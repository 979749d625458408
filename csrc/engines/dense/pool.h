/* The cut pool: triangle, pentagonal and heptagonal inequalities with their multipliers.
 *
 * A cut is a vector b in {0, 1, -1}^n with 3, 5 or 7 non-zeros. It says b'Xb >= 1, and its
 * violation is 1 - b'Xb. */
#ifndef BQ_POOL_H
#define BQ_POOL_H

#include <string.h>

#include "native/base.h"

enum { BQ_MAX_SUPPORT = 7, BQ_KINDS = 3 };

/* A sorted pool has a group for each of the 4 sign patterns of a triangle and the 16 of a pentagon,
 * so that their loops need not look at signs. The few heptagons are one last group. */
enum { BQ_PENTAGONS = 4, BQ_HEPTAGONS = 20, BQ_GROUPS = 21 };

/* In canonical form: vertices ascend, the first sign is plus, and unused entries are zero. */
typedef struct {
    uint16_t vertex[BQ_MAX_SUPPORT];
    uint8_t minus; /* bit a is set if b is -1 at vertex[a] */
    uint8_t size;
} bq_cut;

typedef struct {
    int count;
    int capacity;
    int start[BQ_KINDS + 1]; /* after bq_pool_sort, cuts of size 3 + 2k begin at start[k] */
    int group[BQ_GROUPS + 1]; /* and each group here; cuts that were added since then follow */
    bq_cut *cuts;
    float *gamma; /* multipliers */
    /* private */
    bq_cut *spare_cuts;
    float *spare_gamma;
    uint64_t *marks; /* a bit for each value of a hash, which is set if a cut has it */
    int mark_bits;   /* of that hash */
    int *slots;      /* work, for a hash table of some cuts */
} bq_pool;

/* NULL if memory is short. */
bq_pool *bq_pool_new(int capacity);
void bq_pool_free(bq_pool *pool);
void bq_pool_clear(bq_pool *pool);

/* The canonical cut on `size` distinct vertices, each given as 2 * vertex + (1 if minus). */
static inline void bq_set_cut(bq_cut *cut, int size, const int *signed_vertices)
{
    *cut = (bq_cut){.size = (uint8_t)size};
    unsigned minus = 0;
    for (int a = 0; a < size; a++) {
        int place = 0; /* counting beats sorting here: it has no branch to mispredict */
        for (int c = 0; c < size; c++)
            place += signed_vertices[c] < signed_vertices[a];
        cut->vertex[place] = (uint16_t)(signed_vertices[a] >> 1);
        minus |= (unsigned)(signed_vertices[a] & 1) << place;
    }
    cut->minus = (uint8_t)(minus ^ (((1u << size) - 1) & -(minus & 1)));
}

static inline bq_cut bq_cut_from(int size, const int *signed_vertices)
{
    bq_cut cut;
    bq_set_cut(&cut, size, signed_vertices);
    return cut;
}

/* The first so many bits of a hash of the cut. */
static inline uint64_t bq_cut_hash(const bq_cut *cut, int bits)
{
    uint64_t word[2];
    memcpy(word, cut, sizeof word);
    uint64_t mixed = word[0] * UINT64_C(0x9e3779b97f4a7c15) + word[1];
    return (mixed ^ mixed >> 29) * UINT64_C(0xbf58476d1ce4e5b9) >> (64 - bits);
}

/* This looks at the hash alone, and so is wrong for about one cut in 150. A cut that is passed over
 * or added twice costs little, and a search among the cuts themselves would mispredict often. */
static inline int bq_pool_holds(const bq_pool *pool, const bq_cut *cut)
{
    uint64_t hash = bq_cut_hash(cut, pool->mark_bits);
    return pool->marks[hash / 64] >> hash % 64 & 1;
}

/* Add a cut without a multiplier, unless the pool holds it or is full. Returns 1 if it grew. */
int bq_pool_add(bq_pool *pool, const bq_cut *cut);

/* Keep the cuts whose multiplier is above `floor`, and put them in their groups. */
void bq_pool_sort(bq_pool *pool, float floor);

/* Give an empty pool another node's cuts, with multipliers times `factor`. Each of its n vertices v
 * has become labels[v] / 2, negated if labels[v] is odd. Cuts that become equal are merged, except
 * that one which has lost all its joined vertices may stand beside one that had none. The
 * other node may have fewer vertices than this one. */
void bq_pool_inherit(bq_pool *pool, int count, const bq_cut *cuts, const float *gamma,
                     float factor, int n, const int *labels);

#endif
