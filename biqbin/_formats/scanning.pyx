"""The quick way through a long file that is nothing but rows `i j value`."""

from cpython cimport array
from cpython.conversion cimport PyOS_string_to_double

import array as arrays

cdef array.array EMPTY = arrays.array("q")


cdef inline const char *skip_blanks(const char *at) noexcept:
    while at[0] == b" " or at[0] == b"\t":
        at += 1
    return at


cdef inline const char *read_digits(const char *at, long long *value) noexcept:
    cdef const char *begin = at
    value[0] = 0
    while b"0" <= at[0] <= b"9" and at - begin < 17:
        value[0] = 10 * value[0] + (at[0] - 48)
        at += 1
    return at


def scan_triples(bytes text, Py_ssize_t start, parse_number):
    """The three columns from an offset on, or None if any line is something else."""
    cdef Py_ssize_t most = text.count(b"\n") + 1, count = 0
    cdef array.array head = array.clone(EMPTY, most, False), tail = array.clone(EMPTY, most, False)
    cdef array.array whole = array.clone(EMPTY, most, False)
    cdef const char *at = <const char *>text + start
    cdef const char *begin
    cdef const char *digits
    cdef char *end
    cdef int column
    cdef list mixed = None  # the values, once one is no small integer
    while True:
        at = skip_blanks(at)
        if at[0] == b"\n":
            at += 1
            continue
        if at[0] == 0:
            break
        for column in range(2):
            begin = at
            at = read_digits(at, (tail if column else head).data.as_longlongs + count)
            if at == begin or skip_blanks(at) == at:
                return None
            at = skip_blanks(at)
        begin, digits = at, at + (at[0] == b"-" or at[0] == b"+")
        at = read_digits(digits, whole.data.as_longlongs + count)
        whole.data.as_longlongs[count] *= -1 if begin[0] == b"-" else 1
        if at == digits or at[0] > b" ":
            at = digits
            while b"0" <= at[0] <= b"9" or at[0] in b".eE+-":
                at += 1
            if mixed is None:
                mixed = whole[:count].tolist()
            if at - begin <= 15 and b"0" <= digits[0] <= b"9":
                value = PyOS_string_to_double(begin, &end, NULL)
                value = value if end == at else None
            else:
                value = parse_number(begin[:at - begin].decode())
            if value is None or not -1e280 <= value <= 1e280:
                return None
            mixed.append(value)
        elif mixed is not None:
            mixed.append(whole.data.as_longlongs[count])
        at = skip_blanks(at)
        if at[0] != b"\n" and at[0] != 0:
            return None
        count += 1
    for column_array in (head, tail, whole):
        array.resize(column_array, count)
    return head, tail, whole if mixed is None else mixed


def loops_and_repeats(array.array head, array.array tail, Py_ssize_t n):
    """The places of the loops, and how many other rows repeat a pair, in either direction."""
    cdef array.array first = array.clone(EMPTY, n + 1, True), seen = array.clone(EMPTY, n + 1, True)
    cdef array.array following = array.clone(EMPTY, len(head), False)
    cdef const long long *i = head.data.as_longlongs
    cdef const long long *j = tail.data.as_longlongs
    cdef long long k, low, repeats = 0
    loops = []
    for k in range(len(head)):
        if i[k] == j[k]:
            loops.append(k)
        else:
            low = min(i[k], j[k])
            following.data.as_longlongs[k] = first.data.as_longlongs[low]
            first.data.as_longlongs[low] = k + 1
    for low in range(n):
        k = first.data.as_longlongs[low] - 1
        while k >= 0:
            repeats += seen.data.as_longlongs[max(i[k], j[k])] == low + 1
            seen.data.as_longlongs[max(i[k], j[k])] = low + 1
            k = following.data.as_longlongs[k] - 1
    return loops, repeats
