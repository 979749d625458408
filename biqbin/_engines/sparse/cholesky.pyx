"""Whether Cholesky's method runs through on Diag(y) - M, by the multifrontal method.

A front gathers its pivots' rows of the matrix, and what its children have left over. It eliminates
its pivots, and leaves the rest to its parent (Duff and Reid, 1983).
"""

from biqbin._engines.sparse.dissection cimport Dissection, Front
from biqbin._engines.sparse.factor cimport Factor
from biqbin._engines.sparse.kernels cimport BQ_FRONT_BLOCK, BQ_FRONT_UNIT, bq_front
from biqbin._engines.sparse.matrix cimport Matrix
from biqbin._native.crew cimport bq_parts_for, bq_seat, bq_share
from biqbin._native.runtime cimport Arena

# To add an entry to a front whose memory is new takes about this many processor cycles.
cdef double ENTRY_CYCLES = 8


cdef struct Addition:
    const bq_front *child
    const bq_front *parent
    const int *rows  # of the parent, for each vertex that the child has left
    int count
    int parts


def is_definite(Dissection plan not None, y, Factor factor not None):
    """The factor gives the kernels and the interrupt, after which the answer is False too."""
    cdef Arena scratch = Arena()
    cdef int n = plan.matrix.n, number, k
    cdef double *diagonal = scratch.doubles(n)
    cdef int *row_of = scratch.ints(n)
    cdef double *strips = scratch.doubles((plan.widest + 2 * BQ_FRONT_UNIT) * BQ_FRONT_BLOCK)
    cdef DenseFront front
    cdef bint succeeded
    for k in range(n):
        diagonal[k] = y[k]
    waiting = []
    for number in range(plan.front_count):
        front = DenseFront()
        front.lay_out(plan.fronts + number, row_of, strips)
        for k in range(front.plan.children):
            front.add_child(waiting.pop(), row_of, factor.interrupt.helpers)
        with nogil:
            front.add_rows(plan, plan.matrix, diagonal, row_of)
            succeeded = factor.kernels.eliminate_front(factor.interrupt.helpers, &front.dense,
                                                       factor.interrupt.handle())
        if not succeeded:
            return False
        waiting.append(front)
    return True


cdef inline int whole_units(int count) noexcept:
    return (count + BQ_FRONT_UNIT - 1) // BQ_FRONT_UNIT * BQ_FRONT_UNIT


cdef class DenseFront:
    """The pivots are padded with rows of the identity, and the rest with zeros."""

    cdef Arena arena
    cdef const Front *plan
    cdef bq_front dense

    cdef int lay_out(self, const Front *plan, int *row_of, double *strips) except -1:
        """This sets `row_of` for the front's vertices."""
        cdef int own = plan.end - plan.begin, pivots = whole_units(own), k
        cdef size_t size = pivots + whole_units(plan.rest_count)
        self.arena, self.plan = Arena(), plan
        self.dense = bq_front(size, pivots, self.arena.doubles(size * size), strips)
        for k in range(own):
            row_of[plan.begin + k] = k
        for k in range(own, pivots):
            self.dense.entries[k * size + k] = 1
        for k in range(plan.rest_count):
            row_of[plan.rest[k]] = pivots + k
        return 0

    cdef void add_rows(self, Dissection plan, Matrix matrix, const double *y,
                       const int *row_of) noexcept nogil:
        cdef double *row
        cdef int place, other, v, at
        for place in range(self.plan.begin, self.plan.end):
            v, row = plan.order[place], self.dense.entries + <size_t>row_of[place] * self.dense.size
            row[row_of[place]] += y[v]
            for at in range(matrix.begin[v], matrix.begin[v + 1]):
                other = plan.place[matrix.columns[at]]
                if other > place:
                    row[row_of[other]] -= matrix.entries[at]

    cdef int add_child(self, DenseFront child, const int *row_of, bq_seat *seat) except -1:
        cdef int count = child.plan.rest_count, k
        cdef int *rows = child.arena.ints(count)
        cdef Addition addition = Addition(&child.dense, &self.dense, rows, count,
                                          bq_parts_for(ENTRY_CYCLES * count * count / 2, count))
        for k in range(count):
            rows[k] = row_of[child.plan.rest[k]]
        with nogil:
            bq_share(seat, add_part, &addition, addition.parts)
        return 0


cdef void add_part(const void *arguments, int part) noexcept nogil:
    """The rows ascend in both fronts, so one upper triangle goes into the other."""
    cdef Addition a = (<const Addition *>arguments)[0]
    cdef const double *source
    cdef double *target
    cdef int i = part, j
    while i < a.count:
        source = a.child.entries + <size_t>(a.child.pivots + i) * a.child.size + a.child.pivots
        target = a.parent.entries + <size_t>a.rows[i] * a.parent.size
        for j in range(i, a.count):
            target[a.rows[j]] += source[j]
        i += a.parts
