/* Cholesky's method on the leading rows of a dense front, in float64.
 *
 * The pivots are taken a block at a time. The block's rows of the factor U are kept in strips of
 * columns, each of which lies together in memory. All later rows then lose their products. */

enum { FRONT_ROWS = DLANES, FRONT_VECTORS = 3, STRIP = FRONT_VECTORS * DLANES };

typedef struct {
    const bq_front *front;
    int first, depth, parts; /* the block has `depth` pivots, from the row `first` on */
    double inverse[BQ_FRONT_BLOCK]; /* of U's diagonal */
} pivot_block;

/* Where the block's first row of U has this column. Each further row is STRIP entries on. */
INLINE double *factor_at(const bq_front *f, size_t column)
{
    return f->strips + column / STRIP * (STRIP * BQ_FRONT_BLOCK) + column % STRIP;
}

/* A tile of the front, less the products of the block's first `depth` rows of U. */
INLINE void reduced_tile(const bq_front *f, int depth, size_t row, size_t column,
                         vdouble tile[FRONT_ROWS][FRONT_VECTORS])
{
    const double *left = factor_at(f, row), *right = factor_at(f, column);
    UNROLL for (int r = 0; r < FRONT_ROWS; r++)
        UNROLL for (int c = 0; c < FRONT_VECTORS; c++) tile[r][c] = splat_double(0);
    for (int k = 0; k < depth; k++, left += STRIP, right += STRIP)
        UNROLL for (int r = 0; r < FRONT_ROWS; r++)
            UNROLL for (int c = 0; c < FRONT_VECTORS; c++)
                tile[r][c] -= left[r] * VD(right + c * DLANES);
    UNROLL for (int r = 0; r < FRONT_ROWS; r++)
        UNROLL for (int c = 0; c < FRONT_VECTORS; c++)
            tile[r][c] += VD(f->entries + (row + r) * f->size + column + c * DLANES);
}

/* Work out one strip of U. A strip that holds pivots sets their `inverse`, and returns 0 if one of
 * them is not positive. What it computes left of the diagonal is never read. */
static int solve_strip(const pivot_block *b, int column, double *inverse)
{
    const bq_front *f = b->front;
    double *strip = factor_at(f, column);
    for (int k = 0; k < b->depth && b->first + k < column + STRIP; k += FRONT_ROWS) {
        vdouble tile[FRONT_ROWS][FRONT_VECTORS];
        reduced_tile(f, k, b->first + k, column, tile);
        UNROLL for (int r = 0; r < FRONT_ROWS; r++) {
            const int row = b->first + k + r;
            const double *above = factor_at(f, row) + k * STRIP;
            double *own = strip + (k + r) * STRIP;
            UNROLL for (int c = 0; c < FRONT_VECTORS; c++) {
                UNROLL for (int q = 0; q < r; q++) tile[r][c] -= above[q * STRIP] * tile[q][c];
                VD(own + c * DLANES) = tile[r][c];
            }
            if (row >= column) {
                if (!(own[row - column] > 0 && own[row - column] < DBL_MAX))
                    return 0;
                inverse[k + r] = 1 / sqrt(own[row - column]);
            }
            UNROLL for (int c = 0; c < FRONT_VECTORS; c++)
                VD(own + c * DLANES) = tile[r][c] *= b->inverse[k + r];
        }
    }
    return 1;
}

static void solve_part(const void *arguments, int part)
{
    const pivot_block *b = arguments;
    for (int at = b->first + b->depth + part * STRIP; at < b->front->size; at += b->parts * STRIP)
        solve_strip(b, at, NULL);
}

/* A triangle's rows differ in length, so they are dealt to the parts in turn. */
static void update_part(const void *arguments, int part)
{
    const pivot_block *b = arguments;
    const bq_front f = *b->front;
    const size_t size = (size_t)f.size;
    for (size_t top = b->first + b->depth + part * STRIP; top < size; top += b->parts * STRIP)
        for (size_t column = top; column < size; column += STRIP)
            for (size_t row = top; row < top + STRIP; row += FRONT_ROWS) {
                vdouble tile[FRONT_ROWS][FRONT_VECTORS];
                UNROLL for (int r = 0; r < FRONT_ROWS; r++)
                    UNROLL for (int c = 0; c < FRONT_VECTORS; c++)
                        __builtin_prefetch(f.entries + (row + r) * size + column + c * DLANES, 1);
                reduced_tile(&f, b->depth, row, column, tile);
                UNROLL for (int r = 0; r < FRONT_ROWS; r++)
                    UNROLL for (int c = 0; c < FRONT_VECTORS; c++)
                        VD(f.entries + (row + r) * size + column + c * DLANES) = tile[r][c];
            }
}

static int eliminate_front(bq_seat *seat, const bq_front *f, bq_interrupt interrupt)
{
    pivot_block b = {.front = f};
    for (; b.first < f->pivots; b.first += b.depth) {
        if (interrupt.stopped(interrupt.context))
            return 0;
        b.depth = f->pivots - b.first < BQ_FRONT_BLOCK ? f->pivots - b.first : BQ_FRONT_BLOCK;
        for (int column = b.first; column < b.first + b.depth; column += STRIP)
            if (!solve_strip(&b, column, b.inverse))
                return 0;
        const int later = f->size - b.first - b.depth;
        const double cycles_an_entry = (double)b.depth / (4 * DLANES);
        b.parts = bq_parts_for(cycles_an_entry * b.depth * later, later / STRIP);
        bq_share(seat, solve_part, &b, b.parts);
        b.parts = bq_parts_for(cycles_an_entry * later * later, later / STRIP);
        bq_share(seat, update_part, &b, b.parts);
    }
    return 1;
}
