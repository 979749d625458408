"""Gomory's mixed-integer cuts, derived in exact integers.

The simplex method only suggests multipliers. They are rounded to integers, and combine the rows into
one equation in the columns and the rows' slacks, all of which are whole and not negative. Its
mixed-integer rounding is then valid, however poor the multipliers were.
"""

from libc.math cimport fabs, sqrt
from libc.stdint cimport int64_t
from libc.string cimport memset

from biqbin._engines.linear.program cimport UNFIXED, Program, Row
from biqbin._engines.linear.relaxation cimport Relaxation
from biqbin._engines.linear.simplex cimport bq_simplex_invert_row
from biqbin._native.base cimport bq_magnitude, bq_to_double, wide
from biqbin._native.runtime cimport Arena

# The multipliers are multiplied by this divisor before they are rounded.
cdef int64_t DIVISOR = <int64_t>1 << 44
# A cut's coefficients are scaled down to at most this.
cdef int64_t LARGEST = 1 << 20
# A variable gives a cut only if it is at least this far from whole.
cdef double FRACTIONAL = 0.02
# A cut must be at least this far from the point.
cdef double LEAST_DEPTH = 1e-3
# A cut may have this many terms, and one more for every ten columns.
cdef int MOST_TERMS = 100


cdef inline wide remainder(wide a) noexcept:
    return a & (DIVISOR - 1)


cdef inline wide rounded_term(wide a, wide rest) noexcept:
    """The coefficient in the cut, for one in an inequality whose right side has this remainder."""
    return (a - remainder(a)) // DIVISOR * (DIVISOR - rest) + max(remainder(a) - rest, 0)


cdef inline wide floor_divided(wide a, wide b) noexcept:
    return a // b - (a % b < 0)


cdef class Gomory:
    cdef Arena arena
    cdef Program program
    cdef Relaxation relaxation
    cdef bytes box
    cdef const char *value
    cdef list turned
    # The inequality at hand is that the sum of these times the columns is at most `limit`.
    cdef wide *load
    cdef wide limit

    def __init__(self, Program program, Relaxation relaxation, bytes box):
        """The cuts hold where the columns have the values of the box."""
        self.arena, self.program, self.relaxation = Arena(), program, relaxation
        self.box, self.value = box, box
        self.load = <wide *>self.arena.take(program.columns, sizeof(wide))

    def cuts(self, int most):
        """Each as its terms, the least that they sum to, and what it was rounded from: the rows, their
        multipliers, the divisor, and the columns that were turned."""
        cdef int k, j
        rows, found = [], []
        for k in range(self.relaxation.lp.m if self.relaxation.lp.has_factor else 0):
            j = self.relaxation.lp.now.head[k]
            if j < self.program.variables and fabs(self.relaxation.values()[j] - 0.5) < 0.5 - FRACTIONAL:
                rows.append((fabs(self.relaxation.values()[j] - 0.5), k))
        for _, k in sorted(rows)[:most]:
            bq_simplex_invert_row(&self.relaxation.lp, k)
            self.relaxation.lp.work += 30 * self.program.columns
            if self.round_combination() and (cut := self.scaled_cut()):
                used = [j for j in range(self.relaxation.lp.m) if self.multiplier(j)]
                numbers = [self.relaxation.row_of[j] for j in used]
                found.append((*cut, numbers, [self.multiplier(j) for j in used], DIVISOR, self.turned))
        return found

    cdef inline wide multiplier(self, int k) noexcept:
        return <int64_t>(self.relaxation.lp.inverse_row[k] * DIVISOR / self.program.rows[self.relaxation.row_of[k]].largest)

    cdef void add_row(self, int k, wide factor) noexcept:
        """Add so many times the row's slack, which is its terms less its right side."""
        cdef const Row *row = self.program.rows + self.relaxation.row_of[k]
        cdef int at
        for at in range(row.size if factor else 0):
            self.load[row.column[at]] += factor * row.coefficient[at]
        self.limit += factor * row.least
        self.relaxation.lp.work += 3 * row.size * (factor != 0)

    cdef inline bint is_turned(self, int j) noexcept:
        """Whether the column counts from 1 downward."""
        return self.relaxation.values()[j] > 0.5 if self.value[j] == UNFIXED else self.value[j]

    cdef bint round_combination(self) noexcept:
        cdef int k, j
        cdef wide rest
        cdef const Row *row
        memset(self.load, 0, self.program.columns * sizeof(wide))
        self.limit = 0
        for k in range(self.relaxation.lp.m):
            row = self.program.rows + self.relaxation.row_of[k]
            if not fabs(self.relaxation.lp.inverse_row[k]) < 1e4 or fabs(bq_to_double(row.least)) > 1e12 * row.largest:
                return False  # The sums might overflow.
            self.add_row(k, self.multiplier(k))
        self.turned = [j for j in range(self.program.columns) if self.load[j] and self.is_turned(j)]
        for j in self.turned:
            self.limit -= self.load[j]
        rest = remainder(self.limit)
        self.limit = (self.limit - rest) // DIVISOR * (DIVISOR - rest)
        for j in range(self.program.columns):
            if self.value[j] != UNFIXED:
                self.load[j] = 0
            elif self.is_turned(j):
                self.load[j] = -rounded_term(-self.load[j], rest)
                self.limit += self.load[j]
            else:
                self.load[j] = rounded_term(self.load[j], rest)
        for k in range(self.relaxation.lp.m):
            if not self.program.rows[self.relaxation.row_of[k]].equal:
                self.add_row(k, rounded_term(-self.multiplier(k), rest))
        return True

    cdef tuple scaled_cut(self):
        """Each coefficient is rounded to a small one, and the limit makes up for the worst case."""
        cdef wide unit = 0, small, slack = 0
        cdef double excess = 0, norm = 0
        cdef int j, size = 0
        for j in range(self.program.columns):
            if self.value[j] != UNFIXED:
                self.limit, self.load[j] = self.limit - self.load[j] * self.value[j], 0
            unit = max(unit, bq_magnitude(self.load[j]))
        unit = unit // LARGEST + 1
        for j in range(self.program.columns):
            if self.load[j]:
                small = floor_divided(self.load[j] + unit // 2, unit)
                slack, self.load[j] = slack + max(small * unit - self.load[j], 0), small
                excess += bq_to_double(small) * self.relaxation.values()[j]
                norm, size = norm + bq_to_double(small * small), size + (small != 0)
        self.limit = floor_divided(self.limit + slack, unit)
        if size > MOST_TERMS + self.program.columns // 10 or excess - bq_to_double(self.limit) <= LEAST_DEPTH * sqrt(norm):
            return None
        return {j: -self.load[j] for j in range(self.program.columns) if self.load[j]}, -self.limit
