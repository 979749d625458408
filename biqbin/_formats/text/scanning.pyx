"""Numbers as they are written, and the quick way through a long file that has nothing else.

Each function gives up on anything unusual, which the readers in Python then take or explain.
"""

from cpython.conversion cimport PyOS_string_to_double
from cpython.unicode cimport PyUnicode_AsUTF8AndSize
from libc.math cimport fabs
from libc.stdint cimport uint64_t

from biqbin._native.base cimport wide
from biqbin._native.integers cimport Integers, empty_integers, push
from biqbin._native.runtime cimport poll_at
from biqbin._problem.columns.coefficients cimport Coefficients, empty_coefficients
from biqbin._problem.columns.decimals cimport Decimal, is_rounding_of, shortest_decimal


cdef enum:
    LARGEST_POWER = 27  # This power of ten is the last that x86's long double holds exactly.

cdef long double[LARGEST_POWER + 1] POWERS_OF_TEN


cdef void fill_powers() noexcept:
    cdef int k
    for k in range(LARGEST_POWER + 1):
        POWERS_OF_TEN[k] = 10 * POWERS_OF_TEN[k - 1] if k else 1


fill_powers()


cdef struct Token:  # a number as it is written: the digits times 10 to the exponent
    const char *begin
    const char *end
    uint64_t digits
    int exponent
    bint is_negative
    bint is_integer  # it has neither a point nor an exponent
    bint is_long  # its digits do not fit


cdef inline bint is_digit(char letter) noexcept:
    return b"0" <= letter <= b"9"


cdef inline const char *skip_blanks(const char *at) noexcept:
    while at[0] == b" " or at[0] == b"\t":
        at += 1
    return at


cdef inline const char *skip_separator(const char *at, char separator) noexcept:
    """NULL if the separator is not there. A blank stands for any run of blanks and tabs."""
    cdef const char *after = skip_blanks(at)
    if separator == b" ":
        return after if after != at else NULL
    return skip_blanks(after + 1) if after[0] == separator else NULL


cdef inline const char *read_digits(const char *at, Token *token) noexcept:
    cdef uint64_t digits = token.digits
    cdef bint is_long = token.is_long
    while is_digit(at[0]):
        is_long |= digits >= 1_000_000_000_000_000_000ULL
        digits = 10 * digits + (at[0] - 48)
        at += 1
    token.digits, token.is_long = digits, is_long
    return at


cdef inline bint read_token(const char *at, Token *token) noexcept:
    cdef const char *digits = at + (at[0] == b"-" or at[0] == b"+")
    cdef int power = 0, sign
    token[0] = Token(at, at, 0, 0, at[0] == b"-", True, False)
    at = read_digits(digits, token)
    if at[0] == b".":
        token.end, at = at + 1, read_digits(at + 1, token)
        token.exponent, token.is_integer = token.end - at, False
        digits += 1
    if at == digits:
        return False
    if at[0] == b"e" or at[0] == b"E":
        sign, at = -1 if at[1] == b"-" else 1, at + 1 + (at[1] == b"-" or at[1] == b"+")
        if not is_digit(at[0]):
            return False
        while is_digit(at[0]) and power < 1000:
            power, at = 10 * power + (at[0] - 48), at + 1
        token.exponent, token.is_integer = token.exponent + sign * power, False
    token.end = at
    return True


cdef bint push_token(Coefficients values, const Token *token, parse_number) except -1:
    """Append what `parse_number` would make of the token. False if that is no finite number."""
    cdef uint64_t digits = token.digits
    cdef int exponent = token.exponent, sign = -1 if token.is_negative else 1
    cdef double value
    cdef bint padding
    cdef char *end
    cdef Decimal shortest
    if token.is_integer and not token.is_long:
        return values.push_integer(sign * <wide>digits) == 0
    while digits % 10 == 0 and exponent < 0:
        digits, exponent = digits // 10, exponent + 1
    # A whole number is a float if it is written in up to 15 characters, and else an int.
    if not token.is_long and exponent == 0:
        if token.end - token.begin > 15 and digits:
            return values.push_integer(sign * <wide>digits) == 0
        return values.push_decimal(sign * <wide>digits, 0) == 0
    if not token.is_long and -290 < exponent < 0:
        if digits < 1_000_000_000_000_000ULL:  # a float keeps any 15 digits
            return values.push_decimal(sign * <wide>digits, exponent) == 0
        # A quick quotient is nearly always the nearest float. It is certain to be if the token is
        # that float's shortest decimal, or its rounding to 17 digits or more.
        if exponent >= -LARGEST_POWER:
            value = <long double>digits / POWERS_OF_TEN[-exponent]
            shortest_decimal(value, &shortest)
            padding = token.digits < 10_000_000_000_000_000ULL  # printf drops a last zero
            if ((<uint64_t>shortest.digits == digits and shortest.exponent == exponent)
                    or is_rounding_of(value, token.digits * (10 if padding else 1),
                                      token.exponent - padding)):
                return values.push_decimal(sign * <wide>shortest.digits, shortest.exponent) == 0
        value = PyOS_string_to_double(token.begin, &end, NULL)
        shortest_decimal(fabs(value), &shortest)
        if ((<uint64_t>shortest.digits == digits and shortest.exponent == exponent)
                or is_rounding_of(value, token.digits, token.exponent)):
            return values.push_decimal(sign * <wide>shortest.digits, shortest.exponent) == 0
    number = parse_number(token.begin[:token.end - token.begin].decode())
    return number is not None and -1e280 <= number <= 1e280 and values.push_number(number) == 0


cdef bint push_word(Coefficients values, const char *begin, const char *end, parse_number) except -1:
    """False unless the text is one finite number. A letter that no number has must follow it."""
    cdef Token token
    return read_token(begin, &token) and token.end == end and push_token(values, &token, parse_number)


def scan_numbers(list words, parse_number):
    """The column of these numbers, or None if any word is something else."""
    cdef Coefficients values = empty_coefficients(len(words))
    cdef const char *begin
    cdef Py_ssize_t k, size = 0
    for k in range(len(words)):
        poll_at(k)
        begin = PyUnicode_AsUTF8AndSize(words[k], &size)
        if not push_word(values, begin, begin + size, parse_number):
            return None
    return values


cdef const char *start_of(str text, Py_ssize_t start) except NULL:
    """For ASCII text this makes no copy."""
    return PyUnicode_AsUTF8AndSize(text, NULL) + len(text[:start].encode())


def scan_triples(str text, Py_ssize_t start, char separator, parse_number):
    """The columns of the rows `i j value` from an offset on, or None if any line is another."""
    cdef Py_ssize_t most = text.count("\n", start) + 1
    cdef Integers head = empty_integers(most), tail = empty_integers(most)
    cdef Coefficients values = empty_coefficients(most)
    cdef const char *at = skip_blanks(start_of(text, start))
    cdef Token token
    cdef int column
    while at[0]:
        for column in range(0 if at[0] == b"\n" else 2):
            if not (is_digit(at[0]) and read_token(at, &token) and token.is_integer):
                return None
            at = skip_separator(token.end, separator)
            if at == NULL or token.is_long or token.digits >> 40:
                return None
            push(tail if column else head, token.digits)
        if head.count > values.digits.count:
            poll_at(head.count)
            if not (read_token(at, &token) and push_token(values, &token, parse_number)):
                return None
            at = skip_blanks(token.end)
        if at[0] != b"\n" and at[0] != 0:
            return None
        at = skip_blanks(at + (at[0] != 0))
    return head, tail, values


def scan_matrix(str text, Py_ssize_t start, char separator, parse_number):
    """The size of the square matrix that fills the text from an offset on, and the rows, columns
    and values of its entries that are not 0. None if the text is anything else."""
    cdef Integers rows = empty_integers(0), columns = empty_integers(0)
    cdef Coefficients values = empty_coefficients(0)
    cdef const char *at = skip_blanks(start_of(text, start))
    cdef Py_ssize_t row = 0, column, size = 0, steps = 0
    cdef Token token
    while at[0]:
        column = 0
        while at[0] != b"\n" and at[0] != 0:
            steps += 1
            poll_at(steps)
            if not read_token(at, &token):
                return None
            if token.digits or token.is_long:
                push(rows, row)
                push(columns, column)
                if not push_token(values, &token, parse_number):
                    return None
            column, at = column + 1, skip_blanks(token.end)
            if at[0] != b"\n" and at[0] != 0:
                at = skip_separator(token.end, separator)
                if at == NULL:
                    return None
        if column and (column != (size or column) or row >= column):
            return None
        size, row, at = size or column, row + (column > 0), skip_blanks(at + (at[0] != 0))
    return (size, rows, columns, values) if row == size else None
