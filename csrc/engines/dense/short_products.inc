/* The two large products with their operands rounded to 16 bits, which is quicker than float32.
 *
 * One instruction multiplies two pairs of shorts and adds the products. So each operand is stored
 * as words: with h half the depth, word k holds the entries at the depths k and k + h. A result is
 * off by about 1e-4 of its column's reach, which is far less than a step of the model gains. No
 * bound depends on it, since the certificate starts again from the integers. */

enum {
    STRIP = TILE_VECTORS * LANES, /* columns that are multiplied at a time */
    SLAB = 128                     /* words of depth that are packed at a time, to stay in cache */
};
/* The left operand's entries are multiplied by this. A sum then holds four times the reach. */
static const float LEFT_SCALE = 16384;

/* Like product_tile, but each column's sum is multiplied by its `unit`. Without units, the sums are
 * entries of X, and `out` is a matrix of shorts. */
INLINE void short_tile(const int vectors, int words, const uint32_t *a, size_t across, size_t along,
                       const uint32_t *b, size_t down, const vfloat *unit, int add, size_t stride,
                       void *out)
{
    enum { SHIFT = 16 }; /* LEFT_SCALE squared is ONE times two to this power. */
    vword sum[TILE_ROWS][TILE_VECTORS];
    UNROLL for (int r = 0; r < TILE_ROWS; r++)
        UNROLL for (int v = 0; v < vectors; v++) sum[r][v] = (vword){0};
    for (int k = 0; k < words; k++, a += along, b += down) {
        vword right[TILE_VECTORS];
        UNROLL for (int v = 0; v < vectors; v++) right[v] = (vword)VI(b + v * LANES);
        UNROLL for (int r = 0; r < TILE_ROWS; r++) {
            vword left = a[r * across] + (vword){0};
            UNROLL for (int v = 0; v < vectors; v++)
                sum[r][v] = add_products(sum[r][v], left, right[v]);
        }
    }
    UNROLL for (int r = 0; r < TILE_ROWS; r++)
        UNROLL for (int v = 0; v < vectors; v++) {
            if (!unit) {
                vint entry = (vint)(sum[r][v] + (1 << (SHIFT - 1))) >> SHIFT;
                *(half_vshort *)((int16_t *)out + r * stride + v * LANES) = narrowed(entry);
                continue;
            }
            float *to = (float *)out + r * stride + v * LANES;
            vfloat before = add ? VF(to) : splat(0);
            VF(to) = before + __builtin_convertvector((vint)sum[r][v], vfloat) * unit[v];
        }
}

/* This is no inline function, so that the loop has all the registers to itself. */
static __attribute__((noinline)) void
short_tiles(int vectors, int words, const uint32_t *a, size_t across, size_t along,
            const uint32_t *b, size_t down, const vfloat *unit, int add, size_t stride, void *out)
{
    if (vectors >= 3)
        short_tile(3, words, a, across, along, b, down, unit, add, stride, out);
    else if (vectors == 2)
        short_tile(2, words, a, across, along, b, down, unit, add, stride, out);
    else
        short_tile(1, words, a, across, along, b, down, unit, add, stride, out);
}

static void short_gram_part(const void *arguments, int part)
{
    const product p = *(const product *)arguments;
    const uint32_t *words = (const uint32_t *)p.a;
    size_t stride = (size_t)bq_stride(p.n);
    size_t down = bq_short_stride(p.n);
    for (int row = part * TILE_ROWS; row < p.n; row += p.parts * TILE_ROWS)
        for (int first = 0; first < row + TILE_ROWS; first += STRIP)
            short_tiles(vectors_for(row + TILE_ROWS - first), p.depth / 2, words + row, 1, stride,
                        words + first, stride, NULL, 0, down, p.shorts + row * down + first);
}

static void short_gram(bq_seat *seat, int n, int rank, const float *v, float *work, int16_t *x)
{
    size_t stride = (size_t)bq_stride(n), half = rank / 2 * stride;
    for (size_t at = 0; at < half; at += LANES)
        VI(work + at) = (vint)paired(rounded(VF(v + at), splat(LEFT_SCALE)),
                                     rounded(VF(v + at + half), splat(LEFT_SCALE)));
    product p = {.n = n, .depth = rank, .a = work, .shorts = x};
    p.parts = bq_parts_for(product_cycles(n, rank / 2, n / 2), n / TILE_ROWS);
    bq_share(seat, short_gram_part, &p, p.parts);
}

static void widen(int n, const int16_t *x, float *out)
{
    size_t stride = (size_t)bq_stride(n), down = bq_short_stride(n);
    for (int i = 0; i < n; i++)
        for (int j = 0; j <= i; j += LANES)
            VF(out + i * stride + j) = __builtin_convertvector(widened(x + i * down + j), vfloat) / ONE;
}

/* Each part takes some strips of b, packs them, and multiplies all of the packed a by them. */
static void short_multiply_part(const void *arguments, int part)
{
    const product p = *(const product *)arguments;
    size_t stride = (size_t)bq_stride(p.n), strips = (p.n + STRIP - 1) / STRIP;
    int half = (p.depth + 1) / 2;
    _Alignas(64) uint32_t packed[SLAB * STRIP];
    size_t end = bq_part_begin(strips, part + 1, p.parts);
    for (size_t s = bq_part_begin(strips, part, p.parts); s < end; s++) {
        int first = (int)s * STRIP, vectors = vectors_for(p.n - first < STRIP ? p.n - first : STRIP);
        vfloat scale[TILE_VECTORS] = {0}, unit[TILE_VECTORS] = {0};
        for (int v = 0; v < vectors; v++) {
            vfloat reach = vmax(VF(p.reach + first + v * LANES), splat(1e-20f));
            scale[v] = INT16_MAX / reach, unit[v] = reach / (INT16_MAX * LEFT_SCALE);
        }
        for (int begin = 0; begin < half; begin += SLAB) {
            int words = half - begin < SLAB ? half - begin : SLAB;
            for (int v = 0; v < vectors; v++) {
                const float *b = p.b + begin * stride + first + v * LANES;
                for (int k = 0; k < words; k++, b += stride)
                    VI(packed + k * STRIP + v * LANES) = (vint)paired(
                        saturated(VF(b), scale[v]), saturated(VF(b + half * stride), scale[v]));
            }
            for (int row = 0; row < p.rows; row += TILE_ROWS)
                short_tiles(vectors, words, (const uint32_t *)p.a + row * stride + begin, stride, 1,
                            packed, STRIP, unit, p.add || begin, stride, p.out + row * stride + first);
        }
    }
}

static void short_multiply(bq_seat *seat, int n, int rows, int depth, const float *a,
                           const float *b, const float *reach, int add, float *work, float *out)
{
    size_t stride = (size_t)bq_stride(n);
    int half = (depth + 1) / 2;
    for (size_t row = 0; row < rows * stride; row += stride)
        for (int k = 0; k < half; k += LANES)
            VI(work + row + k) = (vint)paired(rounded(VF(a + row + k), splat(LEFT_SCALE)),
                                              rounded(VF(a + row + k + half), splat(LEFT_SCALE)));
    product p = {n, rows, depth, n, add, .a = work, .b = b, .reach = reach, .out = out};
    p.parts = bq_parts_for(product_cycles(rows, half, n), n / STRIP);
    bq_share(seat, short_multiply_part, &p, p.parts);
}

/* A square of words of a symmetric matrix, from its lower triangle. Here word k holds the rows 2k and
 * 2k + 1. Above the diagonal, those are neighbours in the row of the word's column. */
INLINE void pack_symmetric(const int16_t *m, size_t down, int row, int column, uint32_t *packed)
{
    vfloat block[LANES] = {0};
    if (row < column + LANES) {
        UNROLL for (int k = 0; k < LANES; k++) block[k] = (vfloat)VS(m + (column + k) * down + row);
        transpose(block);
    }
    if (row + SHORTS > column)
        UNROLL for (int k = 0; k < LANES; k++) {
            const int16_t *first = m + (row + 2 * k) * down + column;
            vword both = paired((vword)widened(first), (vword)widened(first + down));
            block[k] = (vfloat)((vword)block[k] | both);
        }
    UNROLL for (int k = 0; k < LANES; k++) VF(packed + k * STRIP) = block[k];
}

static void symmetric_multiply_part(const void *arguments, int part)
{
    const product p = *(const product *)arguments;
    size_t stride = (size_t)bq_stride(p.n), strips = (p.n + STRIP - 1) / STRIP;
    int half = (p.n + 1) / 2;
    _Alignas(64) uint32_t packed[SLAB * STRIP];
    vfloat unit[TILE_VECTORS];
    UNROLL for (int v = 0; v < TILE_VECTORS; v++) unit[v] = splat(p.unit);
    size_t end = bq_part_begin(strips, part + 1, p.parts);
    for (size_t s = bq_part_begin(strips, part, p.parts); s < end; s++) {
        int first = (int)s * STRIP, vectors = vectors_for(p.n - first < STRIP ? p.n - first : STRIP);
        for (int begin = 0; begin < half; begin += SLAB) {
            int words = half - begin < SLAB ? half - begin : SLAB;
            for (int v = 0; v < vectors; v++)
                for (int k = 0; k < words; k += LANES)
                    pack_symmetric(p.shorts, bq_short_stride(p.n), 2 * (begin + k), first + v * LANES,
                                   packed + k * STRIP + v * LANES);
            for (int row = 0; row < p.rows; row += TILE_ROWS)
                short_tiles(vectors, words, (const uint32_t *)p.a + (row * stride / 2 + begin),
                            stride / 2, 1, packed, STRIP, unit, 1, stride,
                            p.out + row * stride + first);
        }
    }
}

static void symmetric_multiply(bq_seat *seat, int n, int rank, const float *v, const int16_t *m,
                               float scale, const float *reach, float *work, float *out)
{
    vfloat largest = splat(0);
    for (int j = 0; j < n; j += LANES)
        largest = vmax(largest, (vfloat)(VI(reach + j) & ((vint){IOTA} + j < n)));
    const float most = 4 * lane_max(largest);
    const float left_scale = fminf(LEFT_SCALE, (float)INT32_MAX / (scale * most));
    for (size_t at = 0, end = (size_t)rank * bq_stride(n); at < end; at += LANES)
        *(half_vshort *)((int16_t *)work + at) = narrowed((vint)rounded(VF(v + at), splat(left_scale)));
    product p = {.n = n, .rows = rank, .a = work, .out = out, .shorts = (int16_t *)m,
                 .unit = 1 / (scale * left_scale)};
    p.parts = bq_parts_for(product_cycles(rank, n / 2, n), n / STRIP);
    bq_share(seat, symmetric_multiply_part, &p, p.parts);
}
