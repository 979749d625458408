from libc.stdint cimport uint64_t

from biqbin._engines.sparse.kernels cimport bq_gon, bq_link
from biqbin._native.runtime cimport Arena


cdef class Pattern:
    cdef Arena arena
    cdef int n
    cdef readonly int count  # of gons, which are sorted by size
    cdef bq_gon *gons
    cdef int[8] gons_of_size
    cdef int *terms  # of each gon in turn: twice each of its pairs, plus 1 if the signs differ
    cdef readonly int term_count, pair_count
    cdef int *ends  # of the pairs, which are sorted by the lower one
    cdef double *weight  # of each pair's edge, or 0
    cdef int *begin
    cdef int *later  # where a vertex's links to later vertices begin
    cdef bq_link *links

    cdef int take_gons(self, bq_gon *gons, int count) except -1
    cdef void keep_distinct(self, int begin, int end, uint64_t *keys) noexcept nogil
    cdef int link(self) except -1
