"""A core as a heaviest independent set, if it is one: by conflicts, by rows or by penalties."""

from __future__ import annotations

from collections.abc import Sequence
from itertools import combinations

from biqbin._native.instance import Instance
from biqbin._native.integers import Integers, interleaved
from biqbin._presolve.choices import fixed_side, one_of
from biqbin._presolve.conflicts import ends_of, literals_in
from biqbin._presolve.penalties import as_penalties
from biqbin._records import NamedTuple
from biqbin._structure.memory import kept_with_instance

# The search adds profits in 64 bits.
LARGEST_TOTAL = 2**61
# Rows are taken apart into pairs of variables, of which there may be this many.
MOST_PAIRS = 300_000


class Packing(NamedTuple):
    """A vertex is *taken* if it is not on its side of `base`. No two of a pair may be taken."""

    # Sides count against this vertex, which is never taken.
    anchor: int
    base: bytes
    # The objective is this plus the profits of the vertices that are taken.
    offset: int
    profits: list[int]
    # The pairs lie end to end.
    pairs: Sequence[int]
    # Rows fix these vertices to these sides.
    fixed: Sequence[tuple[int, int]] = ()
    # If this is set, the pairs are not forbidden, but some optimum avoids them.
    by_penalties: bool = False


@kept_with_instance
def packing_of(instance: Instance) -> Packing | None:
    form = instance.form
    if instance.highest - instance.lowest > LARGEST_TOTAL:
        return None
    return _from_constraints(instance) if form.constrained else _from_penalties(instance)


def _from_penalties(instance: Instance) -> Packing | None:
    if (found := as_penalties(instance)) is None:
        return None
    anchor, base, profits, pairs = found
    offset = instance.value(bytes(side ^ base[0] for side in base))
    assert offset is not None
    return Packing(anchor, base, offset, profits, pairs, by_penalties=True)


def _from_constraints(instance: Instance) -> Packing | None:
    form = instance.form
    if form.edges.products:
        return None
    conflicts, fixed = Integers(form.conflicts), []
    for row in map(form.rows.__getitem__, range(len(form.rows))):
        if (side := fixed_side(row)) is not None:
            fixed.append((row.edges.tail[0], side))
            continue
        literals = None if row.equal else one_of(row)
        if (
            literals is None
            or len(conflicts) + len(literals) ** 2 > len(form.conflicts) + 2 * MOST_PAIRS
        ):
            return None
        conflicts.extend(literal for pair in combinations(literals, 2) for literal in pair)
    named = literals_in(conflicts, form.n)
    if len({literal >> 1 for literal in named}) < len(named):
        return None  # Some variable is in conflicts with both of its values.
    base, profits = bytearray(form.n), [0] * form.n
    for literal in named:
        base[literal >> 1] = literal & 1
    for a, b, weight in zip(*form.edges, strict=True):
        profits[a or b] += weight * (a != b)
    offset = sum(profit for profit, side in zip(profits, base, strict=True) if side)
    profits = [-profit if side else profit for profit, side in zip(profits, base, strict=True)]
    return Packing(0, bytes(base), offset, profits, interleaved(*ends_of(conflicts)), fixed)
