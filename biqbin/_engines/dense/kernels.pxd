# The headers in csrc/engines/dense document these.
from libc.stdint cimport int16_t, uint8_t, uint16_t, uint32_t, uint64_t

from biqbin._native.base cimport bq_interrupt
from biqbin._native.crew cimport bq_seat

cdef extern from "engines/dense/kernels.h" nogil:
    enum:
        BQ_RANK_UNIT
        BQ_MAX_SUPPORT
        BQ_MAX_ENUMERATION
        BQ_ENUMERATION_WORK

    ctypedef struct bq_cut:
        uint16_t vertex[7]
        uint8_t minus
        uint8_t size

    ctypedef struct bq_pool:
        int count
        int capacity
        int start[4]
        bq_cut *cuts
        float *gamma

    size_t bq_short_stride(int n)
    bq_pool *bq_pool_new(int capacity)
    void bq_pool_free(bq_pool *pool)
    void bq_pool_clear(bq_pool *pool)
    void bq_pool_sort(bq_pool *pool, float floor)
    void bq_pool_inherit(bq_pool *pool, int count, const bq_cut *cuts, const float *gamma,
                         float factor, int n, const int *labels)

    ctypedef struct bq_candidate:
        pass

    ctypedef struct bq_harvest:
        int added
        float worst

    ctypedef struct bq_separator:
        int n
        const float *x
        int16_t *rounded
        int16_t *depths
        bq_candidate *found
        uint64_t *random
        bq_seat *seat
        bq_interrupt interrupt

    ctypedef struct bq_local:
        int n
        const double *weights
        double *x
        double *field
        double *free_at
        double *saved
        float *height
        uint64_t *random

    ctypedef struct bq_factor:
        int n
        int rank
        float momentum
        float drift
        float push
        float *v
        float *velocity
        float *gradient
        float *rate
        float *y
        float *agreement
        float *energy

    ctypedef struct bq_dense_kernels:
        void (*gram)(bq_seat *, int, int, const float *, float *) nogil
        void (*multiply)(bq_seat *, int, int, int, int, const float *, const float *, int,
                         float *) nogil
        void (*short_gram)(bq_seat *, int, int, const float *, float *, int16_t *) nogil
        void (*widen)(int, const int16_t *, float *) nogil
        void (*symmetric_multiply)(bq_seat *, int, int, const float *, const int16_t *, float,
                                   const float *, float *, float *) nogil
        void (*short_multiply)(bq_seat *, int, int, int, const float *, const float *,
                               const float *, int, float *, float *) nogil
        void (*mirror)(bq_seat *, int, float *) nogil
        void (*copy_lower)(bq_seat *, int, const float *, float *) nogil
        void (*violations)(int, const bq_pool *, const float *, float *) nogil
        void (*spread)(int, const bq_pool *, const float *, float *) nogil
        void (*short_violations)(int, const bq_pool *, const int16_t *, float *) nogil
        void (*short_spread)(int, const bq_pool *, const float *, float, const int16_t *, float *,
                             int16_t *) nogil
        void (*step_multipliers)(int, const float *, const float *, const float *, float,
                                 float *, float *) nogil
        double (*sum)(int, const float *) nogil
        void (*weigh)(const bq_factor *, const float *, float *) nogil
        void (*invert_moments)(bq_seat *, const bq_factor *, const float *, float, float, float *,
                               float *) nogil
        void (*look_ahead)(const bq_factor *, float *) nogil
        void (*settle)(const bq_factor *, const float *, const float *, int, float, float *) nogil
        void (*push_back)(const bq_factor *, const float *, const float *) nogil
        void (*ascend)(const bq_factor *) nogil
        bq_harvest (*separate_triangles)(const bq_separator *, bq_pool *, int, float) nogil
        bq_harvest (*separate_larger)(const bq_separator *, bq_pool *, int, int, int,
                                      float) nogil
        int (*cholesky)(bq_seat *, int, const double *, const double *, double *,
                        bq_interrupt) nogil
        double (*one_opt)(const bq_local *) nogil
        double (*tabu)(const bq_local *, int) nogil
        void (*round_hyperplane)(const bq_local *, int, const float *, const double *, float) nogil
        uint32_t (*enumerate)(int, const double *, double *) nogil

    const bq_dense_kernels *bq_dense_kernels_for(int lanes)
