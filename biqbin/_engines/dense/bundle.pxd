from biqbin._native.runtime cimport Arena

cdef enum:
    CAPACITY = 40


cdef class Bundle:
    cdef Arena arena
    cdef int count
    cdef int length  # multipliers
    cdef size_t square
    cdef float *matrices[CAPACITY]
    cdef float *violations[CAPACITY]
    cdef double values[CAPACITY]
    cdef double weights[CAPACITY]
    cdef float *centre
    cdef float *floor
    cdef float *trial
    cdef double *mean  # the violations of the mixture
    cdef double *active

    cdef double mix(self, const double *weights, double step) noexcept nogil
    cdef double propose(self, double step) noexcept nogil
    cdef void newton_weights(self, double step, double *weights) noexcept nogil
    cdef void aggregate(self, float *x) noexcept nogil
    cdef void make_room(self) noexcept nogil
