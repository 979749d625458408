from biqbin._native.adjacency cimport Adjacency


cdef void descend(Adjacency graph, char *x) noexcept nogil
cdef void take_regions(Adjacency graph, char *x, const char *other, int *work) noexcept nogil
