/* The rate of the two dense products of an iteration, against the core's own peak.
 *
 *   cc -O3 -march=native -ffp-contract=fast -DLANES=8 -Icsrc scripts/kernel_rate.c \
 *       csrc/engines/dense/pool.c -lm && ./a.out
 *
 * LANES is 8 for AVX2 and 16 for AVX-512.
 */
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <time.h>

#include "engines/dense/kernels.inc"

#define PASTE(lanes) bq_dense_kernels_##lanes
#define KERNELS(lanes) PASTE(lanes)

typedef float widest __attribute__((vector_size(__BIGGEST_ALIGNMENT__)));
enum { CHAINS = 12, TRIALS = 40, REPEATS = 200, SPINS = 200000 };

static double now(void)
{
    struct timespec clock;
    clock_gettime(CLOCK_MONOTONIC, &clock);
    return clock.tv_sec + 1e-9 * clock.tv_nsec;
}

/* Independent multiply-adds that never leave the registers. */
static double peak_rate(void)
{
    static volatile float seed = 0.5f;
    widest sum[CHAINS], factor = seed - (widest){0};
    for (int c = 0; c < CHAINS; c++)
        sum[c] = factor * (float)c;
    double began = now();
    for (int spin = 0; spin < SPINS; spin++)
        for (int c = 0; c < CHAINS; c++)
            sum[c] = sum[c] * factor + factor;
    for (int c = 0; c < CHAINS; c++)
        seed += 0 * sum[c][0];
    return 2.0 * SPINS * CHAINS * sizeof(widest) / sizeof(float) / (now() - began);
}

static void report(const bq_dense_kernels *kernels, int n, int rank)
{
    size_t bytes = sizeof(float) * bq_padded(n) * bq_stride(n);
    float *v = aligned_alloc(64, 3 * bytes), *m = v + bytes / sizeof *v, *out = m + bytes / sizeof *v;
    if (!v)
        exit(1);
    memset(v, 0, 3 * bytes);
    double peak = 0, best[2] = {0, 0};
    for (int trial = 0; trial < TRIALS; trial++) {
        double rate = peak_rate();
        peak = rate > peak ? rate : peak;
        for (int gram = 0; gram < 2; gram++) {
            double began = now();
            for (int repeat = 0; repeat < REPEATS; repeat++)
                gram ? kernels->gram(n, rank, v, out) : kernels->multiply(n, rank, n, n, v, m, 0, out);
            rate = (2.0 - gram) * n * n * rank * REPEATS / (now() - began); /* padding is no work */
            best[gram] = rate > best[gram] ? rate : best[gram];
        }
    }
    printf("%2d lanes, n %3d rank %2d: VM %5.1f, V'V %5.1f of %5.1f GFLOP/s: %2.0f %% and %2.0f %%\n",
           LANES, n, rank, best[0] / 1e9, best[1] / 1e9, peak / 1e9, 100 * best[0] / peak,
           100 * best[1] / peak);
    free(v);
}

int main(void)
{
    report(&KERNELS(LANES), 100, 48);
    report(&KERNELS(LANES), 250, 72);
    return 0;
}
