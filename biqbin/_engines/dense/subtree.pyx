"""The depth-first search of the small tree below a node that is nearly pruned.

Most nodes of a dense tree lie in such subtrees. Here they are spared the trip through the worker's
queue and the scheduler, so the GIL is needed only for a better solution or a step of the proof. A
node that needs more than warm rounds is left open, and the engine then treats it like any other.
"""

from libc.math cimport fabs, floor, isfinite
from libc.stdint cimport int64_t
from libc.stdlib cimport free, realloc
from libc.string cimport memcpy

from biqbin._engines.dense.branching cimport Branching
from biqbin._engines.dense.certificate cimport Certificate
from biqbin._engines.dense.lowrank cimport LowRank
from biqbin._engines.dense.rounding cimport Rounding
from biqbin._engines.dense.subproblem cimport Subproblem
from biqbin._engines.dense.warm_rounds cimport WarmRounds
from biqbin._engines.subtree.depth_first cimport DepthFirst
from biqbin._native.base cimport bq_to_double, wide
from biqbin._native.crew cimport bq_has_idle_threads
from biqbin._native.runtime cimport Arena

cdef enum:
    MOST_LEVELS = 16

# One in so many nodes that branch is rounded. No bound prunes a node with a better solution, so the
# search soon rounds one of its descendants.
cdef int ROUNDING_EVERY = 4
# A bound of a greater magnitude than this would not fit into the integers, and prunes nothing.
cdef double LARGEST_BOUND = 2.0 ** 124


# A node that has branched, and that has a child left.
cdef struct Parent:
    int joins  # This many of the search's joins are its path.
    int a, b  # It joins these two vertices of the instance.
    int likelier  # It joins them in this way first, and then in the other.
    int children_left
    double guess
    char *warm
    size_t warm_size


cdef class SubtreeSearch(DepthFirst):
    """It is for an instance without rows. `rounding` is None if there are no heuristics, and
    `record` puts the certificate's last bound into the proof, if there is one."""

    cdef LowRank model
    cdef Subproblem sub
    cdef WarmRounds rounds
    cdef Branching branching
    cdef Rounding rounding
    cdef Arena arena
    cdef object incumbent, recorder, record
    cdef bint proves
    cdef int tiny, depth
    cdef wide step, wanted  # A solution must have the value `wanted` to beat the cutoff.
    cdef int *pairs
    cdef Parent[MOST_LEVELS] parents
    cdef list left
    cdef long left_count, branchings
    cdef int64_t own_rounds  # The unit of work is a round.

    def __init__(self, LowRank model not None, Certificate certificate not None,
                 Branching branching not None, Rounding rounding, context, int tiny, record):
        self.model, self.sub, self.rounds = model, model.sub, WarmRounds(model, certificate)
        self.branching, self.rounding, self.tiny = branching, rounding, tiny
        self.incumbent, self.recorder, self.record = context.incumbent, context.recorder, record
        self.proves, self.step = self.recorder is not None, self.sub.instance.step
        self.arena, self.left = Arena(), []
        self.pairs = self.arena.ints(2 * self.sub.instance.n)

    def __dealloc__(self):
        for level in range(MOST_LEVELS):
            free(self.parents[level].warm)

    cdef int64_t work(self) noexcept nogil:
        return self.own_rounds

    cdef int start(self) except -1 nogil:
        """The search is below the node that the model has just worked on."""
        self.depth = 0
        return self.branch()

    cdef int backtrack(self) except -1 nogil:
        while self.depth and not self.parents[self.depth - 1].children_left:
            self.depth -= 1
        return self.depth > 0

    cdef bint must_pause(self) noexcept nogil:
        return bq_has_idle_threads(self.model.interrupt.helpers)

    cdef int descend(self) except -1 nogil:
        cdef Parent *parent = &self.parents[self.depth - 1]
        cdef long rounds = self.model.rounds, left_count = self.left_count
        self.take_child(parent)
        if self.load(parent):
            self.evaluate(parent)
        else:
            self.leave_open(parent, False)
        self.own_rounds += self.model.rounds - rounds
        # A node that is left open is counted when the engine takes it up.
        self.nodes -= self.left_count - left_count
        return False

    def open_nodes(self):
        """Each is given by its path, its guess and its warm start. The deepest comes last."""
        while self.backtrack():
            self.take_child(&self.parents[self.depth - 1])
            self.leave_open(&self.parents[self.depth - 1], False)
        left, self.left = self.left, []
        return left[::-1]

    cpdef int read_cutoff(self) except -1:
        step = self.sub.instance.step
        self.wanted = (self.incumbent.cutoff // step + 1) * step
        return 0

    cdef void take_child(self, Parent *parent) noexcept nogil:
        """Put the parent's next child into `pairs`, whose start is still the parent's path."""
        parent.children_left -= 1
        self.pairs[2 * parent.joins] = parent.a
        self.pairs[2 * parent.joins + 1] = 2 * parent.b + (parent.likelier == parent.children_left)

    cdef bint load(self, const Parent *parent) noexcept nogil:
        """Returns whether the child can be searched here."""
        if self.depth == MOST_LEVELS or not self.sub.apply(self.pairs, parent.joins + 1):
            return False
        if self.sub.n <= self.tiny:
            return False
        self.model.take_up(parent.warm, True)
        return self.model.starts_warm()

    cdef int evaluate(self, const Parent *parent) except -1 nogil:
        cdef wide twice_goal = 2 * (self.wanted - self.sub.offset) - self.sub.total
        cdef double goal = bq_to_double(twice_goal) / 2, bound
        self.rounds.restart()
        while not (self.rounds.should_branch or self.rounds.stalls()
                   or self.model.interrupt.stopped):
            bound = self.rounds.run_turn(goal)
            if fabs(bound) < LARGEST_BOUND and <wide>floor(2 * bound) < twice_goal:
                if self.proves:
                    with gil:
                        self.record(self.sub.value_below(bound), self.recorder)
                return 0
        if not isfinite(self.model.estimate):
            return self.leave_open(parent, False)
        if not self.rounds.should_branch:
            return self.leave_open(parent, True)
        self.branchings += 1
        if self.branchings % ROUNDING_EVERY == 0:
            self.round_to_solution(goal)
        return self.branch()

    cdef int round_to_solution(self, double goal) except -1 nogil:
        """The rounding's value is a sum of floats, so the incumbent gets all that comes close."""
        cdef double doubt = bq_to_double(self.step) / 2 + 1e-12 * self.sub.mass
        if self.rounding is not None and self.rounding.round_node(self.model, 1) > goal - doubt:
            with gil:
                self.incumbent.offer(self.rounding.solution())
                self.read_cutoff()
        return 0

    cdef int branch(self) except -1 nogil:
        cdef Parent *parent = &self.parents[self.depth]
        cdef size_t size = self.model.warm_size()
        cdef char *warm = <char *>realloc(parent.warm, size)
        if warm == NULL:
            with gil:
                raise MemoryError("cannot allocate a warm start")
        parent.warm, parent.warm_size = warm, size
        self.model.write_warm(warm)
        parent.a, parent.b, parent.likelier = self.branching.pick(self.model)
        parent.joins, parent.children_left = self.sub.join_count, 2
        parent.guess = self.model.guess_value()
        memcpy(self.pairs, self.sub.joins, 2 * parent.joins * sizeof(int))
        self.depth += 1
        if self.proves:
            with gil:
                self.recorder.split(self.sub.path, parent.a, parent.b)
        return 0

    cdef int leave_open(self, const Parent *parent, bint has_own_start) except -1 with gil:
        """Hand back the child that was taken last."""
        path = (<char *>self.pairs)[:2 * (parent.joins + 1) * sizeof(int)]
        warm = self.model.save() if has_own_start else parent.warm[:parent.warm_size]
        self.left.append((path, parent.guess, warm))
        self.left_count += 1
        return 0
