"""A depth-first search that can pause at any node, and that estimates its own size by dives.

An engine derives its tree from `DepthFirst`, and keeps the levels in whatever way suits its bound.
Time is never read from a clock. It is counted in units of work, so a seed gives one tree.
"""

from biqbin._native.runtime cimport Interrupt

cdef enum:
    EXHAUSTED, PAUSED, FOUND

# The interrupt reads the clock, which costs as much as a cheap node. So it is asked only after this
# many seconds of work.
cdef double POLL_SECONDS = 5e-5
# A dive ends at a level that is this wide, which is as good as endless.
cdef double WIDEST = 1e100
# No counter reaches this.
cdef double BEYOND = 2.0 ** 62


cdef class DepthFirst:
    cdef int64_t work(self) noexcept nogil:
        """All units of work so far."""
        return 0

    cdef int start(self) except -1 nogil:
        """Open the first level below the node that is loaded. Returns whether it is a solution."""
        return False

    cdef int backtrack(self) except -1 nogil:
        """Go up to the deepest level that has a child worth trying. Returns whether there is one."""
        return False

    cdef int descend(self) except -1 nogil:
        """Bound that child, and open a level unless it is pruned. Returns whether it is a solution."""
        return False

    cdef bint must_pause(self) noexcept nogil:
        """Whether the tree has a reason of its own to hand its nodes back, such as a full stack."""
        return False

    cdef int start_dive(self) except -1:
        """Go to the root. Returns whether that is open."""
        return False

    cdef int dive(self, uint64_t *random) noexcept nogil:
        """Bound the current node, and move to a random child. Returns the number of its children."""
        return 0

    cdef int64_t work_of_nodes(self) noexcept nogil:
        """The part of the work that grows with the tree, as opposed to that which is paid once."""
        return self.work()

    def take_seconds(self):
        """The seconds of the work since the last call."""
        earlier, self.charged_work = self.charged_work, self.work()
        return self.work_seconds * (self.charged_work - earlier)

    def run(self, offer, double seconds, int64_t nodes, Interrupt interrupt, bint resumes=False):
        """Search below the loaded node, or go on after a pause, for so many seconds and nodes.

        `offer` is called at each solution that may be wanted. Returns whether the search is over.
        """
        cdef int64_t last_work = self.work() + <int64_t>min(max(seconds / self.work_seconds, 1), BEYOND)
        cdef int64_t last_node = self.nodes + nodes
        cdef int outcome, is_solution = False
        if not resumes:
            with nogil:
                is_solution = self.start()
        if is_solution:
            offer()
        while (outcome := self.advance(last_work, last_node, interrupt)) == FOUND:
            offer()
        return outcome == EXHAUSTED

    cdef int advance(self, int64_t last_work, int64_t last_node, interrupt) except -1:
        cdef Interrupt stop = interrupt
        cdef int64_t work, poll_due = 0, between_polls = <int64_t>(POLL_SECONDS / self.work_seconds)
        with nogil:
            while self.backtrack():
                work = self.work()
                if work >= last_work or self.nodes >= last_node or self.must_pause():
                    return PAUSED
                if work >= poll_due:
                    poll_due = work + between_polls
                    if stop.check():
                        return PAUSED
                self.nodes += 1
                if self.descend():
                    return FOUND
        return EXHAUSTED

    def estimated_seconds(self, double seconds, int least_dives, uint64_t seed, Interrupt interrupt):
        """The seconds of the whole tree, from random dives that take about so many (Knuth, 1975).

        Each node of a dive stands for as many as the product of the numbers of children above it.
        """
        cdef double total = 0, width, last_work = self.work() + seconds / self.work_seconds
        cdef int64_t began, dives = 0
        cdef int children
        while dives < least_dives or (total and self.work() < last_work and not interrupt.stopped):
            dives += 1
            width = self.start_dive()
            with nogil:
                while 0 < width < WIDEST and not interrupt.check():
                    began = self.work_of_nodes()
                    children = self.dive(&seed)
                    total += width * (self.work_of_nodes() - began)
                    width *= children
        return self.work_seconds * total / dives
