"""Meeting in the middle (Horowitz and Sahni, 1974): all signed sums of two halves, each in order."""

from libc.stdint cimport int64_t, uint32_t

from biqbin._native.runtime cimport Arena, Interrupt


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


def meet(list numbers, int64_t window, offer, Interrupt interrupt):
    """Offer each way to sign the numbers, with the first one positive, whose sum is within the window.

    `offer` takes the signs of the others as bits, and returns the window that holds from then on.
    Returns whether all were seen. The first half is visited in a scattered order, so that the
    window shrinks after few offers.
    """
    cdef Arena arena = Arena()
    cdef int split = (len(numbers) + 1) // 2, way
    cdef Sum *first = sorted_sums(arena, numbers[1:split], numbers[0])
    cdef Sum *second = sorted_sums(arena, numbers[split:], 0)
    cdef Py_ssize_t firsts = <Py_ssize_t>1 << (split - 1), seconds = <Py_ssize_t>1 << (len(numbers) - split)
    cdef Py_ssize_t i, j = seconds, turn
    cdef const Sum *own
    with nogil:
        for i in range(firsts):
            while j > 0 and first[i].value + second[j - 1].value >= 0:
                j -= 1
            first[i].partner = j
        for turn in range(firsts):
            # Runs of 256 sums stay together, which suits the cache.
            own = first + (((turn >> 8) * 0x1e3779b1 << 8 | turn & 255) & (firsts - 1))
            for way in range(-1, 2, 2):
                j = <Py_ssize_t>own.partner - (way < 0)
                while 0 <= j < seconds and way * (own.value + second[j].value) <= window:
                    with gil:
                        window = offer(<object>own.signs | <object>second[j].signs << (split - 1))
                        if interrupt():
                            return False
                    j += way
            if turn & 0xffff == 0xffff and interrupt.check():
                break
    return not interrupt()
