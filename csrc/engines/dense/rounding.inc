/* Good cuts: hyperplane rounding, one-opt and tabu search.
 *
 * With the field h = Wx, moving vertex i to the other side gains x_i h_i. */

/* Set the field, and return the weight of the cut less half of all weight: -x'Wx / 4. */
static double set_field(const bq_local *s)
{
    size_t stride = (size_t)bq_stride(s->n);
    memset(s->field, 0, stride * sizeof(double));
    for (int i = 0; i < s->n; i++) {
        const double *row = s->weights + i * stride, side = s->x[i];
        for (int j = 0; j < s->n; j += DLANES)
            VD(s->field + j) += side * VD(row + j);
    }
    return -dot_double(s->n, s->x, s->field) / 4;
}

INLINE void move_vertex(const bq_local *s, int i)
{
    const double *row = s->weights + i * (size_t)bq_stride(s->n), change = -2 * s->x[i];
    s->x[i] = -s->x[i];
    for (int j = 0; j < s->n; j += DLANES)
        VD(s->field + j) += change * VD(row + j);
}

/* The vertex of greatest gain among those free at this step, or -1. The vertex rides in the last
 * bits of its gain, scrambled by `salt` so that ties fall at random. */
INLINE int best_move(const bq_local *s, double step, int64_t salt)
{
    const vdouble none = splat_double(-DBL_MAX);
    vdouble best = none;
    vlong index;
    UNROLL for (int l = 0; l < DLANES; l++) index[l] = l;
    for (int j = 0; j < s->n; j += DLANES, index += DLANES) {
        vlong gain = (vlong)(VD(s->x + j) * VD(s->field + j));
        vlong is_free = VD(s->free_at + j) <= step;
        gain = (gain & ~(int64_t)TAG_MASK) | (index ^ salt);
        best = vmax_double(best, (vdouble)((gain & is_free) | ((vlong)none & ~is_free)));
    }
    double top = lane_max_double(best);
    int64_t bits;
    memcpy(&bits, &top, sizeof bits);
    int vertex = (int)((bits ^ salt) & TAG_MASK);
    return top > -DBL_MAX && vertex < s->n ? vertex : -1;
}

static void free_all_vertices(const bq_local *s)
{
    for (int j = 0; j < bq_padded(s->n); j++)
        s->free_at[j] = j < s->n ? 0 : DBL_MAX;
}

static double one_opt(const bq_local *s)
{
    double value = set_field(s);
    free_all_vertices(s);
    /* The cap ends a cycle that rounding errors might feed. */
    for (int moves = 0; moves < 16 * s->n; moves++) {
        int i = best_move(s, 0, 0);
        if (i < 0 || !(s->x[i] * s->field[i] > 0))
            break;
        value += s->x[i] * s->field[i];
        move_vertex(s, i);
    }
    return value;
}

static double tabu(const bq_local *s, int moves)
{
    size_t bytes = (size_t)s->n * sizeof(double);
    double value = set_field(s), best = value;
    free_all_vertices(s);
    memcpy(s->saved, s->x, bytes);
    for (int step = 0; step < moves; step++) {
        int i = best_move(s, step, (int64_t)(bq_random(s->random) & TAG_MASK));
        if (i < 0)
            continue;
        value += s->x[i] * s->field[i];
        move_vertex(s, i);
        /* A tenure of up to about n / 8 moves, drawn anew each time so that cycles break. */
        s->free_at[i] = step + 3 + bq_random_below(s->random, 4 + s->n / 8);
        if (value > best) {
            best = value;
            memcpy(s->saved, s->x, bytes);
        }
    }
    memcpy(s->x, s->saved, bytes);
    return one_opt(s);
}

static void round_hyperplane(const bq_local *s, int rank, const float *v, const double *anchor,
                             float share)
{
    /* (1 - share) V'V + share aa' is the Gram matrix of V with the anchor a as one more row. */
    size_t stride = (size_t)bq_stride(s->n);
    float pull = sqrtf(share) * bq_random_normal(s->random), own = sqrtf(1 - share);
    memset(s->height, 0, stride * sizeof(float));
    for (int k = 0; k < rank; k++) {
        float normal = own * bq_random_normal(s->random);
        for (int j = 0; j < s->n; j += LANES)
            VF(s->height + j) += normal * VF(v + k * stride + j);
    }
    for (int j = 0; j < s->n; j++)
        s->x[j] = s->height[j] + pull * anchor[j] < 0 ? -1 : 1;
}
