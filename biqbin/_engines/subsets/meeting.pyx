"""Meeting in the middle (Horowitz and Sahni, 1974): all signed sums of two halves, each in order."""

from libc.stdint cimport int64_t, uint32_t

from biqbin._engines.subtree.depth_first cimport DepthFirst
from biqbin._native.runtime cimport Arena


cdef struct Sum:
    int64_t value
    uint32_t signs  # Bit k is set if number k of the half is taken away.
    uint32_t partner  # This is the first sum of the other half that makes the total at least 0.


cdef Sum *sorted_sums(Arena arena, list numbers, int64_t start) except NULL:
    """Each number doubles the list, by merging it with a shifted copy from the top down."""
    cdef Sum *sums = <Sum *>arena.take(<size_t>1 << len(numbers), sizeof(Sum))
    cdef Py_ssize_t count = 1, low, high, to
    cdef int64_t size
    cdef uint32_t when_low, when_high
    sums[0].value = start
    for k, number in enumerate(numbers):
        size, when_low, when_high = abs(number), (number >= 0) << k, (number < 0) << k
        low = high = count - 1
        with nogil:
            for to in range(2 * count - 1, -1, -1):
                if high >= 0 and (low < 0 or sums[high].value + size >= sums[low].value - size):
                    sums[to], high = Sum(sums[high].value + size, sums[high].signs | when_high, 0), high - 1
                else:
                    sums[to], low = Sum(sums[low].value - size, sums[low].signs | when_low, 0), low - 1
        count *= 2
    return sums


cdef class Meeting(DepthFirst):
    """Each way to sign the numbers, with the first one positive, whose sum is within the window.

    A node is such a solution, and the unit of work is an offer. The first half is visited in a
    scattered order, so that the window shrinks after few offers.
    """

    cdef Arena arena
    cdef Sum *first
    cdef Sum *second
    cdef const Sum *own  # The sums of the second half are being tried with this one.
    cdef Py_ssize_t partner  # This is the next of them.
    cdef int way  # This is -1 while they are tried downward, and 1 while upward.
    cdef int split
    cdef Py_ssize_t firsts, seconds, turn
    cdef public int64_t window

    def __init__(self, list numbers):
        cdef Py_ssize_t i, j
        self.arena, self.split = Arena(), (len(numbers) + 1) // 2
        self.first = sorted_sums(self.arena, numbers[1:self.split], numbers[0])
        self.second = sorted_sums(self.arena, numbers[self.split:], 0)
        self.firsts = <Py_ssize_t>1 << (self.split - 1)
        self.seconds = j = <Py_ssize_t>1 << (len(numbers) - self.split)
        self.own, self.partner, self.way = self.first, -1, 1
        with nogil:
            for i in range(self.firsts):
                while j > 0 and self.first[i].value + self.second[j - 1].value >= 0:
                    j -= 1
                self.first[i].partner = j

    cdef int64_t work(self) noexcept nogil:
        return self.nodes

    cdef int backtrack(self) except -1 nogil:
        while not (0 <= self.partner < self.seconds
                   and self.way * (self.own.value + self.second[self.partner].value) <= self.window):
            if self.way > 0 and self.turn == self.firsts:
                return False
            if self.way > 0:  # Runs of 256 sums stay together, which suits the cache.
                self.own = self.first + (((self.turn >> 8) * 0x1e3779b1 << 8 | self.turn & 255) & (self.firsts - 1))
                self.turn += 1
            self.way = -self.way
            self.partner = <Py_ssize_t>self.own.partner - (self.way < 0)
        return True

    cdef int descend(self) except -1 nogil:
        self.partner += self.way
        return True

    def solution(self):
        """The signs of all numbers but the first, as bits."""
        return <object>self.own.signs | <object>self.second[self.partner - self.way].signs << (self.split - 1)

    @property
    def share_done(self):
        return self.turn / <double>self.firsts
