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

static void gram(int n, int rank, const float *v, float *x)
{
    size_t stride = (size_t)bq_stride(n);
    for (int row = 0; row < n; row += TILE_ROWS) {
        int vectors = vectors_for(row + TILE_ROWS);
        for (int done = 0, width; done < vectors; done += width) {
            width = tile_width(vectors - done);
            product_tiles(width, rank, stride, v + row, 1, stride, v + done * LANES, 0,
                          x + row * stride + done * LANES);
        }
    }
}

static void multiply(int n, int rows, int depth, int columns, const float *a, const float *b,
                     int add, float *out)
{
    size_t stride = (size_t)bq_stride(n);
    int vectors = vectors_for(columns);
    for (int done = 0, width; done < vectors; done += width) {
        width = tile_width(vectors - done);
        for (int row = 0; row < rows; row += TILE_ROWS)
            product_tiles(width, depth, stride, a + row * stride, stride, 1, b + done * LANES, add,
                          out + row * stride + done * LANES);
    }
}

static void mirror(int n, float *m)
{
    size_t stride = (size_t)bq_stride(n);
    for (int row = 0; row < n; row += LANES) {
        for (int column = 0; column <= row; column += LANES) {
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

static void copy_lower(int n, const float *from, float *to)
{
    size_t stride = (size_t)bq_stride(n);
    for (int i = 0; i < n; i++)
        for (int j = 0; j <= i; j += LANES)
            VF(to + i * stride + j) = VF(from + i * stride + j);
}
