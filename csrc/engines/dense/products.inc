/* Dense float32 products. A factor V is stored with one column per vertex, so X = V'V, the
 * work on each vertex runs along the lanes, and the rank need not fill a vector. */

/* A tile of accumulators takes three quarters of the registers. */
#define TILE_ROWS (LANES == 16 ? 8 : 4)
#define TILE_VECTORS 3

/* out[r][:] = sum over k of a[r * across + k * along] * b[k][:], on one tile. */
INLINE void product_tile(const int vectors, int depth, size_t stride, const float *a,
                         size_t across, size_t along, const float *b, int add, float *out)
{
    vfloat sum[TILE_ROWS][TILE_VECTORS];
    UNROLL for (int r = 0; r < TILE_ROWS; r++)
        UNROLL for (int v = 0; v < vectors; v++)
            sum[r][v] = add ? VF(out + r * stride + v * LANES) : splat(0);
    for (int k = 0; k < depth; k++, a += along, b += stride) {
        vfloat right[TILE_VECTORS];
        UNROLL for (int v = 0; v < vectors; v++) right[v] = VF(b + v * LANES);
        UNROLL for (int r = 0; r < TILE_ROWS; r++) {
            vfloat left = splat(a[r * across]);
            UNROLL for (int v = 0; v < vectors; v++) sum[r][v] += left * right[v];
        }
    }
    UNROLL for (int r = 0; r < TILE_ROWS; r++)
        UNROLL for (int v = 0; v < vectors; v++) VF(out + r * stride + v * LANES) = sum[r][v];
}

INLINE void product_tiles(int vectors, int depth, size_t stride, const float *a, size_t across,
                          size_t along, const float *b, int add, float *out)
{
    if (vectors == 3)
        product_tile(3, depth, stride, a, across, along, b, add, out);
    else if (vectors == 2)
        product_tile(2, depth, stride, a, across, along, b, add, out);
    else
        product_tile(1, depth, stride, a, across, along, b, add, out);
}

/* The width of the next tile. Four vectors split evenly, as a tile of one starves on loads. */
INLINE int tile_width(int vectors_left)
{
    return vectors_left == 4 ? 2 : vectors_left < TILE_VECTORS ? vectors_left : TILE_VECTORS;
}

INLINE int vectors_for(int n) { return (n + LANES - 1) / LANES; }

/* A product takes about a cycle for each two multiply-adds of vectors. */
INLINE double product_cycles(int rows, int depth, int columns)
{
    return (double)rows * depth * columns / (2 * LANES);
}

typedef struct {
    int n, rows, depth, columns, add, parts;
    const float *a, *b;
    float *out;
    int is_symmetric; /* Only the lower triangle of such a product is needed. */
    /* These are for short_products.inc. */
    const float *reach;
    int16_t *shorts;
    float unit;
} product;

/* A triangle's rows differ in length, so they are dealt to the parts in turn. */
static void gram_part(const void *arguments, int part)
{
    const product p = *(const product *)arguments;
    size_t stride = (size_t)bq_stride(p.n);
    for (int row = part * TILE_ROWS; row < p.n; row += p.parts * TILE_ROWS) {
        int vectors = vectors_for(row + TILE_ROWS);
        for (int done = 0, width; done < vectors; done += width) {
            width = tile_width(vectors - done);
            product_tiles(width, p.depth, stride, p.a + row, 1, stride, p.a + done * LANES, 0,
                          p.out + row * stride + done * LANES);
        }
    }
}

static void gram(bq_seat *seat, int n, int rank, const float *v, float *x)
{
    product p = {.n = n, .depth = rank, .a = v, .out = x};
    p.parts = bq_parts_for(product_cycles(n, rank, n / 2), n / TILE_ROWS);
    bq_share(seat, gram_part, &p, p.parts);
}

/* Each part takes some of the columns, in whole tiles. */
static void multiply_part(const void *arguments, int part)
{
    const product p = *(const product *)arguments;
    size_t stride = (size_t)bq_stride(p.n);
    int vectors = vectors_for(p.columns), tiles = vectors / TILE_VECTORS;
    int done = TILE_VECTORS * (int)bq_part_begin(tiles, part, p.parts);
    int end = TILE_VECTORS * (int)bq_part_begin(tiles, part + 1, p.parts);
    if (part + 1 == p.parts)
        end = vectors;
    for (int width; done < end; done += width) {
        width = tile_width(end - done);
        for (int row = 0; row < p.rows; row += TILE_ROWS) {
            int needed = p.is_symmetric ? vectors_for(row + TILE_ROWS) - done : width;
            if (needed > 0)
                product_tiles(needed < width ? needed : width, p.depth, stride, p.a + row * stride,
                              stride, 1, p.b + done * LANES, p.add,
                              p.out + row * stride + done * LANES);
        }
    }
}

static void multiply(bq_seat *seat, int n, int rows, int depth, int columns, const float *a,
                     const float *b, int add, float *out)
{
    product p = {n, rows, depth, columns, add, .a = a, .b = b, .out = out};
    p.parts = bq_parts_for(product_cycles(rows, depth, columns), vectors_for(columns) / TILE_VECTORS);
    bq_share(seat, multiply_part, &p, p.parts);
}

/* A pass over a triangle takes about half a cycle for each entry of the square. */
INLINE product pass_over(int n, const float *from, float *to)
{
    return (product){.n = n, .rows = n, .a = from, .out = to, .parts = bq_parts_for(0.5 * n * n, n / 16)};
}

/* Whole cache lines of columns go to one part, so that no two parts write to one line. */
static void mirror_part(const void *arguments, int part)
{
    const product p = *(const product *)arguments;
    size_t stride = (size_t)bq_stride(p.n);
    float *m = p.out;
    for (int row = 0; row < p.rows; row += LANES) {
        for (int column = 0; column <= row && row / 16 % p.parts == part; column += LANES) {
            vfloat block[LANES];
            UNROLL for (int r = 0; r < LANES; r++) block[r] = VF(m + (row + r) * stride + column);
            transpose(block);
            if (column == row) {
                UNROLL for (int r = 0; r < LANES; r++) {
                    vint upper = (vint){IOTA} > r, old = VI(m + (row + r) * stride + row);
                    block[r] = (vfloat)(((vint)block[r] & upper) | (old & ~upper));
                }
            }
            UNROLL for (int r = 0; r < LANES; r++) VF(m + (column + r) * stride + row) = block[r];
        }
    }
}

static void mirror(bq_seat *seat, int n, float *m)
{
    product p = pass_over(n, m, m);
    bq_share(seat, mirror_part, &p, p.parts);
}

static void copy_part(const void *arguments, int part)
{
    const product p = *(const product *)arguments;
    size_t stride = (size_t)bq_stride(p.n);
    for (int i = part; i < p.n; i += p.parts)
        for (int j = 0; j <= i; j += LANES)
            VF(p.out + i * stride + j) = VF(p.a + i * stride + j);
}

static void copy_lower(bq_seat *seat, int n, const float *from, float *to)
{
    product p = pass_over(n, from, to);
    bq_share(seat, copy_part, &p, p.parts);
}
