/* The vector kernels of the sparse engine. V has a row of `rank` floats for each vertex. */
#ifndef BQ_SPARSE_KERNELS_H
#define BQ_SPARSE_KERNELS_H

#include "native/base.h"
#include "native/crew.h"

enum {
    BQ_ROW_UNIT = 32, /* The rank is a multiple of this. */
    BQ_MOST_RANK = 256,
    BQ_NEIGHBOURHOOD = 32, /* vertices among which cuts are sought */
    BQ_LARGEST_GON = 7,
    BQ_FRONT_UNIT = 24,  /* a front's size and its number of pivots are multiples of this */
    BQ_FRONT_BLOCK = 120 /* pivots that are eliminated at a time */
};

typedef struct {
    int to;
    int pair;
} bq_link;

typedef struct {
    int n, rank;
    /* A step s moves v by drift velocity + push s, and makes the velocity momentum velocity + s. */
    float momentum, drift, push;
    float *v, *velocity;
    const int *begin; /* of each vertex's links */
    const int *inside; /* where its links to earlier vertices of its own block begin */
    const int *later; /* where its links to later vertices begin, which come last */
    int blocks; /* of about as many rows each, which threads can sweep side by side */
    const bq_link *links;
    const float *m;       /* for each pair */
    const float *inverse; /* the barrier's gradient at a row is its share times the row times this */
    const float *share, *rate;
    float *y; /* the radial part of the gradient */
    float *gradient; /* work: as large as v */
    bq_seat *seat;   /* through which idle threads help */
} bq_rows;

/* b'Xb >= 1 for an odd number of vertices. A literal is twice a vertex, plus 1 if b is -1 there. */
typedef struct {
    int size;
    int literal[BQ_LARGEST_GON];
    float gamma;
} bq_gon;

typedef struct {
    int gons_of_size[BQ_LARGEST_GON + 1]; /* the gons are sorted by size */
    int pairs, parts;
    bq_gon *gons;
    const int *terms; /* of each gon in turn */
    const float *step;
    float *trial;
    float centre_share;
    float *signed_x; /* work: two for each pair */
    float *sums;     /* work: as many for each part */
} bq_multipliers;

/* A dense symmetric matrix, of which only the upper triangle counts. */
typedef struct {
    int size, pivots;
    double *entries; /* row by row */
    double *strips;  /* work: BQ_FRONT_BLOCK for each column */
} bq_front;

typedef struct {
    /* x = v_a . v_b for each pair (a, b). `ends` is padded to 16 pairs. */
    void (*products)(const bq_rows *rows, int pairs, const int *ends, float *x);
    /* trial = max(0, gamma + step * violation), toward which gamma moves by the centre's share.
     * Then m = c + the sum of trial bb'. The parts' sums are rounded apart, so the last bits of m
     * depend on their number. */
    void (*step_multipliers)(bq_seat *seat, const bq_multipliers *w, const float *x, const float *c,
                             float *m);
    /* A step on the sphere for each row of a block in turn. It sees the earlier rows of its block
     * after their steps, and all others as they were before the sweep. Sets y. */
    void (*ascend)(const bq_rows *rows);
    /* inverse = weight (V' Diag(share) V + shift I)^-1. */
    void (*invert_moments)(const bq_rows *rows, float weight, float shift, float *inverse);
    /* The most violated gons of 3, 5 and 7 of the members that local search finds from the first,
     * with their violations as gamma. */
    void (*separate)(const bq_rows *rows, const int *members, int count, int largest, int trials,
                     uint64_t *random, bq_gon found[3]);
    /* Eliminate the pivots, which are the first rows, so that the others become their Schur
     * complement. Returns 0 if a pivot is not positive and finite, or after an interrupt. */
    int (*eliminate_front)(bq_seat *seat, const bq_front *front, bq_interrupt interrupt);
} bq_sparse_kernels;

BQ_DECLARE_TABLES(bq_sparse_kernels)

#endif
