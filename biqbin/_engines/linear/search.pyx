"""Depth-first search below a node, with a linear program at each node.

The simplex method never goes back to an earlier basis. It goes on from the one that it has.
"""

from libc.math cimport INFINITY
from libc.stdint cimport int64_t, uint64_t
from libc.string cimport memcmp, memcpy

from biqbin._engines.linear.branching cimport INTEGRAL, TIGHTENED, Branching
from biqbin._engines.linear.program cimport UNFIXED, Program
from biqbin._engines.linear.relaxation cimport Relaxation
from biqbin._engines.subtree.depth_first cimport DepthFirst
from biqbin._native.base cimport bq_random_below
from biqbin._native.runtime cimport Arena

from array import array

cdef enum:
    # Copies of the columns' values may take this many bytes. The search hands back what lies deeper.
    SAVED_BYTES = 30_000_000

# The first child sets its variable to 1 if it is at least this, since ones decide more than zeros do.
cdef double UP_FROM = 0.3


cdef struct Level:
    int variable
    int side  # This is the side of the first child.
    int tried  # This many children have been begun.
    double was  # This is the variable's value in the level's own relaxation.
    double bound


cdef class Search(DepthFirst):
    cdef Arena arena
    cdef Program program
    cdef Relaxation relaxation
    cdef Branching branching
    cdef Level *levels
    cdef char *saved_values
    cdef int depth, deepest
    cdef public double goal  # A bound below this prunes.
    cdef public double bound  # This is the bound of the current node. The caller gives the first.
    cdef bint is_whole  # This says whether the current node's point has just been found to be whole.

    def __init__(self, Program program, Relaxation relaxation, Branching branching):
        self.arena, self.program, self.relaxation, self.branching = Arena(), program, relaxation, branching
        self.deepest = min(program.variables, SAVED_BYTES // (program.columns + 1)) + 1
        self.levels = <Level *>self.arena.take(self.deepest + 1, sizeof(Level))
        self.saved_values = <char *>self.arena.take(self.deepest + 1, program.columns)

    def solution(self):
        self.program.work += 10 * self.program.column_begin[self.program.columns] + 20_000
        return self.rounded()

    cdef int start_dive(self) except -1:
        self.bound = INFINITY
        return self.program.load(b"")

    cdef int dive(self, uint64_t *random) noexcept nogil:
        self.depth = -1
        self.evaluate()
        if self.depth == 0 and self.program.set(self.levels[0].variable, bq_random_below(random, 2)):
            return 2 * self.program.propagate()
        return 0

    cdef int64_t work(self) noexcept nogil:
        return self.relaxation.lp.work + self.program.work

    cdef int64_t work_of_nodes(self) noexcept nogil:
        """Strong branching is paid once for each variable, and not once for each node."""
        return self.work() - self.branching.probing_work

    def rounded(self):
        cdef bytearray sides = bytearray(self.program.variables + 1)
        cdef int j
        for j in range(self.program.variables):
            sides[j + 1] = self.program.value[j] if self.program.value[j] != UNFIXED else self.relaxation.values()[j] > 0.5
        return bytes(sides)

    cdef void branch_on_any(self) noexcept nogil:
        """A whole point has not closed the node, as in a list of solutions."""
        cdef int j
        for j in range(self.program.variables if self.bound >= self.goal else 0):
            if self.program.value[j] == UNFIXED:
                self.open_level(j)
                return
        self.relaxation.trace.pop()

    cdef void open_level(self, int variable) noexcept nogil:
        cdef double was = self.relaxation.values()[variable]
        self.depth += 1
        self.levels[self.depth] = Level(variable, was >= UP_FROM, 0, was, self.bound)
        memcpy(self.saved_values + <size_t>self.depth * self.program.columns, self.program.value, self.program.columns)

    cdef bint evaluate(self) noexcept nogil:
        """Prune the current node, or open a level for it. Returns whether its point is whole."""
        cdef const Level *parent = self.levels + self.depth if self.depth >= 0 else NULL
        cdef int choice = TIGHTENED, fixed
        while choice == TIGHTENED:
            self.bound = min(self.bound, self.relaxation.bound(self.goal, -1))
            if parent != NULL and self.relaxation.with_objective:
                self.branching.observe(parent.variable, parent.side ^ (parent.tried - 1), parent.was, parent.bound - self.bound)
            parent = NULL
            if self.bound < self.goal or self.program.fix_dear_columns(self.goal) < 0:
                self.relaxation.trace.pop()
                return False
            if self.relaxation.unfinished or self.relaxation.is_point_in_box():
                choice = self.branching.choose(self.bound, self.goal, True)
            elif self.has_stalled():
                choice = INTEGRAL
        if choice >= 0:
            self.open_level(choice)
        elif choice != INTEGRAL:
            self.relaxation.trace.pop()
        return choice == INTEGRAL

    cdef bint has_stalled(self) noexcept nogil:
        """Whether the point is outside the box of its own solve, so that another would not help."""
        return memcmp(self.program.value, self.relaxation.solved_box, self.program.columns) == 0

    cdef int start(self) except -1 nogil:
        self.depth = -1
        self.is_whole = self.evaluate()
        return self.is_whole

    cdef int backtrack(self) except -1 nogil:
        if self.is_whole:
            self.is_whole = False
            self.branch_on_any()
        while self.depth >= 0 and (self.levels[self.depth].tried == 2 or self.levels[self.depth].bound < self.goal):
            if self.levels[self.depth].tried < 2:
                self.relaxation.trace.pop()
            self.depth -= 1
        return self.depth >= 0

    cdef bint must_pause(self) noexcept nogil:
        return self.depth + 1 >= self.deepest or self.relaxation.lp.failed

    cdef int descend(self) except -1 nogil:
        cdef Level *level = self.levels + self.depth
        self.program.go_back_to(self.saved_values + <size_t>self.depth * self.program.columns)
        if not level.tried:
            self.relaxation.trace.split(level.variable + 1, level.side)
        level.tried += 1
        self.bound = level.bound
        if self.program.set(level.variable, level.side ^ (level.tried - 1)) and self.program.propagate():
            self.is_whole = self.evaluate()
        else:
            self.relaxation.trace.pop()
        return self.is_whole

    def open_nodes(self):
        """Each is given by its whole path and its bound. The deepest comes last."""
        cdef int depth, child
        cdef const Level *level
        self.relaxation.require_memory()
        self.program.go_back_to(self.saved_values)
        found, above = [], self.program.path if self.depth >= 0 else b""
        for depth in range(self.depth + 1):
            level = self.levels + depth
            joins = [array("i", (0, 2 * level.variable + 2 + (level.side ^ child))).tobytes() for child in range(2)]
            for child in range(1, level.tried - 1, -1):
                if level.bound >= self.goal:
                    found.append((above + joins[child], level.bound))
            above += joins[level.tried - 1] if level.tried else b""
        return found
