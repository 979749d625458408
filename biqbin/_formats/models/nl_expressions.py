"""The expressions of an AMPL .nl file, multiplied out into polynomials."""

from __future__ import annotations

import operator
from collections.abc import Callable, Container, Iterable, Mapping
from typing import Any

from biqbin._errors import InputError
from biqbin._formats.models.nl_stream import Stream
from biqbin._problem.numbers import Number, exact, is_finite, significant_digits, tidy
from biqbin._problem.rounded_rows import ROUNDED_FROM
from biqbin._records import NamedTuple
from biqbin._stopping import poll, polled

# Each key lists the variables of a term in order, with a repeated one for each power.
Polynomial = dict[tuple[int, ...], Number]

# One product may have this many terms.
MOST_TERMS = 10_000_000
# An exponent may be this large.
LARGEST_EXPONENT = 64
_PLUS, _MINUS, _TIMES, _DIVIDE, _POWER, _NEGATE, _SUM = 0, 1, 2, 3, 5, 16, 54
_OPERANDS = {_PLUS: 2, _MINUS: 2, _TIMES: 2, _DIVIDE: 2, _POWER: 2, _NEGATE: 1}
# These are the names of the other operators, in runs that begin at the given codes.
_OTHERS = {
    first + k: name
    for first, names in {
        4: "mod",
        6: "less",
        11: "min max floor ceil abs",
        20: "or and < <= ==",
        28: ">= > !=",
        34: "not if",
        37: "tanh tan sqrt sinh sin log10 log exp cosh cos atanh atan2 atan asinh asin acosh acos",
        55: "div precision round trunc count numberof numberof atleast atmost piecewise-linear if",
        66: "exactly !atleast !atmost !exactly forall exists ==> <==> alldiff !alldiff",
    }.items()
    for k, name in enumerate(names.split())
}


class Item(NamedTuple):
    """A constant "n", a variable "v", or an operator "o" with so many operands."""

    kind: str
    value: Any
    operands: int = 0


def read_expression(stream: Stream, about: str) -> list[Item]:
    """Each operator comes before its operands. `about` names the expression in an error."""
    items, missing = list[Item](), 1
    while missing:
        kind = stream.letter()
        if kind == "n":
            items.append(Item("n", finite(stream)))
        elif kind in ("s", "l"):
            items.append(Item("n", stream.whole("h" if kind == "s" else "i")))
        elif kind == "v":
            items.append(Item("v", stream.whole()))
        elif kind == "o" and ((code := stream.whole()) in _OPERANDS or code == _SUM):
            items.append(Item("o", code, _OPERANDS.get(code) or max(stream.whole(), 0)))
        elif kind == "o":
            name = _OTHERS.get(code, f"o{code}")
            raise stream.error(f"{about} has the operator {name!r}; only polynomials can be solved")
        else:
            raise stream.error(f"expected the rest of {about}")
        missing += items[-1].operands - 1
    return items


def finite(stream: Stream) -> Number:
    if not is_finite(value := stream.real()):
        raise stream.error(f"the coefficient {value} is not finite, or is too large")
    return value


class Expander:
    """Its errors say only what an expression has, so the caller adds which one that is."""

    def __init__(self, size: int, binaries: Container[int], defined: Mapping[int, Polynomial]):
        self._size, self._binaries, self._defined = size, binaries, defined

    def polynomial(self, items: list[Item], linear: Iterable[tuple[int, Number]]) -> Polynomial:
        stack: list[Polynomial] = []
        for kind, value, count in polled(items[::-1], 200):
            if kind == "o":
                stack.append(self._applied(value, [stack.pop() for _ in range(count)]))
            else:
                stack.append({(): value} if kind == "n" else self._variable(value))
        terms = (self._product(self._variable(v), {(): a}) for v, a in polled(linear, 200))
        return {own: a for own, a in _sum([*stack, *terms]).items() if a}

    def _variable(self, number: int) -> Polynomial:
        if 0 <= number < self._size:
            return {(number,): 1}
        if number not in self._defined:
            raise InputError(f"the variable {number}, which is not defined")
        return dict(self._defined[number])

    def _applied(self, code: int, operands: list[Polynomial]) -> Polynomial:
        if code in (_MINUS, _NEGATE):
            operands[-1] = {own: -a for own, a in operands[-1].items()}
        if code == _TIMES:
            return self._product(*operands)
        if code == _DIVIDE:
            if not (divisor := _constant(operands[1], "a division by a variable")):
                raise InputError("a division by 0")
            return {own: _worked(operator.truediv, a, divisor) for own, a in operands[0].items()}
        if code == _POWER:
            return self._power(operands[0], _constant(operands[1], "a variable in an exponent"))
        return _sum(operands)

    def _power(self, base: Polynomial, exponent: Number) -> Polynomial:
        if exponent % 1 or not 0 <= exponent <= LARGEST_EXPONENT:
            raise InputError(f"a power with the exponent {exponent}")
        result: Polynomial = {(): 1}
        for _ in range(int(exponent)):
            result = self._product(result, base)
        return result

    def _product(self, first: Polynomial, second: Polynomial) -> Polynomial:
        if len(first) * len(second) > MOST_TERMS:
            raise InputError(f"a product of more than {MOST_TERMS} terms")
        product: Polynomial = {}
        for own, a in first.items():
            if len(second) > 100:
                poll()
            for other, b in second.items():
                factors = [*own, *(v for v in other if not (v in self._binaries and v in own))]
                _add(product, tuple(sorted(factors)), _worked(operator.mul, a, b))
        return product


def _constant(polynomial: Polynomial, otherwise: str) -> Number:
    if any(own and a for own, a in polynomial.items()):
        raise InputError(otherwise)
    return polynomial.get((), 0)


def _sum(operands: list[Polynomial]) -> Polynomial:
    """The longest operand takes the others in, so a long chain of sums takes linear time."""
    total = max(operands, key=len, default={})
    for operand in polled(operands, 200):
        for own, a in () if operand is total else operand.items():
            _add(total, own, a)
    return total


def _add(polynomial: Polynomial, own: tuple[int, ...], value: Number) -> None:
    polynomial[own] = _worked(operator.add, polynomial[own], value) if own in polynomial else value


def _worked(operation: Callable[[Any, Any], Any], a: Number, b: Number) -> Number:
    """The result is exact, unless an operand is a float that has been rounded itself."""
    if operation is operator.mul and 1 in (a, b):
        return a if b == 1 else b
    if type(a) is type(b) is int and operation is not operator.truediv:
        result: Number = operation(a, b)
    elif any(type(v) is float and significant_digits(v) >= ROUNDED_FROM for v in (a, b)):
        result = operation(float(a), float(b))
    else:
        result = tidy(operation(exact(a), exact(b)))
    if not is_finite(result):
        raise InputError("a coefficient that is too large")
    return result
