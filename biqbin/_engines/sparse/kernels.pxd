# csrc/engines/sparse/kernels.h documents these.
from libc.stdint cimport uint64_t

from biqbin._native.base cimport bq_interrupt
from biqbin._native.crew cimport bq_seat

cdef extern from "engines/sparse/kernels.h" nogil:
    enum:
        BQ_ROW_UNIT
        BQ_MOST_RANK
        BQ_NEIGHBOURHOOD
        BQ_LARGEST_GON
        BQ_FRONT_UNIT
        BQ_FRONT_BLOCK

    ctypedef struct bq_link:
        int to
        int pair

    ctypedef struct bq_rows:
        int n
        int rank
        float momentum
        float drift
        float push
        float *v
        float *velocity
        const int *begin
        const int *inside
        const int *later
        int blocks
        const bq_link *links
        const float *m
        const float *inverse
        const float *share
        const float *rate
        float *y
        float *gradient
        bq_seat *seat

    ctypedef struct bq_gon:
        int size
        int literal[7]
        float gamma

    ctypedef struct bq_multipliers:
        int gons_of_size[8]
        int pairs
        int parts
        bq_gon *gons
        const int *terms
        const float *step
        float *trial
        float centre_share
        float *signed_x
        float *sums

    ctypedef struct bq_front:
        int size
        int pivots
        double *entries
        double *strips

    ctypedef struct bq_sparse_kernels:
        int (*eliminate_front)(bq_seat *, const bq_front *, bq_interrupt) noexcept nogil
        void (*products)(const bq_rows *, int, const int *, float *) noexcept nogil
        void (*step_multipliers)(bq_seat *, const bq_multipliers *, const float *, const float *,
                                 float *) noexcept nogil
        void (*ascend)(const bq_rows *) noexcept nogil
        void (*invert_moments)(const bq_rows *, float, float, float *) noexcept nogil
        void (*separate)(const bq_rows *, const int *, int, int, int, uint64_t *,
                         bq_gon *) noexcept nogil

    const bq_sparse_kernels *bq_sparse_kernels_for(int lanes)
