"""A problem with products of any degree as a quadratic one, with helpers for pairs of factors.

Rows tie each helper to its pair exactly, so there is no weight, and each solution has one encoding.
With these equalities the semidefinite bound is that of Elloumi, Lambert and Lazare (2021).
"""

from __future__ import annotations

from collections.abc import Hashable, Mapping, Sequence

from biqbin._native.integers import Integers
from biqbin._problem.expression import Basis, Constraint, Expression, Term
from biqbin._problem.higher.derivatives import Polynomial, decide_variables
from biqbin._problem.higher.pairing import Pair, Pairing
from biqbin._problem.numbers import Number, exact, exact_sum
from biqbin._problem.products import (
    Literals,
    Products,
    Ties,
    add_short_product,
    monomials_of,
)
from biqbin._problem.row_table import Constraints
from biqbin._problem.statement import Encoding, Statement
from biqbin._stopping import polled


def cost_of(problem: Statement, products: Products) -> Polynomial:
    """The objective's terms, each once, and negated for a maximum."""
    cost, sign = Polynomial(), 1 if problem.sense == "min" else -1
    for literals, value in polled(monomials_of(problem._objective, products), 5000):
        cost[literals] = cost.get(literals, 0) + sign * (
            value if type(value) is int else exact(value)
        )
    return cost


def quadratic_encoding(problem: Statement, keeps_all: bool, ties: Ties = "quadratic") -> Encoding:
    """Unless it `keeps_all` solutions, the variables that derivatives decide are fixed first."""
    products = problem._products
    assert products is not None
    rows = [
        *problem._constraints,
        *(s[0] for s in problem._soft),
        *(c[0] for c in problem._conditionals),
    ]
    objective, decided = problem._objective, dict[int, int]()
    factors = list(products.variables)
    if not keeps_all and objective.basis == products.basis:
        cost, sign = cost_of(problem, products), 1 if problem.sense == "min" else -1
        if decided := decide_variables(
            cost, products.basis == "spin", _pinned(problem, rows, factors)
        ):
            products = products.copy()
            objective = products.expression((literals, sign * v) for literals, v in cost.items())
            factors = list(products.variables)
    used = {
        i
        for e in (objective, *(row.expression for row in rows))
        for i in e.first
        if i >= problem._size
    }
    pairing = Pairing(problem._size, (factors[i - problem._size] for i in sorted(used)))
    pairs = {i: pairing.shortened[factors[i - problem._size]] for i in used}
    result = _with_helpers(problem, objective, pairs, pairing.gates, ties)
    is_spin, gates = products.basis == "spin", pairing.gates

    def encode(x: Sequence[int]) -> list[int]:
        bits = with_values(x, decided)
        for p, q in gates:
            a, b = bits[p >> 1] ^ p & 1, bits[q >> 1] ^ q & 1
            bits.append(int(a == b) if is_spin else a & b)
        carries = (bits[p >> 1] & bits[q >> 1] for p, q in gates)
        return [*bits, *carries] if len(bits) < result._size else bits

    def decode(bits: Sequence[int]) -> list[int]:
        x = with_values(bits, decided)
        del x[problem._size :]
        return x

    counts = {
        "the fixing of {} variable(s) by their derivatives": len(decided),
        "the rows that tie {} auxiliary variable(s) to their products": len(gates),
    }
    trusted = tuple(step.format(count) for step, count in counts.items() if count)
    return Encoding(result, encode, decode, trusted, decided)


def with_values(bits: Sequence[int], values: Mapping[int, int]) -> list[int]:
    changed = list(bits)
    for i, bit in values.items():
        changed[i] = bit
    return changed


def _pinned(problem: Statement, rows: list[Constraint], factors: list[Literals]) -> set[int]:
    found = {p >> 1 for p in problem._conflicts} | {c.variable for c in problem._conditionals}
    for i in {i for row in rows for column in row.expression[:2] for i in column}:
        found.update([i] if i < problem._size else (p >> 1 for p in factors[i - problem._size]))
    return found


def _with_helpers(
    problem: Statement,
    objective: Expression,
    pairs: dict[int, list[int]],
    gates: list[Pair],
    ties: Ties,
) -> Statement:
    def rewritten(expression: Expression) -> Expression:
        if pairs.keys().isdisjoint(expression.first):
            return expression
        terms: list[Term] = []
        constants = [expression.constant]
        for i, j, value in polled(expression.terms(), 5000):
            if i in pairs:
                add_short_product(pairs[i], value, terms, constants)
            else:
                terms.append((i, j, value))
        return Expression.of(terms, exact_sum(constants), expression.basis).packed()

    def row_of(row: Constraint) -> Constraint:
        return row._replace(expression=rewritten(row.expression))

    basis, first = problem._products.basis if problem._products else "binary", problem._size
    result = Statement._like(problem)
    result._size += len(gates) * (2 if basis == "spin" and ties == "linear" else 1)
    result._products, result._greedy, result._objective = None, None, rewritten(objective).packed()
    result._from_floats |= any(type(value) is float for value in problem._objective.values)
    result._constraints = Constraints(map(row_of, problem._constraints))
    result._soft = [soft._replace(constraint=row_of(soft.constraint)) for soft in problem._soft]
    result._conditionals = [
        c._replace(constraint=row_of(c.constraint)) for c in problem._conditionals
    ]
    conflicts = result._conflicts = Integers(problem._conflicts)
    for k, (p, q) in enumerate(polled(gates)):
        y = first + k
        conflicts.extend((2 * y, p ^ 1, 2 * y, q ^ 1) if basis == "binary" else ())
        result._constraints.extend(_tying_rows(y, p, q, basis, ties, y + len(gates)))
    result._original = None
    result._names = _names_with_helpers(problem, result._size) if ties == "linear" else None
    return result


def _names_with_helpers(problem: Statement, size: int) -> list[Hashable] | None:
    """Only a file that is written for other solvers needs them."""
    names: list[Hashable] = list(map(str, problem._labels()))
    names += (f"product.{k + 1}" for k in range(size - problem._size))
    return names if len(set(names)) == len(names) else None


def _tying_rows(y: int, p: int, q: int, basis: Basis, ties: Ties, carry: int) -> list[Constraint]:
    """The rows that make y the product of two literals. Linear ones for spins need a carry bit."""
    i, j = p >> 1, q >> 1
    if basis == "spin" and ties == "linear":
        sum_of_bits = Expression.of([(i, i, 1), (j, j, 1), (y, y, 1), (carry, carry, -2)])
        return [Constraint(sum_of_bits.packed(), "=", 1, "")]
    if basis == "spin":
        turns = (y, i, j), (i, y, j), (j, y, i)
        sides = (Expression((a, b), (a, c), (1, -1), 0, "spin").packed() for a, b, c in turns)
        return [Constraint(side, "=", 0, "") for side in sides]
    terms: list[Term] = [(y, y, -1)]
    constants: list[Number] = []
    for literals in [(p, q)] if ties == "quadratic" else [(p,), (q,)]:
        add_short_product(literals, 1, terms, constants)
    left = Expression.of(terms, len(constants)).packed()
    return [Constraint(left, "=", 0, "") if ties == "quadratic" else Constraint(left, "<=", 1, "")]
