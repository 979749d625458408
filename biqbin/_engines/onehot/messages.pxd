cimport cython
from libc.stdint cimport int64_t

from biqbin._engines.tables.network cimport Network
from biqbin._native.runtime cimport Arena


@cython.final
cdef class Messages:
    cdef Arena arena
    cdef Network network
    # One block of `size` entries holds all multipliers, so that one copy saves or restores them.
    cdef Py_ssize_t size
    cdef int64_t *message
    cdef int64_t *price  # of each side row
    cdef int64_t *surcharge  # of each value: its weights in the side rows times their prices
    cdef int64_t *refund  # one entry: the side rows' limits times their prices
    cdef bint keeps_share  # Whether a pass leaves part of each cost behind, for the prices to work on.
    # A group's values are numbered from 0 here. The first `alive[g]` of its stretch are still possible.
    cdef int *domain
    cdef int *alive
    cdef int64_t *excess  # of each value: what the last pass has left there, above its group's least
    cdef int64_t *rise  # of each value: how far the bound would rise at least if it were chosen
    cdef int64_t *floor  # of each arc: the least entry of its table, which the bound includes
    cdef int64_t *table_floor  # The same for each larger table.
    cdef int *counted_for  # This is 1 more than the variable whose rises have last counted one's excess.
    # These are scratch space, with room for each value of a group.
    cdef int64_t *gathered
    cdef int64_t *minima
    cdef int64_t *sums
    cdef int64_t *choice_costs
    cdef int64_t bound  # of the last pass, on the cost of all solutions within the domains
    cdef int64_t work  # table entries that have been read
    cdef int failed  # the group at which the last failure showed, or -1
    cdef bint is_forward

    cdef int sides_of(self, int g, int arc) noexcept nogil
    cdef void find_minima(self, int g, int arc, bint with_excess, const int *chosen) noexcept nogil
    cdef void sum_tuples(self, int h, int g, bint with_excess, const int *chosen) noexcept nogil
    cdef void remove_dear_tuples(self, int h, int64_t most) noexcept nogil
    cdef void sweep(self) noexcept nogil
    cdef int64_t collect(self, int g, int arc) noexcept nogil
    cdef int filter(self, int64_t most, bint at_once) noexcept nogil
    cdef int remove_dear(self, int g, int64_t most) noexcept nogil
    cdef void measure_rises(self, int g, bint for_proof) noexcept nogil
    cdef void choose(self, int g, int value) noexcept nogil
    cdef void remove_at(self, int g, int place) noexcept nogil
    cdef void round(self, int *chosen) noexcept nogil
