/* What this processor can run, and its floating-point mode. */
#include "base.h"

#ifdef __x86_64__
#include <xmmintrin.h>

int bq_widest_lanes(void)
{
    int avx2 = __builtin_cpu_supports("avx2") && __builtin_cpu_supports("fma");
    int avx512 = avx2 && __builtin_cpu_supports("avx512f") && __builtin_cpu_supports("avx512dq") &&
                 __builtin_cpu_supports("avx512vl") && __builtin_cpu_supports("avx512bw");
    return avx512 ? 16 : avx2 ? 8 : 4;
}

/* AVX-512 has only two ports, so there the multiplication and the sum must be one instruction. */
int bq_has_quick_shorts(int lanes)
{
    return lanes == 8 || (lanes == 16 && __builtin_cpu_supports("avx512vnni"));
}

unsigned bq_flush_subnormals(void)
{
    enum { FLUSH_RESULTS = 0x8000, FLUSH_OPERANDS = 0x40 };
    unsigned mode = _mm_getcsr();
    _mm_setcsr(mode | FLUSH_RESULTS | FLUSH_OPERANDS);
    return mode;
}

unsigned bq_float_mode(void) { return _mm_getcsr(); }
void bq_set_float_mode(unsigned mode) { _mm_setcsr(mode); }

#else

int bq_widest_lanes(void) { return 4; }
int bq_has_quick_shorts(int lanes) { return (void)lanes, 0; }
unsigned bq_flush_subnormals(void) { return 0; }
unsigned bq_float_mode(void) { return 0; }
void bq_set_float_mode(unsigned mode) { (void)mode; }

#endif
