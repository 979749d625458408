#ifdef __x86_64__
#include <immintrin.h>

#ifdef __clang__
#pragma clang attribute push(__attribute__((target("avx512f,avx512dq,avx512vl,avx512bw,avx2,fma"))), apply_to = function)
#else
#pragma GCC target("avx512f,avx512dq,avx512vl,avx512bw,avx2,fma")
#endif

#define LANES 16
#define TABLE_SYMBOL bq_avx512_kernels
#define TABLE_NAME "avx512"
#include "kernels.inc"

#ifdef __clang__
#pragma clang attribute pop
#endif
#endif
