# csrc/native/base.h documents these.
from libc.stdint cimport uint64_t

cdef extern from "native/base.h" nogil:
    ctypedef long long wide "bq_wide"
    ctypedef unsigned long long unsigned_wide "bq_unsigned_wide"

    int bq_padded(int n)
    int bq_stride(int n)
    wide bq_magnitude(wide a)
    double bq_to_double(wide a)
    uint64_t bq_random(uint64_t *state)
    int bq_random_below(uint64_t *state, int limit)
    float bq_random_normal(uint64_t *state)

    ctypedef struct bq_interrupt:
        int (*stopped)(void *context) noexcept nogil
        void *context

    int bq_widest_lanes()
    bint bq_has_quick_shorts(int lanes)
    unsigned bq_flush_subnormals()
    void bq_set_float_mode(unsigned mode)
