/* The rate of the two dense products of an iteration, against the core's own peak.
 *
 *   cc -O3 -march=native -ffp-contract=fast -DLANES=8 -Icsrc scripts/kernel_rate.c \
 *       csrc/engines/dense/pool.c csrc/native/*.c -lm -pthread && ./a.out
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
    static const char *const NAMES[] = {"VM", "V'V", "VM in 16 bits", "V'V in 16 bits"};
    size_t square = (size_t)bq_padded(n + 1) * bq_stride(n);
    float *v = aligned_alloc(64, 5 * square * sizeof *v);
    if (!v)
        exit(1);
    memset(v, 0, 5 * square * sizeof *v);
    float *m = v + square, *out = m + square, *work = out + square, *reach = work + square;
    printf("%d lanes, n %d, rank %d:", LANES, n, rank);
    for (int kind = 0; kind < (bq_has_quick_shorts(LANES) ? 4 : 2); kind++) {
        double peak = 0, best = 0;
        for (int trial = 0; trial < TRIALS; trial++) {
            peak = fmax(peak, peak_rate());
            double began = now();
            for (int repeat = 0; repeat < REPEATS; repeat++) {
                if (kind == 0)
                    kernels->multiply(NULL, n, rank, n, n, v, m, 0, out);
                else if (kind == 1)
                    kernels->gram(NULL, n, rank, v, out);
                else if (kind == 2)
                    kernels->symmetric_multiply(NULL, n, rank, v, (int16_t *)m, 1, reach, work, out);
                else
                    kernels->short_gram(NULL, n, rank, v, work, (int16_t *)out);
            }
            /* Padding does not count as work. */
            best = fmax(best, (2.0 - kind % 2) * n * n * rank * REPEATS / (now() - began));
        }
        printf(" %s %.0f %% of %.0f GFLOP/s;", NAMES[kind], 100 * best / peak, peak / 1e9);
    }
    printf("\n");
    free(v);
}

int main(void)
{
    report(&KERNELS(LANES), 130, 48);
    report(&KERNELS(LANES), 250, 72);
    return 0;
}
