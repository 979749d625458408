/* The inner loops of cycle packing. packing.pyx says what they compute. */
#ifndef BQ_CYCLES_SWEEP_H
#define BQ_CYCLES_SWEEP_H

#include "native/base.h"

typedef struct {
    double gamma; /* times the proximal step */
    int begin;    /* its terms are terms[begin:begin + size], in the order of a walk */
    int size;
    int start;    /* the walk's first vertex */
    int idle;     /* rounds without a multiplier */
} bq_cycle;

/* A term is twice an edge, plus 1 for 1 - x. trial[term] is the term's unclipped value less 1/2,
 * so an edge's two entries are each other's negations. Cycles of one size should be adjacent. */
void bq_sweep_cycles(int count, bq_cycle *cycles, const int *terms, double *trial);

/* Move the centre to the clipped trial point, and keep their difference. */
void bq_move_centre(int edges, double *centre, double *trial);

#endif
