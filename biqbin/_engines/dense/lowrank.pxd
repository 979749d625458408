from libc.stdint cimport int16_t

from biqbin._engines.dense.implicit_step cimport ImplicitStep
from biqbin._engines.dense.kernels cimport bq_factor
from biqbin._engines.dense.model cimport Ancestor, Model
from biqbin._engines.dense.steps cimport Phase, StepParameters


cdef class LowRank(Model):
    cdef ImplicitStep implicit
    cdef bint pentagonal, heptagonal, has_quick_shorts, suits_shorts, has_light_vertices
    cdef bq_factor factor
    cdef float *c
    cdef float *m
    # These are the lower triangles of X, c and M in 16 bits. The last two are multiplied by the scale,
    # which is 0 if they would be too coarse.
    cdef int16_t *short_x
    cdef int16_t *short_c
    cdef int16_t *short_m
    cdef float short_scale
    cdef float *work
    cdef float *weighted  # VD
    cdef float *inverse
    cdef float *barrier
    cdef float *norm  # of each row of c
    cdef float *row_load  # each vertex's curvature from the rows
    cdef float *load_at  # and with the cuts
    cdef float *damping  # by vertex of the instance, and kept from node to node
    cdef float *reach  # of each column of M, for the products in 16 bits
    cdef float *mean_y
    cdef float *step
    cdef float *trial
    cdef float *violation
    cdef float *row_step
    cdef float *row_trial
    cdef double caution
    cdef double mu  # the weight of the barrier in the last round
    cdef double barrier_floor
    cdef double memory  # the share of mean_y that is no longer its start
    cdef double mean_slack
    cdef double mean_constant  # of the Lagrangian, at the same multipliers as mean_y
    cdef int row_iterations
    cdef Phase phase
    cdef StepParameters steps
    cdef readonly double unevenness  # of X's eigenvalues: their mean over their harmonic mean

    cdef bint starts_warm(self) noexcept nogil
    cdef void enter(self, Phase phase) noexcept nogil
    cdef void prepare(self) noexcept nogil
    cdef void round_objective(self) noexcept nogil
    cdef void weigh_rows(self) noexcept nogil
    cdef void begin(self, const Ancestor *ancestor) noexcept nogil
    cdef void inherit(self, const Ancestor *ancestor) noexcept nogil
    cdef void widen(self, int rank, float noise) noexcept nogil
    cdef void normalise(self) noexcept nogil
    cdef float blend(self, double usual, double damped) noexcept nogil
    cdef void run_round(self, double goal) noexcept nogil
    cdef void set_steps(self) noexcept nogil
    cdef void damp(self) noexcept nogil
    cdef void set_rates(self) noexcept nogil
    cdef void step_multipliers(self, bint in_shorts) noexcept nogil
    cdef void set_barrier(self, const float *weighted, bint in_shorts, float *out) noexcept nogil
    cdef void add_objective(self, bint in_shorts) noexcept nogil
    cdef bint take_step(self, double mu, bint invert) noexcept nogil
    cdef void read_off(self) noexcept nogil
    cdef void renew_cuts(self) noexcept nogil
