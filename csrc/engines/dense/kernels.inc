/* One instruction set's table. */
#include <float.h>
#include <math.h>
#include <string.h>

#include "kernels.h"
#include "native/simd.h"

#include "products.inc"

#include "cholesky.inc"
#include "cuts.inc"
#include "enumerate.inc"
#include "lowrank.inc"
#include "rounding.inc"
#include "separate.inc"
#include "settle.inc"

BQ_DEFINE_TABLE(bq_dense_kernels) = {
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
