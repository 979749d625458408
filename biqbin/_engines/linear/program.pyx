"""A program in zeros and ones, in exact numbers: what its rows imply, and what multipliers prove.

For multipliers y, which are not negative on inequalities, every solution has

    c'z  <=  the maximum over the box of (c + A'y)'z  -  b'y.

That is summed in float64 with a margin for all rounding. With c = 0, a negative value proves that
there is no solution.
"""

from cpython cimport array
from libc.math cimport INFINITY, fabs, isfinite
from libc.string cimport memcpy

from biqbin._native.base cimport bq_magnitude, bq_to_double
from biqbin._native.runtime cimport poll_at

# This is four times the unit roundoff.
cdef double ROUNDOFF = 2.0 ** -51

# This is a column's value while it is neither 0 nor 1.
FREE = UNFIXED


cdef class Program:
    def __init__(self, model):
        cdef int r, at, j
        products, objective, rows = model.products, model.objective, model.rows
        self.arena, self.variables = Arena(), model.variables
        self.box = model.box
        self.columns, self.products, self.model_rows = len(self.box), len(products), len(rows)
        self.objective, self.reduced = self.arena.doubles(self.columns), self.arena.doubles(self.columns)
        self.pending, self.is_pending = self.arena.ints(len(rows)), <char *>self.arena.take(len(rows), 1)
        self.factors = self.arena.ints(2 * len(products))
        self.values = bytearray([UNFIXED]) * (self.columns + 1)
        self.value, self.proven = self.values, INFINITY
        for j, pair in enumerate(products):
            self.factors[2 * j], self.factors[2 * j + 1] = pair
        for j, weight in objective.items():
            self.objective[j] = weight
        self.add_rows(rows)
        self.column_begin = self.arena.ints(self.columns + 2)
        for r in range(self.model_rows):
            for at in range(self.rows[r].size):
                self.column_begin[self.rows[r].column[at] + 2] += 1
        for j in range(self.columns):
            self.column_begin[j + 2] += self.column_begin[j + 1]
        self.column_rows = self.arena.ints(self.column_begin[self.columns + 1])
        for r in range(self.model_rows):
            for at in range(self.rows[r].size):
                j = self.rows[r].column[at]
                self.column_rows[self.column_begin[j + 1]] = r
                self.column_begin[j + 1] += 1

    def add_rows(self, list rows):
        cdef Row *row
        cdef int at
        for terms, least, equal, _, _ in rows:
            poll_at(self.row_count << 3 | 7)
            row, at = self.new_row(len(terms)), 0
            row.least, row.equal = least, equal
            for j, weight in (<dict>terms).items():
                row.column[at], row.coefficient[at] = j, weight
                at += 1
            self.finish_row(row)

    cdef Row *new_row(self, int size) except NULL:
        """The caller fills in its exact numbers, and then calls `finish_row`."""
        cdef Row *row = self.rows
        if self.row_count == self.capacity:
            self.capacity = max(2 * self.capacity, self.model_rows + 100)
            self.rows = <Row *>self.arena.take(self.capacity, sizeof(Row))
            if self.row_count:
                memcpy(self.rows, row, self.row_count * sizeof(Row))
        row = self.rows + self.row_count
        row.size, row.coefficient = size, <wide *>self.arena.take(size, sizeof(wide) + sizeof(double) + sizeof(int))
        row.rounded = <double *>(row.coefficient + size)
        row.column = <int *>(row.rounded + size)
        return row

    cdef void finish_row(self, Row *row) noexcept:
        cdef int at
        row.largest = 1
        for at in range(row.size):
            row.rounded[at] = bq_to_double(row.coefficient[at])
            row.largest = max(row.largest, fabs(row.rounded[at]))
        self.row_count += 1

    def load(self, bytes path):
        """Apply the joins with vertex 0, and all that follows. False if no solution is left.

        Leaving other joins out only relaxes the node.
        """
        cdef const int *pairs = <const int *><const char *>path
        cdef Py_ssize_t k
        cdef int a, b
        memcpy(self.value, <const char *>self.box, self.columns)
        self.pending_count, self.other_joins = self.model_rows, b""
        for a in range(self.model_rows):
            self.pending[a], self.is_pending[a] = a, True
        for k in range(0, len(path) // 8 * 2, 2):
            a, b = pairs[k], pairs[k + 1] >> 1
            if not (0 <= a <= self.variables and 0 <= b <= self.variables):
                raise ValueError("a node names a vertex that the problem lacks")
            if (a == 0) != (b == 0) and not self.set(a + b - 1, pairs[k + 1] & 1):
                return False
            if a and b and a != b:
                self.other_joins += path[4 * k:4 * k + 8]
        return self.propagate()

    def fix(self, int variable, int side):
        """False if no solution is left. `values` is then of no use."""
        return self.set(variable, side) and self.propagate()

    @property
    def path(self):
        cdef array.array joins = array.array("i")
        cdef int[2] pair = [0, 0]
        cdef int j
        for j in range(self.variables):
            if self.value[j] != UNFIXED:
                pair[1] = 2 * (j + 1) + self.value[j]
                array.extend_buffer(joins, <char *>pair, 2)
        return self.other_joins + joins.tobytes()

    cdef bint set(self, int j, int side) noexcept nogil:
        cdef int at
        if self.value[j] != UNFIXED:
            return self.value[j] == side
        self.value[j] = side
        for at in range(self.column_begin[j], self.column_begin[j + 1]):
            if not self.is_pending[self.column_rows[at]]:
                self.is_pending[self.column_rows[at]] = True
                self.pending[self.pending_count] = self.column_rows[at]
                self.pending_count += 1
        self.work += self.column_begin[j + 1] - self.column_begin[j]
        return True

    cdef bint propagate(self) noexcept nogil:
        cdef int r
        while True:
            if self.pending_count == 0 and not self.settle_products():
                return False
            if self.pending_count == 0:
                return True
            self.pending_count -= 1
            r = self.pending[self.pending_count]
            self.is_pending[r] = False
            if not self.examine(self.rows + r, 1) or (self.rows[r].equal and not self.examine(self.rows + r, -1)):
                return False

    cdef void go_back_to(self, const char *values) noexcept nogil:
        """These values must have been propagated already."""
        memcpy(self.value, values, self.columns)
        while self.pending_count:
            self.pending_count -= 1
            self.is_pending[self.pending[self.pending_count]] = False

    cdef bint settle_products(self) noexcept nogil:
        cdef int j, a, b
        self.work += self.products
        for j in range(self.products):
            a, b = self.value[self.factors[2 * j]], self.value[self.factors[2 * j + 1]]
            if a * b < UNFIXED and not self.set(self.columns - self.products + j, a * b):
                return False
        return True

    cdef bint examine(self, const Row *row, int sign) noexcept nogil:
        """A term that is larger than the row's room must go the row's way."""
        cdef wide room = -sign * row.least, largest = 0, weight
        cdef int at, value
        for at in range(row.size):
            value = self.value[row.column[at]]
            if value:
                weight = row.coefficient[at] if sign > 0 else -row.coefficient[at]
                if value == UNFIXED:
                    room, largest = room + max(weight, 0), max(largest, bq_magnitude(weight))
                else:
                    room += weight
        for at in range(row.size if 0 <= room < largest else 0):
            if self.value[row.column[at]] == UNFIXED and bq_magnitude(row.coefficient[at]) > room:
                self.set(row.column[at], (row.coefficient[at] > 0) == (sign > 0))
        self.work += 2 * row.size + 8
        return room >= 0

    def prove(self, multipliers, bint with_objective):
        """Like `prove_by`, with a multiplier for each row."""
        cdef array.array rows = array.array("i", range(self.row_count)), given = array.array("d", multipliers)
        if len(multipliers) != self.row_count:
            raise ValueError("each row needs a multiplier")
        return self.prove_by(self.row_count, rows.data.as_ints, given.data.as_doubles, with_objective)

    cdef double prove_by(self, int count, const int *rows, const double *multipliers, bint with_objective) noexcept nogil:
        """A bound on the objective in the current box, or on 0."""
        cdef double *reduced = self.reduced
        cdef double total = 0, mass = 0, y, term
        cdef int k, j, at, used = 0
        cdef const Row *row
        for j in range(self.columns):
            reduced[j] = self.objective[j] if with_objective else 0
            mass += fabs(reduced[j])
        for k in range(count):
            y, row = multipliers[k], self.rows + rows[k]
            if y > 0 or (y < 0 and row.equal):
                term, used = y * bq_to_double(row.least), used + 1
                total, mass = total - term, mass + fabs(term)
                for at in range(row.size):
                    term = y * row.rounded[at]
                    reduced[row.column[at]] += term
                    mass += fabs(term)
                self.work += row.size
        for j in range(self.columns):
            total += max(reduced[j], 0) if self.value[j] == UNFIXED else self.value[j] * reduced[j]
        total += ROUNDOFF * (used + self.columns + 4.0) * mass + 1e-290
        total = total if isfinite(total) else INFINITY
        self.proven = total if with_objective else INFINITY
        self.work += 3 * self.columns + count
        return total

    def free_by_costs(self):
        """The free variables, from the least reduced cost of the last proof to the greatest."""
        free = [(fabs(self.reduced[j]), j) for j in range(self.variables) if self.value[j] == UNFIXED]
        return [pair[1] for pair in sorted(free)]

    def fix_all(self, variables, bytes sides):
        """Like `fix`, for each of these variables with its side."""
        cdef int j
        for j in variables:
            self.set(j, sides[j])
        return self.propagate()

    def fix_by_costs(self, double goal):
        return self.fix_dear_columns(goal)

    cdef int fix_dear_columns(self, double goal) noexcept nogil:
        """Fix what all solutions that reach the goal share, by the last proof.

        The bound with one column turned over has the same margin. Returns the number of variables
        that this fixes outright, or -1 if no solution is left.
        """
        cdef double gap = self.proven - goal + 2 * ROUNDOFF * (fabs(goal) + fabs(self.proven))
        cdef int j, count = 0
        for j in range(self.columns):
            if self.value[j] == UNFIXED and fabs(self.reduced[j]) > gap:
                self.set(j, self.reduced[j] > 0)
                count += j < self.variables
        return count if self.propagate() else -1
