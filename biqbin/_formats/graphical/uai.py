"""The UAI format of Markov and Bayesian networks. The task is the most probable assignment.

An LG file is the same with natural logarithms in its tables. pgmpy writes a Bayesian network's
tables in the opposite order to the format's, with the first variable changing fastest.
"""

from __future__ import annotations

import math

from biqbin._formats.content import Content
from biqbin._formats.graphical.words import Words, words_of
from biqbin._formats.text.source import MOST_VARIABLES, Source
from biqbin._problem.models.discrete import from_factors
from biqbin._problem.models.factors import Cost, Factor
from biqbin._problem.numbers import Number
from biqbin._problem.problem import Problem
from biqbin._stopping import polled

# A logarithm is no decimal number, so each is rounded to this many places.
PLACES = 12
# Probabilities are often written with two or three digits, so their sum may be off by this much.
SUM_ERROR = 0.02

_Table = tuple[list[int], list[Number]]


def read(source: Source) -> Content:
    words = Words(source, _first_line(source))
    is_bayesian = words.word("MARKOV or BAYES").upper() == "BAYES"
    count = words.whole("the number of variables", 0, MOST_VARIABLES)
    sizes = [
        words.reserve(words.whole("a variable's size", 1, MOST_VARIABLES))
        for _ in polled(range(count), 1000)
    ]
    scopes = []
    for k in polled(range(words.whole("the number of factors", 0, 10**18))):
        arity = words.whole("the size of a scope", 0, max(count, 2))
        scope = [words.whole("a variable", 0, count - 1) for _ in polled(range(arity), 1000)]
        scopes.append((scope, words.reserve(words.table_size(sizes, scope, f"factor {k}"))))
    factors, tables, first_table = [], list[_Table](), words.at
    for k, (scope, size) in enumerate(scopes):
        if (stated := words.whole(f"the size of factor {k}", 0, 10**18)) != size:
            raise words.error(f"factor {k} needs {size} entries, and has {stated}")
        if source.form == "lg":
            factors.append(Factor(tuple(scope), _negated_logarithms(words, size, k)))
            continue
        values = words.numbers(size, f"the entries of factor {k}")
        if min(values) < 0:
            raise words.error(f"factor {k} has a negative entry; for logarithms, pass --format lg")
        costs: list[Cost] = [
            round(-math.log(v), PLACES) if v else None for v in polled(values, 10_000)
        ]
        factors.append(Factor(tuple(scope[::-1] if source.form == "pgmpy" else scope), costs))
        tables += [(scope, values)] if is_bayesian and scope and source.form == "uai" else []
    words.require_end()
    _check_sums(words, sizes, tables, first_table)
    problem = Problem._like(from_factors(sizes, factors, "min", None))
    if source.form == "lg":
        return Content(problem, "a UAI network of logarithms, as minus the sum of its factors")
    return Content(problem, "a UAI network, as minus the logarithm of the product of its factors")


def _negated_logarithms(words: Words, size: int, k: int) -> list[Cost]:
    """The logarithm of 0 is written as -inf, and forbids."""
    costs: list[Cost] = []
    for _ in range(size):
        if words.next.lower() in ("-inf", "-infinity"):
            words.word("-inf")
            costs.append(None)
        else:
            costs.append(-words.number(f"the entries of factor {k}"))
    return costs


def _check_sums(words: Words, sizes: list[int], tables: list[_Table], at: int) -> None:
    """In a Bayesian network, the entries for the values of a scope's last variable sum to 1."""

    def sums_to_one(table: _Table, is_reversed: bool) -> bool:
        width, values = sizes[table[0][-1]], table[1]
        count = len(values) // width
        rows = (
            values[k::count] if is_reversed else values[k * width : (k + 1) * width]
            for k in polled(range(count), 2000)
        )
        return all(abs(math.fsum(row) - 1) <= SUM_ERROR for row in rows)

    odd = next((k for k, table in enumerate(polled(tables)) if not sums_to_one(table, False)), None)
    if odd is None:
        return
    cause = f"the probabilities of variable {tables[odd][0][-1]} do not sum to 1"
    if all(sums_to_one(table, True) for table in polled(tables)):
        raise words.error(
            f"{cause}, but they would in the order that pgmpy writes; pass --format pgmpy, or "
            "write MARKOV in place of BAYES to take the tables as they stand",
            at + sum(1 + len(values) for _, values in tables[:odd]),
        )
    line = words.line_of(at + sum(1 + len(values) for _, values in tables[:odd]))
    words.source.warn(line, f"{cause}; the tables are taken as they stand")


def _first_line(source: Source) -> int:
    """Lines of text above the keyword are titles."""
    for line, text in enumerate(source.lines, 1):
        words = words_of(text)
        if (
            words[:1]
            and words[0].upper() in ("MARKOV", "BAYES")
            and "".join(words[1:2] or "0").isdigit()
        ):
            return line
        if words and all(word[0].isdigit() for word in words):
            raise source.error(line, "expected MARKOV or BAYES before the numbers")
    raise source.error(1, "expected MARKOV or BAYES")
