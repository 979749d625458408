"""A core's variables as groups of which one, or at most one, is set."""

from __future__ import annotations

import math
from collections.abc import Sequence

from biqbin._native.instance import Instance
from biqbin._presolve.choices import one_of
from biqbin._problem.form import Form, Row
from biqbin._problem.tables import Tables
from biqbin._records import NamedTuple
from biqbin._stopping import polled
from biqbin._structure.memory import kept_with_instance
from biqbin._structure.recovery import recovered_groups

# The magnitudes of a side row's weights may sum to this, which leaves its price 11 bits.
HEAVIEST_ROW = 2**31
# There may be this many side rows, so that the sum of their prices fits 64 bits.
MOST_SIDE_ROWS = 20_000
# Two ways to group are compared up to this many products, which takes a tenth of a second.
MOST_COMPARED = 200_000


class Group(NamedTuple):
    # Each is a value of the group: that literal holds, and the others do not.
    literals: list[int]
    # If this is set, the group has a last value at which none of them holds.
    has_none: bool
    # This is the number of the row that makes it a group, if there is one.
    row: int = -1


class SideRow(NamedTuple):
    """The weights of those vertices that are on side 1 sum to at most the limit."""

    vertices: list[int]
    weights: list[int]
    limit: int
    # This is twice the number of the form's row, plus 1 for the second half of an equality.
    origin: int


class Grouping(NamedTuple):
    """Every vertex but 0 is in one group. A variable on its own is a group of one literal."""

    groups: list[Group]
    # These pairs of literals cannot both hold. They lie end to end.
    conflicts: Sequence[int]
    # These are the linear rows that are no groups, such as the columns of an assignment.
    side_rows: Sequence[SideRow] = ()
    # If this is set, the groups and conflicts are not required, but some optimum keeps them.
    by_penalties: bool = False
    # Each variable of these is a group, with its values in the same order.
    tables: Tables = Tables()

    @property
    def grouped_share(self) -> float:
        """The share of the variables that are in groups of three or more."""
        sizes = [len(group.literals) for group in self.groups]
        return sum(size for size in sizes if size > 2) / (sum(sizes) or 1)


def group_of(literals: list[int], row: int = -1) -> Group:
    """The group for a variable of a table. One vertex and its negation are a group of one."""
    is_bit = len(literals) == 2 and literals[0] == literals[1] ^ 1
    return Group(literals[:1], True) if is_bit else Group(literals, False, row)


@kept_with_instance
def grouping_of(instance: Instance) -> Grouping | None:
    return _from_rows(instance.form) if instance.form.constrained else _from_penalties(instance)


def _from_penalties(instance: Instance) -> Grouping | None:
    """An Ising model may have either spin stand for a chosen value. The one that shows more
    conflicts is taken, which is also what the checker of proofs does."""
    found = filter(None, (recovered_groups(instance, side) for side in (1, 0)))
    groups, conflicts = max(found, key=lambda pair: len(pair[1]), default=([], ()))
    if not groups:
        return None
    return Grouping([Group(literals, True) for literals in groups], conflicts, by_penalties=True)


def _from_rows(form: Form) -> Grouping | None:
    if len(form.rows) > MOST_SIDE_ROWS + form.n or form.rows.quadratic:
        return None
    choices = [
        Group(literals, not row.equal, k)
        for k, row in enumerate(polled(form.rows))
        if (literals := one_of(row))
    ]
    rows = {tuple(group.literals): group.row for group in choices if not group.has_none}
    declared = [group_of(own, rows.get(tuple(own), -1)) for own in form.tables.variables]
    choices.sort(key=lambda group: (group.has_none, -len(group.literals)))
    groups, left = _disjoint([*declared, *choices], form.n)
    if 0 < form.edges.products <= MOST_COMPARED and len(groups) < len(choices) and not declared:
        # An assignment can be grouped by its rows or by its columns. Fewer tables are stronger.
        taken = {group.row for group in groups}
        other = _disjoint(sorted(choices, key=lambda group: group.row in taken), form.n)
        if len(other[1]) <= len(left) and _links(other[0], form) < _links(groups, form):
            groups, left = other
    used = {group.row for group in groups}
    others = (_sides(row, k) for k, row in enumerate(polled(form.rows)) if k not in used)
    side_rows = [side for sides in others for side in sides]
    if len(side_rows) > MOST_SIDE_ROWS:
        return None
    if any(sum(map(abs, side.weights)) > HEAVIEST_ROW for side in side_rows):
        return None
    groups += (Group([2 * v], True) for v in left)
    groups.sort(key=lambda group: group.literals[0])
    return Grouping(groups, form.conflicts, side_rows, tables=form.tables)


def _disjoint(choices: list[Group], n: int) -> tuple[list[Group], set[int]]:
    """The choices that overlap no earlier one, and the vertices that they leave."""
    groups, left = [], set(range(1, n))
    for choice in polled(choices, 1000):
        if left.issuperset(vertices := [literal >> 1 for literal in choice.literals]):
            left.difference_update(vertices)
            groups.append(choice)
    return groups, left


def _links(groups: list[Group], form: Form) -> int:
    """The number of pairs of groups that share a product."""
    home = {literal >> 1: k for k, group in enumerate(groups) for literal in group.literals}
    ends = (map(home.get, column) for column in form.edges[:2])
    return len({frozenset(pair) for pair in set(zip(*ends, strict=True)) if None not in pair})


def _sides(row: Row, number: int) -> list[SideRow]:
    """A limit beyond the reach of the weights is moved to just that reach."""
    _, vertices, weights = map(list, row.edges.merged())
    divisor = math.gcd(*weights) or 1
    reach, sides = sum(map(abs, weights)) // divisor + 1, []
    for half, sign in enumerate((1, -1) if row.equal else (1,)):
        limit = max(-reach, min(sign * row.constant // divisor, reach))
        load = [-sign * weight // divisor for weight in weights]
        sides.append(SideRow(vertices, load, limit, 2 * number + half))
    return sides
