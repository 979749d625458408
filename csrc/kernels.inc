/* One instruction set's table. The including file defines LANES, TABLE_SYMBOL and TABLE_NAME. */
#include <float.h>
#include <math.h>
#include <string.h>

#include "kernels.h"
#include "simd.h"

#include "dense.inc"

#include "cholesky.inc"
#include "cuts.inc"
#include "enumerate.inc"
#include "heuristics.inc"
#include "lowrank.inc"
#include "separate.inc"
#include "settle.inc"

const bq_kernels TABLE_SYMBOL = {
    .name = TABLE_NAME,
    .gram = gram,
    .multiply = multiply,
    .mirror = mirror,
    .copy_lower = copy_lower,
    .violations = violations,
    .spread = spread,
    .step_multipliers = step_multipliers,
    .weigh = weigh,
    .invert_moments = invert_moments,
    .look_ahead = look_ahead,
    .settle = settle,
    .ascend = ascend,
    .separate_triangles = separate_triangles,
    .separate_larger = separate_larger,
    .cholesky = cholesky,
    .one_opt = one_opt,
    .tabu = tabu,
    .round_hyperplane = round_hyperplane,
    .enumerate = enumerate,
};
