from libc.stdint cimport uint64_t

from biqbin._engines.dense.subproblem cimport Subproblem
from biqbin._engines.dense.kernels cimport bq_dense_kernels, bq_pool, bq_separator
from biqbin._native.runtime cimport Arena, Interrupt


# A constraint with a multiplier. Its violation is base + the sum of coefficient * X[at].
cdef struct Relaxed:
    int row  # of the subproblem
    float base
    double factor  # violation = -factor * the row's own value


# What a model reads of an ancestor's warm start. Without one, n is 0.
cdef struct Ancestor:
    int n
    int rank
    const float *v  # `rank` rows of n
    const float *radial
    const int *labels  # twice what each vertex has become, plus 1 if it has been turned over


cdef class Model:
    cdef Arena arena
    cdef Subproblem sub
    cdef Interrupt interrupt
    cdef const bq_dense_kernels *kernels
    cdef uint64_t random
    cdef int n
    cdef int stride
    cdef readonly int rank
    cdef readonly long rounds  # on all nodes so far

    cdef readonly double scale  # the unit of all that is float32
    cdef double coupling  # The objective ties the equalities' directions to the others by this much.
    cdef float *v  # X = V'V, or close to it
    cdef float *x
    cdef float *radial  # the part of each vertex's gradient along its own vector, or 0 if unknown
    cdef bq_pool *pool
    cdef bq_separator separator
    cdef int candidate_capacity

    cdef int relaxed_count
    cdef Relaxed *relaxed
    cdef float *row_gamma
    cdef float *row_floor  # 0 for an inequality
    cdef float *coefficient  # for each term of the subproblem
    cdef int *at

    cdef double *y  # goes with the multipliers, in the instance's units
    cdef float *share  # of each vertex in a shift of y; at most 1
    cdef readonly double estimate
    cdef readonly double slack

    cdef void prepare(self) noexcept nogil
    cdef void begin(self, const Ancestor *ancestor) noexcept nogil
    cdef double guess_value(self) noexcept nogil
    cdef void take_up(self, const char *warm, bint with_cuts) noexcept nogil
    cdef size_t warm_size(self) noexcept nogil
    cdef void write_warm(self, char *to) noexcept nogil
    cdef void resume(self, const char *warm, bint with_cuts) noexcept nogil
    cdef void relax_rows(self) noexcept nogil
    cdef void row_violations(self, const float *x, float *violation) noexcept nogil
    cdef void spread_rows(self, const float *gamma, float *m) noexcept nogil
    cdef double constant(self, const float *gamma, const float *row_gamma) noexcept nogil
