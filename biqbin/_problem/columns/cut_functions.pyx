"""An expression with integer values, as a cut function.

Variable i is vertex i + shift. Unless the expression is a cut already, the shift is 1, and
x_i = [vertex i + 1 is cut from vertex 0]. Twice a term is then a sum of edges and a constant:

    binary   2 x_i x_j = x_i + x_j - [i is cut from j], also for i = j, since a loop is never cut
    spin     2 s_i = 4 x_i - 2,  and  2 s_i s_j = 2 - 4 [i is cut from j]
    cut      2 [i is cut from j]
"""

from libc.limits cimport INT_MAX

from biqbin._native.base cimport wide
from biqbin._native.edges cimport EdgeColumns, add_edge, columns_of, empty_columns
from biqbin._native.instance cimport common_divisor
from biqbin._native.integers cimport Integers, item, push, small_item
from biqbin._native.rows cimport RowColumns
from biqbin._native.runtime cimport Arena, poll_at
from biqbin._problem.columns.coefficients cimport BILLION, Coefficients, Plain, billionths

from biqbin._native.edges import sorted_edges

# In each basis, this is the weight of the edge between the two variables of a term of value 1.
EDGE_FACTORS = {"binary": -1, "spin": -4, "cut": 2}


def objective_edges(first, second, values, str basis, int sign, int size, int shift):
    """Twice the terms on so many variables, times the sign: summed edges, and a constant."""
    cdef EdgeColumns terms = columns_of((first, second, values))
    cdef EdgeColumns edges = empty_columns(terms.count() + size)
    terms.head.require_below(size)
    terms.tail.require_below(size)
    if basis != "cut":
        add_anchor_edges(edges, terms, basis == "spin", sign, size)
    edges.add_summed(terms, size, shift, sign * <int>EDGE_FACTORS[basis])
    return edges, sign * spin_constant(terms) if basis == "spin" else 0


cdef int add_anchor_edges(EdgeColumns edges, EdgeColumns terms, bint is_spin, int sign,
                          int size) except -1:
    """They come in the order in which the variables first appear."""
    cdef Arena scratch = Arena()
    cdef wide *weight = <wide *>scratch.take(size, sizeof(wide))
    cdef char *is_seen = <char *>scratch.take(size, 1)
    cdef int *order = scratch.ints(size)
    cdef int seen = 0, i
    cdef Py_ssize_t k
    cdef Integers ends
    for ends in (terms.head,) if is_spin else (terms.head, terms.tail):
        for k in range(terms.count()):
            poll_at(k)
            i = small_item(ends, k)
            if is_spin and i != small_item(terms.tail, k):
                continue
            weight[i] += item(terms.weight, k)
            if not is_seen[i]:
                is_seen[i], order[seen] = True, i
                seen += 1
    for k in range(seen):
        if weight[order[k]] != 0:
            add_edge(edges, 0, order[k] + 1, (4 if is_spin else 1) * sign * weight[order[k]])
    return 0


cdef wide spin_constant(EdgeColumns terms) noexcept:
    cdef wide total = 0
    cdef Py_ssize_t k
    for k in range(terms.count()):
        total += item(terms.weight, k) * (-2 if item(terms.head, k) == item(terms.tail, k) else 2)
    return total


cdef class RowWriter:
    """Writes constraints as the rows of a form, with a shift of 1.

    A row on two variables becomes the pairs of literals that it forbids, which is stronger.
    """

    cdef RowColumns rows
    cdef Integers conflicts

    def __init__(self, RowColumns rows, Integers conflicts):
        self.rows, self.conflicts = rows, conflicts

    def add(self, first, second, values, str basis, int sign, wide excess, bint equal):
        """The terms times the sign, plus the excess, are at least 0, or are 0."""
        cdef EdgeColumns terms = columns_of((first, second, values))
        self.add_terms(terms, basis, sign, excess, equal)

    def add_plain(self, table, str basis, Py_ssize_t begin, Py_ssize_t end):
        """These rows of a `RowTable`. Any but a row of ints is scaled to its least integers."""
        cdef Arena scratch = Arena()
        cdef Integers first = table.terms.first, second = table.terms.second
        cdef Integers starts = table.starts, relations = table.relations
        cdef Coefficients values = table.terms.values, constants = table.constants, sides = table.sides
        cdef const Plain *of_values = values.plain_groups(scratch)
        cdef const Plain *of_constants = constants.plain_groups(scratch)
        cdef const Plain *of_sides = sides.plain_groups(scratch)
        cdef EdgeColumns terms = empty_columns(0)
        cdef Py_ssize_t r, k
        cdef wide constant, side, unit
        cdef bint are_ints
        cdef int sign
        for r in range(begin, end):
            poll_at(r << 3 | 7)
            constant, side = billionths(constants, of_constants, r), billionths(sides, of_sides, r)
            are_ints = of_constants[small_item(constants.groups, r)].is_int
            are_ints &= of_sides[small_item(sides.groups, r)].is_int
            for k in range(small_item(starts, r), small_item(starts, r + 1)):
                are_ints &= of_values[small_item(values.groups, k)].is_int
            unit = BILLION if are_ints else common_divisor(constant, side)
            for k in range(small_item(starts, r), 0 if are_ints else small_item(starts, r + 1)):
                unit = common_divisor(billionths(values, of_values, k), unit)
            unit = unit or 1
            terms.head.count = terms.tail.count = terms.weight.count = 0
            for k in range(small_item(starts, r), small_item(starts, r + 1)):
                add_edge(terms, small_item(first, k), small_item(second, k), billionths(values, of_values, k) // unit)
            sign = -1 if small_item(relations, r) == 0 else 1
            self.add_terms(terms, basis, sign, sign * (constant - side) // unit, small_item(relations, r) == 1)

    cdef int add_terms(self, EdgeColumns terms, str basis, int sign, wide excess, bint equal) except -1:
        cdef EdgeColumns edges = empty_columns(terms.count())
        cdef bint is_binary = basis == "binary", is_spin = basis == "spin"
        cdef int a, b, factor = EDGE_FACTORS[basis]
        cdef Py_ssize_t k
        cdef wide value, constant = 2 * excess + (sign * spin_constant(terms) if is_spin else 0)
        for k in range(terms.count()):
            poll_at(k)
            a, b = small_item(terms.head, k) + 1, small_item(terms.tail, k) + 1
            value = sign * item(terms.weight, k)
            if a != b:
                add_edge(edges, a, b, factor * value)
            if is_binary and a != b:
                add_edge(edges, 0, a, value)
                add_edge(edges, 0, b, value)
            elif a == b and (is_binary or is_spin):
                add_edge(edges, 0, a, (2 if is_binary else 4) * value)
        edges = sorted_edges(edges)
        if edges.count() <= 3 and self.add_conflicts(edges, constant, equal):
            return 0
        for k in range(edges.count()):
            add_edge(self.rows.edges, small_item(edges.head, k), small_item(edges.tail, k), item(edges.weight, k))
        return self.rows.end_row(constant, equal)

    cdef bint add_conflicts(self, EdgeColumns edges, wide constant, bint equal) except -1:
        """False unless the sorted edges have just two vertices besides 0."""
        cdef int low = INT_MAX, high = 0, a, b, low_side, high_side
        cdef Py_ssize_t k
        cdef wide value
        for k in range(edges.count()):
            a, b = small_item(edges.head, k), small_item(edges.tail, k)
            low, high = min(low, a or b), max(high, b)
        for k in range(edges.count()):
            a, b = small_item(edges.head, k), small_item(edges.tail, k)
            if low < a < high or low < b < high:
                return False
        for low_side in range(2 if low < high else 0):
            for high_side in range(2):
                value = constant
                for k in range(edges.count()):
                    a = low_side if small_item(edges.head, k) else 0
                    b = low_side if small_item(edges.tail, k) == low else high_side
                    value += item(edges.weight, k) * (a != b)
                if value < 0 or (value > 0 and equal):
                    push(self.conflicts, 2 * low + 1 - low_side)
                    push(self.conflicts, 2 * high + 1 - high_side)
        return low < high
