/* Products and steps on the rows of V. */

enum { UNIT = BQ_ROW_UNIT / LANES, WIDE = LANES > 4 ? 2 * UNIT : UNIT }; /* vectors in registers */

INLINE float lane_sum(vfloat a)
{
    UNROLL for (int width = LANES; width > 1; width /= 2)
        a = SHUFFLE(a, a, ZIP_LOW) + SHUFFLE(a, a, ZIP_HIGH);
    return a[0];
}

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

static void products(int pairs, int rank, const int *ends, const float *v, float *x)
{
    for (int p = 0; p < pairs; p += LANES, ends += 2 * LANES) {
        vfloat sums[LANES];
        UNROLL for (int l = 0; l < LANES; l++)
            sums[l] = partial_dot(rank, v + (size_t)ends[2 * l] * rank,
                                  v + (size_t)ends[2 * l + 1] * rank);
        VF(x + p) = lane_sums(sums);
    }
}

INLINE void gradient_part(const bq_rows *s, int i, int first, int width, float *gradient)
{
    const size_t rank = (size_t)s->rank;
    const float *own = s->v + i * rank, *v = s->v + first;
    vfloat sum[WIDE] = {{0}};
    for (size_t k = 0; k < rank; k++)
        UNROLL for (int c = 0; c < width; c++)
            sum[c] += own[k] * VF(s->inverse + k * rank + first + c * LANES);
    UNROLL for (int c = 0; c < width; c++) sum[c] *= s->share[i];
    for (const bq_link *link = s->links + s->begin[i]; link < s->links + s->begin[i + 1]; link++)
        UNROLL for (int c = 0; c < width; c++)
            sum[c] += s->m[link->pair] * VF(v + link->to * rank + c * LANES);
    UNROLL for (int c = 0; c < width; c++) VF(gradient + first + c * LANES) = sum[c];
}

static void ascend(const bq_rows *s)
{
    const int rank = s->rank;
    float gradient[BQ_MOST_RANK];
    for (int i = 0; i < s->n; i++) {
        size_t at = (size_t)i * rank;
        float *v = s->v + at, *velocity = s->velocity + at;
        int k = 0;
        for (; k + WIDE * LANES <= rank; k += WIDE * LANES)
            gradient_part(s, i, k, WIDE, gradient);
        if (k < rank)
            gradient_part(s, i, k, UNIT, gradient);
        float y = s->y[i] = lane_sum(partial_dot(rank, v, gradient)), rate = s->rate[i];
        vfloat length = splat(FLT_MIN);
        for (k = 0; k < rank; k += LANES) {
            vfloat step = rate * (VF(gradient + k) - y * VF(v + k)), old = VF(velocity + k);
            vfloat moved = VF(v + k) + s->drift * old + s->push * step;
            VF(velocity + k) = s->momentum * old + step;
            VF(v + k) = moved;
            length += moved * moved;
        }
        float shrink = 1 / sqrtf(lane_sum(length));
        for (k = 0; k < rank; k += LANES)
            VF(v + k) *= shrink;
    }
}

static void invert_moments(const bq_rows *s, float weight, float shift, float *a)
{
    enum { BLOCK = 32 };
    const size_t rank = (size_t)s->rank;
    memset(a, 0, rank * rank * sizeof *a);
    for (int first = 0; first < s->n; first += BLOCK)
        for (size_t k = 0; k < rank; k += 2)
            for (size_t j = 0; j < rank; j += BQ_ROW_UNIT) {
                vfloat sum[2][UNIT] = {{{0}}};
                for (int i = first; i < first + BLOCK && i < s->n; i++)
                    UNROLL for (int r = 0; r < 2; r++)
                        UNROLL for (int c = 0; c < UNIT; c++)
                            sum[r][c] += s->share[i] * s->v[i * rank + k + r] *
                                         VF(s->v + i * rank + j + c * LANES);
                UNROLL for (int r = 0; r < 2; r++)
                    UNROLL for (int c = 0; c < UNIT; c++)
                        VF(a + (k + r) * rank + j + c * LANES) += sum[r][c] * (1 / weight);
            }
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
