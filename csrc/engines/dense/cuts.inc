/* The cuts as a linear operator and its adjoint. Both touch the lower triangle only, which
 * halves the cache that they need.
 *
 * Each group of triangles or pentagons has a loop of its own, in which the signs are constants. An
 * entry then costs one load, or one load and one store. */

/* Call a function with the size, the signs and the cuts of each group. The heptagons' signs vary. */
enum { VARYING = -1 };
#define FOR_EACH_GROUP(function, pool, ...)                                \
    do {                                                                   \
        const int *at = (pool)->group;                                     \
        UNROLL for (int k = 0; k < BQ_PENTAGONS; k++, at++)                \
            function(3, 2 * k, at[0], at[1], (pool)->cuts, __VA_ARGS__);   \
        UNROLL for (int k = 0; k < BQ_HEPTAGONS - BQ_PENTAGONS; k++, at++) \
            function(5, 2 * k, at[0], at[1], (pool)->cuts, __VA_ARGS__);   \
        function(7, VARYING, at[0], at[1], (pool)->cuts, __VA_ARGS__);     \
    } while (0)

/* Whether the coefficients at two places of a cut have opposite signs. */
INLINE int are_opposite(int minus, int a, int b) { return (minus >> a ^ minus >> b) & 1; }

/* The compiler is not to know what a register holds. It would otherwise add up each entry's index,
 * which the addressing does for nothing, or make gathers, which are slower. */
#define OPAQUE(value) __asm__("" : "+r"(value))

INLINE void *row_at(const void *matrix, size_t offset)
{
    void *row = (char *)matrix + offset;
    OPAQUE(row);
    return row;
}

/* Sums of shorts start from this, and so stay in 16 bits without a sign. Only that of a heptagon
 * with b'Xb above 31 wraps around, and the pool drops a cut long before it is that slack. */
enum { FIRST_SUM = 4 * ONE };

/* Each cut's sum of b_i b_j X_ij over its pairs. X has shorts and the sums are ints, or both are
 * floats. */
INLINE void sum_group(const int size, const int signs, size_t begin, size_t end, const bq_cut *cuts,
                      const int in_shorts, size_t bytes, const void *x, float *sums)
{
    sums += begin;
    for (const bq_cut *cut = cuts + begin, *last = cuts + end; cut < last; cut++) {
        const int minus = signs == VARYING ? cut->minus : signs;
        size_t vertex[BQ_MAX_SUPPORT] = {cut->vertex[0]};
        float real = -0.0f;
        uint16_t low = FIRST_SUM;
        UNROLL for (int a = 1; a < size; a++) {
            const void *row = row_at(x, (vertex[a] = cut->vertex[a]) * bytes);
            UNROLL for (int b = 0; b < a; b++) {
                int sign = 1 - 2 * are_opposite(minus, a, b);
                OPAQUE(vertex[b]);
                if (in_shorts) {
                    low += (uint16_t)(sign * ((const uint16_t *)row)[vertex[b]]);
                    OPAQUE(low);
                } else {
                    real += (float)sign * ((const float *)row)[vertex[b]];
                }
            }
        }
        int whole = low;
        memcpy(sums++, in_shorts ? (void *)&whole : (void *)&real, sizeof real);
    }
}

INLINE void sums_to_violations(const int in_shorts, const bq_pool *pool, float *sums)
{
    for (int c = 0; c < pool->count; c += LANES) {
        vint index = (vint){IOTA} + c; /* A comparison gives -1 where it holds. */
        vint less_size = 2 * ((index >= pool->start[1]) + (index >= pool->start[2])) - 2;
        vfloat sum = VF(sums + c);
        if (in_shorts)
            sum = __builtin_convertvector((vint)sum - FIRST_SUM, vfloat) / ONE;
        vfloat violation = __builtin_convertvector(less_size, vfloat) - 2 * sum;
        VI(sums + c) = (vint)violation & (index < pool->count);
    }
}

static void violations(int n, const bq_pool *pool, const float *x, float *violation)
{
    FOR_EACH_GROUP(sum_group, pool, 0, bq_stride(n) * sizeof *x, x, violation);
    sums_to_violations(0, pool, violation);
}

static void short_violations(int n, const bq_pool *pool, const int16_t *x, float *violation)
{
    FOR_EACH_GROUP(sum_group, pool, 1, bq_short_stride(n) * sizeof *x, x, violation);
    sums_to_violations(1, pool, violation);
}

/* M has shorts and the multipliers are ints, or both are floats. Most multipliers are positive, so
 * it does not pay to pass over the others. */
INLINE void spread_group(const int size, const int signs, size_t begin, size_t end,
                         const bq_cut *cuts, const int in_shorts, size_t bytes, const float *gamma,
                         void *m)
{
    gamma += begin;
    for (const bq_cut *cut = cuts + begin, *last = cuts + end; cut < last; cut++) {
        const int minus = signs == VARYING ? cut->minus : signs;
        size_t vertex[BQ_MAX_SUPPORT] = {cut->vertex[0]};
        const float real = *gamma;
        int whole;
        memcpy(&whole, gamma++, sizeof whole);
        UNROLL for (int a = 1; a < size; a++) {
            void *row = row_at(m, (vertex[a] = cut->vertex[a]) * bytes);
            UNROLL for (int b = 0; b < a; b++) {
                int sign = 1 - 2 * are_opposite(minus, a, b);
                OPAQUE(vertex[b]);
                if (in_shorts)
                    ((uint16_t *)row)[vertex[b]] += (uint16_t)(sign * whole);
                else
                    ((float *)row)[vertex[b]] += (float)sign * real;
            }
        }
    }
}

static void spread(int n, const bq_pool *pool, const float *gamma, float *m)
{
    FOR_EACH_GROUP(spread_group, pool, 0, bq_stride(n) * sizeof *m, gamma, m);
}

static void short_spread(int n, const bq_pool *pool, const float *gamma, float scale,
                         const int16_t *c, float *work, int16_t *m)
{
    const size_t down = bq_short_stride(n);
    for (int k = 0; k < pool->count; k += LANES)
        VI(work + k) = (vint)rounded(VF(gamma + k), splat(scale)) & 0xffff;
    for (int i = 0; i < n; i++)
        for (int j = 0; j < i; j += SHORTS)
            VS(m + i * down + j) = VS(c + i * down + j);
    FOR_EACH_GROUP(spread_group, pool, 1, down * sizeof *m, work, m);
}
