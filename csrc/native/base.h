/* What every kernel shares: the matrix layout, integers, random numbers and the request to stop. */
#ifndef BQ_BASE_H
#define BQ_BASE_H

#include <stddef.h>
#include <stdint.h>

/* A matrix with one column per vertex is stored by rows, bq_stride(n) entries apart. A square
 * one has bq_padded(n) rows. All padding holds zeros, so kernels never need a remainder loop. */
static inline int bq_padded(int n) { return (n + 15) & ~15; }

/* An odd number of cache lines, so that a column spreads over all sets of the cache. */
static inline int bq_stride(int n) { return bq_padded(n) | 16; }

/* Weights, values and capacities are exact. The Python side keeps their sums below 2^120.
 * They are aligned like pointers, so that an edge with its two ends takes 24 bytes and not 32. */
__extension__ typedef __int128 bq_wide __attribute__((aligned(8)));
__extension__ typedef unsigned __int128 bq_unsigned_wide __attribute__((aligned(8)));

static inline bq_wide bq_magnitude(bq_wide a) { return a < 0 ? -a : a; }

/* Correctly rounded, and quick for the usual small value. */
static inline double bq_to_double(bq_wide a)
{
    return a == (int64_t)a ? (double)(int64_t)a : (double)a;
}

/* SplitMix64 (Steele, Lea and Flood, 2014). */
static inline uint64_t bq_random(uint64_t *state)
{
    uint64_t z = *state += UINT64_C(0x9e3779b97f4a7c15);
    z = (z ^ (z >> 30)) * UINT64_C(0xbf58476d1ce4e5b9);
    z = (z ^ (z >> 27)) * UINT64_C(0x94d049bb133111eb);
    return z ^ (z >> 31);
}

/* Uniform on 0 .. limit - 1. */
static inline int bq_random_below(uint64_t *state, int limit)
{
    return (int)(((bq_random(state) >> 32) * (uint64_t)limit) >> 32);
}

/* Close to standard normal: the centred sum of four uniform numbers. */
static inline float bq_random_normal(uint64_t *state)
{
    uint64_t z = bq_random(state);
    int sum = (int)((z & 0xffff) + (z >> 16 & 0xffff) + (z >> 32 & 0xffff) + (z >> 48));
    return ((float)sum - 131070.5f) * (1.7320508f / 65536);
}

/* Kernels that take cubic time ask this now and then, and return early on a non-zero answer. */
typedef struct {
    int (*stopped)(void *context);
    void *context;
} bq_interrupt;

/* Each kernels.inc is compiled once for each instruction set, into a table of functions. The caller
 * picks one at run time with TYPE_for(lanes), since a cluster often builds on one processor and
 * runs on another. `lanes` is the floats in a vector: 16 (AVX-512), 8 (AVX2) or 4 (any). */
#ifdef __x86_64__
#define BQ_DECLARE_TABLES(type)                                              \
    extern const type type##_16, type##_8, type##_4;                         \
    static inline const type *type##_for(int lanes)                          \
    {                                                                        \
        return lanes == 16 ? &type##_16 : lanes == 8 ? &type##_8 : &type##_4; \
    }
#else
#define BQ_DECLARE_TABLES(type) \
    extern const type type##_4; \
    static inline const type *type##_for(int lanes) { return (void)lanes, &type##_4; }
#endif

/* The most lanes that this processor has. */
int bq_widest_lanes(void);

/* Whether products of 16-bit integers beat those of floats, in vectors of so many lanes. */
int bq_has_quick_shorts(int lanes);

/* Flush subnormal floats to zero, which decaying multipliers would otherwise crawl through.
 * Returns the mode to restore. Never in force during a certificate. */
unsigned bq_flush_subnormals(void);
unsigned bq_float_mode(void);
void bq_set_float_mode(unsigned mode);

#endif
