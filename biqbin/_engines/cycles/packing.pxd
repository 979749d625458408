from libc.stdint cimport uint64_t

from biqbin._native.base cimport wide
from biqbin._native.instance cimport Instance
from biqbin._native.runtime cimport Arena, Interrupt


cdef extern from "engines/cycles/sweep.h" nogil:
    ctypedef struct Cycle "bq_cycle":
        double gamma
        int begin
        int size
        int start
        int idle

    void bq_sweep_cycles(int count, Cycle *cycles, const int *terms, double *trial)
    void bq_move_centre(int edges, double *centre, double *trial)


cdef class Packing:
    cdef Arena arena
    cdef Instance instance
    cdef Interrupt interrupt
    cdef readonly int n, m  # edges past the instance's weigh nothing
    cdef int edge_capacity
    cdef int *ends  # two for each edge
    cdef double *weight  # in units of `scale`
    cdef double *centre  # x - 1/2
    cdef double *trial  # the centre plus the step times the reduced weight, by term
    cdef readonly double scale, step
    cdef Cycle *cycles
    cdef int *terms  # twice an edge, plus 1 for 1 - x
    cdef uint64_t *keys
    cdef readonly int count, term_count
    cdef int capacity, term_capacity
    cdef wide *reduced  # exact, times 2^shift, as of the last `prove`
    cdef wide proven
    cdef int shift
    cdef bint fitted
    cdef readonly double work  # in terms swept

    cdef int add(self, int start, const int *terms, int size, double gamma) except -1 nogil
    cdef int index(self) except -1 nogil
    cdef uint64_t *slot(self, uint64_t key) noexcept nogil
    cdef void move(self, int term, double change) noexcept nogil
    cdef int sort(self) except -1
