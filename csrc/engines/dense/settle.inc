/* The part of an implicit step that acts along the vertices' own vectors.
 *
 * A force along the directions B changes y, y changes where the step ends, and that changes the
 * force. With R the step lengths, the change d in y solves (I - (X o B'B) R) d = the change that
 * the first force made. The matrix has one small eigenvalue for each direction when X is near a
 * cut, so a few conjugate gradient steps settle what plain repetition would swing around. */

INLINE float dot(int n, const float *a, const float *b)
{
    vfloat sum = splat(0);
    for (int j = 0; j < n; j += LANES)
        sum += VF(a + j) * VF(b + j);
    return lane_sum(sum);
}

/* out = (x o gram) z. */
INLINE void coupled(int n, const float *x, const float *gram_of_b, const float *z, float *out)
{
    size_t stride = (size_t)bq_stride(n);
    for (int j = 0; j < n; j += LANES) {
        vfloat sum[4] = {0};
        for (int i = 0; i < n; i += 4)
            UNROLL for (int r = 0; r < 4; r++) {
                size_t at = (i + r) * stride + j;
                sum[r] += z[i + r] * VF(x + at) * VF(gram_of_b + at);
            }
        VF(out + j) = sum[0] + sum[1] + sum[2] + sum[3];
    }
}

static void settle(const bq_factor *f, const float *x, const float *gram_of_b, int steps,
                   float give, float *out)
{
    int n = f->n;
    size_t stride = (size_t)bq_stride(n), end = f->rank * stride;
    /* Vectors d have twins Rd, as the matrix is symmetric in that inner product. */
    float *residual = out, *weighted = out + stride, *direction = out + 2 * stride;
    float *twin = out + 3 * stride, *image = out + 4 * stride, *solution = out + 5 * stride;
    memset(out, 0, 6 * stride * sizeof(float));
    for (int j = 0; j < n; j += LANES) {
        vfloat y = splat(0);
        for (size_t at = (size_t)j; at < end; at += stride)
            y += VF(f->v + at) * VF(f->gradient + at);
        VF(residual + j) = y - VF(f->y + j);
    }
    float before = 1;
    for (int step = 0; step < steps; step++) {
        for (int j = 0; j < n; j += LANES)
            VF(weighted + j) = f->push * VF(f->rate + j) * VF(residual + j);
        float size = dot(n, residual, weighted);
        if (!(size > 1e-20f))
            break;
        for (int j = 0; j < n; j += LANES) {
            VF(direction + j) = VF(residual + j) + size / before * VF(direction + j);
            VF(twin + j) = VF(weighted + j) + size / before * VF(twin + j);
        }
        coupled(n, x, gram_of_b, twin, image);
        for (int j = 0; j < n; j += LANES)
            VF(image + j) = (1 + give) * VF(direction + j) - VF(image + j);
        float length = size / fmaxf(dot(n, image, twin), give * size);
        for (int j = 0; j < n; j += LANES) {
            VF(solution + j) += length * VF(twin + j);
            VF(residual + j) -= length * VF(image + j);
        }
        before = size;
    }
    for (int j = 0; j < n; j += LANES) {
        vfloat shift = -VF(solution + j);
        for (size_t at = (size_t)j; at < end; at += stride)
            VF(out + at) = shift * VF(f->v + at);
    }
}
