"""Depth-first search over boxes of integers, with a quadratic program at each node.

A level splits one integer's range in two. The integer is chosen by its pseudocosts, which are what
the bound has gained for each unit that it was pushed. Until it has any, both sides are tried.
"""

from libc.float cimport DBL_MAX
from libc.math cimport INFINITY, fabs, floor
from libc.stdint cimport int64_t, uint64_t
from libc.string cimport memset

from biqbin._engines.convex.quadratic_program cimport QuadraticProgram
from biqbin._engines.proof.trace cimport Trace
from biqbin._engines.subtree.depth_first cimport DepthFirst
from biqbin._native.base cimport bq_random_below
from biqbin._native.runtime cimport Arena

cdef enum:
    # The levels' saved programs may take this many doubles. The search hands back what lies deeper.
    SAVED_DOUBLES = 2_000_000

# A value this near to an integer counts as whole.
cdef double WHOLE = 1e-3
# After this many observations of each side, an integer's pseudocosts are trusted.
cdef int RELIABLE = 2


cdef struct Level:
    int integer
    double split  # The lower child ends at this value.
    int side  # This is 1 if the upper child comes first.
    int tried  # This many children have been begun.
    int discrepancies  # This many levels above are in their second child.
    double bound
    size_t begin, end  # The level's program is saved between these places.


cdef class BoxSearch(DepthFirst):
    cdef Arena arena
    cdef QuadraticProgram program
    cdef Trace trace
    cdef double *traced  # These are the box and the point as the trace has them.
    cdef list root_box
    cdef int *partners
    cdef Level *levels
    cdef double *saved
    cdef int depth
    cdef double *gains  # Each integer has the sum of its rates for each side, and their number.
    cdef int *observations
    cdef int64_t probing_work
    cdef public double most  # This is the largest cost that is wanted.
    # A search for solutions alone may leave out the nodes that have more discrepancies than this.
    cdef public double most_discrepancies

    def __init__(self, QuadraticProgram program, list root_box, list partners, Trace trace):
        """A variable that has a partner is positive only where that is 0."""
        cdef size_t size = program.size
        self.arena, self.program, self.root_box = Arena(), program, root_box
        self.partners, self.trace, self.traced = self.arena.ints(size), trace, self.arena.doubles(3 * size)
        for j in range(program.n):
            self.partners[j] = partners[j]
        self.saved = self.arena.doubles(SAVED_DOUBLES + 2 * (size + 7) * size)
        self.levels = <Level *>self.arena.take(min(SAVED_DOUBLES // (4 * size), 200 * size) + 2, sizeof(Level))
        self.gains, self.observations = self.arena.doubles(2 * size), self.arena.ints(2 * size)
        self.most_discrepancies = INFINITY

    cdef int64_t work(self) noexcept nogil:
        return self.program.work

    cdef int64_t work_of_nodes(self) noexcept nogil:
        return self.program.work - self.probing_work

    cdef bint is_wanted(self, double bound) noexcept nogil:
        return bound <= min(self.most, DBL_MAX)

    def begin_trace(self):
        """Begin anew, with the program that was solved last."""
        self.trace.clear()
        memset(self.traced, 0, 3 * self.program.size * sizeof(double))
        self.trace_program()

    cdef void trace_program(self) noexcept nogil:
        """Only what has changed in the box and the point is written."""
        cdef const double *state = self.program.low
        cdef int size = 3 * self.program.size * self.trace.is_on, count = 0, i
        for i in range(size):
            count += state[i] != self.traced[i]
        self.trace.evidence()
        self.trace.natural(count)
        for i in range(size):
            if state[i] != self.traced[i]:
                self.traced[i] = state[i]
                self.trace.natural(i)
                self.trace.number(state[i])

    cdef void trace_split(self, int j, double split, bint is_upper_first) noexcept nogil:
        self.trace.split(j, is_upper_first)
        self.trace.number(split)

    cdef void trace_tightening(self) noexcept nogil:
        """Each part that was cut off the traced box is split off, and popped."""
        cdef int size = self.program.size, j
        for j in range(self.program.n * self.trace.is_on):
            if self.program.low[j] != self.traced[j]:
                self.trace_split(j, self.program.low[j] - 1, False)
                self.trace.pop()
            if self.program.high[j] != self.traced[size + j]:
                self.trace_split(j, self.program.high[j], True)
                self.trace.pop()

    cdef void enter_child(self, const Level *level, int side) noexcept nogil:
        """The program must be the level's own."""
        cdef int j = level.integer
        cdef double distance = level.split + side - self.program.x[j], before = self.program.value
        if side:
            self.program.narrow(j, level.split + 1, self.program.high[j], self.most, self.partners[j])
        else:
            self.program.narrow(j, self.program.low[j], level.split, self.most, -1)
        if fabs(distance) > WHOLE and self.program.bound < INFINITY:
            self.gains[2 * j + side] += max(min(self.program.bound, 2 * self.most - before) - before, 0) / fabs(distance)
            self.observations[2 * j + side] += 1

    cdef double expected_gain(self, int j, int side, double distance) noexcept nogil:
        return distance * self.gains[2 * j + side] / (self.observations[2 * j + side] + 1e-9)

    cdef void choose(self, Level *level) noexcept nogil:
        """At a whole point the search goes on with the integer that is cheapest to move, so a
        solution is reached only when its box has no other point. The integer is -1 then."""
        cdef Level trial
        cdef int j, side
        cdef int64_t began
        cdef double best = -INFINITY, score, x, down, up, least = self.program.precision
        level.integer = -1
        for j in range(self.program.n):
            x = self.program.x[j]
            if self.program.low[j] == self.program.high[j]:
                continue
            trial.integer, trial.split = j, min(floor(x), self.program.high[j] - 1)
            if WHOLE < x - trial.split < 1 - WHOLE:
                for side in range(2):
                    if self.observations[2 * j + side] < RELIABLE:
                        began = self.program.work
                        self.enter_child(&trial, side)
                        self.program.restore(self.saved + level.begin)
                        self.probing_work += self.program.work - began
                down = self.expected_gain(j, 0, x - trial.split)
                up = self.expected_gain(j, 1, trial.split + 1 - x)
                score = (down + least) * (up + least)
            else:
                score = -1 if self.program.place[j] >= 0 else -2 - fabs(self.program.gradient[j])
            if score > best or level.integer < 0:
                best, level.integer, level.split, level.side = score, j, trial.split, x - trial.split > 0.5
        self.program.work += 10 * self.program.n

    cdef bint open_level(self, double bound) noexcept nogil:
        """Prune the box that was just solved, or split it. Returns whether it is a single point."""
        cdef Level *level = self.levels + self.depth + 1
        cdef const Level *parent
        level.bound, level.tried = max(bound, self.program.bound), 0
        if not self.is_wanted(level.bound):
            self.trace.pop()
            return False
        if self.program.bound > -INFINITY:
            self.program.tighten(self.most)
            self.trace_tightening()
        level.begin = level.discrepancies = 0
        if self.depth >= 0:
            parent = self.levels + self.depth
            level.begin, level.discrepancies = parent.end, parent.discrepancies + parent.tried - 1
        level.end = level.begin + self.program.save(self.saved + level.begin)
        self.choose(level)
        self.depth += level.integer >= 0
        if level.integer < 0:
            self.trace.pop()
        return level.integer < 0 and self.program.may_hold()

    cdef int start(self) except -1 nogil:
        self.depth = -1
        if self.trace.is_on:
            with gil:
                self.begin_trace()
        return self.open_level(-INFINITY)

    cdef int backtrack(self) except -1 nogil:
        cdef const Level *level
        cdef bint is_left
        while self.depth >= 0:
            level = self.levels + self.depth
            is_left = level.tried < 2 and level.discrepancies + level.tried <= self.most_discrepancies
            if is_left and self.is_wanted(level.bound):
                return True
            if level.tried < 2:
                self.trace.pop()
            self.depth -= 1
        return False

    cdef bint must_pause(self) noexcept nogil:
        cdef int size = self.program.size
        return self.levels[self.depth].end + 4 * size > SAVED_DOUBLES or self.depth >= 200 * size

    cdef int descend(self) except -1 nogil:
        cdef Level *level = self.levels + self.depth
        cdef int side = level.side ^ level.tried, partner = self.partners[level.integer]
        if level.tried:
            self.program.restore(self.saved + level.begin)
        else:
            self.trace_split(level.integer, level.split, side)
        if side and partner >= 0:
            self.trace_split(partner, 0, True)
            self.trace.pop()
        self.enter_child(level, side)
        if self.program.bound < INFINITY:
            self.trace_program()
        level.tried += 1
        return self.open_level(level.bound)

    def solution(self):
        self.program.work += 3000 * self.program.n
        return [int(self.program.low[j]) for j in range(self.program.n)]

    def open_nodes(self):
        """Each is given by its box and by the least that it can cost. The deepest comes last."""
        cdef const Level *level
        cdef const double *low
        cdef int depth, child, j, size = self.program.size
        found = []
        for depth in range(self.depth + 1):
            level = self.levels + depth
            low = self.saved + level.begin
            for child in range(1, level.tried - 1 if self.is_wanted(level.bound) else 1, -1):
                box = [(<int64_t>low[j], <int64_t>low[size + j]) for j in range(self.program.n)]
                first, last = box[level.integer]
                box[level.integer] = (int(level.split) + 1, last) if level.side ^ child else (first, int(level.split))
                found.append((box, level.bound))
        return found

    cdef int start_dive(self) except -1:
        self.program.load(self.root_box, self.most)
        return True

    cdef int dive(self, uint64_t *random) noexcept nogil:
        """Both children are bounded, so that the dive does not end in one that is pruned."""
        cdef int side = bq_random_below(random, 2), count
        self.depth = -1
        self.open_level(-INFINITY)
        if self.depth < 0:
            return 0
        self.enter_child(self.levels, 1 - side)
        count = self.is_wanted(self.program.bound)
        self.program.restore(self.saved)
        self.enter_child(self.levels, side)
        if self.is_wanted(self.program.bound):
            return count + 1
        if count:
            self.program.restore(self.saved)
            self.enter_child(self.levels, 1 - side)
        return count
