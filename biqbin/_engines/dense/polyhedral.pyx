"""BiqBin's published model: a polyhedral bundle over an interior-point oracle, in float64."""

from libc.stdint cimport uint64_t
from libc.string cimport memcpy, memset
from scipy.linalg.cython_lapack cimport dpstrf

from biqbin._engines.dense.bundle cimport Bundle
from biqbin._engines.dense.lagrangian cimport Lagrangian, assemble
from biqbin._engines.dense.model cimport Ancestor, Model
from biqbin._engines.dense.oracle cimport Oracle
from biqbin._engines.dense.implicit_step cimport ImplicitStep
from biqbin._engines.dense.subproblem cimport Subproblem
from biqbin._engines.dense.kernels cimport bq_harvest, bq_pool_sort
from biqbin._native.base cimport bq_padded, bq_stride
from biqbin._native.runtime cimport Interrupt

# The first step is this short, since null steps are slow to undo a long one.
cdef double FIRST_STEP = 0.003
# A step is serious if it gains this share of what the model promised.
cdef double SERIOUS = 0.05
# If it gains this share, the next step is longer.
cdef double TRUSTED = 0.5
# The longer step is this many times the last.
cdef double LONGER = 1.2
# If a step loses this many times the promise, the next is shorter.
cdef double OVERSHOT = 4
# The shorter step is this share of the last.
cdef double SHORTER = 0.8
# A cut with a smaller multiplier than this is dropped.
cdef double SPENT = 3e-6
# The oracle stops at this duality gap for each vertex.
cdef double COARSE = 0.0005
# For an objective with fine steps it stops at a smaller gap, but at none below this.
cdef double FINE = 1e-8
# In the oracle, the square of a linear equality has this weight.
cdef double SQUARE_WEIGHT = 1e3


cdef class Polyhedral(Model):
    """The multipliers of the rows come first in the bundle, then those of the cuts."""

    cdef Oracle oracle
    cdef Bundle bundle
    cdef ImplicitStep implicit
    cdef Lagrangian lagrangian
    cdef double step
    cdef double value  # of the dual function at the centre
    cdef int *pivots
    cdef public double cut_step  # All cuts are multiples of this. With 0, the oracle is as exact as it gets.

    def __init__(self, Subproblem sub, settings, Interrupt interrupt, uint64_t seed):
        super().__init__(sub, settings, interrupt, seed)
        cdef int n = sub.instance.n
        cdef size_t square = <size_t>bq_padded(n) * bq_stride(n)
        self.oracle = Oracle(n, interrupt)
        self.bundle = Bundle(square, self.pool.capacity + sub.instance.row_count)
        self.implicit = ImplicitStep(sub, interrupt)
        self.lagrangian.m = self.arena.doubles(square)
        self.pivots = self.arena.ints(n)
        self.cut_step = sub.instance.step

    cdef void prepare(self) noexcept nogil:
        self.implicit.split()
        self.scale, self.coupling = self.implicit.measure(self.y), self.implicit.coupling
        self.slack = self.n * self.scale * max(
            FINE, min(COARSE, self.cut_step / (50.0 * self.n * self.scale)))

    cdef void begin(self, const Ancestor *ancestor) noexcept nogil:
        self.step = FIRST_STEP
        self.bundle.count = 0
        self.bundle.square = <size_t>bq_padded(self.n) * self.stride
        self.read_multipliers()
        self.move_centre(self.bundle.centre, self.consult(self.bundle.centre))
        self.bundle.weights[0] = 1
        self.read_off()

    cdef void read_multipliers(self) noexcept nogil:
        cdef int rows = self.relaxed_count, k
        self.bundle.length = rows + self.pool.count
        memcpy(self.bundle.centre, self.row_gamma, rows * sizeof(float))
        memcpy(self.bundle.floor, self.row_floor, rows * sizeof(float))
        memcpy(self.bundle.centre + rows, self.pool.gamma, self.pool.count * sizeof(float))
        memset(self.bundle.floor + rows, 0, self.pool.count * sizeof(float))
        for k in range(self.bundle.count):
            self.measure_member(k)

    cdef void measure_member(self, int k) noexcept nogil:
        self.row_violations(self.bundle.matrices[k], self.bundle.violations[k])
        self.kernels.violations(self.n, self.pool, self.bundle.matrices[k],
                                self.bundle.violations[k] + self.relaxed_count)

    cdef double consult(self, const float *gamma) noexcept nogil:
        """The dual function at these multipliers. The oracle's answer joins the bundle."""
        cdef int n = self.n, k, i, j
        cdef double value
        assemble(&self.lagrangian, self, gamma + self.relaxed_count, gamma, SQUARE_WEIGHT)
        self.oracle.solve(n, self.lagrangian.m, self.stride, self.slack, self.bundle.count > 0)
        self.bundle.make_room()
        k = self.bundle.count
        self.bundle.count += 1
        memset(self.bundle.matrices[k], 0, self.bundle.square * sizeof(float))
        for i in range(n):
            for j in range(n):
                self.bundle.matrices[k][i * self.stride + j] = self.oracle.x[i * n + j]
        self.measure_member(k)
        value = (self.oracle.primal + self.lagrangian.constant) / self.scale
        for i in range(self.bundle.length):
            value += <double>gamma[i] * self.bundle.violations[k][i]
        self.bundle.values[k], self.bundle.weights[k] = value, 0
        return (self.oracle.dual + self.lagrangian.constant) / self.scale

    cdef void move_centre(self, const float *gamma, double value) noexcept nogil:
        memcpy(self.row_gamma, gamma, self.relaxed_count * sizeof(float))
        memcpy(self.pool.gamma, gamma + self.relaxed_count, self.pool.count * sizeof(float))
        memcpy(self.y, self.oracle.y, self.n * sizeof(double))
        self.value = value

    def iterate(self, double goal, int iterations):
        """Serious and null steps, until the value is under the goal."""
        cdef double promised, gained
        cdef int k
        self.rounds += 1
        with nogil:
            for k in range(iterations):
                promised = self.value - self.bundle.propose(self.step)
                gained = self.value - self.consult(self.bundle.trial)
                if gained > max(SERIOUS * promised, 0):
                    self.move_centre(self.bundle.trial, self.value - gained)
                    memcpy(self.bundle.centre, self.bundle.trial,
                           self.bundle.length * sizeof(float))
                    self.step *= LONGER if gained > TRUSTED * promised else 1
                elif gained < -OVERSHOT * promised:
                    self.step *= SHORTER
                if self.value * self.scale < goal or self.interrupt.check():
                    break
            self.bundle.propose(self.step)
            self.read_off()

    cdef void read_off(self) noexcept nogil:
        """X is the bundle's mixture, and V its pivoted Cholesky factor."""
        cdef int n = self.n, info, i, j
        cdef double small = 1e-3
        cdef double *factor = self.oracle.work
        self.estimate = self.value * self.scale - self.slack
        self.bundle.aggregate(self.x)
        for i in range(n):
            for j in range(n):
                factor[i * n + j] = self.x[i * self.stride + j]
        dpstrf("L", &n, factor, &n, self.pivots, &self.rank, &small, self.oracle.dx, &info)
        memset(self.v, 0, self.bundle.square * sizeof(float))
        for i in range(self.rank):
            for j in range(i, n):
                self.v[i * self.stride + self.pivots[j] - 1] = factor[i * n + j]

    def separate(self, int size, int trials, int wanted, double least):
        """Add violated cuts of one size, and return the worst violation. Triangles purge first."""
        cdef bq_harvest harvest
        wanted = min(wanted, self.candidate_capacity)
        with nogil:
            if size == 3:
                bq_pool_sort(self.pool, SPENT)
                harvest = self.kernels.separate_triangles(&self.separator, self.pool, wanted, least)
            else:
                harvest = self.kernels.separate_larger(&self.separator, self.pool, size, trials,
                                                       wanted, least)
            bq_pool_sort(self.pool, -1)
            self.read_multipliers()
        return harvest.worst
