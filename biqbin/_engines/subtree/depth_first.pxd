from libc.stdint cimport int64_t, uint64_t


cdef class DepthFirst:
    cdef public double work_seconds  # One unit of work takes this many seconds.
    cdef readonly int64_t nodes
    cdef int64_t charged_work

    cdef int64_t work(self) noexcept nogil
    cdef int start(self) except -1 nogil
    cdef int backtrack(self) except -1 nogil
    cdef int descend(self) except -1 nogil
    cdef bint must_pause(self) noexcept nogil
    cdef int start_dive(self) except -1
    cdef int dive(self, uint64_t *random) noexcept nogil
    cdef int64_t work_of_nodes(self) noexcept nogil
    cdef int advance(self, int64_t last_work, int64_t last_node, interrupt) except -1
