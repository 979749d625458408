/* Products and steps on the rows of V. */

enum { UNIT = BQ_ROW_UNIT / LANES, WIDE = LANES > 4 ? 2 * UNIT : UNIT }; /* vectors in registers */

INLINE vfloat partial_dot(int rank, const float *a, const float *b)
{
    vfloat sum[2] = {splat(0), splat(0)};
    for (int k = 0; k < rank; k += BQ_ROW_UNIT)
        UNROLL for (int c = 0; c < UNIT; c++)
            sum[c & 1] += VF(a + k + c * LANES) * VF(b + k + c * LANES);
    return sum[0] + sum[1];
}

/* Lane l of the result is the sum of the lanes of sums[l]. */
INLINE vfloat lane_sums(vfloat sums[LANES])
{
    UNROLL for (int half = LANES / 2; half; half /= 2)
        UNROLL for (int r = 0; r < half; r++)
            sums[r] = SHUFFLE(sums[r], sums[r + half], ZIP_LOW) +
                      SHUFFLE(sums[r], sums[r + half], ZIP_HIGH);
    return sums[0];
}

/* A product of two rows takes about this many cycles. */
INLINE double row_cycles(const bq_rows *s) { return (double)s->rank / LANES; }

typedef struct {
    const bq_rows *rows;
    int parts, pairs;
    const int *ends;
    float weight;
    float *out;
} row_work;

static void products_part(const void *arguments, int part)
{
    const row_work w = *(const row_work *)arguments;
    const float *v = w.rows->v;
    const size_t rank = (size_t)w.rows->rank, runs = (w.pairs + 15) / 16;
    const size_t end = 16 * bq_part_begin(runs, part + 1, w.parts);
    for (size_t p = 16 * bq_part_begin(runs, part, w.parts); p < end; p += LANES) {
        const int *ends = w.ends + 2 * p;
        vfloat sums[LANES];
        UNROLL for (int l = 0; l < LANES; l++)
            sums[l] = partial_dot(rank, v + ends[2 * l] * rank, v + ends[2 * l + 1] * rank);
        VF(w.out + p) = lane_sums(sums);
    }
}

static void products(const bq_rows *s, int pairs, const int *ends, float *x)
{
    row_work w = {s, bq_parts_for(pairs * row_cycles(s), pairs / 16), pairs, ends, .out = x};
    bq_share(s->seat, products_part, &w, w.parts);
}

/* out = from + the sum of m times the neighbour's row, over some of a vertex's links. */
INLINE void add_links_from(const int width, const bq_rows *s, int first, int begin, int end,
                           const float *from, float *out)
{
    vfloat sum[WIDE];
    UNROLL for (int c = 0; c < width; c++) sum[c] = VF(from + first + c * LANES);
    for (const bq_link *link = s->links + begin; link < s->links + end; link++)
        UNROLL for (int c = 0; c < width; c++)
            sum[c] += s->m[link->pair] * VF(s->v + first + link->to * (size_t)s->rank + c * LANES);
    UNROLL for (int c = 0; c < width; c++) VF(out + first + c * LANES) = sum[c];
}

INLINE void add_links(const bq_rows *s, int begin, int end, const float *from, float *out)
{
    int k = 0;
    for (; k + WIDE * LANES <= s->rank; k += WIDE * LANES)
        add_links_from(WIDE, s, k, begin, end, from, out);
    if (k < s->rank)
        add_links_from(UNIT, s, k, begin, end, from, out);
}

/* The barrier's gradient at a few rows, which share each load from the inverse. */
enum { BARRIER_ROWS = 4, BARRIER_VECTORS = 2 };

INLINE void set_barrier(const bq_rows *s, int first)
{
    const size_t rank = (size_t)s->rank;
    size_t row[BARRIER_ROWS];
    UNROLL for (int r = 0; r < BARRIER_ROWS; r++) row[r] = first + r < s->n ? first + r : first;
    for (size_t j = 0; j < rank; j += BARRIER_VECTORS * LANES) {
        vfloat sum[BARRIER_ROWS][BARRIER_VECTORS] = {0};
        for (size_t k = 0; k < rank; k++)
            UNROLL for (int r = 0; r < BARRIER_ROWS; r++)
                UNROLL for (int c = 0; c < BARRIER_VECTORS; c++)
                    sum[r][c] += s->v[row[r] * rank + k] * VF(s->inverse + k * rank + j + c * LANES);
        UNROLL for (int r = 0; r < BARRIER_ROWS; r++)
            UNROLL for (int c = 0; c < BARRIER_VECTORS; c++)
                VF(s->gradient + row[r] * rank + j + c * LANES) = s->share[row[r]] * sum[r][c];
    }
}

/* All of the gradient that a sweep finds as it was: the barrier, and the links to later rows and
 * to other blocks. */
static void early_gradient_part(const void *arguments, int part)
{
    const row_work w = *(const row_work *)arguments;
    const bq_rows s = *w.rows;
    const size_t groups = (s.n + BARRIER_ROWS - 1) / BARRIER_ROWS;
    const size_t end = bq_part_begin(groups, part + 1, w.parts);
    for (size_t g = bq_part_begin(groups, part, w.parts); g < end; g++) {
        set_barrier(&s, g * BARRIER_ROWS);
        for (size_t i = g * BARRIER_ROWS; i < (g + 1) * BARRIER_ROWS && i < (size_t)s.n; i++) {
            float *gradient = s.gradient + i * s.rank;
            add_links(&s, s.begin[i], s.inside[i], gradient, gradient);
            add_links(&s, s.later[i], s.begin[i + 1], gradient, gradient);
        }
    }
}

static void sweep_block(const void *arguments, int block)
{
    const bq_rows *s = arguments;
    const int rank = s->rank;
    const size_t end = bq_part_begin(s->n, block + 1, s->blocks);
    float gradient[BQ_MOST_RANK];
    for (size_t i = bq_part_begin(s->n, block, s->blocks); i < end; i++) {
        size_t at = i * rank;
        float *v = s->v + at, *velocity = s->velocity + at;
        add_links(s, s->inside[i], s->later[i], s->gradient + at, gradient);
        float y = s->y[i] = lane_sum(partial_dot(rank, v, gradient)), rate = s->rate[i];
        vfloat length = splat(FLT_MIN);
        for (int k = 0; k < rank; k += LANES) {
            vfloat step = rate * (VF(gradient + k) - y * VF(v + k)), old = VF(velocity + k);
            vfloat moved = VF(v + k) + s->drift * old + s->push * step;
            VF(velocity + k) = s->momentum * old + step;
            VF(v + k) = moved;
            length += moved * moved;
        }
        float shrink = 1 / sqrtf(lane_sum(length));
        for (int k = 0; k < rank; k += LANES)
            VF(v + k) *= shrink;
    }
}

static void ascend(const bq_rows *s)
{
    row_work w = {s, bq_parts_for(s->n * row_cycles(s) * s->rank / 2, s->n / BARRIER_ROWS)};
    bq_share(s->seat, early_gradient_part, &w, w.parts);
    bq_share(s->seat, sweep_block, s, s->blocks);
}

/* Each part takes some rows of V' Diag(share) V / weight. */
static void moments_part(const void *arguments, int part)
{
    enum { BLOCK = 32 };
    const row_work w = *(const row_work *)arguments;
    const bq_rows *s = w.rows;
    const size_t rank = (size_t)s->rank, begin = 2 * bq_part_begin(rank / 2, part, w.parts);
    const size_t end = 2 * bq_part_begin(rank / 2, part + 1, w.parts);
    memset(w.out + begin * rank, 0, (end - begin) * rank * sizeof(float));
    for (int first = 0; first < s->n; first += BLOCK)
        for (size_t k = begin; k < end; k += 2)
            for (size_t j = 0; j < rank; j += BQ_ROW_UNIT) {
                vfloat sum[2][UNIT] = {{{0}}};
                for (int i = first; i < first + BLOCK && i < s->n; i++)
                    UNROLL for (int r = 0; r < 2; r++)
                        UNROLL for (int c = 0; c < UNIT; c++)
                            sum[r][c] += s->share[i] * s->v[i * rank + k + r] *
                                         VF(s->v + i * rank + j + c * LANES);
                UNROLL for (int r = 0; r < 2; r++)
                    UNROLL for (int c = 0; c < UNIT; c++)
                        VF(w.out + (k + r) * rank + j + c * LANES) += sum[r][c] * (1 / w.weight);
            }
}

static void invert_moments(const bq_rows *s, float weight, float shift, float *a)
{
    const size_t rank = (size_t)s->rank;
    int parts = bq_parts_for(s->n * row_cycles(s) * rank / 2, rank / 16);
    row_work w = {s, parts, .weight = weight, .out = a};
    bq_share(s->seat, moments_part, &w, w.parts);
    for (size_t k = 0; k < rank; k++)
        a[k * rank + k] += shift / weight;
    /* Gauss-Jordan elimination. The matrix is positive definite and needs no pivoting. */
    for (size_t k = 0; k < rank; k++) {
        float *pivot = a + k * rank, inverse = 1 / pivot[k];
        pivot[k] = 1;
        for (size_t j = 0; j < rank; j += LANES)
            VF(pivot + j) *= inverse;
        for (float *row = a; row < a + rank * rank; row += rank) {
            float factor = row == pivot ? 0 : row[k];
            for (size_t j = 0; j < rank; j += LANES)
                VF(row + j) -= factor * VF(pivot + j);
            row[k] -= factor;
        }
    }
}
