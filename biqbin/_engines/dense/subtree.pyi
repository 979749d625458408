from collections.abc import Callable

from biqbin._engines.dense.branching import Branching
from biqbin._engines.dense.certificate import Certificate
from biqbin._engines.dense.lowrank import LowRank
from biqbin._engines.dense.rounding import Rounding
from biqbin._engines.proof.recorder import Recorder
from biqbin._engines.protocol import Context
from biqbin._engines.subtree.depth_first import DepthFirst

class SubtreeSearch(DepthFirst):
    def __init__(
        self,
        model: LowRank,
        certificate: Certificate,
        branching: Branching,
        rounding: Rounding | None,
        context: Context,
        tiny: int,
        record: Callable[[int, Recorder], None],
    ) -> None: ...
    def read_cutoff(self) -> int: ...
    def open_nodes(self) -> list[tuple[bytes, float, bytes]]: ...
