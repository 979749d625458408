from biqbin._engines.sparse.matrix cimport Matrix
from biqbin._native.runtime cimport Arena


# Vertices are named by their places in the order of elimination here.
cdef struct Front:
    int begin, end  # of its pivots
    int children  # It takes the updates of this many of the latest fronts that are still waiting.
    int rest_count
    int *rest  # the later vertices that its pivots and its children touch, ascending


cdef class Subgraph


cdef class Dissection:
    cdef Arena arena
    cdef Matrix matrix
    cdef int *order
    cdef int *place  # of each vertex in the order
    cdef Front *fronts  # Each comes after its children.
    cdef int front_count
    cdef readonly int widest
    cdef readonly double flops

    cdef int dissect(self, Subgraph graph) except -1
    cdef void add_front(self, Subgraph graph, const int *sides, int children) noexcept
    cdef int find_rests(self) except -1


cdef class Subgraph:
    cdef Arena arena
    cdef int n
    cdef int *names  # of its vertices in the matrix
    cdef int *begin
    cdef int *to

    cdef Subgraph part(self, const int *sides, int side)
    cdef int search(self, int root, int *levels, int *queue) noexcept nogil
    cdef int set_heights(self, double *height) except -1
    cdef bint bisect(self, int *sides) except -1
