from biqbin._native.base cimport wide
from biqbin._native.integers cimport Integers
from biqbin._native.runtime cimport Arena


cdef struct Edge:
    wide weight
    int head  # less than tail
    int tail


cdef struct Row:
    wide constant
    int begin  # its edges are terms[begin:end]
    int end
    int origin  # its index in the instance
    bint equal


cdef class Instance:
    cdef Arena arena
    cdef readonly object form
    cdef readonly dict structures  # This keeps what has been found in the form.
    cdef public bint is_contracted  # This is set if it is what a node leaves of a core.
    cdef readonly int n
    cdef readonly int edge_count
    cdef readonly int row_count
    cdef readonly int given_rows  # the others stand for conflicts
    cdef readonly int term_count
    cdef Edge *edges
    cdef Edge *terms
    cdef Row *rows
    cdef Integers conflicts
    cdef bint is_expanded, has_tables
    cdef readonly object step
    cdef readonly object lowest
    cdef readonly object highest
    cdef readonly object total  # of the weights
    cdef readonly double typical_field  # the mean over the vertices of the norm of their weights
    cdef int read_objective(self, edges) except -1
    cdef int read_rows(self, rows, conflicts) except -1
    cdef int expand_conflicts(self) except -1
    cdef int measure(self) except -1


cdef inline wide common_divisor(wide a, wide b) noexcept nogil:
    while b != 0:
        a, b = b, a % b
    return -a if a < 0 else a


cdef inline bint holds(const Row *row, wide cut) noexcept nogil:
    return cut + row.constant == 0 or (cut + row.constant > 0 and not row.equal)


cdef inline wide cut_value(const Edge *edges, int begin, int end, const char *x) noexcept nogil:
    cdef wide total = 0
    cdef int e
    for e in range(begin, end):
        total += edges[e].weight & -<wide>(x[edges[e].head] ^ x[edges[e].tail])
    return total
