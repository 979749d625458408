from array import array
from collections.abc import Callable, Sequence

from biqbin._problem.numbers import Number

def scan_triples(
    text: bytes, start: int, parse_number: Callable[[str], Number | None]
) -> tuple[array[int], array[int], Sequence[Number]] | None: ...
def loops_and_repeats(head: array[int], tail: array[int], n: int) -> tuple[list[int], int]: ...
