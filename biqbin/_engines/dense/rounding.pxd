from libc.stdint cimport uint64_t

from biqbin._engines.dense.kernels cimport bq_dense_kernels, bq_local
from biqbin._engines.dense.model cimport Model
from biqbin._engines.dense.subproblem cimport Subproblem
from biqbin._native.runtime cimport Arena, Interrupt


cdef class Rounding:
    cdef Arena arena
    cdef Subproblem sub
    cdef Interrupt interrupt
    cdef const bq_dense_kernels *kernels
    cdef bq_local local
    cdef uint64_t random
    cdef double *best
    cdef double best_value  # measured from the subproblem's centre
    cdef char *sides

    cdef void reset(self) noexcept nogil
    cdef void keep(self, double value) noexcept nogil
    cdef bytes solution(self)
    cdef void run_tabu(self, int stretches, int moves) noexcept nogil
    cdef void run_roundings(self, Model model, int trials, int moves) noexcept nogil
    cdef double round_node(self, Model model, int effort) noexcept nogil
