"""The paths that stand for a range of an integer."""

from itertools import islice
from struct import iter_unpack

import pytest

from biqbin._engines.convex.boxes import paths_over, range_of
from biqbin._structure.integers import Digit


@pytest.mark.parametrize("extra", [1, 3, 100, 2**20 + 5, 2**34])
@pytest.mark.parametrize(("low", "high"), [(3, 2**35 - 7), (2**34 + 1, 2**35), (5, 5)])
def test_a_few_paths_make_up_a_range_whatever_the_last_digit(extra, low, high):
    sizes = sorted([extra, *(2**k for k in range(35))], reverse=True)
    digits = [Digit(vertex, size, 1) for vertex, size in enumerate(sizes, 1)]
    paths = list(islice(paths_over(digits, low, high), 5000))
    assert len(paths) < 5000
    sides = ({end >> 1: end & 1 for _, end in iter_unpack("ii", path)} for path in paths)
    reached = low - 1
    for first, last in sorted(range_of(digits, own) for own in sides):
        assert low <= first <= reached + 1
        reached = max(reached, last)
    assert reached == high
