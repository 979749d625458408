"""A solution in the user's own variables, valued on the problem as it was read.

Nothing here goes through the encoding in bits or the lowering, so a fault in those cannot make a
solution look feasible, or better than it is. It assumes only that the file was read correctly.
"""

from __future__ import annotations

import math
from collections.abc import Sequence
from fractions import Fraction
from typing import Any

from biqbin._checker.functions import exact
from biqbin._checker.steps import require

Values = Sequence[Any]  # each is an int or a Fraction


def value_of(problem: Any, x: Values) -> Fraction:
    """The objective at x. Raises Rejected unless x is feasible."""
    require(len(x) == problem.size, "the solution does not fit this problem")
    if problem._original:
        return Fraction(_value_in_file(problem._original.model, x))
    for i, value in enumerate(x):
        low, high = problem._bounds.get(i, (0, 1))
        require(value % 1 == 0 and low <= value <= high, "the solution breaks a bound")
    x = list(map(int, x))
    if problem._labelling:
        return Fraction(_READY_MODELS[problem._labelling.kind](problem._labelling, x))
    return Fraction(value_in_statement(problem, x))


def _keeps(is_kept: Any) -> None:
    require(is_kept, "the solution breaks a constraint")


def _keeps_limit(limit: Any, total: Any) -> None:
    _keeps(not limit or (total < limit.value if limit.sense == "min" else total > limit.value))


def _value_in_file(model: Any, x: Values) -> Any:
    """This is for a model of an LP or MPS file, with all its continuous variables."""
    for i, (variable, value) in enumerate(zip(model.variables, x, strict=True)):
        is_whole = value % 1 == 0 and (value in (0, 1) or not variable.binary)
        require(is_whole or not variable.integer, "the solution breaks an integrality")
        miss = 0 if variable.semi and value == 0 else max(_misses(value, variable))
        require(miss <= 0 or miss <= _leeway(model, i), "the solution breaks a bound")
    for row in model.all_rows():
        if row.condition is None or x[row.condition[0]] == row.condition[1]:
            below, above = _misses(_row_at(row, x), row)
            _keeps(below <= row.room[0] and above <= row.room[1])
    for relation in model.relations:
        operands = [*(x[i] for i in relation.operands), *map(exact, relation.constants)]
        if relation.kind == "sos1":
            _keeps(sum(operand != 0 for operand in operands) <= 1)
        elif relation.kind == "abs":
            _keeps(x[relation.result] == abs(operands[0]))
        else:
            pick = {"and": min, "min": min, "or": max, "max": max}[relation.kind]
            _keeps(x[relation.result] == pick(operands))
    return _row_at(model.objective, x)


def _misses(value: Any, sides: Any) -> tuple[Any, Any]:
    """How far the value is below the lower side, and above the upper."""
    below = 0 if sides.low == -math.inf else exact(sides.low) - value
    above = 0 if sides.high == math.inf else value - exact(sides.high)
    return below, above


def _leeway(model: Any, i: int) -> Any:
    """A row of rounded numbers passes its tolerance on to a variable that it defines."""
    leeway = 0
    for row in () if model.variables[i].integer else model.rows:
        if any(row.room) and (a := sum(exact(v) for p, q, v in row.terms if p == q == i)):
            leeway = max(leeway, max(row.room) / abs(a))
    return leeway


def _row_at(row: Any, x: Values) -> Any:
    total = _sum_of_terms(row.terms, x) + exact(row.constant)
    return total + sum(exact(v) * math.prod(x[i] for i in factors) for factors, v in row.monomials)


def _sum_of_terms(terms: Any, x: Values) -> Any:
    """A term (i, i) is linear, and (i, ~i) is a square."""
    products = ((x[i] if i == j else x[i] * x[max(j, ~j)], value) for i, j, value in terms)
    return sum(product * exact(value) for product, value in products if product)


def value_in_statement(problem: Any, x: list[int]) -> Any:
    bits = [*x, *_products_of(problem._products, x)]
    spins = [2 * bit - 1 for bit in bits]

    def at(expression: Any) -> Any:
        first, second, values, constant, basis = expression
        terms = zip(first, second, values, strict=True)
        if basis == "cut":
            return exact(constant) + sum(exact(v) for i, j, v in terms if x[i] != x[j])
        return exact(constant) + _sum_of_terms(terms, spins if basis == "spin" else bits)

    def miss(row: Any) -> Any:
        excess = at(row.expression) - exact(row.rhs)
        return max({"<=": excess, ">=": -excess, "=": abs(excess)}[row.relation], 0)

    active = (row for row, variable, value in problem._conditionals if x[variable] == value)
    _keeps(all(miss(row) <= row.tolerance for row in (*problem._constraints, *active)))
    truths = [x[literal >> 1] != literal & 1 for literal in problem._conflicts]
    _keeps(not any(p and q for p, q in zip(truths[0::2], truths[1::2], strict=True)))
    total, worse = at(problem._objective), 1 if problem.sense == "min" else -1
    for row, weight, penalty in problem._soft:
        if penalty == "fixed":
            total += exact(weight) * (miss(row) > 0)
        else:
            total += worse * exact(weight) * miss(row) ** (2 if penalty == "quadratic" else 1)
    _keeps_limit(problem._objective_limit, total)
    return total


def _products_of(products: Any, x: list[int]) -> list[int]:
    """The bit of each long product. Literal 2i is variable i, and 2i + 1 is its negation."""
    if products is None:
        return []
    if products.basis == "spin":
        return [int(math.prod(2 * x[p >> 1] - 1 for p in own) > 0) for own in products.variables]
    return [int(all(x[p >> 1] != p & 1 for p in own)) for own in products.variables]


def _tables(model: Any, x: list[int]) -> Any:
    total = 0
    for scope, costs in model._factors:
        entry = 0
        for v in scope:
            entry = entry * model._sizes[v] + x[v]
        cost = costs[entry] if isinstance(costs, list) else costs.entries.get(entry, costs.default)
        _keeps(cost is not None)
        total += exact(cost)
    for weights, least in model._loads:
        _keeps(sum(exact(weight) for v, value, weight in weights if x[v] == value) >= exact(least))
    _keeps(all(x[v] == value for v, value in model._evidence.items()))
    _keeps_limit(model._limit, total)
    return total


def _edges(model: Any) -> Any:
    graph = model._graph
    return zip(graph.head, graph.tail, graph.weight, strict=True)


def _colouring(model: Any, x: list[int]) -> int:
    _keeps(all(x[a] != x[b] for a, b, _ in _edges(model)))
    return len(set(x))


def _partition(model: Any, x: list[int]) -> Any:
    return exact(model._constant) + sum(exact(w) for a, b, w in _edges(model) if x[a] == x[b])


def _clique(model: Any, x: list[int]) -> Any:
    inside = {frozenset((a, b)) for a, b, _ in _edges(model) if x[a] and x[b] and a != b}
    _keeps(len(inside) == math.comb(sum(x), 2))
    return sum(exact(weight) for weight, bit in zip(model._weights, x, strict=True) if bit)


def _assignment(model: Any, x: list[int]) -> Any:
    _keeps(len(set(x)) == len(x))
    return sum(
        flow * model._distances.get((x[i], x[j]), 0) for (i, j), flow in model._flows.items()
    )


_READY_MODELS = {
    "tables": _tables,
    "colouring": _colouring,
    "partition": _partition,
    "clique": _clique,
    "assignment": _assignment,
}
