/* Vector types and the few operations that GCC's vector extension lacks.
 *
 * The build defines LANES, the floats in one vector: 16 (AVX-512), 8 (AVX2) or
 * 4 (any processor, NEON included). */
#ifndef BQ_SIMD_H
#define BQ_SIMD_H

#if LANES > 4
#include <immintrin.h>
#endif

#define BQ_TABLE_NAMED(type, lanes) const type type##_##lanes
#define BQ_TABLE_FOR(type, lanes) BQ_TABLE_NAMED(type, lanes)
#define BQ_DEFINE_TABLE(type) BQ_TABLE_FOR(type, LANES)

#define DLANES (LANES / 2)
#define INLINE static inline __attribute__((always_inline))
#define UNROLL _Pragma("GCC unroll 16")

/* Aligned to their elements only, so that a load is legal at any address. */
typedef float vfloat __attribute__((vector_size(4 * LANES), aligned(4), may_alias));
typedef int32_t vint __attribute__((vector_size(4 * LANES), aligned(4), may_alias));
typedef double vdouble __attribute__((vector_size(4 * LANES), aligned(8), may_alias));
typedef int64_t vlong __attribute__((vector_size(4 * LANES), aligned(8), may_alias));

#define VF(address) (*(vfloat *)(address))
#define VI(address) (*(vint *)(address))
#define VD(address) (*(vdouble *)(address))

#if LANES == 16
#define IOTA 0, 1, 2, 3, 4, 5, 6, 7, 8, 9, 10, 11, 12, 13, 14, 15
#define ZIP_LOW 0, 16, 1, 17, 2, 18, 3, 19, 4, 20, 5, 21, 6, 22, 7, 23
#define ZIP_HIGH 8, 24, 9, 25, 10, 26, 11, 27, 12, 28, 13, 29, 14, 30, 15, 31
#elif LANES == 8
#define IOTA 0, 1, 2, 3, 4, 5, 6, 7
#define ZIP_LOW 0, 8, 1, 9, 2, 10, 3, 11
#define ZIP_HIGH 4, 12, 5, 13, 6, 14, 7, 15
#else
#define IOTA 0, 1, 2, 3
#define ZIP_LOW 0, 4, 1, 5
#define ZIP_HIGH 2, 6, 3, 7
#endif

#ifdef __clang__
#define SHUFFLE(a, b, order) __builtin_shufflevector(a, b, order)
#else
#define SHUFFLE(a, b, order) __builtin_shuffle(a, b, (vint){order})
#endif

INLINE vfloat splat(float x) { return x - (vfloat){0}; }
INLINE vdouble splat_double(double x) { return x - (vdouble){0}; }
INLINE vfloat vabs(vfloat a) { return (vfloat)((vint)a & INT32_MAX); }

/* above(a, b) has bit l set where lane l of a is greater than that of b. */
#if LANES == 16

INLINE vfloat vmax(vfloat a, vfloat b) { return _mm512_max_ps(a, b); }
INLINE vdouble vmax_double(vdouble a, vdouble b) { return _mm512_max_pd(a, b); }
INLINE vfloat vmin(vfloat a, vfloat b) { return _mm512_min_ps(a, b); }
INLINE vfloat vsqrt(vfloat a) { return _mm512_sqrt_ps(a); }
INLINE unsigned above(vfloat a, vfloat b) { return _mm512_cmp_ps_mask(a, b, _CMP_GT_OQ); }
INLINE float lane_max(vfloat a) { return _mm512_reduce_max_ps(a); }
INLINE double lane_sum_double(vdouble a) { return _mm512_reduce_add_pd(a); }

#else

#if LANES == 8
INLINE vfloat vmax(vfloat a, vfloat b) { return _mm256_max_ps(a, b); }
INLINE vdouble vmax_double(vdouble a, vdouble b) { return _mm256_max_pd(a, b); }
INLINE vfloat vmin(vfloat a, vfloat b) { return _mm256_min_ps(a, b); }
INLINE vfloat vsqrt(vfloat a) { return _mm256_sqrt_ps(a); }
INLINE unsigned above(vfloat a, vfloat b)
{
    return (unsigned)_mm256_movemask_ps(_mm256_cmp_ps(a, b, _CMP_GT_OQ));
}
#else
INLINE vfloat vmax(vfloat a, vfloat b)
{
    vint first = a > b;
    return (vfloat)(((vint)a & first) | ((vint)b & ~first));
}
INLINE vdouble vmax_double(vdouble a, vdouble b)
{
    vlong first = a > b;
    return (vdouble)(((vlong)a & first) | ((vlong)b & ~first));
}
INLINE vfloat vmin(vfloat a, vfloat b) { return -vmax(-a, -b); }
INLINE vfloat vsqrt(vfloat a)
{
    return (vfloat){sqrtf(a[0]), sqrtf(a[1]), sqrtf(a[2]), sqrtf(a[3])};
}
INLINE unsigned above(vfloat a, vfloat b)
{
    vint bits = (a > b) & (vint){1, 2, 4, 8};
    return (unsigned)(bits[0] | bits[1] | bits[2] | bits[3]);
}
#endif

INLINE float lane_max(vfloat a)
{
#if LANES == 8
    __m128 half = _mm_max_ps(_mm256_castps256_ps128(a), _mm256_extractf128_ps(a, 1));
    half = _mm_max_ps(half, _mm_movehl_ps(half, half));
    return _mm_max_ss(half, _mm_movehdup_ps(half))[0];
#else
    UNROLL for (int width = LANES; width > 1; width /= 2)
        a = vmax(SHUFFLE(a, a, ZIP_LOW), SHUFFLE(a, a, ZIP_HIGH));
    return a[0];
#endif
}
INLINE double lane_sum_double(vdouble a)
{
    double sum = a[0];
    UNROLL for (int l = 1; l < DLANES; l++) sum += a[l];
    return sum;
}

#endif

INLINE float lane_sum(vfloat a)
{
    typedef float four __attribute__((vector_size(16)));
    four parts[LANES / 4];
    memcpy(parts, &a, sizeof parts);
    UNROLL for (int k = 1; k < LANES / 4; k++) parts[0] += parts[k];
    return (parts[0][0] + parts[0][2]) + (parts[0][1] + parts[0][3]);
}

INLINE double lane_max_double(vdouble a)
{
    double largest = a[0];
    UNROLL for (int l = 1; l < DLANES; l++) largest = a[l] > largest ? a[l] : largest;
    return largest;
}

INLINE double dot_double(int length, const double *a, const double *b)
{
    vdouble sum = splat_double(0);
    for (int k = 0; k < length; k += DLANES)
        sum += VD(a + k) * VD(b + k);
    return lane_sum_double(sum);
}

/* An arg-max in one pass: an index below 4096 replaces the last bits of a positive score. */
enum { TAG_MASK = 4095 };

INLINE vint tagged(vfloat score, vint index) { return ((vint)score & ~TAG_MASK) | index; }

INLINE int tag_of(float score)
{
    int32_t bits;
    memcpy(&bits, &score, sizeof bits);
    return bits & TAG_MASK;
}

#if LANES == 8
/* Transpose 8 vectors in place. Only the last pass crosses the halves, which AVX2 does slowly. */
INLINE void transpose(vfloat rows[LANES])
{
    vfloat twos[LANES], fours[LANES];
    UNROLL for (int r = 0; r < LANES; r += 2) {
        twos[r] = _mm256_unpacklo_ps(rows[r], rows[r + 1]);
        twos[r + 1] = _mm256_unpackhi_ps(rows[r], rows[r + 1]);
    }
    UNROLL for (int r = 0; r < LANES; r += 2) {
        int from = r / 4 * 4 + r / 2 % 2;
        fours[r] = _mm256_shuffle_ps(twos[from], twos[from + 2], 0x44);
        fours[r + 1] = _mm256_shuffle_ps(twos[from], twos[from + 2], 0xee);
    }
    UNROLL for (int r = 0; r < 4; r++) {
        rows[r] = _mm256_permute2f128_ps(fours[r], fours[r + 4], 0x20);
        rows[r + 4] = _mm256_permute2f128_ps(fours[r], fours[r + 4], 0x31);
    }
}
#else
/* Transpose LANES vectors in place: log2(LANES) perfect shuffles. */
INLINE void transpose(vfloat rows[LANES])
{
    UNROLL for (int width = LANES; width > 1; width /= 2) {
        vfloat zipped[LANES];
        UNROLL for (int r = 0; r < LANES / 2; r++) {
            zipped[2 * r] = SHUFFLE(rows[r], rows[r + LANES / 2], ZIP_LOW);
            zipped[2 * r + 1] = SHUFFLE(rows[r], rows[r + LANES / 2], ZIP_HIGH);
        }
        UNROLL for (int r = 0; r < LANES; r++) rows[r] = zipped[r];
    }
}
#endif

#endif
