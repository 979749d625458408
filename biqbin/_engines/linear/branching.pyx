"""Reliability branching (Achterberg, Koch and Martin, 2005).

A variable's pseudocosts are what the bound has lost for each unit that it was moved, to 0 and to 1.
Until those have been observed often enough, strong branching tries both sides for a few pivots.
"""

from libc.math cimport fabs, isfinite
from libc.string cimport memcpy

from biqbin._engines.linear.program cimport UNFIXED

# A value this near to 0 or 1 counts as whole.
cdef double WHOLE = 1e-6
# After this many observations of each side, a variable gets no more strong branching.
cdef int RELIABLE = 4
# Strong branching stops after this many variables in a row that are no better than the best.
cdef int LOOKAHEAD = 8
# It makes this many pivots for each side of a variable.
cdef int PROBE_PIVOTS = 50
# It gets at most this share of the work.
cdef double PROBE_SHARE = 0.5
# It also gets this much work at the start, which takes about 20 ms.
cdef int64_t FREE_WORK = 20_000_000


cdef class Branching:
    def __init__(self, Program program, Relaxation relaxation):
        self.arena, self.program, self.relaxation = Arena(), program, relaxation
        self.losses, self.counts = self.arena.doubles(2 * program.variables), self.arena.ints(2 * program.variables)
        self.candidates, self.scores = self.arena.ints(program.variables), self.arena.doubles(program.variables)
        self.saved_values = <char *>self.arena.take(program.columns, 1)
        self.total_loss = self.total_count = 1e-9

    def fractional_variables(self):
        return [self.candidates[k] for k in range(self.list_candidates())]

    def variable(self, double bound, double goal):
        """The variable to branch on, at a node that is left as it is."""
        cdef int found = self.choose(bound, goal, False)
        return found if found >= 0 else self.program.values.index(UNFIXED)

    def note(self, int variable, int side, double was, double loss):
        self.observe(variable, side, was, loss)

    cdef void observe(self, int variable, int side, double was, double loss) noexcept nogil:
        cdef double rate = max(loss, 0) / max(fabs(side - was), 1e-3)
        if isfinite(rate):
            self.losses[2 * variable + side] += rate
            self.counts[2 * variable + side] += 1
            self.total_loss, self.total_count = self.total_loss + rate, self.total_count + 1

    cdef double score(self, double down, double up) noexcept nogil:
        cdef double floor = 1e-4 * self.total_loss / self.total_count + 1e-100
        return (max(down, 0) + floor) * (max(up, 0) + floor)

    cdef int list_candidates(self) noexcept nogil:
        """The fractional variables, with their scores by pseudocosts."""
        cdef double prior = 0.01 * self.total_loss / self.total_count, x
        cdef int j, count = 0
        for j in range(self.program.variables):
            x = self.relaxation.values()[j]
            if WHOLE < x < 1 - WHOLE and self.program.value[j] == UNFIXED:
                self.candidates[count] = j
                self.scores[count] = self.score(x * (self.losses[2 * j] + prior) / (self.counts[2 * j] + 0.01),
                                                (1 - x) * (self.losses[2 * j + 1] + prior) / (self.counts[2 * j + 1] + 0.01))
                count += 1
        self.program.work += self.program.variables + 10 * count
        return count

    cdef int choose(self, double bound, double goal, bint may_fix) noexcept nogil:
        """If a side turns out to be pruned, the variable is fixed instead, if it may be."""
        cdef int count = self.list_candidates(), best = INTEGRAL, misses = 0, k, top, j, side
        cdef double best_score = -1, score, x
        cdef double[2] loss
        cdef bint[2] is_pruned
        cdef int64_t began
        cdef size_t naturals, numbers
        memcpy(self.saved_values, self.program.value, self.program.columns)
        while count and misses < LOOKAHEAD:
            top = 0
            for k in range(count):
                if self.scores[k] > self.scores[top]:
                    top = k
            j, score, count = self.candidates[top], self.scores[top], count - 1
            self.candidates[top], self.scores[top] = self.candidates[count], self.scores[count]
            began, x = self.relaxation.lp.work + self.program.work, self.relaxation.values()[j]
            if (min(self.counts[2 * j], self.counts[2 * j + 1]) < RELIABLE and self.relaxation.lp.has_factor
                    and self.probing_work < FREE_WORK + PROBE_SHARE * began and not self.relaxation.interrupt.check()):
                for side in range(2):
                    is_pruned[side], loss[side] = True, bound - goal
                    naturals, numbers = self.relaxation.trace.natural_count, self.relaxation.trace.number_count
                    self.relaxation.trace.split(j + 1, side)
                    if self.program.set(j, side) and self.program.propagate():
                        loss[side] = min(bound - self.relaxation.probe(goal, PROBE_PIVOTS, is_pruned + side), bound - goal)
                    self.program.go_back_to(self.saved_values)
                    if is_pruned[side]:
                        self.relaxation.trace.pop()
                    else:
                        self.observe(j, side, x, loss[side])
                        self.relaxation.trace.natural_count, self.relaxation.trace.number_count = naturals, numbers
                self.probing_work += self.relaxation.lp.work + self.program.work - began
                if is_pruned[0] and is_pruned[1] and may_fix:
                    return REFUTED
                if (is_pruned[0] or is_pruned[1]) and may_fix:
                    return TIGHTENED if self.program.set(j, is_pruned[0]) and self.program.propagate() else REFUTED
                score = self.score(bound - goal if is_pruned[0] else loss[0], bound - goal if is_pruned[1] else loss[1])
            misses += 1
            if best < 0 or score > best_score:
                best, best_score, misses = j, score, 0
        return self.relaxation.branching_digit(best) if best >= 0 else best
