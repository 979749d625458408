/* Local search for violated gons among a few vertices. */

enum { NEAR = BQ_NEIGHBOURHOOD, NEAR_VECTORS = NEAR / LANES };

typedef struct {
    vfloat sum[NEAR_VECTORS]; /* Xb */
    vint allowed[NEAR_VECTORS];
    float value; /* b'Xb */
} growth;

INLINE float sum_at(const growth *g, int k) { return ((const float *)g->sum)[k]; }

/* A member joins with this sign, or leaves with the opposite one. */
INLINE void toggle(growth *g, const float *x, int k, float sign)
{
    g->value += 1 + 2 * sign * sum_at(g, k);
    UNROLL for (int c = 0; c < NEAR_VECTORS; c++) {
        g->sum[c] += sign * VF(x + k * NEAR + c * LANES);
        g->allowed[c] ^= (vint){IOTA} + c * LANES == k;
    }
}

/* Returns the literal. At least one member must be allowed. */
INLINE int join_best(growth *g, const float *x)
{
    vfloat top = splat(0);
    UNROLL for (int c = 0; c < NEAR_VECTORS; c++)
        top = vmax(top, (vfloat)(tagged(vabs(g->sum[c]) + 0.01f, (vint){IOTA} + c * LANES) &
                                 g->allowed[c]));
    int k = tag_of(lane_max(top)), minus = sum_at(g, k) > 0;
    toggle(g, x, k, 1 - 2 * (float)minus);
    return 2 * k + minus;
}

static void separate(const bq_rows *s, const int *members, int count, int largest, int trials,
                     uint64_t *random, bq_gon found[3])
{
    float x[NEAR * NEAR];
    const float *rows[NEAR];
    for (int k = 0; k < NEAR; k++)
        rows[k] = s->v + (size_t)members[k < count ? k : 0] * s->rank;
    for (int i = 0; i < NEAR; i++)
        for (int j = i / LANES * LANES; j < NEAR; j += LANES) {
            vfloat sums[LANES];
            UNROLL for (int l = 0; l < LANES; l++)
                sums[l] = partial_dot(s->rank, rows[i], rows[j + l]);
            VF(x + i * NEAR + j) = lane_sums(sums);
        }
    for (int i = LANES; i < NEAR; i++)
        for (int j = 0; j < i / LANES * LANES; j++)
            x[i * NEAR + j] = x[j * NEAR + i];

    memset(found, 0, 3 * sizeof *found);
    for (int trial = 0; trial < trials && count > 2; trial++) {
        growth g = {.value = 0};
        UNROLL for (int c = 0; c < NEAR_VECTORS; c++) g.allowed[c] = (vint){IOTA} + c * LANES < count;
        int second = 1 + bq_random_below(random, count - 1), size = 2;
        int chosen[BQ_LARGEST_GON] = {0, 2 * second + (x[second] > 0)};
        toggle(&g, x, 0, 1);
        toggle(&g, x, second, 1 - 2 * (float)(chosen[1] & 1));
        for (int wanted = 3; wanted <= largest && wanted <= count; wanted += 2) {
            while (size < wanted)
                chosen[size++] = join_best(&g, x);
            for (int k = 1; k < size - 1; k++) {
                toggle(&g, x, chosen[k] >> 1, 2 * (float)(chosen[k] & 1) - 1);
                chosen[k] = join_best(&g, x);
            }
            bq_gon *best = found + (size - 3) / 2;
            if (1 - g.value > best->gamma) {
                best->size = size, best->gamma = 1 - g.value;
                for (int k = 0; k < size; k++)
                    best->literal[k] = 2 * members[chosen[k] >> 1] + (chosen[k] & 1);
            }
        }
    }
}
