/* What this processor can run, and its floating-point mode. */
#include "kernels.h"

extern const bq_kernels bq_baseline_kernels;

#ifdef __x86_64__
#include <xmmintrin.h>

extern const bq_kernels bq_avx2_kernels, bq_avx512_kernels;

const bq_kernels *bq_supported_kernels(int index)
{
    const bq_kernels *tables[] = {&bq_avx512_kernels, &bq_avx2_kernels, &bq_baseline_kernels};
    int avx2 = __builtin_cpu_supports("avx2") && __builtin_cpu_supports("fma");
    int avx512 = avx2 && __builtin_cpu_supports("avx512f") && __builtin_cpu_supports("avx512dq") &&
                 __builtin_cpu_supports("avx512vl") && __builtin_cpu_supports("avx512bw");
    index += !avx512 + !avx2;
    return index < 3 ? tables[index] : NULL;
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

const bq_kernels *bq_supported_kernels(int index) { return index ? NULL : &bq_baseline_kernels; }
unsigned bq_flush_subnormals(void) { return 0; }
void bq_restore_subnormals(unsigned mode) { (void)mode; }

#endif
