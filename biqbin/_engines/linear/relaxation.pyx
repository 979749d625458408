"""The linear relaxation of a program: the simplex method guesses multipliers, and the program proves.

Only some rows are in the simplex method. The others wait in a pool until a point breaks them, and go
back there once they have been slack for a while.
"""

from cpython cimport array
from libc.math cimport INFINITY, fabs, round, sqrt
from libc.stdint cimport INT32_MAX, uint64_t
from libc.stdlib cimport qsort
from libc.string cimport memcpy

from biqbin._engines.linear.program cimport UNFIXED, Row
from biqbin._engines.linear.simplex cimport (
    BQ_SIMPLEX_CUT_OFF, BQ_SIMPLEX_INFEASIBLE, BQ_SIMPLEX_OPTIMAL, BQ_SIMPLEX_UNFINISHED,
    bq_simplex_add_row, bq_simplex_release, bq_simplex_remove_rows, bq_simplex_restore, bq_simplex_save,
    bq_simplex_solve, bq_simplex_start,
)
from biqbin._native.base cimport bq_random_below, bq_to_double

cdef enum:
    POOLED, ACTIVE, PERMANENT, DISCARDED

# A model of up to this many rows keeps them all in the simplex method, where they cost little.
cdef int FEW_ROWS = 200
# A row goes back to the pool when it has been slack at this many solves in a row.
cdef int RETIREMENT_AGE = 6
# One round takes this many rows from the pool, and one more for every two columns.
cdef int LEAST_BATCH = 50
# A scaled row counts as broken, or as slack, if it is missed by this much.
cdef double TOLERANCE = 1e-6
# An integer's value is rounded if it is this near to a whole number.
cdef double WHOLE = 1e-3
# The interrupt is asked after this much work, which takes about a millisecond.
cdef int64_t WORK_A_POLL = 1_000_000
# One solve gives up after this much work times the square of its rows and columns, plus a thousand.
cdef int64_t STALLED = 20


cdef int deepest_first(const void *a, const void *b) noexcept nogil:
    cdef const Violation *p = <const Violation *>a
    cdef const Violation *q = <const Violation *>b
    return p.row - q.row if p.depth == q.depth else 1 if p.depth < q.depth else -1


cdef class Relaxation:
    def __init__(self, Program program, step, Interrupt interrupt, integers=()):
        """Costs are perturbed against stalling, by so little that the bound loses a fraction of a step."""
        cdef int j, n = program.columns, count = 0
        cdef double total = 0, noise, cost
        cdef uint64_t random = 0
        self.arena, self.program, self.interrupt, self.trace = Arena(), program, interrupt, Trace()
        self.scaled, self.listed = self.arena.doubles(n), self.arena.ints(n)
        self.solved_box = <char *>self.arena.take(n, 1)
        self.merge_digits(integers)
        bq_simplex_start(&self.lp, n)
        self.require_memory()
        for j in range(n):
            total, count = total + fabs(program.objective[j]), count + (program.objective[j] != 0)
        self.unit = total / count if count else 1
        noise = max(2e-9, min(0.02 * float(step) / self.unit / (min(n, program.row_count) + 1), 1e-5))
        for j in range(n):
            cost = -program.objective[j] * self.stretch[j] / self.unit
            self.lp.cost[j] = cost + (noise if cost >= 0 else -noise) * (1 + 1e-6 * bq_random_below(&random, 1_000_000))
        self.take_new_rows()

    cdef int merge_digits(self, integers) except -1:
        """An integer takes the column of its largest digit, scaled to a range of 1. The columns of
        its other digits stay empty."""
        cdef int n = self.program.columns, j
        self.stretch, self.size, self.sides = self.arena.doubles(n), self.arena.doubles(n), self.arena.doubles(n)
        self.leader, self.next_digit = self.arena.ints(n), self.arena.ints(n)
        self.has_integers = bool(integers)
        for j in range(n):
            self.stretch[j], self.leader[j], self.next_digit[j] = 1, j, -1
        for sizes in integers:
            digits = list(sizes)
            for j, following in zip(digits, [*digits[1:], -1]):
                self.stretch[j], self.size[j], self.leader[j], self.next_digit[j] = 0, sizes[j], digits[0], following
            self.stretch[<int>digits[0]] = float(sum(map(abs, sizes.values()))) / sizes[digits[0]]
        return 0

    cdef const double *values(self) noexcept nogil:
        """The columns' values at the last solve."""
        return self.sides if self.has_integers else self.lp.now.x

    cdef void write_digits(self) noexcept nogil:
        """Each integer's value goes into its free digits, the largest first. What is left over makes
        one of them fractional, so a whole value gives whole digits."""
        cdef int first, j, skipped
        cdef double left, size
        memcpy(self.sides, self.lp.now.x, self.lp.n * sizeof(double))
        for first in range(self.lp.n):
            if self.leader[first] != first or self.next_digit[first] < 0:
                continue
            left = (self.lp.now.x[first] - self.lp.low[first]) * self.stretch[first] * self.size[first]
            left, j, skipped = round(left) if fabs(left - round(left)) < WHOLE else left, first, -1
            while j >= 0:
                size = fabs(self.size[j])
                if self.solved_box[j] != UNFIXED:
                    self.sides[j] = self.solved_box[j]
                elif size <= left:
                    self.sides[j], left = self.size[j] > 0, left - size
                else:
                    self.sides[j], skipped = self.size[j] < 0, j
                j = self.next_digit[j]
            if skipped >= 0 and left > 0:
                self.sides[skipped] += left / self.size[skipped]
        self.lp.work += 4 * self.lp.n

    cdef int branching_digit(self, int j) noexcept nogil:
        """The largest free digit of a free column's integer, which halves its range."""
        j = self.leader[j]
        while self.program.value[j] != UNFIXED:
            j = self.next_digit[j]
        return j

    def __dealloc__(self):
        bq_simplex_release(&self.lp)

    def require_memory(self):
        if self.lp.failed:
            raise MemoryError("cannot allocate the linear program")

    def take_new_rows(self):
        """Take note of the rows that the program has gained. They start in the pool."""
        cdef Program program = self.program
        cdef char *state = self.state
        cdef int *row_of = self.row_of
        cdef int *age = self.age
        cdef int r
        if program.row_count >= self.capacity:
            self.capacity = program.capacity + 1
            self.state, self.is_leaving = <char *>self.arena.take(self.capacity, 1), <char *>self.arena.take(self.capacity, 1)
            self.row_of, self.age = self.arena.ints(self.capacity), self.arena.ints(self.capacity)
            self.multipliers = self.arena.doubles(self.capacity)
            self.violations = <Violation *>self.arena.take(self.capacity, sizeof(Violation))
            if self.known_rows:
                memcpy(self.state, state, self.known_rows)
                memcpy(self.row_of, row_of, self.lp.m * sizeof(int))
                memcpy(self.age, age, self.lp.m * sizeof(int))
        for r in range(self.known_rows, program.row_count):
            if program.rows[r].equal or r < program.model_rows <= FEW_ROWS:
                self.activate(r)
                self.state[r] = PERMANENT
        self.known_rows = program.row_count

    @property
    def work(self):
        return self.lp.work + self.program.work

    @property
    def point(self):
        """The columns' values at the last solve."""
        return array.array("d", (<char *>self.values())[:self.lp.n * sizeof(double)])

    def tight_rows(self):
        """The rows of the model that are in the simplex method, and have little slack."""
        return [self.row_of[k] for k in range(self.lp.m)
                if self.row_of[k] < self.program.model_rows and self.lp.high[self.lp.n + k] - self.lp.now.x[self.lp.n + k] < 1]

    def last_proof(self):
        """Whether it had the objective, and its rows with their multipliers."""
        return self.with_objective, [
            (self.row_of[k], self.multipliers[k]) for k in range(self.lp.m)
            if self.multipliers[k] > 0 or (self.multipliers[k] < 0 and self.program.rows[self.row_of[k]].equal)]

    def discard_slack_cuts(self):
        """Cuts that are not tight now are not worth checking at each node."""
        cdef int r
        self.retire_rows(1)
        for r in range(self.program.model_rows, self.known_rows):
            if self.state[r] == POOLED:
                self.state[r] = DISCARDED

    def solve(self, double goal, work=None):
        """A proven bound in the program's box, which is -inf if that has no solution."""
        cdef int64_t most = -1 if work is None else work
        cdef double found
        with nogil:
            found = self.bound(goal, most)
        self.require_memory()
        return found

    cdef void activate(self, int r) noexcept nogil:
        """An inequality's other side lies beyond its reach, so that its slack has two bounds."""
        cdef const Row *row = self.program.rows + r
        cdef double least = bq_to_double(row.least) / row.largest, most = 0
        cdef int at, count = 0
        for at in range(row.size):
            self.listed[count], self.scaled[count] = row.column[at], row.rounded[at] / row.largest * self.stretch[row.column[at]]
            most, count = most + max(row.rounded[at] / row.largest, 0), count + (self.stretch[row.column[at]] != 0)
        self.row_of[self.lp.m], self.age[self.lp.m], self.state[r] = r, 0, ACTIVE
        bq_simplex_add_row(&self.lp, self.listed, self.scaled, count, least, least if row.equal else max(most, least) + 1)

    cdef void retire_rows(self, int age) noexcept nogil:
        cdef int k, kept = 0, count = self.lp.m
        for k in range(count):
            self.is_leaving[k] = (self.age[k] >= age and self.state[self.row_of[k]] == ACTIVE
                                  and self.lp.now.is_basic[self.lp.n + k])
            if self.is_leaving[k]:
                self.state[self.row_of[k]] = POOLED
            else:
                self.row_of[kept], self.age[kept], kept = self.row_of[k], self.age[k], kept + 1
        if kept < count:
            bq_simplex_remove_rows(&self.lp, self.is_leaving)

    cdef bint add_violated_rows(self) noexcept nogil:
        """After an optimal solve, this brings in the rows that the point breaks most, if there are any."""
        cdef const double *x = self.values()
        cdef const Row *row
        cdef int r, k, at, count = 0, old = 0
        cdef double missing
        for k in range(self.lp.m):
            self.age[k] = self.age[k] + 1 if self.lp.high[self.lp.n + k] - self.lp.now.x[self.lp.n + k] > TOLERANCE else 0
            old += self.age[k] >= RETIREMENT_AGE and self.state[self.row_of[k]] == ACTIVE
        for r in range(self.known_rows):
            if self.state[r] == POOLED:
                row, missing = self.program.rows + r, bq_to_double(self.program.rows[r].least)
                for at in range(row.size):
                    missing -= row.rounded[at] * x[row.column[at]]
                self.lp.work += row.size + 3
                if missing > TOLERANCE * row.largest:
                    # Ties are broken all over the model, so that one round does not crowd in one corner.
                    missing *= 1 + 1e-12 * (<unsigned>r * 2654435761u)
                    self.violations[count] = Violation(missing / row.largest / sqrt(row.size + 1.0), r)
                    count += 1
        if count and 10 * old > self.lp.m:
            self.retire_rows(RETIREMENT_AGE)
        if count > LEAST_BATCH + self.lp.n // 2:
            qsort(self.violations, count, sizeof(Violation), deepest_first)
            self.lp.work += 100 * count
        for k in range(min(count, LEAST_BATCH + self.lp.n // 2)):
            self.activate(self.violations[k].row)
        return count > 0

    cdef void set_bounds(self) noexcept nogil:
        cdef int j, first
        cdef double low, high, share
        for j in range(self.lp.n):
            self.lp.low[j], self.lp.high[j] = self.program.value[j] == 1, self.program.value[j] != 0
        for first in range(self.lp.n if self.has_integers else 0):
            if self.leader[first] != first:
                self.lp.low[first] = self.lp.high[first] = 0
            elif self.next_digit[first] >= 0:
                low, high, j = 0, 0, first
                while j >= 0:
                    low += min(self.size[j], 0) if self.program.value[j] == UNFIXED else self.size[j] * self.program.value[j]
                    high += max(self.size[j], 0) if self.program.value[j] == UNFIXED else self.size[j] * self.program.value[j]
                    j = self.next_digit[j]
                share = 1 / (self.stretch[first] * self.size[first])
                self.lp.low[first], self.lp.high[first] = low * share, high * share

    cdef void trace_multipliers(self) noexcept nogil:
        cdef int size = self.lp.m * self.trace.is_on, count = 0, k
        for k in range(size):
            if not (self.multipliers[k] > 0 or (self.multipliers[k] < 0 and self.program.rows[self.row_of[k]].equal)):
                self.multipliers[k] = 0
            count += self.multipliers[k] != 0
        self.trace.evidence()
        self.trace.natural(self.with_objective)
        self.trace.natural(count)
        for k in range(size):
            if self.multipliers[k]:
                self.trace.natural(self.row_of[k])
                self.trace.number(self.multipliers[k])

    cdef double prove(self, int outcome) noexcept nogil:
        cdef int k, sign
        for sign in range(1, -2 if outcome == BQ_SIMPLEX_INFEASIBLE else 1, -2):
            for k in range(self.lp.m):
                self.multipliers[k] = sign * self.lp.inverse_row[k] / self.program.rows[self.row_of[k]].largest
            self.with_objective = False
            if self.program.prove_by(self.lp.m, self.row_of, self.multipliers, False) < 0:
                self.trace_multipliers()
                return -INFINITY
        for k in range(self.lp.m):
            self.multipliers[k] = -self.lp.now.reduced_cost[self.lp.n + k] * self.unit / self.program.rows[self.row_of[k]].largest
        self.with_objective = True
        if self.program.prove_by(self.lp.m, self.row_of, self.multipliers, True) < INFINITY:
            self.trace_multipliers()
        return self.program.proven

    cdef double bound(self, double goal, int64_t work) noexcept nogil:
        """Like `solve`. It may stop once the bound is under the goal. Negative work means any."""
        cdef int64_t size = self.lp.n + self.known_rows + 1000
        cdef double cutoff = -goal / self.unit, found
        cdef int outcome
        work = self.lp.work + (work if work >= 0 else STALLED * size * size)
        self.set_bounds()
        memcpy(self.solved_box, self.program.value, self.lp.n)
        while True:
            outcome = bq_simplex_solve(&self.lp, cutoff, INT32_MAX, min(work - self.lp.work, WORK_A_POLL))
            if self.has_integers:
                self.write_digits()
            if outcome == BQ_SIMPLEX_OPTIMAL and self.add_violated_rows():
                outcome = BQ_SIMPLEX_UNFINISHED
            self.unfinished = outcome == BQ_SIMPLEX_UNFINISHED
            if self.lp.failed:
                return INFINITY
            if self.unfinished and self.lp.work < work and not self.interrupt.check():
                continue
            found = self.prove(outcome)
            if outcome != BQ_SIMPLEX_CUT_OFF or found < goal:
                return found
            # The perturbed costs have misled it, so it goes on to the optimum.
            cutoff = INFINITY

    cdef double probe(self, double goal, int pivots, bint *is_pruned) noexcept nogil:
        """Estimate the bound in the program's box by a few pivots, and then take those back."""
        cdef double estimate
        cdef int outcome
        self.set_bounds()
        bq_simplex_save(&self.lp)
        outcome = bq_simplex_solve(&self.lp, -goal / self.unit, pivots, 100 * WORK_A_POLL)
        estimate = -self.lp.now.objective * self.unit
        is_pruned[0] = outcome in (BQ_SIMPLEX_INFEASIBLE, BQ_SIMPLEX_CUT_OFF) and self.prove(outcome) < goal
        bq_simplex_restore(&self.lp)
        return estimate

    cdef bint is_point_in_box(self) noexcept nogil:
        cdef const double *x = self.values()
        cdef int j
        for j in range(self.lp.n):
            if self.program.value[j] != UNFIXED and fabs(x[j] - self.program.value[j]) > TOLERANCE:
                return False
        return True

    def has_point_in_box(self):
        return self.is_point_in_box()
