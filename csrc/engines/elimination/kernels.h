/* One step of elimination, in place, on a table with an entry for each way to set its slots. */
#ifndef BQ_ELIMINATION_KERNELS_H
#define BQ_ELIMINATION_KERNELS_H

#include "native/base.h"
#include "native/crew.h"

enum {
    BQ_TABLE_VECTOR = 32, /* bytes; a table has at least so many */
    BQ_MOST_SLOTS = 40,
    BQ_REFERENCE = -1 /* the slot of the vertex that is on side 0 in all entries */
};

/* The vertex in `slot` takes its better side, and a new neighbour takes the slot over. */
typedef struct {
    int slots, slot;
    int count; /* of its neighbours in the table */
    int neighbour[BQ_MOST_SLOTS + 1];
    bq_wide weight[BQ_MOST_SLOTS + 1];
    bq_wide successor; /* the weight to the new neighbour, or 0 */
    bq_wide shift;     /* is taken from all entries */
    void *table;
    int parts; /* the table is cut into this many, for `bq_share` */
} bq_elimination_step;

typedef struct {
    /* For entries of 1, 2, 4, 8 and 16 bytes. No sum may overflow them. The argument is a step. */
    bq_task eliminate[5];
    /* Move the last slot into one that the entries do not depend on, whose runs have so many bytes. */
    void (*fold)(bq_seat *seat, size_t half, size_t run, void *table);
} bq_elimination_kernels;

BQ_DECLARE_TABLES(bq_elimination_kernels)

#endif
