"""The passes that scale a column of coefficients to integers. scaling.py decides what they do."""

from libc.math cimport fabs, floor, fma
from libc.stdint cimport int64_t, uint64_t

from biqbin._native.base cimport bq_magnitude, unsigned_wide, wide
from biqbin._native.instance cimport common_divisor
from biqbin._native.integers cimport Integers, empty_integers, item, push, small_item
from biqbin._native.runtime cimport Arena, poll_at, poll_now
from biqbin._problem.columns.coefficients cimport Coefficients, empty_coefficients

from collections import namedtuple
from fractions import Fraction

from biqbin._problem.columns.coefficients import Scale

# The figures of one group's digits: their number, the sum of their magnitudes, their greatest common
# divisor, and the largest magnitude.
Summary = namedtuple("Summary", "size mass divisor largest")

cdef enum:
    # A ratio is held in so many words of 64 bits, of which so many are behind the point.
    WORDS = 5
    FRACTION_WORDS = 3

cdef int64_t[19] POWERS_OF_TEN
for power in range(19):
    POWERS_OF_TEN[power] = (<object>10) ** <object>power


cdef struct Totals:
    unsigned_wide low  # the sum of the magnitudes' lower 64 bits
    unsigned_wide high
    wide divisor
    wide largest
    Py_ssize_t count


def summaries(Coefficients values):
    """A summary of each group."""
    cdef Arena scratch = Arena()
    cdef Totals *totals = <Totals *>scratch.take(len(values.scales), sizeof(Totals))
    cdef Totals *own
    cdef Py_ssize_t k
    cdef wide size
    for k in range(values.digits.count):
        poll_at(k)
        own, size = totals + small_item(values.groups, k), bq_magnitude(item(values.digits, k))
        own.low += <uint64_t>size
        own.high += size >> 64
        own.largest, own.count = max(own.largest, size), own.count + 1
        if own.divisor != 1:
            own.divisor = common_divisor(size, own.divisor)
    return [
        Summary(totals[k].count, (<object>totals[k].high << 64) + <object>totals[k].low,
                totals[k].divisor, totals[k].largest)
        for k in range(len(values.scales))
    ]


def by_magnitude(Coefficients values):
    """The same numbers in finer groups, within each of which they differ by less than a factor 2."""
    cdef Arena scratch = Arena()
    cdef int *finer = scratch.ints(128 * len(values.scales))  # from 1
    cdef Integers groups = empty_integers(values.digits.count)
    cdef Py_ssize_t k, key
    cdef wide size
    scales = []
    for k in range(values.digits.count):
        poll_at(k)
        key, size = 128 * small_item(values.groups, k), bq_magnitude(item(values.digits, k))
        while size >> 8:
            key, size = key + 8, size >> 8
        while size:
            key, size = key + 1, size >> 1
        if not finer[key]:
            scales.append(values.scales[key // 128])
            finer[key] = len(scales)
        push(groups, finer[key] - 1)
    return Coefficients.from_parts(values.digits, groups, scales)


cdef struct Ratio:
    wide whole  # the ratio itself if it is whole, and else 0
    uint64_t[WORDS] words  # rounded down, the lowest first


def times_ratios(Coefficients values, list ratios):
    """The digits times their group's ratio, each rounded to the nearest integer, or up at a tie.

    A ratio is a numerator and a denominator. All products must be below 2^120 in magnitude.
    """
    cdef Arena scratch = Arena()
    cdef Ratio *table = <Ratio *>scratch.take(len(ratios), sizeof(Ratio))
    cdef Integers result = empty_integers(values.digits.count)
    cdef Py_ssize_t k
    cdef int word
    cdef wide digits, product
    for k, (numerator, denominator) in enumerate(ratios):
        if numerator % denominator == 0:
            table[k].whole = numerator // denominator
        if table[k].whole == 0:
            fixed = (numerator << 64 * FRACTION_WORDS) // denominator
            for word in range(WORDS):
                table[k].words[word] = fixed >> 64 * word & 0xffffffffffffffff
    for k in range(values.digits.count):
        poll_at(k)
        digits, word = item(values.digits, k), small_item(values.groups, k)
        if table[word].whole != 0:
            product = digits * table[word].whole
        elif not nearest_product(digits, table[word].words, &product):
            numerator, denominator = ratios[word]
            product = (2 * <object>digits * numerator + denominator) // (2 * denominator)
        push(result, product)
    return result


cdef inline bint nearest_product(wide digits, const uint64_t *ratio, wide *product) noexcept:
    """Long multiplication. It errs by less than 2^-64, and is False if that is too close to call."""
    cdef unsigned_wide size = bq_magnitude(digits), carry
    cdef uint64_t[WORDS + 2] total = [0, 0, 0, 0, 0, 0, 0]
    cdef uint64_t factor
    cdef int i, j
    for i in range(2 if size >> 64 else 1):
        factor, carry = <uint64_t>(size >> 64 * i), 0
        for j in range(WORDS):
            carry += <unsigned_wide>factor * ratio[j] + total[i + j]
            total[i + j], carry = <uint64_t>carry, carry >> 64
        total[i + WORDS] = <uint64_t>carry
    cdef uint64_t fraction = total[FRACTION_WORDS - 1]
    size = (<unsigned_wide>total[FRACTION_WORDS + 1] << 64 | total[FRACTION_WORDS]) + (fraction >> 63)
    product[0] = -<wide>size if digits < 0 else <wide>size
    return fraction - (<uint64_t>1 << 63) + 2 > 4


def without_noise(Coefficients values, int least_digits, double noise, simplify):
    """The numbers with each long float replaced by what it was meant to be, and the sum of the
    changes' magnitudes. It is None if some float is near nothing simple.

    A float is long if it is not whole and has so many digits. If it is well within the relative
    `noise` of a decimal of 10 digits, it becomes that. Any other goes to `simplify`, once for each
    value, which returns a Fraction or None.
    """
    cdef Arena scratch = Arena()
    cdef Py_ssize_t k, count = len(values.scales)
    cdef Coefficients result = empty_coefficients(values.digits.count)
    cdef int *kept = scratch.ints(count)  # the result's group for each of ours
    cdef char *are_fractional = <char *>scratch.take(count, 1)
    cdef wide *changes = <wide *>scratch.take(count, sizeof(wide))
    cdef int64_t digits, size, step, nearest
    cdef int group, length
    cdef dict others = {}  # for each group and digits, the replacement and how often it is needed
    cdef list entry
    for k, (numerator, denominator, kind) in enumerate(values.scales):
        kept[k] = result.group(Scale(numerator, denominator, Fraction))
        are_fractional[k] = kind is float and denominator > 1
    for k in range(values.digits.count):
        poll_at(k)
        group, digits = small_item(values.groups, k), <int64_t>item(values.digits, k)
        # Only a float's digits fit into 64 bits.
        size, length = abs(digits) if are_fractional[group] else 0, 0
        while length < 18 and size >= POWERS_OF_TEN[length]:
            length += 1
        if length < max(least_digits, 1):
            push(result.digits, item(values.digits, k))
            push(result.groups, kept[group])
            continue
        step = POWERS_OF_TEN[max(length - 10, 0)]
        nearest = (size + step // 2) // step * step
        if abs(nearest - size) < 0.99 * noise * size:
            changes[group] += abs(nearest - size)
            push(result.digits, nearest if digits > 0 else -nearest)
            push(result.groups, kept[group])
            continue
        entry = others.get((group, digits))
        if entry is None:
            if len(others) % 256 == 255:
                poll_now()
            simple = simplify(values.number(k))
            if simple is None:
                return None
            entry = others[group, digits] = [simple.numerator, simple.denominator, 0]
            entry.append(result.group(Scale(1, simple.denominator, Fraction)))
        entry[2] += 1
        push(result.digits, entry[0])
        push(result.groups, entry[3])
    error = sum([Fraction(changes[k], values.scales[k].denominator) for k in range(count) if changes[k]])
    for (group, digits), (numerator, denominator, times, _) in others.items():
        given = Fraction(digits, values.scales[group].denominator)
        error += times * abs(given - Fraction(numerator, denominator))
    return result, Fraction(error)


def simple_fraction(double value, double window, double chance):
    """The simplest fraction within `window` of the value, or None if it could be there by accident.

    Fractions with denominators up to q lie about 1 / q^2 apart, so one of them falls into the window
    with a probability of about 2 q^2 window. That must be at most `chance`.
    """
    cdef double p, q
    if not find_convergent(fabs(value), window, chance, &p, &q):
        return None
    return Fraction(int(p if value > 0 else -p), int(q))


cdef bint find_convergent(double size, double window, double chance, double *p, double *q) noexcept:
    """A fraction that is so near for its denominator is a convergent of the continued fraction."""
    cdef double rest = size, whole = floor(size), p_before = 1, q_before = 0
    p[0], q[0] = whole, 1
    while 2 * window * q[0] * q[0] <= chance and max(p[0], q[0]) < 1e15:
        if fabs(fma(size, q[0], -p[0])) <= window * q[0]:
            return True
        if rest == whole:
            return False
        rest = 1 / (rest - whole)
        whole = floor(rest)
        p[0], p_before = whole * p[0] + p_before, p[0]
        q[0], q_before = whole * q[0] + q_before, q[0]
    return False


cpdef double rounding_window(double size, int digits, double last_place) noexcept:
    """How far a decimal with so many digits may be from the number that was rounded to it.

    Programs write at least 12 digits, less any zeros at the end. From 15 digits on, the last ones
    may be the noise of arithmetic, but a miss that a MIP solver would notice is never called noise.
    """
    if digits < 15:
        return 0.5 * last_place / POWERS_OF_TEN[max(12 - digits, 0)]
    return max(0.5 * last_place, min(5e-14 * size, 5e-7))


def simple_fractions(Coefficients values, int least_digits, double chance, bint all_or_none):
    """A dict from each long float to the simple fraction or the short decimal that it stands for.

    A float is long if it is not whole and has so many digits. `chance` is as for `simple_fraction`.
    With `all_or_none`, the answer is None if some long float is near nothing simple.
    """
    cdef Arena scratch = Arena()
    cdef Py_ssize_t k, count = len(values.scales)
    cdef double *last_place = scratch.doubles(count)  # 0 for a group without fractional floats
    cdef double size, window, p, q
    cdef int64_t digits, step, nearest
    cdef int group, length, dropped
    cdef dict found = {}
    for k, (_, denominator, kind) in enumerate(values.scales):
        last_place[k] = 1 / denominator if kind is float and denominator > 1 else 0
    for k in range(values.digits.count):
        poll_at(k)
        group = small_item(values.groups, k)
        if last_place[group] == 0:
            continue
        digits, length = abs(<int64_t>item(values.digits, k)), 0
        while length < 18 and digits >= POWERS_OF_TEN[length]:
            length += 1
        if length < least_digits:
            continue
        size = digits * last_place[group]
        window = rounding_window(size, length, last_place[group])
        if find_convergent(size, window, chance, &p, &q):
            value = values.number(k)
            if value not in found:
                found[value] = Fraction(int(p if value > 0 else -p), int(q))
            continue
        dropped = 1
        while dropped < length and 2 * window > chance * POWERS_OF_TEN[dropped] * last_place[group]:
            dropped += 1
        step = POWERS_OF_TEN[dropped]
        nearest = (digits + step // 2) // step * step
        if dropped < length and abs(nearest - digits) * last_place[group] <= window:
            value = values.number(k)
            found[value] = Fraction(nearest if value > 0 else -nearest, values.scales[group].denominator)
        elif all_or_none:
            return None
    return found
