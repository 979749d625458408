/* The cut pool: triangle, pentagonal and heptagonal inequalities with their multipliers.
 *
 * A cut is a vector b in {0, 1, -1}^n with 3, 5 or 7 non-zeros. It says b'Xb >= 1, and its
 * violation is 1 - b'Xb. */
#ifndef BQ_POOL_H
#define BQ_POOL_H

#include "native/base.h"

enum { BQ_MAX_SUPPORT = 7, BQ_KINDS = 3 };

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
    bq_cut *cuts;
    float *gamma;  /* multipliers */
    int *previous; /* after bq_pool_sort, each cut's index before it */
    /* private */
    bq_cut *spare_cuts;
    float *spare_gamma;
    int *slots;
    unsigned slot_mask;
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

int bq_pool_holds(const bq_pool *pool, const bq_cut *cut);

/* Add a cut, or add gamma to its twin's multiplier. Returns 1 if the pool grew. */
int bq_pool_add(bq_pool *pool, const bq_cut *cut, float gamma);

/* Keep the cuts whose multiplier is above `floor`, and group them by size. */
void bq_pool_sort(bq_pool *pool, float floor);

/* Add an ancestor's cuts, with multipliers times `factor`. Its vertex v has become
 * labels[v] / 2, negated if labels[v] is odd. */
void bq_pool_inherit(bq_pool *pool, int count, const bq_cut *cuts, const float *gamma,
                     float factor, const int *labels);

#endif
