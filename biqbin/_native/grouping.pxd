# The one builder of adjacency lists: a stable counting sort, which tells each item its place.

from biqbin._native.instance cimport Instance
from biqbin._native.runtime cimport Arena


cdef inline void group_by(const int *keys, Py_ssize_t count, int groups, int *begin,
                          int *places) noexcept nogil:
    """The items of group g get the places from begin[g] to begin[g + 1], in their own order.

    `begin` must hold groups + 2 zeros. An item with a negative key gets no place. The places may be
    written over the keys.
    """
    cdef Py_ssize_t k
    cdef int g
    for k in range(count):
        if keys[k] >= 0:
            begin[keys[k] + 2] += 1
    for g in range(groups):
        begin[g + 2] += begin[g + 1]
    for k in range(count):
        g = keys[k]
        if g >= 0:
            places[k] = begin[g + 1]
            begin[g + 1] += 1


cdef inline int *arc_places(Instance instance, int *begin, Arena scratch) except NULL:
    """Edge e is at place 2e in the list of its head, and at place 2e + 1 in that of its tail."""
    cdef int *ends = scratch.ints(2 * <size_t>instance.edge_count)
    cdef Py_ssize_t e
    for e in range(instance.edge_count):
        ends[2 * e], ends[2 * e + 1] = instance.edges[e].head, instance.edges[e].tail
    group_by(ends, 2 * <Py_ssize_t>instance.edge_count, instance.n, begin, ends)
    return ends
