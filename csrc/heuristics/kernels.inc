#include <math.h>
#include <string.h>

#include "kernels.h"
#include "native/simd.h"

typedef int8_t bytes __attribute__((vector_size(BQ_REPLICA_BYTES), aligned(1), may_alias));
typedef int16_t words __attribute__((vector_size(BQ_REPLICA_BYTES), aligned(1), may_alias));
typedef int32_t quads __attribute__((vector_size(BQ_REPLICA_BYTES), aligned(1), may_alias));

/* Macros, since a baseline processor cannot pass such vectors to a function. */
#if LANES > 4
#define TIMES(a, spin) \
    (bytes)(narrow ? _mm256_sign_epi8((__m256i)(a), (__m256i)(spin)) \
                   : _mm256_sign_epi16((__m256i)(a), (__m256i)(spin)))
#define PLUS(a, b) \
    (bytes)(narrow ? _mm256_adds_epi8((__m256i)(a), (__m256i)(b)) \
                   : _mm256_adds_epi16((__m256i)(a), (__m256i)(b)))
#else
#define LANEWISE(a, b, result)                                                     \
    ({                                                                             \
        bytes left = (bytes)(a), right = (bytes)(b), out8;                         \
        words out16;                                                               \
        for (int l = 0; l < (narrow ? 32 : 16); l++) {                             \
            int x = narrow ? left[l] : ((words)left)[l];                           \
            int y = narrow ? right[l] : ((words)right)[l];                         \
            int z = (result), most = narrow ? INT8_MAX : INT16_MAX;                \
            z = z > most ? most : z < -most ? -most : z;                           \
            narrow ? (out8[l] = (int8_t)z) : (out16[l] = (int16_t)z);              \
        }                                                                          \
        narrow ? out8 : (bytes)out16;                                              \
    })
#define TIMES(a, spin) LANEWISE(a, spin, x * y)
#define PLUS(a, b) LANEWISE(a, b, x + y)
#endif

INLINE size_t next_place(uint64_t *state)
{
    *state = *state * UINT64_C(6364136223846793005) + 1;
    return (size_t)(*state >> (64 - BQ_THRESHOLD_BITS));
}

/* Each field is summed afresh: with so many replicas, nearly every vertex moves in one of them. */
INLINE void sweep_lanes(const int narrow, const int measured, bq_replicas *r)
{
    enum { BLOCK = 4096 }; /* vertices whose sums fit 32 bits */
    const int lanes = narrow ? 32 : 16, *begin = r->begin, n = r->n;
    const bq_arc *arc = r->arcs, *arcs = arc;
    const char *thresholds = r->thresholds;
    const size_t mask = r->place_mask;
    char *spins = r->spins;
    uint64_t state = bq_random(r->random);
    for (int first = 0; first < n; first += BLOCK) {
        int32_t energy[BQ_REPLICA_BYTES] = {0}, uphill[BQ_REPLICA_BYTES] = {0};
        for (int v = first; v < first + BLOCK && v < n; v++) {
            bytes field = {0}, *own = (bytes *)spins + v, spin = *own;
            for (const bq_arc *end = arcs + begin[v + 1]; arc < end; arc += 2) {
                bytes a = TIMES((quads){0} + arc[0].weight, *(bytes *)(spins + arc[0].to));
                bytes b = TIMES((quads){0} + arc[1].weight, *(bytes *)(spins + arc[1].to));
                bytes pair = PLUS(a, b);
                field = PLUS(field, pair);
            }
            bytes gain = TIMES(field, spin);
            bytes least = *(const bytes *)(thresholds + (narrow ? 1 : 2) * (next_place(&state) & mask));
            bytes moves = narrow ? (bytes)(gain > least) : (bytes)((words)gain > (words)least);
            *own = spin ^ (narrow ? (bytes)(moves & -2) : (bytes)((words)moves & -2));
            if (measured) {
                int8_t g8[32], s8[32], m8[32];
                int16_t g16[16], s16[16], m16[16];
                memcpy(narrow ? (void *)g8 : g16, &gain, sizeof gain);
                memcpy(narrow ? (void *)s8 : s16, &spin, sizeof spin);
                memcpy(narrow ? (void *)m8 : m16, &moves, sizeof moves);
                for (int l = 0, bias = r->bias[v]; l < lanes; l++) {
                    int g = narrow ? g8[l] : g16[l];
                    energy[l] += g + bias * (narrow ? s8[l] : s16[l]);
                    uphill[l] += (g < 0) & (narrow ? m8[l] : m16[l]);
                }
            }
        }
        for (int l = 0; measured && l < lanes; l++) {
            r->energy[l] += energy[l];
            r->uphill += uphill[l];
        }
    }
}

static void sweep_replicas(bq_replicas *r, int measured)
{
    if (r->lane_bytes == 1)
        measured ? sweep_lanes(1, 1, r) : sweep_lanes(1, 0, r);
    else
        measured ? sweep_lanes(0, 1, r) : sweep_lanes(0, 0, r);
}

INLINE void add_row(int count, int32_t *restrict field, const int16_t *restrict row, int sign)
{
    if (sign > 0)
        for (int j = 0; j < count; j++)
            field[j] += row[j];
    else
        for (int j = 0; j < count; j++)
            field[j] -= row[j];
}

/* The rows hold twice the weights, so that a move adds one as it is. */
static void sweep_single(bq_single *s)
{
    enum { GROUP = 16 };
    const int padded = bq_padded(s->n);
    uint64_t state = bq_random(s->random);
    for (int first = 0; first < s->n; first += GROUP) {
        const int32_t *least = s->thresholds + next_place(&state);
        int any = 0;
        for (int l = 0; l < GROUP; l++)
            any |= s->field[first + l] * s->spins[first + l] > least[l];
        for (int v = first; any && v < first + GROUP && v < s->n; v++) {
            int32_t gain = s->field[v] * s->spins[v];
            if (gain > least[v - first]) {
                s->spins[v] = -s->spins[v];
                s->value += gain;
                s->uphill += gain < 0;
                add_row(padded, s->field, s->weights + v * (size_t)bq_stride(s->n), s->spins[v]);
            }
        }
    }
}

BQ_DEFINE_TABLE(bq_annealing_kernels) = {sweep_replicas, sweep_single};
