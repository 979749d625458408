from biqbin._native.instance cimport Edge, Instance, Row
from biqbin._native.base cimport wide
from biqbin._native.runtime cimport Arena


cdef enum:
    # If the weights' magnitudes sum to at most two to this power, all their sums are exact in float64.
    EXACT_BITS = 50


cdef class Subproblem:
    cdef Arena arena
    cdef readonly Instance instance
    cdef bint dominance
    # Vertex v of the instance is vertex labels[v] / 2 here, on its other side if labels[v] is odd.
    cdef int *labels
    cdef int *originals  # for each vertex here, the first vertex of the instance in it
    cdef readonly int n
    cdef int stride
    cdef wide *exact  # It is n by n, and NULL if `weights` is exact.
    cdef double *given  # In that case, this has the instance's weights.
    cdef wide given_total
    cdef double *sums
    cdef int *followers
    cdef double *weights  # laid out as base.h says
    cdef double mass  # the sum of |weights| over the pairs
    cdef wide offset  # the weight that is cut when all vertices here are on one side
    cdef wide total
    cdef readonly int row_count
    cdef Row *rows
    cdef Edge *terms

    cdef int *parent
    cdef int *joins
    cdef int join_count
    cdef int *slots
    cdef readonly bint explains  # for a proof
    cdef int *reasons  # three for each join that a row implies: the join, and the row
    cdef int reason_count

    cdef bint apply(self, const int *pairs, int count) noexcept nogil
    cdef int find(self, int v) noexcept nogil
    cdef bint join(self, int a, int b, int opposite) noexcept nogil
    cdef bint imply(self, int a, int b, int opposite, int row) noexcept nogil
    cdef void number_vertices(self) noexcept nogil
    cdef int keep_objective(self) except -1
    cdef wide weight_at(self, int a, int b) noexcept nogil
    cdef void contract_matrix(self) noexcept nogil
    cdef void contract_objective(self) noexcept nogil
    cdef void contract_row(self, const Row *given, Row *row) noexcept nogil
    cdef bint propagate(self) noexcept nogil
    cdef void join_dominated(self) noexcept nogil
    cdef void round_weights(self) noexcept nogil
    cdef bint is_balance(self, const Row *row) noexcept nogil
    cdef bytes expand(self, const char *sides)
