"""Variables that the bounds of their first derivatives decide (Tavares, 2008, chapter 4)."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Container
from fractions import Fraction

from biqbin._problem.products import Literals
from biqbin._stopping import polled

# Fixing a variable rewrites its terms, so those of a term longer than this are left free.
LONGEST_REWRITTEN = 500

Polynomial = dict[Literals, Fraction | int]


def decide_variables(cost: Polynomial, is_spin: bool, pinned: Container[int]) -> dict[int, int]:
    """Fix each variable whose one value is never worse, and take it out of the cost's terms.

    Returns their bits. The variables that are pinned, as by constraints, stay free.
    """
    holders: defaultdict[int, set[Literals]] = defaultdict(set)
    in_long_terms: set[int] = set()
    for literals in polled(cost, 1000):
        if len(literals) > LONGEST_REWRITTEN:
            in_long_terms.update(p >> 1 for p in literals)
            continue
        for p in literals:
            holders[p >> 1].add(literals)
    decided, waiting = {}, set(holders)
    while waiting:
        batch, waiting = sorted(waiting), set()
        for i in polled(batch):
            if i in pinned or i in in_long_terms or i in decided:
                continue
            if (bit := _best_bit(cost, holders[i], i, is_spin)) is None:
                continue
            decided[i] = bit
            for literals in polled(sorted(holders.pop(i))):
                value, rest = cost.pop(literals), tuple(p for p in literals if p >> 1 != i)
                factor = 2 * bit - 1 if is_spin else bit ^ (2 * i not in literals)
                cost[rest] = cost.get(rest, 0) + factor * value
                for p in rest:
                    holders[p >> 1].discard(literals)
                    holders[p >> 1].add(rest)
                    waiting.add(p >> 1)
    return decided


def _best_bit(cost: Polynomial, own: set[Literals], i: int, is_spin: bool) -> int | None:
    least: Fraction | int = 0
    most: Fraction | int = 0
    for literals in polled(own, 2000):
        slope = cost[literals] if 2 * i in literals else -cost[literals]
        other = slope if len(literals) == 1 else -slope if is_spin else 0
        least, most = (
            (least + slope, most + other) if slope < other else (least + other, most + slope)
        )
    return 0 if least >= 0 else 1 if most <= 0 else None
