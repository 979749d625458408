from collections.abc import Sequence

from biqbin._native.instance import Instance
from biqbin._native.integers import Integers

def cluster_numbers(
    instance: Instance, heads: Sequence[int], tails: Sequence[int], by_triangles: bool
) -> list[int]: ...
def edges_by_cluster(
    edges: Sequence[Sequence[int]], numbers: list[int], count: int
) -> list[Integers]: ...
