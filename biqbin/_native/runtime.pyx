"""Memory, the request to stop, and the choice of kernels."""

from cpython.exc cimport PyErr_CheckSignals
from libc.stdlib cimport calloc, free
from posix.time cimport CLOCK_MONOTONIC, clock_gettime, timespec

from biqbin._native.base cimport bq_widest_lanes

import os

from biqbin._stopping import must_stop_now, poll as poll_deadline

cdef extern from *:
    """
    #include <sys/mman.h>
    #ifdef MADV_HUGEPAGE
    #define bq_advise_large_pages(start, size) madvise(start, size, MADV_HUGEPAGE)
    #else
    #define bq_advise_large_pages(start, size) 0
    #endif
    #define bq_read_flag(flag) __atomic_load_n(flag, __ATOMIC_RELAXED)
    #define bq_write_flag(flag, value) __atomic_store_n(flag, value, __ATOMIC_RELAXED)
    """
    int read_flag "bq_read_flag"(int *flag) nogil
    void write_flag "bq_write_flag"(int *flag, int value) nogil
    int bq_advise_large_pages(void *start, size_t size) nogil

cdef size_t CACHE_LINE = 64
# A block of so many bytes is worth large pages, which spare most of the page faults.
cdef size_t LARGE_BLOCK = 8 << 20
# Seconds between polls. A node takes ten times as long, and a poll a hundredth.
cdef double POLL_INTERVAL = 0.001
# A pause that may grow is this many times the last, so a time limit is passed by 2 % at most.
cdef double POLL_GROWTH = 1.02
LANES = {"avx512": 16, "avx2": 8, "baseline": 4}
# This variable hides the wider sets, so that the tests can run as on an older processor.
cdef int WIDEST = min(LANES.get(os.environ.get("BIQBIN_INSTRUCTION_SET"), 16), bq_widest_lanes())


cdef void prefer_large_pages(void *block, size_t size) noexcept nogil:
    if size >= LARGE_BLOCK:
        bq_advise_large_pages(<void *>(<size_t>block & ~<size_t>4095), size + (<size_t>block & 4095))


cdef int poll_now() except -1:
    PyErr_CheckSignals()
    poll_deadline()
    return 0


cdef class Arena:
    """Owns zeroed, aligned blocks, each with a vector's length to spare at its end."""

    cdef void *take(self, size_t count, size_t size) except NULL:
        cdef void **block = <void **>calloc(count * size + 3 * CACHE_LINE, 1)
        if block == NULL:
            raise MemoryError(f"cannot allocate {count * size >> 20} MB")
        prefer_large_pages(block, count * size)
        block[0] = self.last
        self.last = block
        return <void *>((<size_t>block + CACHE_LINE) & ~(CACHE_LINE - 1))

    cdef int *ints(self, size_t count) except NULL:
        return <int *>self.take(count, sizeof(int))

    cdef float *floats(self, size_t count) except NULL:
        return <float *>self.take(count, sizeof(float))

    cdef double *doubles(self, size_t count) except NULL:
        return <double *>self.take(count, sizeof(double))

    def __dealloc__(self):
        cdef void *block
        while self.last != NULL:
            block = self.last
            self.last = (<void **>block)[0]
            free(block)


cdef int ask(void *interrupt) noexcept nogil:
    return (<Interrupt>interrupt).check()


cdef class Interrupt:
    """Calls `poll` now and then from loops that hold no GIL, until it says to stop.

    Calling an interrupt does the same from Python, and raises what `poll` may have raised.

    It is a kernel's one link to the rest of the run, so it also holds the thread's seat in its
    crew, through which idle threads can help.
    """

    def __init__(self, poll=None, double interval=POLL_INTERVAL, Seat seat=None, double longest=0):
        """The seconds between two polls grow from `interval` to `longest`, if that is more."""
        self.poll, self.seat = poll, seat
        self.interval, self.longest = interval, max(interval, longest)
        self.helpers = NULL if seat is None else seat.seat

    cdef bint check(self) noexcept nogil:
        cdef timespec clock
        clock_gettime(CLOCK_MONOTONIC, &clock)
        cdef double now = clock.tv_sec + 1e-9 * clock.tv_nsec
        if (now >= self.due or read_flag(&self.is_woken)) and not self.stopped:
            if now >= self.due:
                self.interval = min(POLL_GROWTH * self.interval, self.longest)
                self.due = now + self.interval
            with gil:
                write_flag(&self.is_woken, False)
                self.ask_python()
        return self.stopped

    def wake(self):
        """Have the next check poll, since a message is waiting. Any thread may call this."""
        write_flag(&self.is_woken, True)

    cdef void ask_python(self) noexcept:
        # What `poll` does, such as saving a checkpoint, must not be cut off itself.
        earlier = must_stop_now.set(None)
        try:
            PyErr_CheckSignals()
            self.stopped = self.poll is not None and self.poll()
        except BaseException as error:
            self.error = error
            self.stopped = True
        must_stop_now.reset(earlier)

    cdef bq_interrupt handle(self) noexcept nogil:
        cdef bq_interrupt handle
        handle.stopped = ask
        handle.context = <void *>self
        return handle

    def __call__(self):
        self.check()
        error, self.error = self.error, None
        if error is not None:
            raise error
        return self.stopped


def instruction_sets():
    """The names of those that this processor can run, fastest first."""
    return [name for name, lanes in LANES.items() if lanes <= WIDEST]


cdef int lanes_of(str instruction_set) except -1:
    return min(LANES.get(instruction_set, 16), WIDEST)
