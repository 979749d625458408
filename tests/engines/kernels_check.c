/* Runs every kernel of every instruction set against plain loops, on sizes around the vector
 * widths. Buffers have their documented sizes and no more, so the sanitizers see any overrun. */
#include <math.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include "engines/dense/kernels.h"

#define REQUIRE(condition) \
    if (!(condition)) { \
        printf("%d lanes, n = %d, line %d: %s\n", lanes, n, __LINE__, #condition); \
        exit(1); \
    }
#define EACH(i, count) for (int i = 0; i < (count); i++)
#define NEW(type, count) ((type *)(blocks[block_count++] = calloc((size_t)(count), sizeof(type))))
#define NEAR(a, b) (fabs((double)(a) - (double)(b)) < 2e-3 * (1 + fabs((double)(b))))

static void *blocks[96];
static int block_count, n, stride, square, rank;
static const bq_dense_kernels *k;
static int lanes;
static uint64_t state = 1;

static int never(void *context) { return context != NULL; }

static double form_of(const bq_cut *cut, const float *x)
{
    double sum = 0;
    EACH(a, cut->size) EACH(b, cut->size)
        sum += ((cut->minus >> a ^ cut->minus >> b) & 1 ? -1 : 1) * x[cut->vertex[a] * stride + cut->vertex[b]];
    return sum;
}

static void check_groups(const bq_pool *pool)
{
    REQUIRE(pool->group[0] == 0 && pool->group[BQ_GROUPS] == pool->count);
    EACH(g, BQ_GROUPS) for (int c = pool->group[g]; c < pool->group[g + 1]; c++) {
        const bq_cut *cut = pool->cuts + c;
        REQUIRE(cut->size == (g < BQ_PENTAGONS ? 3 : g < BQ_HEPTAGONS ? 5 : 7));
        REQUIRE(g == BQ_HEPTAGONS || cut->minus == 2 * (g < BQ_PENTAGONS ? g : g - BQ_PENTAGONS));
        EACH(a, cut->size - 1) REQUIRE(cut->vertex[a] < cut->vertex[a + 1]);
    }
}

static int is_plain(const bq_cut *cut, const int *labels)
{
    int members = 0;
    EACH(a, cut->size) EACH(v, n) members += labels[v] / 2 == cut->vertex[a];
    return members == cut->size;
}

/* About so many vertices join earlier ones. On a point of the child, the weighted squares of the cuts
 * that are left sum to the same, and only a cut without joined vertices may have one twin. */
static void check_inheritance(const bq_pool *pool, bq_pool *child, int joined)
{
    int *labels = NEW(int, n), *spins = NEW(int, n), *b = NEW(int, n), left = 0;
    EACH(v, n) {
        int joins = v && bq_random_below(&state, n) < joined;
        labels[v] = joins ? bq_random_below(&state, 2 * left) : 2 * left++;
        spins[v] = 1 - 2 * bq_random_below(&state, 2);
    }
    bq_pool_clear(child);
    bq_pool_inherit(child, pool->count, pool->cuts, pool->gamma, 2, n, labels);
    bq_pool_sort(child, -1);
    check_groups(child);
    double expected = 0, found = 0;
    EACH(c, pool->count) {
        const bq_cut *cut = pool->cuts + c;
        int sum = 0, size = 0, largest = 0;
        memset(b, 0, n * sizeof *b);
        EACH(a, cut->size) {
            int label = labels[cut->vertex[a]], *own = b + label / 2;
            *own += 1 - 2 * ((label ^ cut->minus >> a) & 1);
            largest = abs(*own) > largest ? abs(*own) : largest;
        }
        EACH(v, left) sum += b[v] * spins[v], size += b[v] != 0;
        expected += (largest == 1 && size >= 3) * 2 * pool->gamma[c] * sum * sum;
    }
    EACH(c, child->count) {
        const bq_cut *cut = child->cuts + c;
        int sum = 0;
        EACH(a, cut->size) sum += (1 - 2 * (cut->minus >> a & 1)) * spins[cut->vertex[a]];
        found += child->gamma[c] * sum * sum;
        REQUIRE(bq_pool_holds(child, cut));
        int twins = 0;
        EACH(other, c) twins += !memcmp(cut, child->cuts + other, sizeof *cut);
        REQUIRE(twins <= is_plain(cut, labels));
    }
    REQUIRE(NEAR(found, expected));
}

/* The same violations and the same M in 16 bits. */
static void check_short_cuts(const bq_pool *pool, const float *x, const float *violation,
                             const float *gamma, const float *m)
{
    int down = (int)bq_short_stride(n);
    int16_t *shorts = NEW(int16_t, down * down), *sum = NEW(int16_t, down * down);
    float *work = NEW(float, bq_padded(pool->count) + 1);
    EACH(i, n) EACH(j, i) shorts[i * down + j] = (int16_t)lrintf(4096 * x[i * stride + j]);
    k->short_violations(n, pool, shorts, work);
    EACH(c, pool->count) REQUIRE(fabs(work[c] - violation[c]) < 6e-3);
    k->short_spread(n, pool, gamma, 100, shorts, work, sum);
    EACH(i, n) EACH(j, n) REQUIRE(fabs(sum[i * down + j] - shorts[i * down + j] - 100 * m[i * stride + j]) < 12);
}

static void check_cuts(const float *x)
{
    bq_pool *pool = bq_pool_new(12 * n), *child = bq_pool_new(12 * n);
    bq_separator s = {n, x, NEW(int16_t, n * (n + 64)), NEW(int16_t, n * (n + 64)),
                      NEW(bq_candidate, 12 * n), &state, NULL, {never, NULL}};
    bq_harvest triangles = k->separate_triangles(&s, pool, 3 * n, 0.01f);
    double worst = 0;
    EACH(c, n) EACH(b, c) EACH(a, b) EACH(signs, 4)
        worst = fmax(worst, 1 - form_of(&(bq_cut){{a, b, c}, 2 * signs, 3}, x));
    REQUIRE(worst < 0.012 || NEAR(triangles.worst, worst));
    int added = triangles.added;
    for (int size = 5; size <= 7; size += 2) {
        bq_pool_sort(pool, -1);
        added += k->separate_larger(&s, pool, size, 15 * n, 3 * n, 0.01f).added;
    }
    bq_pool_sort(pool, -1);
    REQUIRE(added == pool->count && (n < 15 || pool->start[3] > pool->start[2]));
    int padded = bq_padded(added) + 1;
    float *violation = NEW(float, padded), *step = NEW(float, padded), *trial = NEW(float, padded);
    float *m = NEW(float, square);
    k->violations(n, pool, x, violation);
    EACH(c, added) step[c] = 0.5f;
    k->step_multipliers(added, violation, step, NULL, 0.5f, pool->gamma, trial);
    k->spread(n, pool, trial, m);
    double expected = 0, spread = 0, total = 0;
    EACH(c, added) {
        REQUIRE(violation[c] > 0 && NEAR(violation[c], 1 - form_of(&pool->cuts[c], x)));
        REQUIRE(NEAR(pool->gamma[c], violation[c] / 4));
        total += trial[c];
        expected += trial[c] * (form_of(&pool->cuts[c], x) - pool->cuts[c].size);
    }
    EACH(i, n) EACH(j, i) spread += 2 * m[i * stride + j] * x[i * stride + j];
    REQUIRE(NEAR(spread, expected) && NEAR(k->sum(added, trial), total));
    check_short_cuts(pool, x, violation, trial, m);
    EACH(joined, 3) check_inheritance(pool, child, joined * n / 3 + 1);
    int *in_larger = NEW(int, n);
    EACH(v, n) in_larger[v] = 2 * (3 * v + 5);
    bq_pool_clear(child);
    bq_pool_inherit(child, added, pool->cuts, pool->gamma, 1, n, in_larger);
    REQUIRE(child->count == added);
    EACH(c, added) REQUIRE(child->cuts[c].vertex[2] == 3 * pool->cuts[c].vertex[2] + 5);
    float middle = added ? pool->gamma[added / 2] : 0;
    int above = 0;
    EACH(c, added) above += pool->gamma[c] > middle;
    bq_cut dropped = pool->cuts[added / 2];
    bq_pool_sort(pool, middle);
    REQUIRE(pool->count == above && !bq_pool_holds(pool, &dropped));
    check_groups(pool);
    bq_pool_free(pool);
    bq_pool_free(child);
}

static void check_steps(float *v, float *x)
{
    bq_factor f = {n, rank, 0.5f, 0.4f, 1.2f, v, NEW(float, rank * stride), NEW(float, rank * stride),
                   NEW(float, stride), NEW(float, stride), NEW(float, stride), NEW(float, stride)};
    float *work = NEW(float, square), *inverse = NEW(float, square), *zero = NEW(float, square);
    k->multiply(NULL, n, rank, n, n, v, x, 0, f.gradient);
    EACH(r, rank) EACH(j, n) {
        double sum = 0;
        EACH(i, n) sum += v[r * stride + i] * x[i * stride + j];
        REQUIRE(NEAR(f.gradient[r * stride + j], sum));
    }
    float *d = NEW(float, stride), *vd = NEW(float, rank * stride);
    EACH(j, n) d[j] = 1.0f / (1 + j % 3);
    k->weigh(&f, d, vd);
    k->invert_moments(NULL, &f, vd, 2, 1, work, inverse);
    EACH(r, rank) {
        double sum = inverse[r * stride];
        EACH(q, rank) EACH(j, n) sum += inverse[r * stride + q] * v[q * stride + j] * d[j] * v[j];
        REQUIRE(NEAR(sum, 2 * (r == 0)));
    }
    EACH(j, n) f.rate[j] = 0.01f;
    k->settle(&f, x, zero, 3, 0.001f, work);
    EACH(j, n) EACH(r, rank) f.y[j] += v[r * stride + j] * f.gradient[r * stride + j];
    EACH(j, n) REQUIRE(NEAR(work[j], -0.012 * f.y[j] * v[j]));
    k->look_ahead(&f, work);
    float *pushed = NEW(float, rank * stride);
    k->push_back(&(bq_factor){.n = n, .rank = rank, .gradient = pushed}, work, d);
    EACH(r, rank) {
        double along = 0;
        EACH(j, n) along += work[r * stride + j] * d[j];
        EACH(j, n) REQUIRE(NEAR(pushed[r * stride + j], -along * d[j]));
    }
    k->ascend(&f);
    EACH(j, n) {
        double length = 0;
        EACH(r, rank) length += work[r * stride + j] * work[r * stride + j];
        REQUIRE(NEAR(v[j], work[j] / sqrt(length)));
    }
}

/* The columns of b differ in size by many powers of ten, and one entry is beyond its reach. */
static void check_shorts(const float *v, const float *x)
{
    float *work = NEW(float, rank * stride), *out = NEW(float, square), *reach = NEW(float, stride);
    float *b = NEW(float, square), *a = NEW(float, rank * stride + lanes);
    memcpy(a, v, rank * stride * sizeof *v);
    int down = (int)bq_short_stride(n);
    int16_t *shorts = NEW(int16_t, down * down), *lower = NEW(int16_t, down * down);
    k->short_gram(NULL, n, rank, v, work, shorts);
    k->widen(n, shorts, out);
    EACH(i, n) EACH(j, i + 1) REQUIRE(fabs(out[i * stride + j] - x[i * stride + j]) < 3e-4);
    EACH(i, n) EACH(j, i) lower[i * down + j] = (int16_t)(7 * shorts[i * down + j]);
    EACH(j, n) reach[j] = j == n - 1 ? n / 4.0f : 0;
    EACH(r, rank) EACH(j, n) out[r * stride + j] = 0.5f;
    k->symmetric_multiply(NULL, n, rank, v, lower, 7 * 4096, reach, work, out);
    EACH(r, rank) EACH(j, n) {
        double sum = 0.5;
        EACH(i, n) sum += (i != j) * v[r * stride + i] * x[i * stride + j];
        REQUIRE(fabs(out[r * stride + j] - sum) < 2e-3 + 3e-4 * n);
    }
    EACH(j, n) reach[j] = powf(10, j % 9 - 4);
    EACH(i, n) EACH(j, n) b[i * stride + j] = reach[j] * x[i * stride + j] / n;
    b[0] = -1000 * reach[0];
    for (int add = 0; add < 2; add++)
        k->short_multiply(NULL, n, rank, n, a, b, reach, add, work, out);
    b[0] = -reach[0];
    EACH(r, rank) EACH(j, n) {
        double sum = 0;
        EACH(i, n) sum += v[r * stride + i] * b[i * stride + j];
        REQUIRE(fabs(out[r * stride + j] / 2 - sum) < 5e-4 * reach[j]);
    }
}

static double value_of(const double *weights, const double *x)
{
    double sum = 0;
    EACH(i, n) EACH(j, n) sum -= weights[i * stride + j] * x[i] * x[j] / 4;
    return sum;
}

static void check_exact(const float *v)
{
    double *weights = NEW(double, square), *y = NEW(double, n), *work = NEW(double, square);
    bq_local s = {n, weights, NEW(double, stride), NEW(double, stride), NEW(double, stride), NEW(double, stride), NEW(float, stride), &state};
    /* The all-ones matrix without its diagonal has the largest eigenvalue n - 1. */
    EACH(i, n) EACH(j, n) weights[i * stride + j] = i != j;
    for (int side = -1; side <= 1; side += 2) {
        EACH(i, n) y[i] = n - 1 + side * 1e-9;
        REQUIRE(k->cholesky(NULL, n, weights, y, work, (bq_interrupt){never, NULL}) == (side > 0));
    }
    EACH(i, n) EACH(j, i) weights[i * stride + j] = weights[j * stride + i] = bq_random_below(&state, 19) - 9;
    k->round_hyperplane(&s, rank, v, s.saved, 0.3f);
    double local = k->one_opt(&s), best = k->tabu(&s, 50 * n);
    REQUIRE(best >= local && best == value_of(weights, s.x));
    if (n > 17)
        return;
    uint32_t chosen = k->enumerate(n, weights, NEW(double, BQ_ENUMERATION_WORK));
    EACH(set, 1 << (n - 1)) {
        EACH(i, n) s.x[i] = set >> i & 1 ? -1 : 1;
        best = fmax(best, value_of(weights, s.x));
    }
    EACH(i, n) s.x[i] = chosen >> i & 1 ? -1 : 1;
    REQUIRE(value_of(weights, s.x) == best);
}

int main(void)
{
    static const int sizes[] = {2, 3, 7, 8, 9, 15, 16, 17, 31, 33, 48, 65, 100, 267};
    for (lanes = bq_widest_lanes(); lanes >= 4; lanes /= 2) {
        k = bq_dense_kernels_for(lanes);
        EACH(size, (int)(sizeof sizes / sizeof *sizes)) {
            n = sizes[size], stride = bq_stride(n), square = bq_padded(n) * stride;
            rank = BQ_RANK_UNIT * (1 + n / 30 % 5);
            float *v = NEW(float, rank * stride), *x = NEW(float, square), *copy = NEW(float, square);
            EACH(j, n) {
                float length = 0;
                EACH(r, rank) length += powf(v[r * stride + j] = bq_random_normal(&state) / (1 + r * r), 2);
                EACH(r, rank) v[r * stride + j] /= sqrtf(length);
            }
            k->gram(NULL, n, rank, v, copy);
            k->copy_lower(NULL, n, copy, x);
            k->mirror(NULL, n, x);
            EACH(i, n) EACH(j, n) {
                double sum = 0;
                EACH(r, rank) sum += v[r * stride + i] * v[r * stride + j];
                REQUIRE(NEAR(x[i * stride + j], sum));
            }
            check_cuts(x);
            if (lanes < 16 || bq_has_quick_shorts(lanes))
                check_shorts(v, x);
            check_steps(v, x);
            check_exact(v);
            while (block_count)
                free(blocks[--block_count]);
        }
        printf("%d\n", lanes);
    }
    return 0;
}
