"""The rounds of a node that starts near its answer, as nearly all nodes of a tree do.

They run without the GIL, several at a time, so that threads seldom wait for each other. fast.py has
the rounds of all other nodes, and explains the slack.
"""

from libc.math cimport INFINITY

from biqbin._engines.dense.certificate cimport Certificate
from biqbin._engines.dense.lowrank cimport LowRank

# The caller gets its turn, for heuristics and lists, after this many rounds.
cdef int ROUNDS_A_TURN = 6
# From this round on, a node whose estimate is above the goal may branch.
cdef int LEAST_ROUNDS = 3
# A certificate is tried when the estimate is this many slacks below the goal.
cdef double ROOM = 1.18
# In the first rounds below the goal, the estimate must be this many slacks below it.
cdef double EARLY_ROOM = 1.7
# This many rounds count as the first.
cdef int EARLY_ROUNDS = 3
# Separation stops this many slacks below the goal, so that the multipliers can settle.
cdef double NO_CUTS_BELOW = 0.62
# In each round below the goal, the barrier's least weight is multiplied by this.
cdef double BARRIER_SHRINK = 0.9
# The node has stalled when this many certificates have failed.
cdef int MOST_FAILURES = 6
# It has also stalled after this many rounds in all.
cdef int MOST_ROUNDS = 20


cdef class WarmRounds:
    """The rounds of one node, which the model has loaded."""

    def __init__(self, LowRank model not None, Certificate certificate not None):
        self.model, self.certificate = model, certificate

    @property
    def has_stalled(self):
        return self.stalls()

    def take_turn(self, double goal):
        """Some rounds. Returns a proven bound below the goal, or else infinity."""
        cdef double bound
        with nogil:
            bound = self.run_turn(goal)
        return bound

    cdef void restart(self) noexcept nogil:
        """Go on to the next node that the model has loaded."""
        self.rounds = self.rounds_below = self.failures = self.should_branch = 0

    cdef bint stalls(self) noexcept nogil:
        return self.failures >= MOST_FAILURES or self.rounds >= MOST_ROUNDS

    cdef double run_turn(self, double goal) noexcept nogil:
        cdef double bound = INFINITY
        cdef int k
        for k in range(ROUNDS_A_TURN):
            bound = self.run_round(goal)
            if bound < INFINITY or self.should_branch or self.failures == MOST_FAILURES:
                break
            if self.model.interrupt.stopped:
                break
        return bound

    cdef double run_round(self, double goal) noexcept nogil:
        cdef double gap, bound, reach, room = EARLY_ROOM if self.rounds_below < EARLY_ROUNDS else ROOM
        if self.rounds and self.model.estimate - goal > -NO_CUTS_BELOW * self.model.slack:
            self.model.renew_cuts()
        cdef double before = self.model.estimate
        self.model.run_round(goal)
        self.rounds += 1
        gap = self.model.estimate - goal
        if not gap < 0:
            if self.rounds >= LEAST_ROUNDS:
                reach = self.model.steps.rounds_to_goal * (before - self.model.estimate)
                self.should_branch = not gap < reach
            return INFINITY
        self.rounds_below += 1
        self.model.barrier_floor *= BARRIER_SHRINK
        if gap >= -room * self.model.slack:
            return INFINITY
        bound = self.certificate.prove_below(goal)
        self.failures += bound == INFINITY
        return bound
