/* Vectors of signed bytes, which hold four times as many numbers as vectors of floats. */
#ifndef BQ_BYTES_H
#define BQ_BYTES_H

#include "shorts.h"

#define BYTES (4 * LANES)

/* The type has no sign, so that sums wrap around. The functions here take the bytes as signed. */
typedef uint8_t vbyte __attribute__((vector_size(BYTES), aligned(1), may_alias));
typedef int8_t signed_vbyte __attribute__((vector_size(BYTES)));
typedef int8_t half_vbyte __attribute__((vector_size(SHORTS), aligned(1), may_alias));

#define VB(address) (*(vbyte *)(address))

INLINE vbyte splat_byte(int x) { return (uint8_t)x + (vbyte){0}; }
INLINE vbyte bytes_above(vbyte a, vbyte b) { return (vbyte)((signed_vbyte)a > (signed_vbyte)b); }

/* The bytes, or their opposites if `minus` is 1. */
INLINE vbyte signed_bytes(vbyte x, int minus) { return (x ^ splat_byte(-minus)) - splat_byte(-minus); }

/* largest_short(a) is for shorts that are not negative. */
#if LANES > 4

#if LANES == 16
INLINE vbyte byte_max(vbyte a, vbyte b) { return (vbyte)_mm512_max_epi8((__m512i)a, (__m512i)b); }
INLINE vbyte byte_abs(vbyte a) { return (vbyte)_mm512_abs_epi8((__m512i)a); }
#else
INLINE vbyte byte_max(vbyte a, vbyte b) { return (vbyte)_mm256_max_epi8((__m256i)a, (__m256i)b); }
INLINE vbyte byte_abs(vbyte a) { return (vbyte)_mm256_abs_epi8((__m256i)a); }
#endif

INLINE int largest_short(vshort a)
{
#if LANES == 16
    __m256i half = _mm256_max_epi16(_mm512_castsi512_si256((__m512i)a),
                                    _mm512_extracti64x4_epi64((__m512i)a, 1));
#else
    __m256i half = (__m256i)a;
#endif
    __m128i eight = _mm_max_epi16(_mm256_castsi256_si128(half), _mm256_extracti128_si256(half, 1));
    return (uint16_t)~_mm_cvtsi128_si32(_mm_minpos_epu16(~eight));
}

#else

INLINE vbyte byte_max(vbyte a, vbyte b) { return (a & bytes_above(a, b)) | (b & ~bytes_above(a, b)); }
INLINE vbyte byte_abs(vbyte a) { return byte_max(a, -a); }

INLINE int largest_short(vshort a)
{
    int largest = 0;
    for (int l = 0; l < SHORTS; l++)
        largest = a[l] > largest ? a[l] : largest;
    return largest;
}

#endif

#endif
