from biqbin._engines.dense.certificate cimport Certificate
from biqbin._engines.dense.lowrank cimport LowRank


cdef class WarmRounds:
    cdef LowRank model
    cdef Certificate certificate
    cdef int rounds, rounds_below, failures
    cdef readonly bint should_branch

    cdef void restart(self) noexcept nogil
    cdef bint stalls(self) noexcept nogil
    cdef double run_turn(self, double goal) noexcept nogil
    cdef double run_round(self, double goal) noexcept nogil
