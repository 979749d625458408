/* Vectors of 16-bit integers, which hold twice as many numbers as vectors of floats. */
#ifndef BQ_SHORTS_H
#define BQ_SHORTS_H

#include "simd.h"

#define SHORTS (2 * LANES)

typedef int16_t vshort __attribute__((vector_size(4 * LANES), aligned(2), may_alias));
typedef uint32_t vword __attribute__((vector_size(4 * LANES), aligned(4), may_alias));
typedef int16_t half_vshort __attribute__((vector_size(2 * LANES), aligned(2), may_alias));

#define VS(address) (*(vshort *)(address))

INLINE vshort splat_short(int x) { return (int16_t)x + (vshort){0}; }

/* add_products(sum, a, b) adds to each lane the products of its two shorts in a and in b.
 * shorts_above(a, b) has BITS_A_SHORT bits for each short, set where a is greater than b. */
#if LANES == 16

enum { BITS_A_SHORT = 1 };
INLINE vshort short_max(vshort a, vshort b)
{
    return (vshort)_mm512_max_epi16((__m512i)a, (__m512i)b);
}
INLINE vshort short_abs(vshort a) { return (vshort)_mm512_abs_epi16((__m512i)a); }
INLINE uint32_t shorts_above(vshort a, vshort b)
{
    return _mm512_cmpgt_epi16_mask((__m512i)a, (__m512i)b);
}
/* This needs VNNI, for which `bq_has_quick_shorts` asks. It is in assembly, so that the compiler is
 * not allowed VNNI in the kernels that must run without it. */
INLINE vword add_products(vword sum, vword a, vword b)
{
    __asm__("vpdpwssd %2, %1, %0" : "+v"(sum) : "v"(a), "v"(b));
    return sum;
}

#elif LANES == 8

enum { BITS_A_SHORT = 2 };
INLINE vshort short_max(vshort a, vshort b)
{
    return (vshort)_mm256_max_epi16((__m256i)a, (__m256i)b);
}
INLINE vshort short_abs(vshort a) { return (vshort)_mm256_abs_epi16((__m256i)a); }
INLINE uint32_t shorts_above(vshort a, vshort b)
{
    return (uint32_t)_mm256_movemask_epi8((__m256i)(a > b));
}
INLINE vword add_products(vword sum, vword a, vword b)
{
    sum += (vword)_mm256_madd_epi16((__m256i)a, (__m256i)b);
    return sum;
}

#else

enum { BITS_A_SHORT = 1 };
INLINE vshort short_max(vshort a, vshort b)
{
    for (int l = 0; l < SHORTS; l++)
        a[l] = a[l] > b[l] ? a[l] : b[l];
    return a;
}
INLINE vshort short_abs(vshort a) { return short_max(a, -a); }
INLINE uint32_t shorts_above(vshort a, vshort b)
{
    vword bits = (vword)((a > b) & (vshort){1, 2, 4, 8, 16, 32, 64, 128});
    uint32_t both = bits[0] | bits[1] | bits[2] | bits[3];
    return (both | both >> 16) & 0xff;
}
INLINE vword add_products(vword sum, vword a, vword b)
{
    for (int l = 0; l < SHORTS; l++)
        sum[l / 2] += (uint32_t)(((vshort)a)[l] * ((vshort)b)[l]);
    return sum;
}

#endif

/* The place of the first short that `shorts_above` has marked. */
INLINE int first_marked(uint32_t marks) { return __builtin_ctz(marks) / BITS_A_SHORT; }

/* The integer nearest to x times the scale, in the low half of each lane. The sum with 1.5 * 2^23
 * has no bits left for a fraction. The integer must fit in a short. */
INLINE vword rounded(vfloat x, vfloat scale) { return (vword)(x * scale + 12582912.0f); }

/* The same for any x. Beyond the range of a short, the result is at its end. */
INLINE vword saturated(vfloat x, vfloat scale)
{
    return rounded(vmin(vmax(x * scale, splat(-INT16_MAX)), splat(INT16_MAX)), splat(1));
}

/* The low half of each lane. */
INLINE half_vshort narrowed(vint lanes)
{
#if LANES == 8
    __m256i low = (__m256i)(lanes & 0xffff);
    return (half_vshort)_mm_packus_epi32(_mm256_castsi256_si128(low), _mm256_extracti128_si256(low, 1));
#else
    return __builtin_convertvector(lanes, half_vshort);
#endif
}

/* A short for each lane, with its sign. */
INLINE vint widened(const int16_t *from)
{
#if LANES == 16
    return (vint)_mm512_cvtepi16_epi32((__m256i) * (const half_vshort *)from);
#elif LANES == 8
    return (vint)_mm256_cvtepi16_epi32((__m128i) * (const half_vshort *)from);
#else
    return __builtin_convertvector(*(const half_vshort *)from, vint);
#endif
}

/* Each lane gets the low halves of the two as its pair of shorts. */
INLINE vword paired(vword first, vword second) { return (first & 0xffff) | second << 16; }

#endif
