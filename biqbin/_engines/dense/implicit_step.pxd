from biqbin._engines.dense.subproblem cimport Subproblem
from biqbin._engines.dense.kernels cimport bq_dense_kernels, bq_factor
from biqbin._native.runtime cimport Arena, Interrupt


cdef class ImplicitStep:
    cdef Arena arena
    cdef Subproblem sub
    cdef Interrupt interrupt
    cdef int count
    cdef bint hard
    cdef bint firm  # the penalties are so large that they act as equalities
    cdef bint binding  # either, or one vertex outweighs the others in a direction
    cdef double *directions  # rows
    cdef int penalty_count
    cdef double *penalties  # rows over the instance's vertices
    cdef double *c  # the objective without its stiff part, zero on the diagonal
    cdef double coupling  # The objective ties the equalities' directions to the others by this much.
    cdef double *diagonal  # add this to a y that fits c, and it fits the true objective
    cdef double *work
    cdef float *basis
    cdef float *basis_by_vertex
    cdef float *basis_gram
    cdef float *response

    cdef void keep(self, const double *penalties, int count) noexcept
    cdef bint has_penalty_shape(self) noexcept
    cdef bint fit_mean(self) noexcept
    cdef double stiffness_without_longest(self, const double *q) noexcept
    cdef void split(self) noexcept nogil
    cdef double measure(self, double *norms) noexcept nogil
    cdef void collect_balances(self) noexcept nogil
    cdef void project(self) noexcept nogil
    cdef double centre_anchor(self) noexcept nogil
    cdef void contract_penalties(self) noexcept nogil
    cdef void refit(self, double *q) noexcept nogil
    cdef void add_outer(self, const double *p, const double *q, double weight) noexcept nogil
    cdef void adapt(self, const bq_dense_kernels *kernels, bq_factor *f, double scale) noexcept nogil
    cdef void slow_heaviest(self, float *rate) noexcept nogil
    cdef void resist(self, const bq_dense_kernels *kernels, const bq_factor *f, float *x,
                     float *work) noexcept nogil
