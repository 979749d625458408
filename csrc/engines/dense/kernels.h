/* The vector kernels of the dense engine.
 *
 * Matrices are laid out as base.h says. Kernels allocate nothing and keep no state. Those
 * that take a seat share their work with idle threads, as crew.h says. */
#ifndef BQ_DENSE_KERNELS_H
#define BQ_DENSE_KERNELS_H

#include "native/base.h"
#include "native/crew.h"
#include "pool.h"

enum {
    BQ_RANK_UNIT = 8, /* a factor's rank is a multiple of this */
    BQ_MOST_VERTICES = 4096,
    BQ_MAX_ENUMERATION = 26,
    BQ_ENUMERATION_LOW = 7,
    BQ_ENUMERATION_WORK = BQ_MAX_ENUMERATION << BQ_ENUMERATION_LOW /* doubles */
};

/* Rows of shorts are padded with zeros to whole cache lines, of which there is an odd number. A
 * square of shorts has as many rows as that. */
static inline size_t bq_short_stride(int n) { return (size_t)((n + 31) & ~31) | 32; }

typedef struct {
    bq_cut cut;
    float violation;
} bq_candidate;

typedef struct {
    int added;
    float worst; /* violation */
} bq_harvest;

typedef struct {
    int n;
    const float *x;      /* both triangles */
    int16_t *rounded;    /* work: n rows of n + 64, for x in shorts */
    int16_t *depths;     /* work: as much again */
    bq_candidate *found; /* work: the pool's capacity, which is at least twice the cuts wanted */
    uint64_t *random;
    bq_seat *seat;
    bq_interrupt interrupt;
} bq_separator;

/* Local search on a dense graph. All but `weights` are rows. */
typedef struct {
    int n;
    const double *weights;
    double *x; /* 1 or -1 */
    double *field, *free_at, *saved;
    float *height;
    uint64_t *random;
} bq_local;

/* The low-rank model's iterate. v, velocity and gradient have `rank` rows; the rest are rows. */
typedef struct {
    int n, rank;
    /* A step s moves v by drift velocity + push s, and makes the velocity momentum velocity + s. */
    float momentum, drift, push;
    float *v, *velocity, *gradient;
    float *rate; /* each vertex's step length */
    float *y;    /* the radial part of the gradient */
    /* Sums over the steps, for each vertex: step . velocity, and (step^2 + velocity^2) / 2. */
    float *agreement, *energy;
} bq_factor;

typedef struct {
    /* The lower triangle of x = v'v. */
    void (*gram)(bq_seat *seat, int n, int rank, const float *v, float *x);
    /* out = ab, or out += ab, for `rows` a multiple of BQ_RANK_UNIT. All are as wide as n. */
    void (*multiply)(bq_seat *seat, int n, int rows, int depth, int columns, const float *a,
                     const float *b, int add, float *out);
    /* The same two in 16 bits, if `bq_has_quick_shorts`. The entries of v and a must lie within 1
     * of 0. Those of b are cut off at their column's `reach`, and those of ab must stay under four
     * times that. With an odd depth, b needs one more row, of zeros. A vector past the end of a may
     * be read. `work` is as large as v or a. `widen` turns the lower triangle of x into floats. */
    void (*short_gram)(bq_seat *seat, int n, int rank, const float *v, float *work, int16_t *x);
    void (*widen)(int n, const int16_t *x, float *out);
    void (*short_multiply)(bq_seat *seat, int n, int rows, int depth, const float *a,
                           const float *b, const float *reach, int add, float *work, float *out);
    /* out += vM for a symmetric M, of which m has `scale` times the part below the diagonal, and
     * zeros elsewhere. The entries of vM must stay under four times the largest `reach`. */
    void (*symmetric_multiply)(bq_seat *seat, int n, int rank, const float *v, const int16_t *m,
                               float scale, const float *reach, float *work, float *out);
    /* Copy the lower triangle to the upper. */
    void (*mirror)(bq_seat *seat, int n, float *m);
    void (*copy_lower)(bq_seat *seat, int n, const float *from, float *to);

    /* 1 - b'Xb for each cut of a sorted pool, from the lower triangle of x. The rest of the last
     * vector becomes 0. */
    void (*violations)(int n, const bq_pool *pool, const float *x, float *violation);
    /* Add gamma bb' for each cut of a sorted pool, strictly below the diagonal of m. */
    void (*spread)(int n, const bq_pool *pool, const float *gamma, float *m);
    /* The same two on shorts. The second sets m to c plus `scale` times the cuts' terms, and an
     * entry that overflows wraps around. `work` is as large as gamma. */
    void (*short_violations)(int n, const bq_pool *pool, const int16_t *x, float *violation);
    void (*short_spread)(int n, const bq_pool *pool, const float *gamma, float scale,
                         const int16_t *c, float *work, int16_t *m);

    /* The proximal step: trial = max(floor, centre + step * violation), with a floor of 0 if it
     * is NULL. The centre then moves by `share` of the way to the trial. */
    void (*step_multipliers)(int count, const float *violation, const float *step,
                             const float *floor, float share, float *centre, float *trial);
    double (*sum)(int count, const float *terms);
    /* out = v Diag(d). */
    void (*weigh)(const bq_factor *f, const float *d, float *out);
    /* inverse = weight (vd v' + shift I)^-1, with vd from `weigh`. `work` is a square matrix. */
    void (*invert_moments)(bq_seat *seat, const bq_factor *f, const float *vd, float weight,
                           float shift, float *work, float *inverse);
    /* Where `ascend` would lead, judging by the last step's y. */
    void (*look_ahead)(const bq_factor *f, float *out);
    /* How much further it would lead once y has answered to the gradient's latest change.
     * `give` keeps the system regular. x and gram_of_b have both triangles. */
    void (*settle)(const bq_factor *f, const float *x, const float *gram_of_b, int steps,
                   float give, float *out);
    /* gradient -= ahead direction direction', where the direction is a row. */
    void (*push_back)(const bq_factor *f, const float *ahead, const float *direction);
    /* The step s = rate (gradient - y v) along the product of spheres. Sets y. */
    void (*ascend)(const bq_factor *f);

    /* Add the `wanted` most violated cuts that are violated by more than `least`. The search for
     * larger cuts must follow one for triangles on the same x. */
    bq_harvest (*separate_triangles)(const bq_separator *s, bq_pool *pool, int wanted,
                                     float least);
    bq_harvest (*separate_larger)(const bq_separator *s, bq_pool *pool, int size, int trials,
                                  int wanted, float least);

    /* Whether Cholesky's method runs through on Diag(y) - M, from the upper triangle of m. */
    int (*cholesky)(bq_seat *seat, int n, const double *m, const double *y, double *work,
                    bq_interrupt interrupt);

    /* These improve x, and return -x'Wx / 4. */
    double (*one_opt)(const bq_local *s);
    double (*tabu)(const bq_local *s, int moves);
    /* Set x by a random hyperplane through (1 - share) v'v + share anchor anchor'. */
    void (*round_hyperplane)(const bq_local *s, int rank, const float *v, const double *anchor,
                             float share);

    /* One side of a maximum cut, as bits. The weights are integers that sum to 2^50 at most. */
    uint32_t (*enumerate)(int n, const double *weights, double *work);
} bq_dense_kernels;

BQ_DECLARE_TABLES(bq_dense_kernels)

#endif
