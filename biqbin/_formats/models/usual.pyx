"""The usual terms and rows of LP, MPS and OPB files, from their tokens straight into a table.

Each function stops before anything else, which the readers in Python then take or explain.
"""

from biqbin._formats.text.tokens cimport ARROW, END, NAME, NUMBER, RELATION, Tokens, kind_at, text_at
from biqbin._native.base cimport bq_magnitude, wide
from biqbin._native.grouping cimport group_by
from biqbin._native.integers cimport Integers, item, push, small_item
from biqbin._native.runtime cimport Arena, poll_at
from biqbin._problem.columns.coefficients cimport Coefficients, empty_coefficients
from biqbin._problem.columns.decimals cimport Decimal, shortest_decimal

from fractions import Fraction
from math import gcd

from biqbin._problem.row_table import MOST_TERMS

# This is how a `RowTable` holds each relation.
cdef dict WRITTEN = {"<": 0, "<=": 0, "=<": 0, "=": 1, "==": 1, ">": 2, ">=": 2, "=>": 2}


cdef class Cursor:
    """A place in some tokens. `variable` gives the number of a name that stands in a line."""

    cdef public Tokens tokens
    cdef public Py_ssize_t at
    cdef object variable
    cdef Arena arena
    cdef int *variable_of  # This is 2 more than each symbol's variable, once that is known.
    cdef Integers first, second
    cdef Coefficients values

    def __init__(self, Tokens tokens, variable):
        self.tokens, self.variable, self.arena = tokens, variable, Arena()
        self.variable_of = self.arena.ints(len(tokens.known))

    cdef inline int kind(self, Py_ssize_t place) noexcept:
        return kind_at(self.tokens, place)

    cdef int variable_at(self, Py_ssize_t place) except -2:
        cdef int *known = self.variable_of + small_item(self.tokens.symbols, place)
        if not known[0]:
            known[0] = 2 + self.variable(text_at(self.tokens, place), small_item(self.tokens.lines, place))
        return known[0] - 2

    cdef inline Py_ssize_t after_signs(self, Py_ssize_t place, int *sign) noexcept:
        sign[0] = 1
        while self.kind(place) == c"+" or self.kind(place) == c"-":
            sign[0] = -sign[0] if self.kind(place) == c"-" else sign[0]
            place += 1
        return place

    cdef void write_to(self, terms):
        self.first, self.second, self.values = terms.first, terms.second, terms.values

    cdef void take_back(self, Py_ssize_t place, Py_ssize_t terms) noexcept:
        self.at = place
        self.first.count = self.second.count = self.values.digits.count = self.values.groups.count = terms

    def lp_terms(self, terms, bint is_first):
        """Take terms such as `+ x`, `- 2 x * y` and `+ 3 x ^ 2`. Only the first needs no sign."""
        self.write_to(terms)
        while self.lp_term(is_first):
            is_first = False

    cdef bint lp_term(self, bint is_first) except -1:
        cdef int sign, i
        cdef Py_ssize_t begin = self.after_signs(self.at, &sign), name = begin, other, end
        poll_at(self.first.count)
        if self.kind(begin) == NUMBER:
            name += 1 + (self.kind(begin + 1) == c"*")
        if self.kind(name) != NAME or (begin == self.at and not is_first):
            return False
        other, end = name, name + 1
        if self.kind(end) == c"*" and self.kind(end + 1) == NAME:
            other, end = end + 1, end + 2
        elif self.kind(end) == c"^" and text_at(self.tokens, end + 1) == "2":
            end += 2
        if self.kind(end) == c"*" or self.kind(end) == c"^" or self.kind(end) == NAME:
            return False
        if name == begin:
            self.values.push_integer(sign)
        elif not self.tokens.push_number(self.values, begin, sign):
            return False
        i = self.variable_at(name)
        push(self.first, i)
        push(self.second, ~i if end > name + 1 and self.variable_at(other) == i else self.variable_at(other))
        self.at = end
        return True

    def lp_rows(self, table):
        """Take rows of such terms with one relation and one number, each perhaps with its label."""
        cdef Py_ssize_t begin, terms, side
        cdef int sign, relation
        cdef Rows rows = Rows(table)
        self.write_to(table.terms)
        while True:
            begin, terms, name = self.at, self.first.count, ""
            if self.kind(begin + 1) == c":":
                name, self.at = text_at(self.tokens, begin), begin + 2
            side = self.after_signs(self.at, &sign)
            if self.kind(side + 1) == RELATION and text_at(self.tokens, side).lower() in ("inf", "infinity"):
                break
            while self.lp_term(self.first.count == terms):
                pass
            side = self.after_signs(self.at + 1, &sign)
            if self.first.count == terms or self.kind(self.at) != RELATION or not self.ends_row(side):
                break
            if not self.tokens.push_number(rows.sides, side, sign):
                break
            rows.end(name, WRITTEN[text_at(self.tokens, self.at)], 0)
            self.at = side + 1
        self.take_back(begin, terms)

    cdef bint ends_row(self, Py_ssize_t side) noexcept:
        """Whether a number is the last of its line, or a label follows it. An arrow never may."""
        if self.kind(side) != NUMBER:
            return False
        if self.kind(side + 1) == END or self.kind(side + 2) == c":":
            return True
        is_last = small_item(self.tokens.lines, side + 1) > small_item(self.tokens.lines, side)
        return is_last and self.kind(side + 1) != ARROW

    def opb_rows(self, table):
        """Take rows such as `+2 x1 -3 ~x2 >= 1 ;` in whole numbers. Here `variable` gives a literal,
        which is 2i for variable i and 2i + 1 for its negation, or else -1."""
        cdef Py_ssize_t begin, terms
        cdef int literal
        cdef wide constant
        cdef Rows rows = Rows(table)
        self.write_to(table.terms)
        while True:
            begin, terms, constant = self.at, self.first.count, 0
            while self.kind(self.at + 1) != END and self.variable_at(self.at + 1) >= 0:
                poll_at(self.first.count)
                literal = self.variable_at(self.at + 1)
                if not self.push_whole(self.values, self.at, -1 if literal & 1 else 1):
                    break
                push(self.first, literal >> 1)
                push(self.second, literal >> 1)
                constant -= item(self.values.digits, self.first.count - 1) * (literal & 1)
                self.at += 2
            relation = text_at(self.tokens, self.at)
            if relation not in ("<=", "=", ">=") or text_at(self.tokens, self.at + 2) != ";":
                break
            if self.first.count - terms > MOST_TERMS or not self.push_whole(rows.sides, self.at + 1, 1):
                break
            rows.end("", WRITTEN[relation], constant)
            self.at += 3
        self.take_back(begin, terms)

    cdef bint push_whole(self, Coefficients values, Py_ssize_t place, int sign) except -1:
        """With up to 12 digits, a row's numbers and their sum are plain."""
        cdef str text = text_at(self.tokens, place)
        cdef Py_UCS4 letter
        for letter in text:
            if letter not in "+-0123456789":
                return False
        return len(text) <= 12 and self.tokens.push_number(values, place, sign)


cdef class Rows:
    """The columns of a `RowTable`, for quick appends."""

    cdef Integers first, starts, relations
    cdef Coefficients constants, sides
    cdef list names

    def __init__(self, table):
        self.first, self.starts, self.relations = table.terms.first, table.starts, table.relations
        self.constants, self.sides, self.names = table.constants, table.sides, table.names

    cdef int end(self, str name, int relation, wide constant) except -1:
        """The caller has appended the row's terms and its side."""
        push(self.starts, self.first.count)
        push(self.relations, relation)
        self.names.append(name)
        return self.constants.push_integer(constant)


def mps_pairs(Integers line_starts, bint has_column):
    """A line has one or two pairs of a row and a number, after a column's name or perhaps a
    vector's. Returns the place of each pair and of its line, and that of the first other line or -1."""
    cdef Integers pairs = Integers(), heads = Integers()
    cdef Py_ssize_t k, begin, end, place
    for k in range(line_starts.count - 1):
        begin, end = small_item(line_starts, k), small_item(line_starts, k + 1)
        if not 2 <= end - begin <= 5 or (has_column and (end - begin) % 2 == 0):
            return pairs, heads, begin
        for place in range(begin + (end - begin) % 2, end, 2):
            push(pairs, place)
            push(heads, begin)
    return pairs, heads, -1


def by_rows(Integers rows, Integers columns, Coefficients values, int row_count, int column_count):
    """The places of the entries that are not 0, row by row, and where each row begins among them.
    The third result is the place of an entry that repeats an earlier one, or -1."""
    cdef Arena scratch = Arena()
    cdef int *keys = scratch.ints(rows.count)
    cdef int *order = scratch.ints(rows.count)
    cdef int *begin = scratch.ints(row_count + 2)
    cdef int *last_row = scratch.ints(column_count)  # This counts from 1.
    cdef Integers places = Integers(), starts = Integers([0])
    cdef Py_ssize_t k, r, repeated = -1
    rows.require_below(row_count)
    columns.require_below(column_count)
    for k in range(rows.count):
        keys[k] = small_item(rows, k) if item(values.digits, k) != 0 else -1
    group_by(keys, rows.count, row_count, begin, keys)
    for k in range(rows.count):
        if keys[k] >= 0:
            order[keys[k]] = k
    for r in range(row_count):
        for k in range(begin[r], begin[r + 1]):
            if last_row[small_item(columns, order[k])] == r + 1 and repeated < 0:
                repeated = order[k]
            last_row[small_item(columns, order[k])] = r + 1
            push(places, order[k])
        push(starts, begin[r + 1])
    return places, starts, repeated


def halves(Coefficients values):
    """Half of each number, exactly: an int if it is whole, a float if it is one, or a Fraction.
    The result is None unless all are decimals of a usual size."""
    cdef Coefficients result = empty_coefficients(values.digits.count)
    cdef Py_ssize_t k
    cdef wide digits
    cdef int places
    decimal_places = [
        len(str(q)) - 1 if p == 1 and q == 10 ** <object>(len(str(q)) - 1) and q < 1e200 else -1
        for p, q, _ in values.scales
    ]
    for k in range(values.digits.count):
        poll_at(k)
        digits, places = item(values.digits, k), decimal_places[small_item(values.groups, k)]
        if places < 0 or bq_magnitude(digits) >> 120:
            return None
        digits, places = 5 * digits, places + 1
        while places and digits % 10 == 0:
            digits, places = digits // 10, places - 1
        if places == 0:
            result.push_integer(digits)
        elif is_float(digits, places):
            result.push_decimal(digits, -places)
        else:
            power = (<object>10) ** <object>places
            common = gcd(digits, power)
            result.push_scaled(<object>digits // common, 1, power // common, Fraction)
    return result


cdef bint is_float(wide digits, int places) except -1:
    """Whether this decimal is the shortest one of some float. Any of up to 15 digits is."""
    cdef Decimal shortest
    if not 10**15 <= bq_magnitude(digits) < 10**17:
        return bq_magnitude(digits) < 10**15
    shortest_decimal(<object>digits / (<object>10) ** <object>places, &shortest)
    return shortest.digits == digits and shortest.exponent == -places
