"""Whether some optimum has all continuous helpers at whole numbers of their steps.

Once the integers are fixed, the helpers solve a linear program. If its matrix is totally unimodular
and its right sides are whole, then so are its vertices.
"""

from __future__ import annotations

import math
from collections import defaultdict

from biqbin._checker.ranges import Inequality, Ranges

# This has a sign at some places. It is a row or a column.
_Line = dict[int, int]


def has_grids(ranges: Ranges) -> bool:
    helpers = ranges.helpers
    terms = (term for row in (ranges.cost, *ranges.rows) for term in row.terms)
    are_linear = all(len(term) == 1 or helpers.isdisjoint(term) for term in terms)
    tops = (top for (i, _), top in ranges.stated.items() if i in helpers)
    are_whole = all(top == math.inf or top % 1 == 0 for top in tops)
    return are_linear and are_whole and all(_has_whole_vertices(*own) for own in ranges.groups())


def _has_whole_vertices(members: set[int], rows: list[Inequality]) -> bool:
    """A row that repeats another's signs, or their opposites, keeps a matrix unimodular."""
    distinct = set()
    for terms, limit, _ in rows:
        own = {term[0]: a for term, a in terms.items() if term[0] in members}
        size = own[min(own)]
        if any(abs(a) != abs(size) for a in own.values()) or any(
            a % size for a in (limit, *terms.values())
        ):
            return False
        distinct.add(frozenset((i, int(a / size)) for i, a in own.items()))
    lines = list(map(dict, distinct))
    # So does a row or a column with just one entry.
    while True:
        count, lines = sum(map(len, lines)), _longer_across(_longer_across(lines))
        if count == sum(map(len, lines)):
            return _is_network(lines) or _is_network(_longer_across(lines))


def _longer_across(lines: list[_Line]) -> list[_Line]:
    """The lines in the other direction that have two entries or more."""
    across: defaultdict[int, _Line] = defaultdict(dict)
    for k, line in enumerate(lines):
        for place, sign in line.items():
            across[place][k] = sign
    return [line for line in across.values() if len(line) > 1]


def _is_network(lines: list[_Line]) -> bool:
    """Whether negating some places gives each line one 1 and one -1 (Heller and Tompkins, 1956)."""
    if any(len(line) != 2 for line in lines):
        return False
    links: defaultdict[int, list[tuple[int, int]]] = defaultdict(list)
    for (i, first), (j, second) in (line.items() for line in lines):
        links[i].append((j, -first * second))
        links[j].append((i, -first * second))
    signs: _Line = {}
    for start in (i for i in links if i not in signs):
        signs[start] = 1
        for i in (waiting := [start]):
            for j, sign in links[i]:
                waiting += [j] * (j not in signs)
                if signs.setdefault(j, signs[i] * sign) != signs[i] * sign:
                    return False
    return True
