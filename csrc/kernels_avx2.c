#ifdef __x86_64__
#include <immintrin.h>

#ifdef __clang__
#pragma clang attribute push(__attribute__((target("avx2,fma"))), apply_to = function)
#else
#pragma GCC target("avx2,fma")
#endif

#define LANES 8
#define TABLE_SYMBOL bq_avx2_kernels
#define TABLE_NAME "avx2"
#include "kernels.inc"

#ifdef __clang__
#pragma clang attribute pop
#endif
#endif
