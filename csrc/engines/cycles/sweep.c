#include "sweep.h"

typedef double pair __attribute__((vector_size(16), may_alias));

/* Compilers turn a clamp into branches, which would be mispredicted half of the time. */
#ifdef __SSE2__
#include <emmintrin.h>
static inline pair larger(pair a, pair b) { return _mm_max_pd(a, b); }
static inline pair smaller(pair a, pair b) { return _mm_min_pd(a, b); }
#else
#include <math.h>
static inline pair larger(pair a, pair b) { return (pair){fmax(a[0], b[0]), fmax(a[1], b[1])}; }
static inline pair smaller(pair a, pair b) { return (pair){fmin(a[0], b[0]), fmin(a[1], b[1])}; }
#endif

static inline pair clipped(pair u) { return larger((pair){-0.5, -0.5}, smaller((pair){0.5, 0.5}, u)); }

static inline __attribute__((always_inline)) void relax(bq_cycle *cycle, const int *terms, int size,
                                                        double *trial)
{
    static const pair SIGNS[2] = {{1, -1}, {-1, 1}};
    pair sum = {size & 1 ? clipped((pair){trial[terms[size - 1]]})[0] : 0, 0.5 * size - 1};
    for (int k = 0; k + 1 < size; k += 2)
        sum += clipped((pair){trial[terms[k]], trial[terms[k + 1]]});
    double change = larger((pair){-cycle->gamma}, (pair){(sum[0] + sum[1]) * (-1.0 / size)})[0];
    cycle->gamma += change;
    for (int k = 0; k < size; k++)
        *(pair *)(trial + (terms[k] & ~1)) += SIGNS[terms[k] & 1] * change;
}

void bq_sweep_cycles(int count, bq_cycle *cycles, const int *terms, double *trial)
{
    for (bq_cycle *cycle = cycles; cycle < cycles + count; cycle++) {
        const int *own = terms + cycle->begin;
        switch (cycle->size) {
        case 3: relax(cycle, own, 3, trial); break;
        case 4: relax(cycle, own, 4, trial); break;
        case 5: relax(cycle, own, 5, trial); break;
        case 6: relax(cycle, own, 6, trial); break;
        default: relax(cycle, own, cycle->size, trial);
        }
    }
}

void bq_move_centre(int edges, double *centre, double *trial)
{
    for (int e = 0; e < edges; e++) {
        pair *u = (pair *)trial + e, move = clipped(*u) - (pair){centre[e], -centre[e]};
        *u += move;
        centre[e] += move[0];
    }
}
