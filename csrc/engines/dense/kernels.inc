/* One instruction set's table. */
#include <float.h>
#include <math.h>
#include <stdlib.h>
#include <string.h>

#include "kernels.h"
#include "native/bytes.h"

#include "products.inc"
#include "triangles.inc"

#include "cholesky.inc"
#include "cuts.inc"
#include "enumerate.inc"
#include "hypermetric.inc"
#include "lowrank.inc"
#include "rounding.inc"
#include "settle.inc"
#include "short_products.inc"

BQ_DEFINE_TABLE(bq_dense_kernels) = {
    .gram = gram,
    .multiply = multiply,
    .short_gram = short_gram,
    .short_multiply = short_multiply,
    .widen = widen,
    .symmetric_multiply = symmetric_multiply,
    .mirror = mirror,
    .copy_lower = copy_lower,
    .violations = violations,
    .spread = spread,
    .short_violations = short_violations,
    .short_spread = short_spread,
    .step_multipliers = step_multipliers,
    .sum = sum_of,
    .weigh = weigh,
    .invert_moments = invert_moments,
    .look_ahead = look_ahead,
    .settle = settle,
    .push_back = push_back,
    .ascend = ascend,
    .separate_triangles = separate_triangles,
    .separate_larger = separate_larger,
    .cholesky = cholesky,
    .one_opt = one_opt,
    .tabu = tabu,
    .round_hyperplane = round_hyperplane,
    .enumerate = enumerate,
};
