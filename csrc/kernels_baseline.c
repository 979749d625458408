#define LANES 4
#define TABLE_SYMBOL bq_baseline_kernels
#define TABLE_NAME "baseline"
#include "kernels.inc"
