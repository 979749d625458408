from collections.abc import Sequence

def blocks(
    n: int, head: Sequence[int], tail: Sequence[int]
) -> tuple[list[list[int]], list[int]]: ...
