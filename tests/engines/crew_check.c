/* Two threads run the dense kernels at once, and two more help them. Each result must equal that of
 * a thread without helpers, bit for bit. */
#include <math.h>
#include <pthread.h>
#include <stdatomic.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include "engines/dense/kernels.h"

#define EACH(i, count) for (int i = 0; i < (count); i++)

enum { N = 413, STRIDE = 432, SQUARE = 416 * STRIDE, RANK = 32, OWNERS = 2, HELPERS = 2 };

typedef struct {
    float v[RANK * STRIDE], x[SQUARE], copy[SQUARE], product[SQUARE], work[SQUARE], reach[STRIDE];
    double m[SQUARE], y[N], factor[SQUARE];
    int16_t rounded[N * (N + 64)], depths[N * (N + 64)], shorts[416 * 416];
    bq_candidate found[12 * N];
    bq_cut cuts[12 * N];
    int is_definite;
} results;

static results alone;
static atomic_int owners_left = OWNERS, differences;
static atomic_long parts_helped;

static int never(void *context) { return context != NULL; }

static void compute(bq_seat *seat, results *r)
{
    const int lanes = bq_widest_lanes();
    const bq_dense_kernels *k = bq_dense_kernels_for(lanes);
    uint64_t random = 1;
    EACH(j, N) {
        float length = 0;
        EACH(q, RANK) length += powf(r->v[q * STRIDE + j] = bq_random_normal(&random) / (1 + q * q), 2);
        EACH(q, RANK) r->v[q * STRIDE + j] /= sqrtf(length);
        r->reach[j] = 100, r->y[j] = N;
    }
    k->gram(seat, N, RANK, r->v, r->copy);
    k->copy_lower(seat, N, r->copy, r->x);
    k->mirror(seat, N, r->x);
    k->multiply(seat, N, RANK, N, N, r->v, r->x, 0, r->product);
    if (bq_has_quick_shorts(lanes)) {
        k->short_gram(seat, N, RANK, r->v, r->work, r->shorts);
        k->symmetric_multiply(seat, N, RANK, r->v, r->shorts, 4096, r->reach, r->work, r->copy);
        k->short_multiply(seat, N, RANK, N, r->v, r->x, r->reach, 1, r->work, r->product);
    }
    EACH(at, SQUARE) r->m[at] = r->x[at];
    r->is_definite = k->cholesky(seat, N, r->m, r->y, r->factor, (bq_interrupt){never, NULL});
    bq_pool *pool = bq_pool_new(12 * N);
    bq_separator s = {N, r->x, r->rounded, r->depths, r->found, &random, seat, {never, NULL}};
    k->separate_triangles(&s, pool, 3 * N, 0.01f);
    bq_pool_sort(pool, -1);
    k->separate_larger(&s, pool, 5, N, N, 0.01f);
    bq_shared_copy(seat, r->work, r->x, sizeof r->x);
    memcpy(r->cuts, pool->cuts, pool->count * sizeof(bq_cut));
    bq_pool_free(pool);
}

static void *own(void *seat)
{
    results *r = calloc(1, sizeof *r);
    compute(seat, r);
    differences += memcmp(r, &alone, sizeof *r) != 0;
    free(r);
    owners_left--;
    return NULL;
}

static void *help(void *seat)
{
    while (owners_left)
        parts_helped += bq_help(seat, 0.01);
    return NULL;
}

int main(void)
{
    compute(NULL, &alone);
    bq_crew *crew = bq_crew_new(OWNERS + HELPERS);
    pthread_t threads[OWNERS + HELPERS];
    EACH(t, OWNERS + HELPERS) pthread_create(&threads[t], NULL, t < HELPERS ? help : own, bq_crew_seat(crew, t));
    EACH(t, OWNERS + HELPERS) pthread_join(threads[t], NULL);
    bq_crew_free(crew);
    printf("%d differences, %ld parts helped\n", differences, parts_helped);
    return differences || !parts_helped || !alone.is_definite;
}
