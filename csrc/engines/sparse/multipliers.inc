/* The proximal step on the gons' multipliers, and the matrix M that they give.
 *
 * A term is twice its pair, plus 1 if it is negated. X is laid out with an entry for each of the
 * two signs, and so is each part's sum of multipliers. So the loops need no multiplications. */

INLINE void step_gons_of_size(const int size, const bq_multipliers *w, size_t begin, size_t end,
                              const int *terms, float *sums)
{
    enum { CHUNK = 256 };
    const int count = size * (size - 1) / 2;
    const float *x = w->signed_x;
    for (; begin < end; begin += CHUNK, terms += CHUNK * count) {
        /* The active gons are listed first: a branch on each multiplier would mispredict. */
        int active[CHUNK], found = 0;
        for (int k = 0; k < CHUNK && begin + k < end; k++) {
            float total[3] = {0}, gamma = w->gons[begin + k].gamma;
            _Pragma("GCC unroll 21") for (int t = 0; t < count; t++)
                total[t % 3] += x[terms[k * count + t]];
            float violation = 1 - size - 2 * (total[0] + total[1] + total[2]);
            float trial = gamma + w->step[begin + k] * violation;
            trial = w->trial[begin + k] = 0.5f * (trial + fabsf(trial));
            w->gons[begin + k].gamma = gamma + w->centre_share * (trial - gamma);
            active[found] = k;
            found += trial > 0;
        }
        for (int k = 0; k < found; k++) {
            const int *own = terms + active[k] * count;
            const float trial = w->trial[begin + active[k]];
            _Pragma("GCC unroll 21") for (int t = 0; t < count; t++) sums[own[t]] += trial;
        }
    }
}

/* Each part takes its share of the gons of each size. */
static void step_gons_part(const void *arguments, int part)
{
    const bq_multipliers w = *(const bq_multipliers *)arguments;
    float *sums = w.sums + 2 * (size_t)w.pairs * part;
    const int *terms = w.terms;
    size_t first = 0;
    memset(sums, 0, 2 * (size_t)w.pairs * sizeof(float));
    UNROLL for (int size = 3; size <= BQ_LARGEST_GON; size += 2) {
        const size_t gons = w.gons_of_size[size], count = size * (size - 1) / 2;
        const size_t begin = bq_part_begin(gons, part, w.parts);
        const size_t end = bq_part_begin(gons, part + 1, w.parts);
        step_gons_of_size(size, &w, first + begin, first + end, terms + begin * count, sums);
        first += gons, terms += gons * count;
    }
}

typedef struct {
    const bq_multipliers *w;
    const float *x, *c;
    float *m;
} pair_work;

static void sign_pairs_part(const void *arguments, int part)
{
    const pair_work p = *(const pair_work *)arguments;
    const size_t end = bq_part_begin(p.w->pairs, part + 1, p.w->parts);
    float *signed_x = p.w->signed_x;
    for (size_t k = bq_part_begin(p.w->pairs, part, p.w->parts); k < end; k++)
        signed_x[2 * k] = p.x[k], signed_x[2 * k + 1] = -p.x[k];
}

static void add_sums_part(const void *arguments, int part)
{
    const pair_work p = *(const pair_work *)arguments;
    const size_t pairs = (size_t)p.w->pairs, end = bq_part_begin(pairs, part + 1, p.w->parts);
    for (int source = 0; source < p.w->parts; source++) {
        const float *sums = p.w->sums + 2 * pairs * source, *before = source ? p.m : p.c;
        for (size_t k = bq_part_begin(pairs, part, p.w->parts); k < end; k++)
            p.m[k] = before[k] + (sums[2 * k] - sums[2 * k + 1]);
    }
}

static void step_multipliers(bq_seat *seat, const bq_multipliers *w, const float *x, const float *c,
                             float *m)
{
    pair_work p = {w, x, c, m};
    bq_share(seat, sign_pairs_part, &p, w->parts);
    bq_share(seat, step_gons_part, w, w->parts);
    bq_share(seat, add_sums_part, &p, w->parts);
}
