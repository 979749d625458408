from libc.stdint cimport int64_t

from biqbin._engines.linear.program cimport Program
from biqbin._engines.linear.relaxation cimport Relaxation
from biqbin._native.runtime cimport Arena


cdef enum:  # Besides a variable, `choose` has these answers.
    INTEGRAL = -1
    TIGHTENED = -2
    REFUTED = -3


cdef class Branching:
    cdef Arena arena
    cdef Program program
    cdef Relaxation relaxation
    # For variable j and a side, entry 2 j + side has the sum of its observed losses, and their number.
    cdef double *losses
    cdef int *counts
    cdef double total_loss, total_count
    cdef int *candidates
    cdef double *scores
    cdef char *saved_values
    cdef int64_t probing_work

    cdef void observe(self, int variable, int side, double was, double loss) noexcept nogil
    cdef double score(self, double down, double up) noexcept nogil
    cdef int list_candidates(self) noexcept nogil
    cdef int choose(self, double bound, double goal, bint may_fix) noexcept nogil
