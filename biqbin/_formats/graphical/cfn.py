"""The CFN format of cost function networks: JSON, in which quotes, commas and tags are optional."""

from __future__ import annotations

import re
from collections.abc import Hashable, Sequence
from fractions import Fraction
from functools import partial

from biqbin._formats.content import Content
from biqbin._formats.graphical import formulas
from biqbin._formats.graphical.words import Words
from biqbin._formats.text.scanning import scan_numbers
from biqbin._formats.text.source import MOST_VARIABLES, Source, parse_number, shown
from biqbin._problem.models.discrete import from_factors
from biqbin._problem.models.factors import Cost, Factor, Listed, Load, all_different
from biqbin._problem.numbers import Number, exact, exact_sum, is_finite
from biqbin._problem.problem import Problem
from biqbin._stopping import poll, polled

# Both kinds of bracket mean the same, and commas and colons mean nothing.
_WORD = re.compile(r'"[^"]*+"|[\[\]{}]|[^\s,:"\[\]{}]++')
_OPENING, _CLOSING = ("{", "["), ("}", "]")


def read(source: Source) -> Content:
    starts = (k for k, text in enumerate(source.lines) if text.lstrip().startswith(_OPENING))
    first = next(starts, 0)
    lines = [_words_of(text) for text in polled(source.lines[first:], 200)]
    return Content(_Reader(Words(source, first + 1, lines)).problem(), "a cost function network")


def _words_of(text: str) -> list[str]:
    if text.lstrip().startswith("#"):
        return []
    words = _WORD.findall(text)
    return [word.strip('"') for word in polled(words, 20_000)] if '"' in text else words


def _within(factors: list[Factor], limit: Number, sign: int) -> list[Factor]:
    """Forbid each cost that reaches the limit even if all other functions are at their best."""
    if not is_finite(limit):
        return factors
    choose = (min, max) if sign > 0 else (max, min)
    allowed = (factor.allowed_costs() for factor in polled(factors, 1))
    extremes = [[sign * exact(pick(costs, default=0)) for pick in choose] for costs in allowed]
    room = sign * exact(limit) - exact_sum(best for best, _ in extremes)
    return [
        factor.changed(partial(_unless_beyond, room + best, sign))
        if worst - best >= room
        else factor
        for factor, (best, worst) in zip(polled(factors, 1), extremes, strict=True)
    ]


def _unless_beyond(first_forbidden: Fraction, sign: int, cost: Cost) -> Cost:
    return None if cost is None or sign * exact(cost) >= first_forbidden else cost


class _Reader:
    def __init__(self, words: Words) -> None:
        self._words = words
        self._sense = "min"
        self._index: dict[str, int] = {}
        self._values: list[dict[str, int]] = []
        self._sizes: list[int] = []
        self._loads: list[Load] = []
        # These are the costs of breaking the all-different functions, with the place of each.
        self._penalties: list[tuple[Number, str, int]] = []

    def problem(self) -> Problem:
        self._open()
        self._header()
        self._variables()
        sign = 1 if self._sense == "min" else -1
        factors = _within(self._functions(), self._limit, sign)
        self._require_hard_penalties(factors, sign)
        self._close()
        self._words.require_end()
        is_named = len(self._index) == len(self._sizes)
        names: Sequence[Hashable] | None = list(self._index) if is_named else None
        problem = from_factors(self._sizes, factors, self._sense, names, self._limit, self._loads)
        return Problem._like(problem)

    def _require_hard_penalties(self, factors: list[Factor], sign: int) -> None:
        """A penalty is hard if it reaches the limit even when all tables are at their best."""
        tables = polled(factors if self._penalties else (), 1)
        best = exact_sum(min((sign * c for c in f.allowed_costs()), default=0) for f in tables)
        for penalty, title, at in self._penalties:
            if not is_finite(self._limit) or best + sign * exact(penalty) < sign * exact(
                self._limit
            ):
                raise formulas.soft_all_different(self._words, title, at)

    def _accept(self, *wanted: str) -> bool:
        found = self._words.next in wanted
        self._words.at += found
        return found

    def _open(self, tag: str = "") -> None:
        if tag:
            self._accept(tag)
        if (word := self._words.word(f"`{tag or '{'}`")) not in _OPENING:
            raise self._words.error(f"expected `{tag or '{'}`, but found {shown(word)}")

    def _close(self) -> None:
        if (word := self._words.word("a closing bracket")) not in _CLOSING:
            raise self._words.error(f"expected a closing bracket, but found {shown(word)}")

    def _list(self) -> list[str]:
        """The words up to the closing bracket."""
        items = self._words.take_until(_CLOSING, "a closing bracket")
        if "[" in items or "{" in items:
            raise self._words.error("expected a plain list")
        return items

    def _header(self) -> None:
        self._open("problem")
        rule = "".join(self._list()[-1:])
        limit = parse_number(rule[1:])
        if not rule.startswith(("<", ">")) or limit is None or limit != limit:
            raise self._words.error("expected `mustbe` with < or > and a number")
        self._sense = "min" if rule[0] == "<" else "max"
        self._limit: Number = limit

    def _variables(self) -> None:
        words = self._words
        self._open("variables")
        while not self._accept(*_CLOSING):
            poll()
            if words.next not in _OPENING and not words.next.lstrip("-").isdigit():
                if (name := words.word("a variable")) in self._index:
                    raise words.error(f"the variable {shown(name)} is defined twice")
                self._index[name] = len(self._sizes)
            values = self._list() if self._accept(*_OPENING) else None
            most = MOST_VARIABLES
            size = abs(words.whole("a size", -most, most)) if values is None else len(values)
            if size == 0 or len(set(values or ())) < len(values or ()):
                raise words.error("a variable needs at least one value, and each only once")
            self._values.append({value: k for k, value in enumerate(values or ())})
            self._sizes.append(words.reserve(size))

    def _functions(self) -> list[Factor]:
        """A function may name another one, whose table it then shares."""
        words, factors, named = self._words, list[Factor](), dict[str, Factor]()
        sharing: list[tuple[int, str, int]] = []
        self._open("functions")
        while not self._accept(*_CLOSING):
            poll()
            name = "" if words.next in _OPENING else words.word("a function")
            title = f"the function {shown(name)}" if name else f"function {len(factors) + 1}"
            self._open()
            self._open("scope")
            scope = [self._place(word, self._index, len(self._sizes)) for word in self._list()]
            size = words.table_size(self._sizes, scope, title)
            if self._accept("type") or self._is_formula():
                self._loads += self._formula(scope, title)
                self._close()
                continue
            is_sparse = self._accept("defaultcost") or self._is_cost(words.next)
            default = self._cost(words.word("a default cost")) if is_sparse else None
            self._accept("costs")
            costs: list[Cost] | Listed = []
            if not self._accept(*_OPENING):
                sharing.append((len(factors), words.word("a table"), words.at - 1))
            elif is_sparse:
                costs = words.table(len(scope), size, Listed(default, self._tuples(scope, title)))
            elif len(costs := self._costs(self._list())) != words.reserve(size):
                raise words.error(f"{title} needs {size} costs, and has {len(costs)}")
            factors.append(Factor(tuple(scope), costs))
            named[name] = factors[-1]
            self._close()
        for k, name, at in polled(sharing):
            model = named.get(name, Factor((), []))
            shapes = [[self._sizes[v] for v in f.scope] for f in (model, factors[k])]
            if not model.costs or shapes[0] != shapes[1]:
                raise words.error(f"no function {shown(name)} has a table of this shape", at)
            factors[k] = factors[k]._replace(costs=words.shared(model.costs))
        return factors

    def _is_formula(self) -> bool:
        """Without tags, only its name tells a formula from a table that is shared."""
        following = self._words.peek(1)
        return self._words.next in (*formulas.ALL_DIFFERENT, *formulas.KNAPSACKS) and (
            following in (*_OPENING, "params")
        )

    def _formula(self, scope: list[int], title: str) -> list[Load]:
        words, sizes = self._words, self._sizes
        formulas.check_kind(words, title, kind := words.word("a type"))
        self._open("params")
        if kind == "alldiff":
            free = [] if words.next in _CLOSING else self._nested_list("exceptedvalues")
            if words.next not in _CLOSING and self._nested_list("deltacosts"):
                raise formulas.soft_all_different(words, title)
            loads = list(
                all_different(scope, sizes, {self._place(a, {}, MOST_VARIABLES) for a in free})
            )
        elif kind in formulas.ALL_DIFFERENT:
            self._accept("metric")
            words.word("how violations are counted")
            self._accept("cost")
            if (penalty := self._cost(words.word("a cost"))) is not None:
                self._penalties.append((penalty, title, words.at - 1))
            loads = list(all_different(scope, sizes, ()))
        else:
            self._accept("capacity")
            capacity = words.number("a capacity")
            weights = self._weights(kind, scope, title)
            loads = formulas.knapsack(words, title, scope, sizes, weights, capacity)
        self._close()
        return loads

    def _weights(self, kind: str, scope: list[int], title: str) -> list[tuple[int, int, Number]]:
        """A weight for the value 1 of each variable, or else triples."""
        items = self._nested_list("weights" if kind == "knapsack" else "weightedvalues")
        if kind == "knapsack" and len(items) == len(scope):
            triples = [(v, 1, word) for v, word in zip(scope, items, strict=True)]
        elif kind == "knapsackv" and len(items) % 3 == 0:
            variables = [self._place(v, self._index, len(self._sizes)) for v in polled(items[0::3])]
            triples = [
                (v, self._place(value, self._values[v], self._sizes[v]), word)
                for v, value, word in zip(polled(variables), items[1::3], items[2::3], strict=True)
            ]
        else:
            raise self._words.error(f"the weights of {title} do not fit a {kind} function")
        if any(self._cost(word) is None for _, _, word in polled(triples)):
            raise self._words.error(f"the weights of {title} must be finite")
        return [(v, value, self._cost(word) or 0) for v, value, word in polled(triples)]

    def _nested_list(self, tag: str) -> list[str]:
        """The words of a list of lists, end to end."""
        self._open(tag)
        items, depth = [], 1
        while depth:
            poll()
            word = self._words.word("a closing bracket")
            depth += (word in _OPENING) - (word in _CLOSING)
            items += [] if word in (*_OPENING, *_CLOSING) else [word]
        return items

    def _tuples(self, scope: list[int], title: str) -> dict[int, Cost]:
        items, width, entries = self._list(), len(scope) + 1, {}
        if len(items) % width:
            raise self._words.error(f"each tuple of {title} needs {len(scope)} values and a cost")
        for begin in polled(range(0, len(items), width), 1 + 1000 // width):
            at = 0
            for v, word in zip(scope, items[begin : begin + width], strict=False):
                at = at * self._sizes[v] + self._place(word, self._values[v], self._sizes[v])
            entries[at] = self._cost(items[begin + width - 1])
        return entries

    def _place(self, word: str, names: dict[str, int], count: int) -> int:
        """A variable or a value, by its name or by its number from 0."""
        if word in names:
            return names[word]
        if not (word.isascii() and word.isdigit() and len(word) < 19 and int(word) < count):
            raise self._words.error(f"{shown(word)} is no variable or value that was defined")
        return int(word)

    @staticmethod
    def _is_cost(word: str) -> bool:
        return parse_number(word) is not None

    def _costs(self, items: list[str]) -> list[Cost]:
        return list(scan_numbers(items, parse_number) or map(self._cost, polled(items, 2000)))

    def _cost(self, word: str) -> Cost:
        if word.lstrip("+-") == "inf":
            return None
        if (cost := parse_number(word)) is None or not is_finite(cost):
            raise self._words.error(f"expected a cost, but found {shown(word)}")
        return cost
