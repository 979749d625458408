"""The columns that are the digits of one wide integer, and so are parallel.

The simplex method does badly on them: it flips them one by one, and their sizes span many orders of
magnitude. So it gets one column for each such integer, while all that is exact stays in digits.
"""

from __future__ import annotations

import math
from collections import defaultdict
from collections.abc import Sequence

from biqbin._engines.linear.linearisation import Constraint, Terms
from biqbin._stopping import polled

# An integer with fewer digits than this keeps them, since cuts on single digits are then strong.
LEAST_DIGITS = 8
# Its digits' sizes must be below this, so that floats add them exactly.
LARGEST = 2**48


def wide_integers(objective: Terms, rows: Sequence[Constraint], variables: int) -> list[Terms]:
    """Each maps its digits to their signed sizes, the largest first."""
    if not any(_has_digits(row.terms) for row in polled(rows, 1000)):
        return []
    columns: defaultdict[int, Terms] = defaultdict(dict)
    for r, terms in enumerate(polled([objective, *(row.terms for row in rows)], 100)):
        for j, weight in terms.items():
            if weight and j < variables:
                columns[j][r] = weight
    parallel: defaultdict[tuple[tuple[int, int], ...], Terms] = defaultdict(dict)
    for j, column in polled(columns.items(), 200):
        size = math.gcd(*column.values()) * (1 if next(iter(column.values())) > 0 else -1)
        parallel[tuple((r, weight // size) for r, weight in column.items())][j] = size
    found = []
    for sizes in filter(_has_digits, parallel.values()):
        unit = math.gcd(*sizes.values())
        own = {j: sizes[j] // unit for j in sorted(sizes, key=lambda j: -abs(sizes[j]))}
        left = sum(map(abs, own.values()))
        # A size that exceeds the sum of the later ones by more than 1 would leave a gap.
        if left < LARGEST and all(
            abs(size) <= (left := left - abs(size)) + 1 for size in own.values()
        ):
            found.append(own)
    return found


def keeps_whole(cut: Constraint, integers: list[Terms]) -> bool:
    """Whether the cut depends on each integer only through its value."""
    for sizes in integers:
        first, size = next(iter(sizes.items()))
        weight = cut.terms.get(first, 0)
        if any(cut.terms.get(j, 0) * size != weight * own for j, own in sizes.items()):
            return False
    return True


def _has_digits(terms: Terms) -> bool:
    sizes = set(map(abs, terms.values())) if len(terms) >= LEAST_DIGITS else ()
    return any(
        all(size << k in sizes for k in range(1, LEAST_DIGITS - 1)) for size in sizes if size
    )
