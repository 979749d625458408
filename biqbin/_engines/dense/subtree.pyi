from collections.abc import Callable

from biqbin._engines.dense.branching import Branching
from biqbin._engines.dense.certificate import Certificate
from biqbin._engines.dense.lowrank import LowRank
from biqbin._engines.dense.rounding import Rounding
from biqbin._engines.proof.recorder import Recorder
from biqbin._engines.protocol import Context

class SubtreeSearch:
    nodes: int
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
    def search(self, most_rounds: int) -> list[tuple[bytes, float, bytes]]: ...
