"""A core as one signed sum of numbers, which is to be near 0.

Each vertex adds its number if it is on side 0, and takes it away if it is on side 1.
"""

from __future__ import annotations

import math
from collections.abc import Mapping
from fractions import Fraction
from itertools import islice

from biqbin._native.instance import Instance
from biqbin._problem.form import Row
from biqbin._records import NamedTuple
from biqbin._structure.digits import proportional_classes, weights_among
from biqbin._structure.memory import kept_with_instance
from biqbin._structure.shape import is_one_square

# The magnitudes of the numbers must sum to less than this, so that all sums fit 64 bits.
LARGEST = 2**61
# Equalities are worth a trial up to this many vertices.
MOST_IN_EQUALITIES = 64
# They must also have at most 2 to this power of solutions, by a rough count.
MOST_SOLUTION_BITS = 20
# Up to this many vertices, plain enumeration is as quick.
FEW_VERTICES = 20


class SignedSum(NamedTuple):
    numbers: list[int]
    # For one square, the core is worth the peak less the steepness times the sum squared. For
    # equalities the steepness is 0, and the sum is 0 at all solutions.
    peak: Fraction = Fraction(0)
    steepness: Fraction = Fraction(0)
    # The sum is 0 at about one point in 2 to this power.
    selectivity: float = math.inf
    # For equalities, this has the multiple of each row that the sum takes, by the row's number.
    scales: Mapping[int, int] = {}

    @property
    def is_selective(self) -> bool:
        n = len(self.numbers)
        has_few_solutions = n <= MOST_IN_EQUALITIES and n - self.selectivity <= MOST_SOLUTION_BITS
        return n > FEW_VERTICES and (self.steepness > 0 or has_few_solutions)


@kept_with_instance
def sum_of(instance: Instance) -> SignedSum | None:
    return _of_equalities(instance) if instance.form.constrained else _of_square(instance)


def _of_square(instance: Instance) -> SignedSum | None:
    """The weights are K a_u a_v, with K > 0. Vertex 0 may have any number, even 0."""
    n = instance.n
    if not (is_one_square(instance) and (classes := proportional_classes(instance, 1))):
        return None
    to_anchor, _, to_next = weights_among(instance, [0, 1, 2])[1]
    factor = Fraction(to_next) / classes[0][2]
    if not factor:
        return None
    sizes = [to_anchor / factor, *(classes[0][v] for v in range(1, n))]
    scale = math.lcm(*(size.denominator for size in sizes))
    numbers, steepness = [int(size * scale) for size in sizes], factor / scale**2 / 4
    if factor < 0 or sum(map(abs, numbers)) >= LARGEST:
        return None
    return SignedSum(numbers, steepness * sum(numbers) ** 2, steepness)


def _of_equalities(instance: Instance) -> SignedSum | None:
    """Each equality is scaled past the usual size of those before it, as far as 64 bits allow."""
    numbers, bits, scales, rows = [0] * instance.n, 0.0, {}, instance.form.rows
    equalities = (k for k, equal in enumerate(rows.equal) if equal and not rows.products[k])
    for k in islice(equalities, MOST_IN_EQUALITIES):
        own = _signed(rows[k], instance.n)
        room = (LARGEST - 1 - sum(map(abs, numbers))) // (sum(map(abs, own)) or 1)
        scale = min(4 * math.isqrt(sum(number**2 for number in numbers)) + 1, room)
        if scale > 0 and any(own[1:]):
            numbers = [old + scale * new for old, new in zip(numbers, own, strict=True)]
            bits, scales[k] = min(bits + _spread_bits(own), _spread_bits(numbers)), scale
    return SignedSum(numbers, selectivity=bits, scales=scales) if any(numbers) else None


def _spread_bits(numbers: list[int]) -> float:
    """A random signed sum of the numbers has about 2 to this power of likely values."""
    return math.log2(math.hypot(*numbers[1:]) / math.gcd(*numbers[1:])) if any(numbers[1:]) else 0


def _signed(row: Row, n: int) -> list[int]:
    numbers = [0] * n
    for _, v, weight in zip(*row.edges.merged(), strict=True):
        numbers[v] = -weight
    numbers[0] = 2 * row.constant - sum(numbers)
    divisor = math.gcd(*numbers) or 1
    return [number // divisor for number in numbers]
