"""The shortest decimal that rounds to a float, which is the exact number that the float stands for.

A float is c 2^q with an integer c of 53 bits. Take the power 10^k for which u = 2^q / 10^k lies in
[1, 10). In units of 10^k the float is c u, and all numbers within u / 2 of that round to it. This
interval is shorter than 10, so it holds at most one multiple of 10. If it does, that is the shortest
decimal, and otherwise the integer nearest to c u is (Giulietti, The Schubfach way to render doubles).

We compute c u with 64 bits behind the point. In the rare case that this is too close to call, we
ask Python's own conversion, which is ten times slower.
"""

from cpython.conversion cimport PyOS_double_to_string
from cpython.mem cimport PyMem_Free
from libc.math cimport fabs, floor
from libc.stdlib cimport atoi
from libc.string cimport memcpy

from biqbin._native.base cimport unsigned_wide

cdef uint64_t HALF = <uint64_t>1 << 63
# A fraction is too close to call if it is within so many units of 2^-64 of a tie.
cdef uint64_t DOUBT = 1 << 16
# These hold u times 2^124 and k, for each biased exponent. They are filled at first use.
cdef unsigned_wide[2048] UNITS
cdef int[2048] POWERS


cdef struct Interval:  # in units of 10^power, with 64 bits behind the point
    unsigned_wide centre
    unsigned_wide above
    unsigned_wide below
    int power


cdef int fill_table(int biased) except -1:
    q, two, ten = biased - 1075, <object>2, <object>10
    power = <int>floor(q * 0.30102999566398120)
    numerator = two ** max(q + 124, 0) * ten ** max(-power, 0)
    UNITS[biased] = numerator // (two ** max(-q - 124, 0) * ten ** max(power, 0))
    POWERS[biased] = power
    return 0


cdef inline int locate(double value, Interval *interval) except -1:
    """Returns 0 for zero and for subnormal floats, whose spacing is different."""
    cdef uint64_t bits
    memcpy(&bits, &value, 8)
    cdef int biased = bits >> 52 & 0x7ff
    cdef uint64_t fraction = bits & ((<uint64_t>1 << 52) - 1), c = fraction | <uint64_t>1 << 52
    if biased == 0:
        return 0
    if UNITS[biased] == 0:
        fill_table(biased)
    cdef unsigned_wide unit = UNITS[biased]
    interval.centre = ((unit >> 64) * c << 4) + (<unsigned_wide><uint64_t>unit * c >> 60)
    # Below a power of two, the floats lie twice as close.
    interval.above, interval.below = unit >> 61, unit >> (61 + (fraction == 0))
    interval.power = POWERS[biased]
    return 1


cdef inline bint is_near_whole(unsigned_wide value) noexcept:
    return <uint64_t>value + DOUBT < 2 * DOUBT


cdef int shortest_decimal(double value, Decimal *found) except -1:
    """A whole number below 10^16 gets the exponent 0. No other ends in a zero."""
    cdef Interval interval
    if fabs(value) < 1e16 and value == <int64_t>value:
        found[0] = Decimal(<int64_t>value, 0)
        return 0
    if not locate(value, &interval):
        return ask_python(value, found)
    cdef unsigned_wide low = interval.centre - interval.below, high = interval.centre + interval.above
    if is_near_whole(low) or is_near_whole(high) or is_near_whole(interval.centre + HALF):
        return ask_python(value, found)
    cdef uint64_t least = <uint64_t>(low >> 64) + 1, most = <uint64_t>(high >> 64)
    cdef uint64_t digits = most // 10 * 10
    if digits < least:
        digits = <uint64_t>((interval.centre + HALF) >> 64)
    if not least <= digits <= most:
        return ask_python(value, found)
    found.exponent = interval.power
    while digits % 10_000 == 0:
        digits, found.exponent = digits // 10_000, found.exponent + 4
    while digits % 10 == 0:
        digits, found.exponent = digits // 10, found.exponent + 1
    found.digits = -<int64_t>digits if value < 0 else <int64_t>digits
    return 0


cdef int ask_python(double value, Decimal *found) except -1:
    cdef char *text = PyOS_double_to_string(fabs(value), b"r", 0, 0, NULL)
    cdef char *at = text
    cdef bint is_behind_point = False
    found[0] = Decimal(0, 0)
    while at[0] and at[0] != b"e":
        if at[0] == b".":
            is_behind_point = True
        else:
            found.digits = 10 * found.digits + (at[0] - 48)
            found.exponent -= is_behind_point
        at += 1
    found.exponent += atoi(at + 1) if at[0] else 0
    found.digits *= -1 if value < 0 else 1
    PyMem_Free(text)
    return 0


cdef int is_rounding_of(double value, uint64_t digits, int exponent) except -1:
    """Whether a decimal of up to 19 digits is the float's magnitude, rounded at its last digit.

    The answer is also no where it is too close to call.
    """
    cdef Interval interval
    cdef int k
    if not locate(value, &interval) or not 0 <= interval.power - exponent <= 3:
        return False
    for k in range(interval.power - exponent):
        interval.centre *= 10
    return not is_near_whole(interval.centre + HALF) and (interval.centre + HALF) >> 64 == digits


def shortest(double value):
    """The digits and the exponent of the shortest decimal that rounds to the value."""
    cdef Decimal found
    shortest_decimal(value, &found)
    return found.digits, found.exponent
