"""The exact value of an expression's terms at one point, or at many at once."""

from libc.stdint cimport int64_t

from biqbin._native.base cimport bq_magnitude, bq_to_double, wide
from biqbin._native.integers cimport Integers, integers_of, item, small_item
from biqbin._native.runtime cimport Arena
from biqbin._problem.columns.coefficients cimport Coefficients, Plain, billionths, coefficients_of

# So many points are evaluated together, so that each term is decoded once for all of them.
cdef Py_ssize_t BLOCK = 256
# A product of digits and variables is computed in 128 bits if its size is below this.
cdef double SAFE = 2.0 ** 90


cdef class Points:
    """Values of n variables, stored variable by variable within each block of points."""

    cdef Arena arena
    cdef int64_t *values
    cdef Py_ssize_t n, count

    def __init__(self, list points, Py_ssize_t n):
        cdef Py_ssize_t p, i, width
        cdef int64_t *block
        self.arena, self.n, self.count = Arena(), n, len(points)
        self.values = <int64_t *>self.arena.take(n * self.count, sizeof(int64_t))
        for p in range(self.count):
            if len(points[p]) != n:
                raise ValueError(f"a point needs {n} values")
            block, width, i = self.block(p - p % BLOCK), self.width(p - p % BLOCK), 0
            for value in points[p]:
                block[i * width + p % BLOCK] = value
                i += 1

    cdef inline int64_t *block(self, Py_ssize_t begin) noexcept:
        return self.values + begin * self.n

    cdef inline Py_ssize_t width(self, Py_ssize_t begin) noexcept:
        return min(BLOCK, self.count - begin)

    def keep_conflicts(self, conflicts):
        """Whether no point makes both literals of a pair true. Literal 2i says that x_i is 1."""
        cdef Integers literals = integers_of(conflicts)
        cdef Py_ssize_t begin = 0, width, k, p, first, second
        cdef int64_t *block
        cdef int64_t broken = 0
        literals.require_below(2 * self.n)
        while begin < self.count:
            block, width = self.block(begin), self.width(begin)
            for k in range(0, literals.count - 1, 2):
                first, second = small_item(literals, k), small_item(literals, k + 1)
                for p in range(width):
                    broken |= ((block[(first >> 1) * width + p] ^ first)
                               & (block[(second >> 1) * width + p] ^ second) & 1)
            begin += width
        return not broken

    def doubtful_rows(self, table, str basis):
        """The numbers of a `RowTable`'s rows, less those that are plain and hold at every point."""
        cdef Arena scratch = Arena()
        cdef Integers first = table.terms.first, second = table.terms.second
        cdef Integers starts = table.starts, relations = table.relations
        cdef Coefficients values = table.terms.values, constants = table.constants, sides = table.sides
        cdef const Plain *of_values = values.plain_groups(scratch)
        cdef const Plain *of_constants = constants.plain_groups(scratch)
        cdef const Plain *of_sides = sides.plain_groups(scratch)
        cdef bint is_cut = basis == "cut", is_spin = basis == "spin", holds
        cdef Py_ssize_t r, p, k, i, j
        cdef int64_t x, y
        cdef wide excess, value
        self.check_variables(first, second, basis)
        found = []
        for r in range(relations.count):
            relation, holds = small_item(relations, r), small_item(relations, r) < 3
            for p in range(self.count):
                excess = billionths(constants, of_constants, r) - billionths(sides, of_sides, r)
                for k in range(small_item(starts, r), small_item(starts, r + 1)):
                    i, j, value = small_item(first, k), small_item(second, k), billionths(values, of_values, k)
                    x = self.value_at(p, i)
                    y = 1 if i == j and not is_cut else self.value_at(p, max(j, ~j))
                    if is_cut or is_spin:
                        x, y = x ^ y if is_cut else 1 - 2 * (x ^ y), 1
                    if abs(bq_to_double(value) * x * y) < SAFE:
                        excess += value * x * y
                    else:
                        holds = False
                holds &= excess == 0 or relation == (0 if excess < 0 else 2)
            if not holds:
                found.append(r)
        return found

    cdef inline int64_t value_at(self, Py_ssize_t point, Py_ssize_t i) noexcept:
        cdef Py_ssize_t begin = point - point % BLOCK
        return self.block(begin)[i * self.width(begin) + point - begin]

    cdef int check_variables(self, Integers first, Integers second, str basis) except -1:
        first.require_below(self.n)
        least, most = second.extremes()
        if most >= self.n or least < (-self.n if basis == "integer" else 0):
            raise ValueError("a term names a variable that the point lacks")
        return 0

    def sums(self, first, second, values, str basis):
        """The sum of the terms at each point: the numerators, and their common denominator.

        `Expression` says what a term means in each basis.
        """
        cdef Integers i = integers_of(first), j = integers_of(second)
        cdef Coefficients numbers = coefficients_of(values)
        cdef Py_ssize_t begin
        self.check_variables(i, j, basis)
        if not i.count == j.count == numbers.digits.count:
            raise ValueError("the columns of the terms differ in length")
        denominator = numbers.denominator
        factors = [s.numerator * (denominator // s.denominator) for s in numbers.scales]
        found = []
        for begin in range(0, self.count, BLOCK):
            found += self.block_sums(begin, i, j, numbers, basis, factors)
        return found, denominator

    cdef list block_sums(self, Py_ssize_t begin, Integers first, Integers second,
                         Coefficients numbers, str basis, list factors):
        cdef Arena scratch = Arena()
        cdef Py_ssize_t width = self.width(begin), k, p, i, j, group
        cdef wide *totals = <wide *>scratch.take(len(factors) * width, sizeof(wide))
        cdef int64_t *ones = <int64_t *>scratch.take(width, sizeof(int64_t))
        cdef int64_t *block = self.block(begin)
        cdef const int64_t *x
        cdef const int64_t *y
        cdef wide *total
        cdef wide digits
        cdef bint is_cut = basis == "cut", is_spin = basis == "spin", is_integer = basis == "integer"
        cdef list found = [0] * width
        for p in range(width):
            ones[p] = 1
        for k in range(first.count):
            i, j, digits = small_item(first, k), small_item(second, k), item(numbers.digits, k)
            group = small_item(numbers.groups, k)
            x, total = block + i * width, totals + group * width
            y = ones if i == j and not is_cut else block + max(j, ~j) * width
            if is_integer or bq_magnitude(digits) >> 90:
                for p in range(width):
                    if is_integer and abs(<double>digits * x[p] * y[p]) < SAFE:
                        total[p] += digits * x[p] * y[p]
                    else:
                        found[p] += <object>digits * factors[group] * factor(x[p], y[p], basis)
            elif is_cut:
                for p in range(width):
                    total[p] += digits & -(x[p] ^ y[p])
            elif is_spin:
                for p in range(width):
                    total[p] += digits - (2 * digits & -(x[p] ^ y[p]))
            else:
                for p in range(width):
                    total[p] += digits & -(x[p] & y[p])
        for group in range(len(factors)):
            for p in range(width):
                if totals[group * width + p] != 0:
                    found[p] += <object>totals[group * width + p] * factors[group]
        return found


cdef object factor(x, y, str basis):
    """What a term's value is multiplied by. A linear term has 1 for y."""
    return x ^ y if basis == "cut" else 1 - 2 * (x ^ y) if basis == "spin" else x * y
