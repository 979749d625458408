/* The cuts as a linear operator and its adjoint. Both touch the lower triangle only, which
 * halves the cache that they need. */

#define SIGN(minus, a) ((minus) >> (a) & 1 ? -1.0f : 1.0f)
#define SIGNS_1(m) {1, SIGN(m, 0), SIGN(m, 1), SIGN(m, 2), SIGN(m, 3), SIGN(m, 4), SIGN(m, 5), 0}
#define SIGNS_4(m) SIGNS_1(m), SIGNS_1(m + 1), SIGNS_1(m + 2), SIGNS_1(m + 3)
#define SIGNS_16(m) SIGNS_4(m), SIGNS_4(m + 4), SIGNS_4(m + 8), SIGNS_4(m + 12)

/* A cut's coefficients are SIGNS[cut.minus / 2]. */
static const float SIGNS[64][8] = {SIGNS_16(0), SIGNS_16(16), SIGNS_16(32), SIGNS_16(48)};

INLINE void violations_of_size(const int size, int begin, int end, const bq_cut *cuts,
                               size_t stride, const float *x, float *violation)
{
    for (int c = begin; c < end; c++) {
        const uint16_t *vertex = cuts[c].vertex;
        const float *sign = SIGNS[cuts[c].minus / 2];
        float total = 0;
        UNROLL for (int a = 1; a < size; a++) {
            const float *row = x + vertex[a] * stride;
            float sum = row[vertex[0]];
            UNROLL for (int b = 1; b < a; b++) sum += sign[b] * row[vertex[b]];
            total = a == 1 ? sign[a] * sum : total + sign[a] * sum;
        }
        violation[c] = (float)(1 - size) - 2 * total;
    }
}

static void violations(int n, const bq_pool *pool, const float *x, float *violation)
{
    size_t stride = (size_t)bq_stride(n);
    violations_of_size(3, pool->start[0], pool->start[1], pool->cuts, stride, x, violation);
    violations_of_size(5, pool->start[1], pool->start[2], pool->cuts, stride, x, violation);
    violations_of_size(7, pool->start[2], pool->start[3], pool->cuts, stride, x, violation);
}

INLINE void spread_of_size(const int size, int begin, int end, const bq_cut *cuts, size_t stride,
                           const float *gamma, float *m)
{
    /* The active cuts are listed first, a chunk at a time: a branch on gamma would mispredict. */
    enum { CHUNK = 256 };
    for (; begin < end; begin += CHUNK) {
        int active[CHUNK], count = 0, stop = begin + CHUNK < end ? begin + CHUNK : end;
        for (int c = begin; c < stop; c++) {
            active[count] = c;
            count += gamma[c] > 0;
        }
        for (int k = 0; k < count; k++) {
            const bq_cut *cut = &cuts[active[k]];
            size_t vertex[BQ_MAX_SUPPORT];
            float sign[BQ_MAX_SUPPORT], multiplier = gamma[active[k]];
            UNROLL for (int a = 0; a < size; a++) {
                vertex[a] = cut->vertex[a];
                sign[a] = SIGNS[cut->minus / 2][a];
            }
            UNROLL for (int a = 1; a < size; a++) {
                float *row = m + vertex[a] * stride, weight = multiplier * sign[a];
                row[vertex[0]] += weight;
                UNROLL for (int b = 1; b < a; b++) row[vertex[b]] += weight * sign[b];
            }
        }
    }
}

static void spread(int n, const bq_pool *pool, const float *gamma, float *m)
{
    size_t stride = (size_t)bq_stride(n);
    spread_of_size(3, pool->start[0], pool->start[1], pool->cuts, stride, gamma, m);
    spread_of_size(5, pool->start[1], pool->start[2], pool->cuts, stride, gamma, m);
    spread_of_size(7, pool->start[2], pool->start[3], pool->cuts, stride, gamma, m);
}
