from biqbin._engines.dense.model cimport Model
from biqbin._native.runtime cimport Arena


cdef class Branching:
    cdef Arena arena
    cdef double *work
    cdef bint by_pair, by_vertex, most_fractional

    cdef (int, int, int) pick(self, Model model) noexcept nogil
