/* One instruction set's table. */
#include <math.h>
#include <string.h>

#include "kernels.h"
#include "native/simd.h"

typedef uint8_t bytes __attribute__((vector_size(BQ_TABLE_VECTOR), may_alias));

enum { BLOCK = 128 }; /* vectors whose share of the weights is tabulated */

/* Byte k comes from byte k ^ pattern. */
INLINE void exchange(bytes *a, int pattern)
{
#if LANES > 4
    const __m256i words = _mm256_setr_epi32(0, 1, 2, 3, 4, 5, 6, 7);
    const __m256i order = _mm256_setr_epi64x(0x0706050403020100, 0x0f0e0d0c0b0a0908,
                                             0x0706050403020100, 0x0f0e0d0c0b0a0908);
    __m256i moved = (__m256i)*a;
    if (pattern & 16)
        moved = _mm256_permutevar8x32_epi32(moved, words ^ _mm256_set1_epi32(4));
    *a = (bytes)_mm256_shuffle_epi8(moved, order ^ _mm256_set1_epi8((char)(pattern & 15)));
#else
    bytes old = *a;
    for (int k = 0; k < BQ_TABLE_VECTOR; k++)
        (*a)[k] = old[k ^ pattern];
#endif
}

#define ENTRY int8_t
#define LANE_BITS 5
#define ELIMINATE eliminate_1
#include "step.inc"
#define ENTRY int16_t
#define LANE_BITS 4
#define ELIMINATE eliminate_2
#include "step.inc"
#define ENTRY int32_t
#define LANE_BITS 3
#define ELIMINATE eliminate_4
#include "step.inc"
#define ENTRY int64_t
#define LANE_BITS 2
#define ELIMINATE eliminate_8
#include "step.inc"
#define ENTRY bq_wide
#define LANE_BITS 1
#define ELIMINATE eliminate_16
#include "step.inc"

typedef struct {
    size_t vectors, run; /* the vectors in half the table, and the bytes in a run */
    bytes *table;
    int parts;
} folding;

static void fold_part(const void *arguments, int part)
{
    const folding f = *(const folding *)arguments;
    const size_t end = bq_part_begin(f.vectors, part + 1, f.parts), run = f.run / BQ_TABLE_VECTOR;
    size_t j = bq_part_begin(f.vectors, part, f.parts);
    bytes *low = f.table, *high = low + f.vectors, mask;
    if (run) {
        for (j = j & run ? j : (j | run) & ~(run - 1); j < end; j = (j + 1) | run)
            low[j] = high[j];
        return;
    }
    for (size_t k = 0; k < BQ_TABLE_VECTOR; k++)
        mask[k] = k & f.run ? 0xff : 0;
    for (; j < end; j++)
        low[j] = (low[j] & ~mask) | (high[j] & mask);
}

static void fold(bq_seat *seat, size_t half, size_t run, void *table)
{
    folding f = {half / BQ_TABLE_VECTOR, run, table, 1};
    f.parts = seat ? bq_parts_for(4.0 * f.vectors, INT32_MAX) : 1;
    bq_share(seat, fold_part, &f, f.parts);
}

BQ_DEFINE_TABLE(bq_elimination_kernels) = {
    .eliminate = {eliminate_1, eliminate_2, eliminate_4, eliminate_8, eliminate_16},
    .fold = fold,
};
