/* The steps of the low-rank model: on the multipliers, and on the factor V. */

static void step_multipliers(int count, const float *violation, const float *step,
                             const float *floor, float share, float *centre, float *trial)
{
    for (int c = 0; c < count; c += LANES) {
        vfloat old = VF(centre + c);
        vfloat moved = vmax(old + VF(step + c) * VF(violation + c), floor ? VF(floor + c) : splat(0));
        VF(trial + c) = moved;
        VF(centre + c) = old + share * (moved - old);
    }
}

static double sum_of(int count, const float *terms)
{
    typedef float half_vfloat __attribute__((vector_size(2 * LANES), aligned(4), may_alias));
    vdouble sum[2] = {0};
    int c = 0;
    for (; c + LANES <= count; c += LANES)
        UNROLL for (int h = 0; h < 2; h++)
            sum[h] += __builtin_convertvector(*(const half_vfloat *)(terms + c + h * DLANES), vdouble);
    double total = lane_sum_double(sum[0] + sum[1]);
    for (; c < count; c++)
        total += terms[c];
    return total;
}

static void transpose_factor(const bq_factor *f, const float *v, float *out)
{
    size_t stride = (size_t)bq_stride(f->n);
    for (int k = 0; k < f->rank; k += LANES) {
        for (int j = 0; j < f->n; j += LANES) {
            vfloat block[LANES];
            UNROLL for (int r = 0; r < LANES; r++)
                block[r] = k + r < f->rank ? VF(v + (k + r) * stride + j) : splat(0);
            transpose(block);
            UNROLL for (int r = 0; r < LANES; r++) VF(out + (j + r) * stride + k) = block[r];
        }
    }
}

/* Gauss-Jordan elimination in place, PIVOTS rows at a time, so that the other rows are read and
 * written once for each block. The matrix is positive definite and needs no pivoting. */
static void invert(int size, size_t stride, float *a)
{
    enum { PIVOTS = 4 };
    for (int first = 0; first < size; first += PIVOTS) {
        float *block = a + first * stride;
        for (int p = 0; p < PIVOTS; p++) {
            float *pivot_row = block + p * stride, factor[PIVOTS];
            UNROLL for (int q = 0; q < PIVOTS; q++) factor[q] = block[q * stride + first + p];
            float inverse = 1 / factor[p];
            for (int j = 0; j < size; j += LANES) {
                vint own = (vint){IOTA} + j == first + p;
                vfloat scaled = (vfloat)((VI(pivot_row + j) & ~own) | ((vint)splat(1) & own)) * inverse;
                UNROLL for (int q = 0; q < PIVOTS; q++) {
                    float *entry = block + q * stride + j;
                    VF(entry) = (vfloat)(VI(entry) & ~own) - factor[q] * scaled;
                }
                VF(pivot_row + j) = scaled;
            }
        }
        for (int j = 0, last = first / LANES * LANES; j < size + LANES; j += LANES) {
            /* The block's own columns hold the factors, so they go last. */
            if (j == last)
                continue;
            int at = j < size ? j : last;
            vint index = (vint){IOTA} + at, kept = (index < first) | (index >= first + PIVOTS);
            vfloat pivot[PIVOTS];
            UNROLL for (int p = 0; p < PIVOTS; p++) pivot[p] = VF(block + p * stride + at);
            for (int i = 0; i < size; i++) {
                float *row = a + i * stride;
                if (i / PIVOTS == first / PIVOTS)
                    continue;
                vfloat sum = (vfloat)(VI(row + at) & kept);
                UNROLL for (int p = 0; p < PIVOTS; p++) sum -= row[first + p] * pivot[p];
                VF(row + at) = sum;
            }
        }
    }
}

static void invert_moments(bq_seat *seat, const bq_factor *f, const float *vd, float weight,
                           float shift, float *work, float *inverse)
{
    size_t stride = (size_t)bq_stride(f->n);
    transpose_factor(f, vd, work);
    product p = {f->n, f->rank, f->n, f->rank, .a = f->v, .b = work, .out = inverse, .is_symmetric = 1};
    p.parts = bq_parts_for(product_cycles(f->rank, f->n, f->rank / 2),
                           vectors_for(f->rank) / TILE_VECTORS);
    bq_share(seat, multiply_part, &p, p.parts);
    p.parts = 1;
    mirror_part(&p, 0);
    for (int k = 0; k < f->rank; k++) {
        inverse[k * stride + k] += shift;
        for (int j = 0; j < f->rank; j += LANES)
            VF(inverse + k * stride + j) *= 1 / weight;
    }
    invert(f->rank, stride, inverse);
}

static void weigh(const bq_factor *f, const float *d, float *out)
{
    size_t stride = (size_t)bq_stride(f->n), end = f->rank * stride;
    for (size_t row = 0; row < end; row += stride)
        for (int j = 0; j < f->n; j += LANES)
            VF(out + row + j) = VF(f->v + row + j) * VF(d + j);
}

static void look_ahead(const bq_factor *f, float *out)
{
    size_t stride = (size_t)bq_stride(f->n), end = f->rank * stride;
    for (int j = 0; j < f->n; j += LANES) {
        vfloat rate = f->push * VF(f->rate + j), keep = 1 - rate * VF(f->y + j);
        for (size_t at = (size_t)j; at < end; at += stride)
            VF(out + at) = keep * VF(f->v + at) + rate * VF(f->gradient + at) +
                           f->drift * VF(f->velocity + at);
    }
}

static void push_back(const bq_factor *f, const float *ahead, const float *direction)
{
    size_t stride = (size_t)bq_stride(f->n);
    for (int first = 0; first < f->rank; first += BQ_RANK_UNIT) {
        vfloat along[BQ_RANK_UNIT] = {0};
        for (int j = 0; j < f->n; j += LANES)
            UNROLL for (int k = 0; k < BQ_RANK_UNIT; k++)
                along[k] += VF(ahead + (first + k) * stride + j) * VF(direction + j);
        UNROLL for (int k = 0; k < BQ_RANK_UNIT; k++) along[k] = splat(lane_sum(along[k]));
        for (int j = 0; j < f->n; j += LANES)
            UNROLL for (int k = 0; k < BQ_RANK_UNIT; k++)
                VF(f->gradient + (first + k) * stride + j) -= along[k] * VF(direction + j);
    }
}

static void ascend(const bq_factor *f)
{
    size_t stride = (size_t)bq_stride(f->n), end = f->rank * stride;
    float *v = f->v, *velocity = f->velocity;
    const float *gradient = f->gradient, momentum = f->momentum, drift = f->drift, push = f->push;
    for (int j = 0; j < f->n; j += LANES) {
        vfloat even = splat(0), odd = splat(0);
        for (size_t at = (size_t)j; at < end; at += 2 * stride) {
            even += VF(v + at) * VF(gradient + at);
            odd += VF(v + at + stride) * VF(gradient + at + stride);
        }
        vfloat y = even + odd, rate = VF(f->rate + j), length = splat(FLT_MIN);
        vfloat agreement = VF(f->agreement + j), energy = splat(0);
        VF(f->y + j) = y;
        for (size_t at = (size_t)j; at < end; at += stride) {
            vfloat step = rate * (VF(gradient + at) - y * VF(v + at));
            vfloat old = VF(velocity + at);
            agreement += step * old;
            energy += step * step + old * old;
            vfloat moved = VF(v + at) + drift * old + push * step;
            VF(velocity + at) = momentum * old + step;
            VF(v + at) = moved;
            length += moved * moved;
        }
        VF(f->agreement + j) = agreement;
        VF(f->energy + j) += 0.5f * energy;
        vfloat shrink = 1 / vsqrt(length);
        for (size_t at = (size_t)j; at < end; at += stride)
            VF(v + at) *= shrink;
    }
}
