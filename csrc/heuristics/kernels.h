/* Sweeps of simulated annealing. A vertex moves if its gain exceeds a threshold, which is read at a
 * random place of one table of negated exponential variates. */
#ifndef BQ_ANNEALING_KERNELS_H
#define BQ_ANNEALING_KERNELS_H

#include "native/base.h"

enum {
    BQ_REPLICA_BYTES = 32,  /* a vertex's spins in all replicas */
    BQ_THRESHOLD_BITS = 13, /* the table has 2^13 entries, and a vector's length to spare */
    BQ_THRESHOLDS = (1 << BQ_THRESHOLD_BITS) + BQ_REPLICA_BYTES
};

typedef struct {
    uint32_t to;    /* the offset of the neighbour's spins */
    int32_t weight; /* repeated in each lane of the word */
} bq_arc;

/* A sparse graph with one replica in each lane of 1 or 2 bytes. Sums saturate. */
typedef struct {
    int n;            /* vertices that move; a fixed hub may follow them, with spins of 1 */
    int lane_bytes;
    const int *begin; /* each vertex has an even number of arcs */
    const bq_arc *arcs;
    const int *bias;  /* the weight to the hub, which is among the arcs too */
    char *spins;      /* 1 or -1 */
    const void *thresholds;
    /* A place in the thresholds is masked by this. If that aligns it to the lanes, each lane can have
     * a temperature of its own. */
    size_t place_mask;
    uint64_t *random;
    /* Sums for each lane over measured sweeps: twice the uncut less the cut weight, and
     * the moves that lost weight. */
    double energy[BQ_REPLICA_BYTES], uphill;
} bq_replicas;

/* A dense graph with one replica, whose fields are kept current. */
typedef struct {
    int n;
    const int16_t *weights; /* rows of bq_stride(n) */
    int32_t *field, *spins; /* padded with zeros */
    const int32_t *thresholds;
    uint64_t *random;
    int64_t value, uphill;
} bq_single;

typedef struct {
    void (*sweep_replicas)(bq_replicas *replicas, int measured);
    void (*sweep_single)(bq_single *single);
} bq_annealing_kernels;

BQ_DECLARE_TABLES(bq_annealing_kernels)

#endif
