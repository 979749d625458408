from biqbin._engines.dense.lagrangian cimport Lagrangian
from biqbin._engines.dense.model cimport Model
from biqbin._native.runtime cimport Arena


cdef class Certificate:
    cdef Arena arena
    cdef Model model
    cdef Lagrangian lagrangian
    cdef double *work
    cdef double *base  # y before the shift
    cdef double *y
    cdef float *gamma
    cdef float *row_gamma
    cdef char *sides
    cdef bint coarse
    cdef double unit  # of gamma, if it is coarse
    cdef double exclusion  # the multiplier of the inequality that only `sides` violates

    cdef void round_multipliers(self) noexcept nogil
    cdef double square_weight(self) noexcept nogil
    cdef void take_model(self) noexcept nogil
    cdef double shift_by(self, double shift) noexcept nogil
    cdef double attempt(self, double shift) noexcept nogil
    cdef double attempt_below(self, double goal) noexcept nogil
    cdef double prove_below(self, double goal) noexcept nogil
    cdef void take_cut(self) noexcept nogil
