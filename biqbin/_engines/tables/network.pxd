from libc.stdint cimport int64_t

from biqbin._native.base cimport wide
from biqbin._native.instance cimport Instance
from biqbin._native.integers cimport Integers
from biqbin._native.runtime cimport Arena
from biqbin._native.tables cimport Layout


cdef struct Arc:  # one of the two directions of a table, seen from the group that owns it
    int other  # the group at the far end
    int reverse  # the arc in the other direction
    Py_ssize_t message  # where its message begins, with an entry for each of the owner's values
    int64_t *costs  # a row for each of the owner's values
    # An arc between a variable and the tuples of a larger table has no costs. It has the variable's
    # value in each tuple, and the distance between tuples that differ by one step of that value.
    const int *value_in
    int stride


cdef class Network:
    cdef Arena arena
    # The first groups are the variables. Each larger table is one more, whose values are its tuples.
    cdef readonly int variables, count
    cdef readonly int choices  # This is the number of the variables' values that are literals.
    cdef int *first_value  # of each group, and then the number of all values
    cdef int *literal  # of each value, or -1 for a group's "none"
    cdef int *value_of  # for each vertex, the value that is its group's literal on it
    cdef int *group_of  # of each vertex
    cdef int *first_arc  # of each group; those to other variables ascend by their far ends
    cdef int *end_of_pairs  # of each group: its arcs to tuples begin here
    cdef Arc *arcs
    cdef int64_t *unary
    cdef Py_ssize_t message_size
    cdef readonly Py_ssize_t entries  # of all tables
    cdef int64_t largest_total  # no allowed solution costs more
    cdef int64_t forbidden  # the cost of a pair or a value that is not allowed
    cdef object offset
    cdef readonly int shift  # Costs are the objective's units times two to this power.

    cdef int lay_out_groups(self, Instance instance, grouping) except -1
    cdef dict lay_out_arcs(self, Instance instance, conflicts, Layout tables)
    cdef int link_tuples(self, Layout tables) except -1
    cdef int fill(self, Instance instance, dict arc_between, Integers tuple_costs) except -1
    cdef int forbid(self, dict arc_between, int p, int q) except -1
    cdef int absorb_pairs(self, dict arc_between) except -1
    cdef bytes sides(self, const int *chosen, int vertices)
    cdef int64_t scaled(self, wide cost) noexcept
    cdef int64_t most_cost(self, wanted) except? -1
    cdef object most_value(self, int64_t cost)


cdef void set_cost(Network network, int arc, int a, int b, int64_t cost) noexcept


cdef inline int size_of(Network network, int group) noexcept nogil:
    return network.first_value[group + 1] - network.first_value[group]
