/* The separation of triangle inequalities, by enumeration.
 *
 * All separation works on X rounded to shorts, with ONE in place of 1. Seven entries then add up
 * without overflow, and a violation is off by less than 0.003. */

enum { ONE = 4096 };

static void round_for_separation(const bq_separator *s)
{
    size_t stride = (size_t)bq_stride(s->n), down = bq_short_stride(s->n);
    for (int i = 0; i < s->n; i++) {
        const float *from = s->x + i * stride;
        int16_t *row = s->rounded + i * down;
        int j = 0;
        for (; j < s->n; j += LANES) {
            vfloat x = vmin(vmax(VF(from + j), splat(-1)), splat(1));
            *(half_vshort *)(row + j) = narrowed((vint)rounded(x, splat(ONE)));
        }
        for (; j % 32; j += LANES)
            *(half_vshort *)(row + j) = (half_vshort){0};
    }
}

/* Move the `keep` most violated candidates to the front; returns the least violation there. */
static float keep_best(bq_candidate *found, int count, int keep)
{
    int low = 0, high = count - 1;
    while (low < high) {
        float pivot = found[keep - 1].violation;
        int i = low, j = high;
        while (i <= j) {
            while (found[i].violation > pivot)
                i++;
            while (found[j].violation < pivot)
                j--;
            if (i <= j) {
                bq_candidate moved = found[i];
                found[i++] = found[j];
                found[j--] = moved;
            }
        }
        if (j < keep - 1)
            low = i;
        if (i > keep - 1)
            high = j;
    }
    return found[keep - 1].violation;
}

static bq_harvest add_best(bq_pool *pool, bq_candidate *found, int count, int wanted)
{
    bq_harvest harvest = {0, 0};
    if (count > wanted) {
        keep_best(found, count, wanted);
        count = wanted;
    }
    for (int c = 0; c < count; c++) {
        harvest.added += bq_pool_add(pool, &found[c].cut);
        if (found[c].violation > harvest.worst)
            harvest.worst = found[c].violation;
    }
    return harvest;
}

/* The depth of the triangles on i, j and k is the greater of |X_ik + X_jk| - X_ij and
 * |X_ik - X_jk| + X_ij. The worst of the four is violated by twice (depth - 1). */
INLINE vshort depth_of(vshort with, vshort against, vshort x_ij)
{
    return short_max(with - x_ij, against + x_ij);
}

/* The most violated of the four triangles on three vertices with j < i. */
INLINE bq_cut triangle(int k, int j, int i, int x_ij, int x_ik, int x_jk)
{
    int opposed = abs(x_ik - x_jk) + x_ij > abs(x_ik + x_jk) - x_ij;
    int minus_i = (opposed ? x_ik - x_jk : x_ik + x_jk) > 0;
    if (k < j)
        return (bq_cut){{(uint16_t)k, (uint16_t)j, (uint16_t)i},
                        (uint8_t)(minus_i << 2 | (minus_i ^ opposed) << 1), 3};
    return bq_cut_from(3, (int[]){2 * k, 2 * j + (minus_i ^ opposed), 2 * i + minus_i});
}

/* A pair j < i looks at the third vertices below this. That takes in all k < j, and with them each
 * triangle. A degenerate one, of depth 1, does no harm. */
INLINE int third_vertices(int j) { return j / SHORTS * SHORTS + SHORTS; }

typedef struct {
    const bq_separator *s;
    int begin, end, parts;
} triangle_rows;

/* Set the depths of each pair j < i to that of its deepest triangle, for two rows i at a time. */
static void depth_part(const void *arguments, int part)
{
    const triangle_rows rows = *(const triangle_rows *)arguments;
    const int16_t *x = rows.s->rounded;
    int n = rows.s->n;
    size_t down = bq_short_stride(n);
    for (int i = rows.begin + 2 * part; i < rows.end; i += 2 * rows.parts) {
        const int row[2] = {i, i + 1 < n ? i + 1 : i};
        for (int first = 0; first < row[1]; first += SHORTS) {
            int limit = third_vertices(first) < row[1] ? third_vertices(first) : row[1];
            vshort with[2] = {0}, against[2] = {0};
            for (int k = 0; k < limit; k++) {
                vshort x_kj = VS(x + k * down + first);
                UNROLL for (int r = 0; r < 2; r++) {
                    vshort x_ik = splat_short(x[row[r] * down + k]);
                    with[r] = short_max(with[r], short_abs(x_kj + x_ik));
                    against[r] = short_max(against[r], short_abs(x_kj - x_ik));
                }
            }
            UNROLL for (int r = 0; r < 2; r++)
                VS(rows.s->depths + row[r] * down + first) =
                    depth_of(with[r], against[r], VS(x + row[r] * down + first));
        }
    }
}

/* The third vertex that gave a pair its depth, or -1 if X is not quite symmetric. */
INLINE int third_vertex(int n, const int16_t *row_i, const int16_t *row_j, int x_ij, int depth)
{
    for (int k = 0; k < n; k += SHORTS) {
        vshort x_ik = VS(row_i + k), x_jk = VS(row_j + k);
        vshort own = depth_of(short_abs(x_ik + x_jk), short_abs(x_ik - x_jk), splat_short(x_ij));
        uint32_t marks = shorts_above(own, splat_short(depth - 1));
        if (marks)
            return k + first_marked(marks);
    }
    return -1;
}

/* Find all depths. Returns 0 if the interrupt came first. */
static int find_depths(const bq_separator *s)
{
    enum { ROWS_A_POLL = 256 };
    for (int begin = 0; begin < s->n; begin += ROWS_A_POLL) {
        if (begin && s->interrupt.stopped(s->interrupt.context))
            return 0;
        int end = begin + ROWS_A_POLL < s->n ? begin + ROWS_A_POLL : s->n;
        double cycles = (pow(end, 3) - pow(begin, 3)) / (3 * SHORTS);
        triangle_rows rows = {s, begin, end, bq_parts_for(cycles, (end - begin) / 2)};
        bq_share(s->seat, depth_part, &rows, rows.parts);
    }
    return 1;
}

static bq_harvest separate_triangles(const bq_separator *s, bq_pool *pool, int wanted,
                                     float least)
{
    size_t down = bq_short_stride(s->n);
    int count = 0;
    round_for_separation(s);
    if (wanted < 1 || !find_depths(s))
        return (bq_harvest){0, 0};
    /* Each pair offers its worst triangle only, which spreads the cuts over the graph. */
    for (int i = 2; i < s->n; i++) {
        const int16_t *row_i = s->rounded + i * down, *depths = s->depths + i * down;
        for (int first = 0; first < i; first += SHORTS) {
            vshort enough = splat_short((int)(ONE * (1 + fminf(least, 8) / 2)));
            for (uint32_t marks = shorts_above(VS(depths + first), enough); marks;) {
                int j = first + first_marked(marks);
                UNROLL for (int bit = 0; bit < BITS_A_SHORT; bit++) marks &= marks - 1;
                if (j >= i)
                    break;
                const int16_t *row_j = s->rounded + j * down;
                int k = third_vertex(s->n, row_i, row_j, row_i[j], depths[j]);
                if (k < 0 || k == i || k == j)
                    continue;
                s->found[count].cut = triangle(k, j, i, row_i[j], row_i[k], row_j[k]);
                s->found[count].violation = (depths[j] - ONE) * (2.0f / ONE);
                count += !bq_pool_holds(pool, &s->found[count].cut);
                if (count == 2 * wanted) {
                    least = keep_best(s->found, count, wanted);
                    count = wanted;
                }
            }
        }
    }
    return add_best(pool, s->found, count, wanted);
}
