"""The WCSP format of weighted constraint problems, whose cost functions list their tuples."""

from __future__ import annotations

from biqbin._formats.content import Content
from biqbin._formats.graphical import formulas
from biqbin._formats.graphical.words import Words, words_of
from biqbin._formats.text.source import MOST_VARIABLES, Source, parse_number
from biqbin._problem.models.discrete import from_factors
from biqbin._problem.models.factors import Cost, Factor, Listed, Load, all_different
from biqbin._problem.numbers import Number
from biqbin._problem.problem import Problem
from biqbin._stopping import polled


def read(source: Source) -> Content:
    words = Words(source, _first_line(source))
    words.word("the problem's name")
    count = words.whole("the number of variables", 0, MOST_VARIABLES)
    words.whole("the largest size of a variable", 0, 10**18)
    functions = words.whole("the number of cost functions", 0, 10**18)
    limit = words.number("the upper bound")
    sizes = [words.reserve(_size(words)) for _ in polled(range(count), 1000)]
    factors: list[Factor] = []
    loads: list[Load] = []
    shared: list[Factor] = []  # A negative arity offers a function's table to later ones.
    for k in polled(range(functions), 20):
        arity = words.whole("the size of a scope", -max(count, 2), max(count, 2))
        scope = [words.whole("a variable", 0, count - 1) for _ in polled(range(abs(arity)), 1000)]
        name = f"cost function {k + 1}"
        size, default = words.table_size(sizes, scope, name), words.number("a default cost")
        if default == -1 and words.left and parse_number(words.next) is None:
            loads += _formula(words, sizes, scope, limit, name)
            continue
        tuples = words.whole("the number of tuples", -len(shared), 10**18)
        if tuples >= 0:
            table = Listed(
                default if default < limit else None, _tuples(words, sizes, scope, tuples, limit)
            )
            factors.append(Factor(tuple(scope), words.table(len(scope), size, table)))
        elif [sizes[v] for v in shared[-tuples - 1].scope] == [sizes[v] for v in scope]:
            factors.append(Factor(tuple(scope), words.shared(shared[-tuples - 1].costs)))
        else:
            raise words.error(f"{name} shares a table of another shape")
        if arity < 0:
            shared.append(factors[-1])
    words.require_end()
    problem = from_factors(sizes, factors, "min", None, limit, loads)
    return Content(Problem._like(problem), "a WCSP file")


def _size(words: Words) -> int:
    """A negative size asks other solvers to treat the values as an interval."""
    size = abs(words.whole("a variable's size", -MOST_VARIABLES, MOST_VARIABLES))
    if size == 0:
        raise words.error("a variable needs at least one value")
    return size


def _tuples(
    words: Words, sizes: list[int], scope: list[int], count: int, limit: Number
) -> dict[int, Cost]:
    """Each tuple's entry of the table, and its cost."""
    entries: dict[int, Cost] = {}
    width = len(scope) + 1
    at_once = 1 + 5000 // width
    for tuples in (min(at_once, count - done) for done in polled(range(0, count, at_once), 1)):
        plain = words.naturals(tuples * width)
        if plain and all(max(plain[k::width]) < sizes[v] for k, v in enumerate(scope)):
            places = [0] * tuples
            for k, v in enumerate(scope):
                places = [at * sizes[v] + a for at, a in zip(places, plain[k::width], strict=True)]
            costs = (cost if cost < limit else None for cost in plain[width - 1 :: width])
            entries.update(zip(places, costs, strict=True))
            words.take(len(plain), "tuples")
            continue
        for _ in polled(range(tuples)):  # The slow way takes decimals too, and says what is wrong.
            at = 0
            for v in scope:
                at = at * sizes[v] + words.whole("a value", 0, sizes[v] - 1)
            is_whole = words.next.isdigit()
            cost = words.whole("a cost", 0, 10**400) if is_whole else words.number("a cost")
            entries[at] = cost if cost < limit else None
    return entries


def _formula(
    words: Words, sizes: list[int], scope: list[int], limit: Number, name: str
) -> list[Load]:
    formulas.check_kind(words, name, kind := words.word("a formula"))

    def index(what: str) -> int:
        return words.whole(what, 0, MOST_VARIABLES)

    if kind == "alldiff":
        free = [index("a value") for _ in polled(range(index("the number of excepted values")))]
        if index("the number of extra costs"):
            raise formulas.soft_all_different(words, name)
        return list(all_different(scope, sizes, set(free)))
    if kind in formulas.ALL_DIFFERENT:
        words.word("how violations are counted")
        if words.number("a cost") < limit:
            raise formulas.soft_all_different(words, name)
        return list(all_different(scope, sizes, ()))
    capacity = words.number("a capacity")
    if kind == "knapsack":
        weights = [(v, 1, words.number("a weight")) for v in scope]
    elif kind == "knapsackp":
        owners = (v for v in scope for _ in range(index("the number of values")))
        weights = [(v, index("a value"), words.number("a weight")) for v in owners]
    else:
        count = range(index("the number of weights"))
        weights = [(index("a variable"), index("a value"), words.number("a weight")) for _ in count]
    return formulas.knapsack(words, name, scope, sizes, weights, capacity)


def _first_line(source: Source) -> int:
    """The header is a name and four numbers. Lines of text above it are titles."""
    for line, text in enumerate(source.lines, 1):
        words = words_of(text)
        numbers = [parse_number(word) is not None for word in words]
        if len(words) >= 5 and all(numbers[1:5]):
            return line
        if words and all(numbers[1:]) and (len(words) > 2 or numbers[0]):
            break
    raise source.error(1, "expected a header: a name, three counts and the upper bound")
