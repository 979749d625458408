/* The maximum cut of a tiny graph, by Gray code.
 *
 * The first LOW vertices take all their placements at once, along a table; the others move one
 * at a time, and a move adds a fixed row to the table. The last vertex stays on side 0. All
 * sums are of integers below 2^53, so the answer is exact. */

enum { LOW = BQ_ENUMERATION_LOW, TABLE = 1 << LOW };

/* sums[p] = the total of weight[l] over the bits l of p. */
static void subset_sums(int bits, const double *weight, double *sums)
{
    sums[0] = 0;
    for (int l = 0; l < LOW; l++)
        for (int p = 0; p < 1 << l; p++)
            sums[p + (1 << l)] = sums[p] + (l < bits ? weight[l] : 0);
}

static uint32_t enumerate(int n, const double *weights, double *work)
{
    size_t stride = (size_t)bq_stride(n);
    int low = n - 1 < LOW ? n - 1 : LOW, high = n - 1 - low;
    double *table = work, *shared = work + TABLE, gain[BQ_MAX_ENUMERATION];

    /* The set S on side 1 cuts the sum of its degrees, less twice the weight inside S. */
    for (int i = 0; i < n; i++) {
        gain[i] = 0;
        for (int j = 0; j < n; j++)
            gain[i] += weights[i * stride + j];
    }
    table[0] = 0;
    for (int l = 0; l < LOW; l++) {
        if (l < low)
            subset_sums(l, weights + l * stride, shared);
        for (int p = 0; p < 1 << l; p++)
            table[p + (1 << l)] = table[p] + (l < low ? gain[l] - 2 * shared[p] : 0);
    }
    for (int h = 0; h < high; h++)
        subset_sums(low, weights + (low + h) * stride, shared + h * TABLE);

    double best = -1, moved = 0, factor = 0;
    const double *row = table;
    uint32_t set = 0, best_set = 0;
    for (uint32_t step = 1;; step++) {
        vdouble top[2] = {splat_double(-DBL_MAX), splat_double(-DBL_MAX)};
        for (int p = 0; p < TABLE; p += 2 * DLANES) {
            UNROLL for (int half = 0; half < 2; half++) {
                int at = p + half * DLANES;
                VD(table + at) += factor * VD(row + at);
                top[half] = vmax_double(top[half], VD(table + at));
            }
        }
        double top_entry = lane_max_double(vmax_double(top[0], top[1]));
        if (moved + top_entry > best) {
            uint32_t p = 0;
            while (table[p] != top_entry)
                p++;
            best = moved + top_entry;
            best_set = set << low | p;
        }
        if (step >> high)
            return best_set;
        int h = __builtin_ctz(step);
        set ^= 1u << h;
        factor = set >> h & 1 ? -2 : 2;
        row = shared + h * TABLE;
        moved -= factor / 2 * gain[low + h];
        for (int j = low; j < low + high; j++)
            gain[j] += factor * weights[(low + h) * stride + j];
    }
}
