"""Between the nodes of the search, which fix digits, and boxes, which give each integer a range."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from struct import iter_unpack

from biqbin._engines.protocol import join
from biqbin._structure.integers import Digit

Range = tuple[int, int]
# Values that both branches of a digit can make are few if they are under this share of its size.
FEW_SHARED = 1 / 8


def range_of(digits: Sequence[Digit], sides: dict[int, int]) -> Range:
    low = sum(d.size for d in digits if sides.get(d.vertex) == d.side)
    return low, low + sum(d.size for d in digits if d.vertex not in sides)


def paths_over(digits: Sequence[Digit], low: int, high: int) -> Iterator[bytes]:
    """Paths that fix leading digits, and whose ranges make up just the one from low to high."""
    top = sum(digit.size for digit in digits)
    if low <= 0 and top <= high:
        yield b""
    elif top == len(digits) and max(low, 0) <= min(high, top):
        # Digits of one size are set from the front, so any range of them is one path.
        ends = [(d, d.side) for d in digits[: max(low, 0)]] + [
            (d, 1 - d.side) for d in digits[high:]
        ]
        yield b"".join(join(0, digit.vertex, side) for digit, side in ends)
    elif max(low, 0) <= min(high, top):
        (vertex, size, side), *rest = digits
        for path in paths_over(rest, low, high):
            yield join(0, vertex, 1 - side) + path
        # The digit is set only for the values that the others cannot make without it.
        # If they can make few of its values, those stay in both ranges, or else the paths would
        # double with each further digit.
        first_own = top - size + 1
        is_shared = first_own <= high and first_own - size < FEW_SHARED * size
        least = low if is_shared else max(low, first_own)
        for path in paths_over(rest, least - size, high - size):
            yield join(0, vertex, side) + path


def path_around(digits: Sequence[Digit], low: int, high: int) -> bytes:
    """The joins that all of those paths have in common."""
    first, *others = (list(iter_unpack("8s", path)) for path in paths_over(digits, low, high))
    return b"".join(piece[0] for piece in first if all(piece in own for own in others))


def write_value(digits: Sequence[Digit], value: int, sides: bytearray) -> None:
    for vertex, size, side in digits:
        is_set = value >= size
        sides[vertex], value = side if is_set else 1 - side, value - size * is_set
