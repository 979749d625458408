"""The threads of one process, of which the idle ones help inside the others' nodes.

csrc/native/crew.h says how kernels share their work.
"""


cdef void make_call(const void *calls, int part) noexcept nogil:
    with gil:
        (<object>calls)(part)


cdef class Crew:
    def __cinit__(self, int threads):
        self.crew, self.threads = bq_crew_new(threads), threads
        if self.crew == NULL:
            raise MemoryError(f"cannot allocate a crew of {threads} threads")

    def __dealloc__(self):
        bq_crew_free(self.crew)


cdef class Seat:
    """One thread's place in a crew. No other thread may use it."""

    def __cinit__(self, Crew crew not None, int number):
        if not 0 <= number < crew.threads:
            raise ValueError(f"a crew of {crew.threads} threads has no seat {number}")
        self.crew, self.seat = crew, bq_crew_seat(crew.crew, number)

    def help(self, double seconds):
        """Work for the others for so long, or sleep."""
        cdef long parts
        with nogil:
            parts = bq_help(self.seat, seconds)
        self.parts_done += parts

    def share(self, calls):
        """Make the calls, side by side if threads are idle, and return their results.

        That gains only if they spend their time in kernels, and those must not use this seat.
        """
        results, errors = [None] * len(calls), []

        def call(part):
            try:
                results[part] = calls[part]()
            except BaseException as error:
                errors.append(error)

        cdef const void *task = <const void *>call
        cdef int parts = len(calls)
        with nogil:
            bq_share(self.seat, make_call, task, parts)
        if errors:
            raise errors[0]
        return results

    def is_wanted(self):
        """Whether another thread has shared work since this was last asked."""
        cdef unsigned before = self.shares_seen
        self.shares_seen = bq_others_shares(self.seat)
        return self.shares_seen != before
