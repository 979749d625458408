from biqbin._native.runtime cimport Arena


cdef class Adjacency:
    cdef Arena arena
    cdef readonly int n
    cdef readonly int arc_count
    cdef readonly int hub  # a vertex that has far more neighbours than any other, or -1
    cdef int *begin
    cdef int *to
    cdef double *weight

    cdef int allocate(self, int n, int arcs) except -1
    cdef void find_hub(self) noexcept
