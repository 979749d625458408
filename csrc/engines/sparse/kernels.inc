/* One instruction set's table. */
#include <float.h>
#include <math.h>
#include <string.h>

#include "kernels.h"
#include "native/simd.h"

#include "rows.inc"

#include "front.inc"
#include "multipliers.inc"
#include "separate.inc"

BQ_DEFINE_TABLE(bq_sparse_kernels) = {
    .products = products,
    .step_multipliers = step_multipliers,
    .ascend = ascend,
    .invert_moments = invert_moments,
    .separate = separate,
    .eliminate_front = eliminate_front,
};
