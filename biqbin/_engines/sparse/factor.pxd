from libc.stdint cimport uint64_t

from biqbin._engines.sparse.kernels cimport bq_gon, bq_multipliers, bq_rows, bq_sparse_kernels
from biqbin._engines.sparse.pattern cimport Pattern
from biqbin._native.adjacency cimport Adjacency
from biqbin._native.runtime cimport Arena, Interrupt


cdef class Factor:
    cdef Arena arena, pattern_arena
    cdef Adjacency graph
    cdef Interrupt interrupt
    cdef const bq_sparse_kernels *kernels
    cdef uint64_t random
    cdef int threads
    cdef int *inside
    cdef bq_rows rows
    cdef bq_multipliers multipliers
    cdef readonly Pattern pattern
    cdef readonly int n, rank
    cdef readonly double scale  # the mean norm of a row of C, which is the unit of all floats
    cdef public double step_scale  # Steps have this share of their usual length.
    cdef float *norm
    cdef float *share
    cdef float *rate
    cdef float *load
    cdef float *damping
    cdef float *energy  # the square of the velocity
    cdef float *inverse
    cdef float *mean_y
    cdef double memory  # the share of mean_y that is no longer its start
    cdef float *x  # This and the next two have an entry for each pair.
    cdef float *c
    cdef float *m
    cdef float *step  # From here on, there is an entry for each gon.
    cdef float *trial
    cdef readonly double slack, seconds
    cdef readonly double oscillation  # the mean energy after the last round

    cdef int use(self, bq_gon *gons, int count) except -1
    cdef void normalise(self) noexcept
    cdef void damp(self) noexcept nogil
    cdef void set_rates(self) noexcept nogil
    cdef void divide_sweep(self) noexcept nogil
    cdef int prepare_multipliers(self) except -1
