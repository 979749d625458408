"""A quadratic polynomial in bits with exact coefficients, built up from products of linear forms.

A linear form is a dict from bits to ints or Fractions, in which the key ONE has the constant.
All coefficients are integers over one denominator. They are held in 128 bits, and the few that grow
past that spill into Python's integers.
"""

from libc.math cimport fabs
from libc.stdint cimport uint64_t

from biqbin._native.base cimport bq_magnitude, bq_to_double, wide
from biqbin._native.instance cimport common_divisor
from biqbin._native.integers cimport Integers, empty_integers, integers_of, item, push, small_item
from biqbin._native.runtime cimport Arena, poll_at
from biqbin._problem.columns.coefficients cimport Coefficients, coefficients_of, empty_coefficients

from fractions import Fraction
from math import gcd, lcm

from biqbin._problem.columns.coefficients import Scale

ONE = -1
# A product is computed in 128 bits if its size is below this, and a sum spills at twice that.
cdef double SAFE = 2.0 ** 124


cdef struct Monomial:
    wide value
    int first  # ONE in a linear term, and else the lower bit
    int second


cdef class Factors:
    """Integers for fast multiplication. One that is too large has an infinite size."""

    cdef Arena arena
    cdef list exact
    cdef wide *value
    cdef double *size

    def __init__(self, list integers):
        cdef Py_ssize_t k
        self.arena, self.exact = Arena(), integers
        self.value = <wide *>self.arena.take(len(integers), sizeof(wide))
        self.size = self.arena.doubles(len(integers))
        for k, number in enumerate(integers):
            self.size[k] = abs(number) if number.bit_length() < 124 else float("inf")
            self.value[k] = number if number.bit_length() < 124 else 0


cdef class LinearForms:
    """Several linear forms with integer coefficients, end to end."""

    cdef Integers begin, bit
    cdef Factors coefficient

    def __init__(self, forms):
        self.begin, self.bit, coefficients = Integers([0]), Integers(), []
        for form in forms:
            self.bit.extend(form)
            coefficients.extend(form.values())
            push(self.begin, self.bit.count)
        self.coefficient = Factors(coefficients)


cdef class Polynomial:
    cdef Arena arena
    cdef Monomial *monomials  # in the order of their first appearance
    cdef int *table  # their places, from 1, by a hash of their bits
    cdef Py_ssize_t count, capacity
    cdef dict spilled  # by place: what the coefficient has besides its 128 bits
    cdef object denominator

    def __init__(self):
        self.spilled, self.denominator = {}, 1
        self.reserve(8)

    cdef int reserve(self, Py_ssize_t capacity) except -1:
        cdef Arena arena = Arena()
        cdef Monomial *monomials = <Monomial *>arena.take(capacity, sizeof(Monomial))
        cdef Py_ssize_t k
        for k in range(self.count):
            monomials[k] = self.monomials[k]
        self.table = arena.ints(2 * capacity)
        self.arena, self.monomials, self.capacity = arena, monomials, capacity
        for k in range(self.count):
            self.slot(monomials[k].first, monomials[k].second)[0] = k + 1
        return 0

    cdef inline int *slot(self, int first, int second) noexcept:
        cdef uint64_t mask = 2 * self.capacity - 1
        cdef uint64_t at = ((<uint64_t>first << 32) + second) * 0x9e3779b97f4a7c15ULL
        cdef const Monomial *found
        at = (at ^ at >> 32) * 0xbf58476d1ce4e5b9ULL >> 32
        while self.table[at & mask]:
            found = self.monomials + self.table[at & mask] - 1
            if found.first == first and found.second == second:
                break
            at += 1
        return self.table + (at & mask)

    cdef Py_ssize_t place(self, int i, int j) except -1:
        """Of the product of two bits, either of which may be ONE. A bit is its own square."""
        i, j = -1 if i == j else min(i, j), max(i, j)
        if self.count == self.capacity:
            self.reserve(4 * self.capacity)
        cdef int *slot = self.slot(i, j)
        if not slot[0]:
            self.monomials[self.count] = Monomial(0, i, j)
            self.count += 1
            slot[0] = self.count
        return slot[0] - 1

    cdef int spill(self, Py_ssize_t k, value) except -1:
        self.spilled[k] = self.spilled.get(k, 0) + value
        return 0

    cdef int multiply_out(self, LinearForms left, int a, LinearForms right, int b,
                          wide digits, Factors factors, int group, Py_ssize_t *steps) except -1:
        """Add the digits times one of the factors, times form a of `left` and form b of `right`."""
        cdef double size = fabs(bq_to_double(digits)) * factors.size[group]
        cdef Factors p = left.coefficient, q = right.coefficient
        cdef Py_ssize_t s, t, k
        # In a square, each pair of different terms is visited once, and counts twice.
        cdef bint is_square = left is right and a == b
        cdef int times
        for s in range(small_item(left.begin, a), small_item(left.begin, a + 1)):
            for t in range(s if is_square else small_item(right.begin, b), small_item(right.begin, b + 1)):
                times = 1 + (is_square and s != t)
                steps[0] += 1
                poll_at(steps[0])
                k = self.place(small_item(left.bit, s), small_item(right.bit, t))
                if times * size * max(p.size[s], 1) * max(q.size[t], 1) < SAFE:
                    self.monomials[k].value += times * digits * factors.value[group] * p.value[s] * q.value[t]
                else:
                    self.spill(k, <object>digits * times * factors.exact[group] * p.exact[s] * q.exact[t])
                if bq_magnitude(self.monomials[k].value) >> 125:
                    self.spill(k, self.monomials[k].value)
                    self.monomials[k].value = 0
        return 0

    cdef object numerator_of(self, fraction):
        """The fraction over our denominator, which is raised first if it has to be."""
        cdef Py_ssize_t k
        cdef Factors times
        factor = fraction.denominator // gcd(self.denominator, fraction.denominator)
        if factor > 1:
            self.denominator, times = self.denominator * factor, Factors([factor])
            self.spilled = {place: value * factor for place, value in self.spilled.items()}
            for k in range(self.count):
                if fabs(bq_to_double(self.monomials[k].value)) * times.size[0] < SAFE:
                    self.monomials[k].value *= times.value[0]
                elif self.monomials[k].value != 0:
                    self.spill(k, <object>self.monomials[k].value * factor)
                    self.monomials[k].value = 0
        return fraction.numerator * (self.denominator // fraction.denominator)

    def add_product(self, dict first, dict second, factor=1):
        """Add the product of two linear forms, times an int or a Fraction. Returns itself."""
        cdef Py_ssize_t steps = 0
        wholes = []
        for form in (first, second):
            common = lcm(*[value.denominator for value in form.values()])
            wholes.append({i: v.numerator * (common // v.denominator) for i, v in form.items()})
            factor = Fraction(factor, common) if common > 1 else factor
        cdef LinearForms forms = LinearForms(wholes)
        self.multiply_out(forms, 0, forms, first is not second, 1, Factors([self.numerator_of(factor)]), 0, &steps)
        return self

    def add_terms(self, first, second, values, LinearForms variables, bint is_cut):
        """Add the terms of an expression, with each variable replaced by its linear form.

        `variables` has one more form at its end, which is the constant 1. A term (i, i) is linear,
        and (i, ~i) is a square. In a cut, a term stands for x_i + x_j - 2 x_i x_j.
        """
        cdef Integers left = integers_of(first), right = integers_of(second)
        cdef Coefficients numbers = coefficients_of(values)
        cdef int one = variables.begin.count - 2, i, j, group
        cdef Py_ssize_t k, steps = 0
        cdef wide digits
        left.require_below(one)
        least, most = right.extremes()
        if not -one <= least or most >= one or not left.count == right.count == numbers.digits.count:
            raise ValueError("a term names a variable that the problem lacks")
        self.numerator_of(Fraction(1, numbers.denominator))
        cdef Factors factors = Factors(
            [s.numerator * (self.denominator // s.denominator) for s in numbers.scales])
        for k in range(left.count):
            i, j = small_item(left, k), small_item(right, k)
            digits, group = item(numbers.digits, k), small_item(numbers.groups, k)
            if is_cut:
                self.multiply_out(variables, i, variables, one, digits, factors, group, &steps)
                self.multiply_out(variables, j, variables, one, digits, factors, group, &steps)
                digits *= -2
            j = one if i == j and not is_cut else max(j, ~j)
            self.multiply_out(variables, i, variables, j, digits, factors, group, &steps)

    cdef object value_at(self, Py_ssize_t k):
        return <object>self.monomials[k].value + self.spilled.get(k, 0)

    def items(self):
        """Each pair of bits with its coefficient, zeros included. This makes Python objects."""
        cdef Py_ssize_t k
        return [((self.monomials[k].first, self.monomials[k].second),
                 Fraction(self.value_at(k), self.denominator)) for k in range(self.count)]

    def terms(self):
        """The three columns of an expression in the binary basis, and its constant."""
        cdef Py_ssize_t known = self.count
        cdef Integers first = empty_integers(self.count), second = empty_integers(self.count)
        cdef Coefficients values = empty_coefficients(self.count)
        cdef Py_ssize_t k, constant = self.place(-1, -1)
        cdef const Monomial *monomial
        cdef wide divisor = 0
        for k in range(self.count if self.denominator > 1 else 0):
            if divisor != 1 and k != constant and not (self.spilled and k in self.spilled):
                divisor = common_divisor(self.monomials[k].value, divisor)
        common = gcd(self.denominator, divisor, *[self.value_at(k) for k in self.spilled if k != constant])
        denominator = self.denominator // common
        scale = Scale(1, denominator, int if denominator == 1 else Fraction)
        cdef int group = values.group(scale)
        divisor = common if common.bit_length() < 126 else 1  # if not, all have spilled
        for k in range(self.count):
            poll_at(k)
            monomial = self.monomials + k
            if self.spilled and k in self.spilled:
                if k == constant or not self.value_at(k):
                    continue
                values.push_scaled(self.value_at(k) // common, 1, denominator, scale.kind)
            elif k == constant or monomial.value == 0:
                continue
            else:
                push(values.digits, monomial.value if divisor == 1 else monomial.value // divisor)
                push(values.groups, group)
            push(first, monomial.second if monomial.first < 0 else monomial.first)
            push(second, monomial.second)
        if constant == known:  # No term has contributed to the constant.
            return first, second, values, 0
        return first, second, values, Fraction(self.value_at(constant), self.denominator)
