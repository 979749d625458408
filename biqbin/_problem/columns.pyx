"""Loops over the long columns of a problem's terms.

A column is any sequence. One of small integers may be packed, as an array("q") of magnitudes
below 2^59, which these loops and the compiled solver read without touching Python objects.
"""

from cpython cimport array
from cpython.conversion cimport PyOS_double_to_string
from cpython.mem cimport PyMem_Free
from libc.math cimport fabs, floor
from libc.stdlib cimport atoi

import array as arrays

cdef extern from "native/base.h":
    ctypedef long long wide "bq_wide"

cdef long long SMALL = 1LL << 59  # so that a packed column can be multiplied by 8
cdef array.array EMPTY = arrays.array("q")


def packed(values):
    """The column as an array("q"), or None unless it holds small integers only."""
    if type(values) is array.array:
        return values
    cdef array.array out = array.clone(EMPTY, len(values), False)
    cdef Py_ssize_t k = 0
    for value in values:
        if type(value) is not int or not -SMALL < value < SMALL:
            return None
        out.data.as_longlongs[k] = value
        k += 1
    return out


def affine(values, long long factor, long long shift=0):
    """factor * value + shift, for integers. It is packed if it can be."""
    cdef array.array given = packed(values), out
    cdef Py_ssize_t k
    cdef wide value
    if given is not None:
        out = array.clone(EMPTY, len(given), False)
        for k in range(len(given)):
            value = <wide>factor * given.data.as_longlongs[k] + shift
            if not -SMALL < value < SMALL:
                break
            out.data.as_longlongs[k] = <long long>value
        else:
            return out
    return [<object>factor * number + shift for number in values]


def joined(first, second):
    """One column after the other."""
    a, b = packed(first), packed(second)
    return [*first, *second] if a is None or b is None else a + b


def extremes(array.array column):
    """The least and the greatest of a packed column that is not empty."""
    cdef long long least = SMALL, most = -SMALL
    cdef Py_ssize_t k
    for k in range(len(column)):
        least = min(least, column.data.as_longlongs[k])
        most = max(most, column.data.as_longlongs[k])
    return least, most


def chosen(first, second, values, bytes x, str basis):
    """Each term's value at x, leaving out those that are 0 there. See Expression for the basis."""
    cdef array.array i = packed(first), j = packed(second)
    cdef const unsigned char *bit = x
    cdef bint binary = basis == "binary", cut = basis == "cut"
    cdef array.array small = values if type(values) is array.array else None
    cdef long long a, b, n = len(x)
    cdef wide total = 0
    cdef Py_ssize_t k
    cdef int sign
    found = []
    for k in range(len(values)):
        a, b = i.data.as_longlongs[k], j.data.as_longlongs[k]
        if not (0 <= a < n and 0 <= b < n):
            raise IndexError("a term names a variable that the solution lacks")
        if binary or cut:
            sign = bit[a] & bit[b] if binary else bit[a] ^ bit[b]
        else:
            sign = 2 * (bit[a] if a == b else 1 ^ bit[a] ^ bit[b]) - 1
        if small is not None:
            total += sign * small.data.as_longlongs[k]
        elif sign:
            found.append(values[k] if sign > 0 else -values[k])
    return found if small is None else [total]


def decimals(values):
    """Digits and exponents such that each value is digits * 10^exponent, with a float taken as
    its shortest decimal. None unless all are floats or small integers."""
    cdef array.array digits = array.clone(EMPTY, len(values), len(values) > 0)
    cdef array.array exponents = array.clone(EMPTY, len(values), len(values) > 0)
    cdef Py_ssize_t k = 0
    for value in values:
        if type(value) is float:
            split_float(value, digits.data.as_longlongs + k, exponents.data.as_longlongs + k)
        elif type(value) is int and -SMALL < value < SMALL:
            digits.data.as_longlongs[k] = value
        else:
            return None
        k += 1
    return digits, exponents


cdef int split_float(double value, long long *digits, long long *exponent) except -1:
    if value == floor(value) and fabs(value) < 1e16:
        digits[0] = <long long>value
        return 0
    cdef char *text = PyOS_double_to_string(fabs(value), b"r", 0, 0, NULL)
    cdef char *at = text
    cdef bint behind = False
    while at[0] and at[0] != b"e":
        if at[0] == b".":
            behind = True
        else:
            digits[0] = 10 * digits[0] + (at[0] - 48)
            exponent[0] -= behind
        at += 1
    exponent[0] += atoi(at + 1) if at[0] else 0
    digits[0] *= -1 if value < 0 else 1
    PyMem_Free(text)
    return 0
