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

unsigned bq_flush_subnormals(void)
{
    enum { FLUSH_RESULTS = 0x8000, FLUSH_OPERANDS = 0x40 };
    unsigned mode = _mm_getcsr();
    _mm_setcsr(mode | FLUSH_RESULTS | FLUSH_OPERANDS);
    return mode;
}

void bq_restore_subnormals(unsigned mode) { _mm_setcsr(mode); }

#else

int bq_widest_lanes(void) { return 4; }
unsigned bq_flush_subnormals(void) { return 0; }
void bq_restore_subnormals(unsigned mode) { (void)mode; }

#endif
