"""What a compiled search has done, for the checker to follow. _checker/traces.pyx reads it.

The checker keeps a stack of boxes. A split makes two of the top one, evidence is about the top one,
and a pop says that it is done with.
"""

from libc.stdlib cimport free, realloc

from biqbin._engines.proof import evidence

cdef enum:
    POP, SPLIT, EVIDENCE


cdef bint make_room(void **block, size_t count, size_t *room) noexcept nogil:
    """For one more item of 8 bytes."""
    cdef void *larger
    if count == room[0]:
        larger = realloc(block[0], 8 * (2 * count + 1024))
        if larger == NULL:
            return False
        block[0], room[0] = larger, 2 * count + 1024
    return True


cdef class Trace:
    def __dealloc__(self):
        free(self.naturals)
        free(self.numbers)

    cdef void natural(self, uint64_t value) noexcept nogil:
        if self.is_on and make_room(<void **>&self.naturals, self.natural_count, &self.natural_room):
            self.naturals[self.natural_count] = value
            self.natural_count += 1
        else:
            self.has_failed |= self.is_on

    cdef void number(self, double value) noexcept nogil:
        if self.is_on and make_room(<void **>&self.numbers, self.number_count, &self.number_room):
            self.numbers[self.number_count] = value
            self.number_count += 1
        else:
            self.has_failed |= self.is_on

    cdef void split(self, int variable, bint is_upper_first) noexcept nogil:
        self.natural(SPLIT)
        self.natural(variable)
        self.natural(is_upper_first)

    cdef void evidence(self) noexcept nogil:
        self.natural(EVIDENCE)

    cdef void pop(self) noexcept nogil:
        self.natural(POP)

    def clear(self):
        self.natural_count = self.number_count = 0

    def encoded(self):
        if self.has_failed:
            raise MemoryError("cannot allocate the trace of a proof")
        naturals = (<char *>self.naturals)[:8 * self.natural_count] if self.natural_count else b""
        numbers = (<char *>self.numbers)[:8 * self.number_count] if self.number_count else b""
        return evidence.naturals(naturals) + evidence.reals(numbers)
